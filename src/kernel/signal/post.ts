// Sending a signal. This only makes it pending; the receiver acts on it when it next leaves the kernel.

import type { ProcessGroup } from '../proc/groups.ts';
import type { Change, Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
import { SA_NOCLDSTOP, SIG, STOP_SIGNALS, sigmask } from './signals.ts';

export function discardPending(process: Process, set: number): void {
  process.signals.pending &= ~set;
  for (const thread of process.threads) thread.signals.pending &= ~set;
}

/** Records a change for wait4, and tells the parent. */
export function notifyParent(process: Process, change: Change): void {
  const { parent } = process;
  process.change = change;
  if (!parent) return;
  parent.changed.set(process.pid, process);
  process.kernel.cpu.wakeup(parent);
  if (process.zombie || !(parent.signals.actions[SIG.CHLD].flags & SA_NOCLDSTOP)) psignal(parent, SIG.CHLD);
}

export function setStopped(process: Process, stopped: boolean): void {
  process.stopped = stopped;
  process.group.stoppedMembers += stopped ? 1 : -1;
  if (stopped) for (const thread of process.threads) thread.ast = true;
  else process.kernel.cpu.wakeup(process.signals);
}

/** What happens at once, whatever the action and the mask: stopping and continuing cancel each other. */
function jobControl(process: Process, signal: number): void {
  if (sigmask(signal) & STOP_SIGNALS) discardPending(process, sigmask(SIG.CONT));
  if (signal === SIG.CONT) discardPending(process, STOP_SIGNALS);
  if (!process.stopped || (signal !== SIG.CONT && signal !== SIG.KILL)) return;
  setStopped(process, false);
  if (signal === SIG.CONT) notifyParent(process, { how: 'continued', code: signal });
}

/** Sends a signal to a process, or to just one of its threads. One that is pending already merges with it. */
export function psignal(process: Process, signal: number, only?: Thread): void {
  const { kernel, signals } = process;
  if (process.threads.size === 0) return;
  kernel.counts.signalsSent++;
  jobControl(process, signal);

  const bit = sigmask(signal);
  let taker: Thread | undefined;
  for (const thread of only ? [only] : process.threads) {
    if (thread.signals.admitted & ~thread.signals.mask & bit) taker = thread;
    if (taker) break;
  }
  // A signal that is held back is kept even if it is ignored, as the action may change before it is let through.
  const ignored = signals.effect(signal) === 'ignore';
  if (ignored && taker) return;

  const holder = only?.signals ?? signals;
  if (!(holder.pending & bit)) signals.sentNs[signal] = kernel.machine.clock.nowNs;
  else if (!ignored) kernel.counts.signalsMerged++;
  holder.pending |= bit;
  taker?.alert();
}

export function pgsignal(group: ProcessGroup, signal: number): void {
  for (const member of group.members) psignal(member, signal);
}
