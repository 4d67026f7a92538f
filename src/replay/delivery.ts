// The `deliver` step. A recorded process holds its signals back, and acts on each at the place where the log shows it.

import { SA_RESTART, SIG, sigmask, UNCATCHABLE } from '../kernel/common/signals.ts';
import { hasFlag } from '../kernel/common/syscall.ts';
import type { Kernel } from '../kernel/kernel.ts';
import type { Thread } from '../kernel/proc/process.ts';
import { effectiveDisposition, pendingFor } from '../kernel/signal/deliver.ts';
import { psignal } from '../kernel/signal/post.ts';
import { DELIVERY, type Step, stepFrom } from '../workloads/trace/step.ts';

const OUTCOMES = { catch: 'caught', ignore: 'ignored', stop: 'stopped', kill: 'killed' };

/** Posts the signal if nothing in the workload sends it. Returns whether it is now pending, or on its way. */
export function postIfExternal(kernel: Kernel, thread: Thread, { args }: Step<'deliver'>): boolean {
  // What is pending for the whole process may be meant for another of its threads.
  const isOwnOnly = hasFlag(args, DELIVERY.OUTSIDE) && thread.process.threads.size > 1;
  if ((isOwnOnly ? thread.signals.pending : pendingFor(thread)) & sigmask(args.signal)) return true;
  if (hasFlag(args, DELIVERY.TIMER) && thread.process.timers.real) return true;
  if (!hasFlag(args, DELIVERY.OUTSIDE | DELIVERY.TIMER)) return false;
  psignal(kernel, thread.process, args.signal, thread);
  return true;
}

/** Returns what the kernel, as it stands, would do with the signal under a mask. */
export function predictDisposition(
  thread: Thread,
  { args }: Step<'deliver'>,
  mask = args.mask ?? thread.signals.mask,
): string {
  return mask & ~UNCATCHABLE & sigmask(args.signal)
    ? 'blocked'
    : OUTCOMES[effectiveDisposition(thread.process, args.signal)];
}

/** Lets the signal through to the thread, and returns the call in which the thread then waits for it. */
export function admitSignal(kernel: Kernel, thread: Thread, { args }: Step<'deliver'>, readyNs: number): Step {
  const { process, signals } = thread;
  const { nowNs } = kernel.machine.clock;
  signals.deliverable = sigmask(args.signal);
  signals.deliverableSinceNs = readyNs;
  if (hasFlag(args, DELIVERY.CORE)) process.coreRule = 'always';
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
