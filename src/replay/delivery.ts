// The `deliver` step: the point at which a recording acts on a signal.

import { hasFlag } from '../kernel/common/arguments.ts';
import { DEFAULT_ACTION, SA_RESTART, SIG, SIG_DFL, sigmask, UNCATCHABLE } from '../kernel/common/signals.ts';
import type { Kernel } from '../kernel/kernel.ts';
import type { Thread } from '../kernel/proc/process.ts';
import { setAction } from '../kernel/signal/calls.ts';
import { effectiveDisposition, pendingFor } from '../kernel/signal/deliver.ts';
import { psignal } from '../kernel/signal/post.ts';
import { DELIVERY, type Step, stepFrom } from '../workloads/trace/step.ts';

const OUTCOMES = { catch: 'caught', ignore: 'ignored', stop: 'stopped', kill: 'killed' };
const SOME_HANDLER = 0x1000;

/** Sends the signal if it is one that nobody in the workload does. Returns whether it is there, or on its way. */
export function arrange(kernel: Kernel, thread: Thread, { args }: Step<'deliver'>): boolean {
  if (pendingFor(thread) & sigmask(args.signal)) return true;
  if (hasFlag(args, DELIVERY.TIMER) && thread.process.timers.real) return true;
  if (!hasFlag(args, DELIVERY.OUTSIDE | DELIVERY.TIMER)) return false;
  psignal(kernel, thread.process, args.signal, thread);
  return true;
}

/** What the kernel, as it stands, would do with the signal. */
export function foresee(thread: Thread, { args: { signal, mask = thread.signals.mask } }: Step<'deliver'>): string {
  return mask & ~UNCATCHABLE & sigmask(signal) ? 'blocked' : OUTCOMES[effectiveDisposition(thread.process, signal)];
}

/** After a disagreement, makes the kernel do as the recording did, so that every policy does the same work. */
export function insist(kernel: Kernel, thread: Thread, { args: { signal }, result = 'caught' }: Step<'deliver'>): void {
  const isCaught = thread.process.signals.disposition(signal) === 'catch';
  if (isCaught !== (result === 'caught') || thread.process.signals.disposition(signal) === 'ignore') {
    setAction(kernel, thread.process, signal, {
      ...DEFAULT_ACTION,
      handler: result === 'caught' ? SOME_HANDLER : SIG_DFL,
    });
  }
  thread.signals.mask &= ~sigmask(signal);
  psignal(kernel, thread.process, signal, thread);
}

/** Lets the signal through, and gives the call in which the thread then meets it. */
export function admit(kernel: Kernel, thread: Thread, { args }: Step<'deliver'>, readyNs: number): Step {
  const { process, signals } = thread;
  const { nowNs } = kernel.machine.clock;
  signals.deliverable = sigmask(args.signal);
  signals.deliverableSinceNs = readyNs;
  if (args.durationNs !== undefined) {
    // The stop takes effect when the call returns, and the world outside ends it some time after that.
    const resume = (): void => {
      if (process.stopped) psignal(kernel, process, SIG.CONT);
      else if (signals.deliverable !== 0 && !thread.exited)
        kernel.callouts.timeout(kernel.machine.clock.nowNs + 1, resume, true);
    };
    kernel.callouts.timeout(nowNs + args.durationNs, resume);
  }
  const assumed = !hasFlag(args, DELIVERY.INTERRUPTS | DELIVERY.RESTARTABLE);
  if (args.mask !== undefined) return stepFrom({ op: 'sigsuspend', mask: args.mask & ~signals.deliverable, assumed });
  return stepFrom({ op: 'pause', flags: hasFlag(args, DELIVERY.RESTARTABLE) ? SA_RESTART : 0, assumed });
}
