// The only place where a recorded result meets the kernel's. Each call is made, compared, excused if there is a reason,
// counted, and repaired if it differed, in that order. See "Fidelity" in docs/replay.md.

import type { Result } from '../../kernel/common/syscall.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import { locate, type SourceFile } from '../../workloads/trace/diagnostics.ts';
import { DOUBT } from '../../workloads/trace/doubts.ts';
import { ANY_SUCCESS, outcomeText, signalText } from '../../workloads/trace/outcome.ts';
import type { Step } from '../../workloads/trace/step.ts';
import { postIfExternal, predictDisposition } from '../delivery.ts';
import { comparedPart, differingWords, expectedOf, NEVER_RETURNS } from './compare.ts';
import { type Difference, excuseFor } from './excuses.ts';
import type { Fidelity } from './fidelity.ts';
import { DONE_TWICE, nfsExcuseFor } from './nfs-excuses.ts';
import { Repair, type Script } from './repair.ts';

/** What a script is given in place of a result, when its call has been given up because it would never end. */
export const GIVEN_UP: Result = Object.freeze({});

/** A recorded process has all its calls checked and counted. Any other has only those that give a result to check. */
export function needsCheck({ op, result, assumed }: Step, isRecorded: boolean): boolean {
  if (op === 'deliver' || op === 'unfinished' || op === 'other') return true;
  return !assumed && (isRecorded || result !== undefined);
}

/** Checks the calls of one trace. */
export class Checker {
  private spareNames = 0;
  private readonly spareName = (): string => `removed-${++this.spareNames}`;

  constructor(
    private readonly kernel: Kernel,
    private readonly fidelity: Fidelity,
    private readonly files: readonly SourceFile[],
  ) {}

  /**
   * Returns the script that takes a step. It yields the step itself when the kernel is to make the call. Only a
   * process that `isRecorded` is repaired: a hand-written one is meant to go on from the kernel's own results.
   */
  *check(step: Step, thread: Thread, line: number, isRecorded: boolean): Script {
    const { op, args } = step;
    if (op === 'unfinished') {
      this.fidelity.count(op, 'unchecked');
      return;
    }
    if (op === 'other') {
      yield step;
      this.fidelity.count(args.what, 'unmodelled');
      return;
    }
    const repair = new Repair(step, this.spareName);
    if (step.op === 'deliver') yield* this.checkDelivery(step, thread, line, repair);
    else {
      if (isRecorded && step.result?.[0] === 'E') yield* repair.prepare();
      const result = yield step;
      const computed = result === GIVEN_UP ? NEVER_RETURNS : comparedPart(step, outcomeText(step, result));
      // A recorded call that has no result did at least return, on a descriptor that was open.
      const isNotable = isRecorded && (computed === NEVER_RETURNS || computed === 'EBADF');
      const call = op === 'fcntl' ? `fcntl ${args.what}` : op;
      const recorded = step.result ?? (isNotable ? ANY_SUCCESS : undefined);
      const difference = this.judge(call, step, recorded, computed, thread, line);
      if (isRecorded) yield* repair.run(difference, result === GIVEN_UP ? 'EINTR' : result);
    }
    if (repair.changedState) this.fidelity.repairs++;
  }

  /** A signal may end the thread, so its outcome is checked before it is delivered. */
  private *checkDelivery(step: Step<'deliver'>, thread: Thread, line: number, repair: Repair): Script {
    const { result: recorded } = step;
    const isIgnored = recorded === 'ignored';
    const disposition = predictDisposition(thread, step);
    const computed = isIgnored || postIfExternal(this.kernel, thread, step) ? disposition : 'not sent';
    const call = `delivery of ${signalText(step.args.signal)}`;
    if (this.judge(call, step, recorded, computed, thread, line) || computed === 'not sent')
      yield* repair.forceDisposition(recorded ?? 'caught', predictDisposition(thread, step, 0), thread.id);
    if (!isIgnored) yield step;
  }

  /** Counts a call in its class. Returns the difference between the two results, if there is one. */
  private judge(
    call: string,
    step: Step,
    recorded: string | undefined,
    computed: string,
    thread: Thread,
    line: number,
  ): Difference | undefined {
    const { fidelity } = this;
    const expected = recorded === undefined ? undefined : expectedOf(step, recorded);
    const words = expected === undefined ? [] : differingWords(step, expected, computed);
    const callClass = step.seeded ? 'seeded' : 'derived';
    if (recorded === undefined || words.length === 0) {
      const isChecked = (expected ?? ANY_SUCCESS) !== ANY_SUCCESS && !(step.doubts & DOUBT.GUESSED_RESULT);
      fidelity.count(call, isChecked ? callClass : 'unchecked');
      return undefined;
    }
    const difference = { step, recorded, computed, words };
    const shown = recorded === ANY_SUCCESS ? 'success' : recorded;
    const row = { ...locate(this.files, line), pid: thread.id, call, recorded: shown, computed };
    const reason = nfsExcuseFor(this.kernel, difference) ?? excuseFor(difference);
    if (reason) fidelity.countExcused(row, reason);
    else fidelity.countDisagreement(row, callClass);
    return reason === DONE_TWICE && step.op !== 'open' ? undefined : difference;
  }
}
