// The stops of a traced process. The requests that its tracer makes are in ../lifecycle/ptrace.ts.

import { SIG, sigmask } from '../common/signals.ts';
import type { Process, Thread } from '../proc/process.ts';
import { notifyParent, psignal, type SignalHost, stopProcess } from './post.ts';

/** Whether the process must stop and show this signal to its tracer. A parent that sleeps in vfork could not answer. */
export function isForTracer({ trace, vforkParentWaits }: Process, signal: number): boolean {
  return trace !== undefined && signal !== SIG.KILL && !vforkParentWaits && !(trace.passed & sigmask(signal));
}

/** The signal has been taken from the pending set. It has no effect unless the tracer passes it back. */
export function stopForTracer(host: SignalHost, thread: Thread, signal: number): void {
  const { process } = thread;
  if (process.trace) process.trace.thread = thread;
  thread.step = undefined;
  stopProcess(process);
  notifyParent(host, process, { how: 'stopped', code: signal });
}

/** Is called between two operations of a thread that is being stepped. Returns whether its step has just ended. */
export function endsStep(host: SignalHost, thread: Thread): boolean {
  const hasEnded = thread.step === 'begun';
  thread.step = hasEnded ? undefined : 'begun';
  if (hasEnded) psignal(host, thread.process, SIG.TRAP, thread);
  return hasEnded;
}
