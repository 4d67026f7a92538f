// Gives its causes to a call that waits for several descriptors: select, poll or epoll_wait.
//
// Under another schedule more descriptors may be ready than the log shows, or fewer. So the call is narrowed. It sleeps
// in the kernel until all that it reported are ready. The kernel is asked about those, and about each of the others
// whose state does not depend on the schedule.

import { errorOf, type StepSpec } from '../../trace/step.ts';
import type { Cause } from '../descriptors/readiness.ts';
import { type OpenObject, readinessOf } from '../descriptors/table.ts';
import type { CallNode, OrderNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { StreamCauses } from './stream-causes.ts';

/** One thing that a call watched for. */
export interface Watch {
  readonly fd: number;
  readonly list: 'reads' | 'writes' | 'hangups';
  readonly object: OpenObject | undefined;
}

/** One thing that a call reported. */
export interface Report extends Watch {
  readonly cause: Cause;
}

export const isAsked = ({ cause }: Report): boolean => cause.kind === 'await' || cause.kind === 'ask';

type Lists = Record<Watch['list'], number[]>;

export function listsOf(watches: readonly Watch[]): Lists {
  const lists: Lists = { reads: [], writes: [], hangups: [] };
  for (const { fd, list } of watches) lists[list].push(fd);
  return lists;
}

/** What the log shows of one call. */
export interface TracedEventWait {
  readonly node: CallNode;
  readonly reports: readonly Report[];
  /** What it watched and did not report, as far as that is known. */
  readonly quiet: readonly Watch[];
  /** Whether those two are all that it watched. */
  readonly isComplete: boolean;
  readonly timedOut: boolean;
  /** Whether it reported something whose descriptor the log does not show. */
  readonly hasUnknown: boolean;
  /** Returns the step that looks at some of the watches: one that waits for `all`, that only `peeks` at all, or `any`. */
  stepFor(watches: readonly Watch[], mode: 'all' | 'peeks' | 'any'): StepSpec;
}

export const OUTSIDE: Cause = { kind: 'outside' };

/** How many calls after a wait are searched for the one that takes what it reported. */
const TAKING_CALLS = 16;

/** Whether the first thing that a thread takes after a wait comes from inside the log. That call then does the waiting. */
function leadsToCause(wait: CallNode): boolean {
  for (let node = wait.next, left = TAKING_CALLS; node?.call && left > 0; node = node.next, left--) {
    const { call, timing } = node;
    if (call.op === 'select' || call.op === 'epollwait') break;
    const op = call.op === 'other' ? call.what : call.op;
    if (/^(?:(?:event|sig)?read|recvm?msg|accept)$/.test(op ?? '') && !errorOf(call)) return timing === 'cause';
  }
  return false;
}

export class WaitLinker {
  private readonly streams = new StreamCauses();

  constructor(private readonly log: { readonly isOrdered: boolean; readonly isPartial: boolean }) {}

  /** Why a call found something ready. `isAlone` says that it reported nothing else. */
  explain(node: CallNode, watch: Watch, isAlone: boolean): Report {
    const cause = this.findCause(node, watch, isAlone);
    const { fd, list, object } = watch;
    return { fd, list, object, cause: cause.kind === 'ask' && this.log.isPartial ? OUTSIDE : cause };
  }

  link({ node, reports, quiet, isComplete, timedOut, hasUnknown, stepFor }: TracedEventWait): void {
    const { durationNs: timeoutNs } = node.call as TracedCall;
    const awaited = reports.filter(({ cause }) => cause.kind === 'await');
    const settled = quiet.filter((watch) => this.isSettled(node, watch));
    const asked = [...reports.filter(isAsked), ...settled];
    const later = [
      ...reports.map(({ cause }) => (cause.kind !== 'await' || cause.needsLast ? cause.last : undefined)),
      ...settled.map(({ object }) => readinessOf(object)?.lastWriteBefore(node)),
    ].filter((other): other is OrderNode => other !== undefined && other.thread !== node.thread);

    // If the call needs more than the kernel's wait, an assumed step makes that wait first.
    const isOneStep = awaited.length === 0 || (later.length === 0 && asked.length === awaited.length);
    const sleeper = isOneStep ? node : node.ensurePrelude();
    if (!isOneStep) sleeper.assume(stepFor(awaited, 'peeks'));
    if (this.log.isOrdered) {
      for (const { cause } of reports) {
        sleeper.dependsOn(cause.before);
        cause.after?.dependsOn(node);
      }
      for (const other of later) node.dependsOn(other);
    }
    const waits = isOneStep && awaited.length > 0;
    const durationNs = waits ? undefined : timedOut ? (timeoutNs ?? 0) : 0;
    node.revise({
      ...stepFor(asked, waits ? 'all' : 'any'),
      durationNs,
      requestedNs: durationNs || undefined,
      mask: undefined,
    });
    if (!isComplete || asked.length < reports.length + quiet.length) node.markSeeded();

    if (durationNs || awaited.length > 0 || reports.some(({ cause }) => cause.last)) node.timing = 'cause';
    else node.timing = timeoutNs === 0 || (hasUnknown && leadsToCause(node)) ? 'price' : 'sleep';
  }

  private isSettled(node: CallNode, { list, object }: Watch): boolean {
    const readiness = list === 'reads' && this.log.isOrdered ? readinessOf(object) : undefined;
    return !!readiness && !readiness.isOutside && readiness.isReadOnlyBy(node.thread) && readiness.isSettledAt(node);
  }

  private findCause(node: CallNode, { list, object }: Watch, isAlone: boolean): Cause {
    const readiness = readinessOf(object);
    const { input, output } = object ?? {};
    if (!object || readiness?.isOutside || output?.isOutside) return OUTSIDE;
    // A file is always ready.
    if (!readiness && !output) return object.handle && list !== 'hangups' ? { kind: 'await' } : OUTSIDE;
    if (list === 'reads' && readiness) {
      if (this.log.isOrdered && readiness.causeAt) return readiness.causeAt(node);
      if (this.log.isOrdered && input && input === readiness) return this.streams.read(input, node);
      return {
        kind: readiness.isReadOnlyBy(node.thread) ? 'await' : 'contested',
        last: readiness.lastWriteBefore(node),
      };
    }
    if (list === 'writes' && readiness?.isAlwaysWritable) return { kind: 'await' };
    if (this.log.isOrdered && list === 'writes' && output) {
      if (input?.carriesMessages) return { kind: object.socket?.isStream ? 'contested' : 'await' };
      return this.streams.write(output.joined ?? output, node, isAlone);
    }
    if (this.log.isOrdered && list === 'hangups') {
      if (input && !input.carriesMessages) return this.streams.hangUp(input, input.writeEnd, node);
      if (output && !input) return this.streams.hangUp(output, output.readEnd, node);
    }
    return { kind: 'contested' };
  }
}
