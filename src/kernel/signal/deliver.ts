// Acting on pending signals, on the way from the kernel back to a program.

import { References } from '../../machine/mmu.ts';
import {
  type Disposition,
  lowestSignal,
  SA_NODEFER,
  SA_ONSTACK,
  SA_RESETHAND,
  SA_RESTART,
  SIG,
  SIG_DFL,
  sigmask,
  UNCATCHABLE,
} from '../common/signals.ts';
import type { Interruption } from '../common/syscall.ts';
import { isOrphaned } from '../proc/groups.ts';
import type { Process, Thread } from '../proc/process.ts';
import { notifyParent, type SignalHost, stopProcess, terminate } from './post.ts';
import { resumeRealTimer } from './timers.ts';
import { isForTracer, stopForTracer } from './trace.ts';

export function pendingFor({ signals, process }: Thread): number {
  return signals.pending | process.signals.pending;
}

/** Removes a signal from the thread's pending set, or else from its process's. */
export function dequeueSignal(host: SignalHost, { signals, process }: Thread, signal: number): void {
  const holder = signals.pending & sigmask(signal) ? signals : process.signals;
  holder.pending &= ~sigmask(signal);
  if (process.trace) process.trace.passed &= ~sigmask(signal);
  resumeRealTimer(host, process);
}

/**
 * What a signal would do now. Nobody could continue an orphaned group, so it ignores the terminal's stop signals. A
 * traced process has stopped for the signal already.
 */
export function effectiveDisposition({ signals, group, trace }: Process, signal: number): Disposition {
  const disposition = signals.disposition(signal);
  return disposition === 'stop' && (trace || (signal !== SIG.STOP && isOrphaned(group))) ? 'ignore' : disposition;
}

/** Returns the signal that the thread should act on next, or zero. It discards those that would be ignored. */
export function issignal(host: SignalHost, thread: Thread): number {
  const { signals, process } = thread;
  for (;;) {
    const ready = pendingFor(thread) & signals.deliverable & ~signals.mask;
    if (ready === 0) return 0;
    const signal = ready & sigmask(SIG.KILL) ? SIG.KILL : lowestSignal(ready);
    if (isForTracer(process, signal) || effectiveDisposition(process, signal) !== 'ignore') return signal;
    dequeueSignal(host, thread, signal);
  }
}

/**
 * Decides the result of a call that a signal interrupted. If no handler will run, the call is restarted. Otherwise it
 * fails with EINTR, unless it returned ERESTART and the handler has SA_RESTART.
 */
export function resultAfterInterruption(host: SignalHost, thread: Thread, result: Interruption): Interruption {
  const signal = issignal(host, thread);
  const { signals } = thread.process;
  if (signal === 0 || signals.disposition(signal) !== 'catch') return 'ERESTART';
  return result === 'ERESTART' && signals.actions[signal].flags & SA_RESTART ? 'ERESTART' : 'EINTR';
}

/** Saves the thread's state in a frame, and enters the signal's handler. */
function sendsig(host: SignalHost, thread: Thread, signal: number, interrupted?: Interruption): void {
  const { process, signals } = thread;
  const action = process.signals.actions[signal];
  signals.frames.push({
    mask: signals.savedMask ?? signals.mask,
    onStack: signals.onStack,
    interrupted,
    computeNs: thread.computeNs,
    references: thread.references,
  });
  signals.savedMask = undefined;
  signals.sleepEndsNs = undefined;
  signals.mask |= (action.mask | (action.flags & SA_NODEFER ? 0 : sigmask(signal))) & ~UNCATCHABLE;
  signals.onStack ||= (action.flags & SA_ONSTACK) !== 0 && signals.stackBytes > 0;
  if (action.flags & SA_RESETHAND)
    process.signals.actions = process.signals.actions.with(signal, { ...action, handler: SIG_DFL });
  thread.computeNs = 0;
  thread.references = new References();
  process.usage.signals++;
  const sinceNs = Math.max(process.signals.sentNs[signal], signals.deliverableSinceNs);
  host.cpu.work(host.machine.profile.prices.signalNs);
  // The sender's CPU may be a step ahead of this one.
  host.observer?.caught(thread, Math.max(0, host.machine.clock.nowNs - sinceNs));
  thread.program.caught(action.handlerNs, signal, action.handler);
  host.livelockDetector.handlerEntered(thread);
}

/**
 * Acts on every signal that is ready. Handlers nest, so the last one to be entered runs first. `interruptedResult` is
 * the result of the system call that the signals interrupted, if they interrupted one.
 */
export function postsig(host: SignalHost, thread: Thread, interruptedResult?: Interruption): void {
  const { process, signals } = thread;
  let interrupted = interruptedResult;
  while (!thread.exiting && !process.stopped) {
    const signal = issignal(host, thread);
    if (signal === 0) break;
    const disposition = isForTracer(process, signal) ? 'trace' : process.signals.disposition(signal);
    dequeueSignal(host, thread, signal);
    if (disposition === 'trace') stopForTracer(host, thread, signal);
    else if (disposition === 'catch') {
      sendsig(host, thread, signal, interrupted);
      interrupted = undefined;
    } else if (disposition === 'stop') {
      stopProcess(process);
      notifyParent(host, process, { how: 'stopped', code: signal });
    } else terminate(host, thread, { how: 'killed', code: signal });
  }
  signals.mask = signals.savedMask ?? signals.mask;
  signals.savedMask = undefined;
}
