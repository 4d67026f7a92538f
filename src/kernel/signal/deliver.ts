// Acting on signals, on the way from the kernel back to a program.

import { References } from '../../machine/mmu.ts';
import { terminate } from '../proc/exit.ts';
import { isOrphaned } from '../proc/groups.ts';
import type { Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
import { rouseTimer } from '../time/itimer.ts';
import { notifyParent, setStopped } from './post.ts';
import {
  type Effect,
  lowestSignal,
  SA_NODEFER,
  SA_ONSTACK,
  SA_RESETHAND,
  SA_RESTART,
  SIG,
  SIG_DFL,
  sigmask,
  UNCATCHABLE,
} from './signals.ts';
import type { Frame } from './state.ts';

export function pendingFor({ signals, process }: Thread): number {
  return signals.pending | process.signals.pending;
}

/** Takes a signal off the pending set that holds it. */
export function consume({ signals, process }: Thread, signal: number): void {
  const holder = signals.pending & sigmask(signal) ? signals : process.signals;
  holder.pending &= ~sigmask(signal);
  rouseTimer(process);
}

/** What a signal would do now. Nobody could continue an orphaned group, so the terminal's stop signals leave it alone. */
export function effectOn({ signals, group }: Process, signal: number): Effect {
  const effect = signals.effect(signal);
  return effect === 'stop' && signal !== SIG.STOP && isOrphaned(group) ? 'ignore' : effect;
}

/** The signal that the thread should act on next, or zero: issignal. Those that would do nothing are dropped. */
export function issignal(thread: Thread): number {
  const { signals, process } = thread;
  for (;;) {
    const ready = pendingFor(thread) & signals.admitted & ~signals.mask;
    if (ready === 0) return 0;
    const signal = ready & sigmask(SIG.KILL) ? SIG.KILL : lowestSignal(ready);
    if (effectOn(process, signal) !== 'ignore') return signal;
    consume(thread, signal);
  }
}

/**
 * The final result of a call that a signal broke into. With no handler to run it is made again. Otherwise
 * it fails with EINTR, unless it is one that can be restarted and the handler has SA_RESTART.
 */
export function afterInterruption(thread: Thread, result: 'EINTR' | 'ERESTART'): 'EINTR' | 'ERESTART' {
  const signal = issignal(thread);
  const { signals } = thread.process;
  if (signal === 0 || signals.effect(signal) !== 'catch') return 'ERESTART';
  return result === 'ERESTART' && signals.actions[signal].flags & SA_RESTART ? 'ERESTART' : 'EINTR';
}

/** Enters a handler: sendsig. */
function sendsig(thread: Thread, signal: number, interrupted: Frame['interrupted']): void {
  const { kernel, process, signals } = thread;
  const action = process.signals.actions[signal];
  signals.frames.push({
    mask: signals.suspendedMask ?? signals.mask,
    onStack: signals.onStack,
    interrupted,
    computeNs: thread.computeNs,
    references: thread.references,
  });
  signals.suspendedMask = undefined;
  signals.mask |= (action.mask | (action.flags & SA_NODEFER ? 0 : sigmask(signal))) & ~UNCATCHABLE;
  signals.onStack ||= (action.flags & SA_ONSTACK) !== 0 && signals.stackBytes > 0;
  if (action.flags & SA_RESETHAND)
    process.signals.actions = process.signals.actions.with(signal, { ...action, handler: SIG_DFL });
  thread.computeNs = 0;
  thread.references = new References();
  process.usage.signals++;
  const sinceNs = Math.max(process.signals.sentNs[signal], signals.admittedNs);
  kernel.work(kernel.prices.signalNs);
  kernel.observer?.caught(thread, kernel.machine.clock.nowNs - sinceNs);
  thread.program.caught(action.handlerNs);
  kernel.livelock.check(thread);
}

/** Acts on every signal that is ready: postsig. Handlers nest, so the last to be entered runs first. */
export function postsig(thread: Thread, interruption?: Frame['interrupted']): void {
  const { process, signals } = thread;
  let interrupted = interruption;
  while (!thread.exiting && !process.stopped) {
    const signal = issignal(thread);
    if (signal === 0) break;
    consume(thread, signal);
    const effect = process.signals.effect(signal);
    if (effect === 'catch') {
      sendsig(thread, signal, interrupted);
      interrupted = undefined;
    } else if (effect === 'stop') {
      setStopped(process, true);
      notifyParent(process, { how: 'stopped', code: signal });
    } else terminate(thread, { how: 'killed', code: signal });
  }
  signals.mask = signals.suspendedMask ?? signals.mask;
  signals.suspendedMask = undefined;
}
