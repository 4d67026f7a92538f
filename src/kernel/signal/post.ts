// Sending a signal, from the kernel or by a system call, and stopping or killing a process. This only marks the
// receiver, which acts when it next leaves the kernel.

import type { Machine } from '../../machine/machine.ts';
import { isSignal, SA_NOCLDSTOP, type Semantics, SIG, STOP_SIGNALS, sigmask } from '../common/signals.ts';
import { arg, type Errno, syscallDefiner } from '../common/syscall.ts';
import type { KernelCounts, ProcessContext, ProcessHost } from '../proc/host.ts';
import { pidfdAt } from '../proc/pidfd.ts';
import type { Namespace, Process, ProcessGroup, StatusChange, Thread } from '../proc/process.ts';
import type { Callouts } from '../time/callouts.ts';

export interface SignalObserver {
  /** A handler starts, `latencyNs` after its signal could first have been delivered. */
  caught(thread: Thread, latencyNs: number): void;
}

/** What sending and delivering signals needs from the rest of the kernel. */
export interface SignalHost extends ProcessHost {
  readonly machine: Machine;
  readonly callouts: Callouts;
  readonly counts: KernelCounts;
  readonly semantics: Semantics;
  readonly observer: SignalObserver | undefined;
  readonly livelockDetector: { handlerEntered(thread: Thread): void };
}

export type SignalContext = ProcessContext<SignalHost>;
export const signalCall = syscallDefiner<SignalContext>();

export function discardPending(process: Process, set: number): void {
  process.signals.pending &= ~set;
  for (const thread of process.threads) thread.signals.pending &= ~set;
}

/** Records a change of state for wait4, wakes the parent, and sends it SIGCHLD. */
export function notifyParent(host: SignalHost, process: Process, change: StatusChange): void {
  const { parent } = process;
  process.unreportedChange = change;
  if (process.changeWatchers) for (const watcher of process.changeWatchers) watcher.notifyWatchers();
  if (!parent) return;
  parent.changedChildren.set(process.pid, process);
  host.cpu.wakeup(parent);
  if (process.zombie || !(parent.signals.actions[SIG.CHLD].flags & SA_NOCLDSTOP)) psignal(host, parent, SIG.CHLD);
}

/** Each thread stops on its way out of the kernel, and sleeps on `process.signals`. */
export function stopProcess(process: Process): void {
  process.stopped = true;
  process.group.stoppedMembers++;
  for (const thread of process.threads) thread.ast = true;
}

export function continueProcess({ cpu }: SignalHost, process: Process): void {
  process.stopped = false;
  process.group.stoppedMembers--;
  cpu.wakeup(process.signals);
}

/** Stop signals and SIGCONT cancel each other, and SIGCONT or SIGKILL ends a stop, whatever the actions and masks. */
function applyJobControl(host: SignalHost, process: Process, signal: number): void {
  if (sigmask(signal) & STOP_SIGNALS) discardPending(process, sigmask(SIG.CONT));
  if (signal === SIG.CONT) discardPending(process, STOP_SIGNALS);
  // Only its tracer can continue a traced process.
  if (!process.stopped || (signal !== SIG.KILL && (signal !== SIG.CONT || process.trace))) return;
  continueProcess(host, process);
  if (signal === SIG.CONT) notifyParent(host, process, { how: 'continued', code: signal });
}

function firstAccepting(threads: Iterable<Thread>, signal: number): Thread | undefined {
  for (const thread of threads) if (thread.signals.accepts(signal)) return thread;
  return undefined;
}

/** Sends a signal to a process, or only to one of its threads. If the signal is pending already, the two merge. */
export function psignal(host: SignalHost, process: Process, signal: number, thread?: Thread): void {
  const { signals } = process;
  if (process.threads.size === 0) return;
  host.counts.signalsSent++;
  applyJobControl(host, process, signal);

  const receiver = firstAccepting(thread ? [thread] : process.threads, signal);
  // A blocked signal is kept even if it is ignored, because its action may change before it is unblocked.
  const ignored = signals.disposition(signal) === 'ignore' && !process.trace;
  if (!(ignored && receiver)) {
    const holder = thread?.signals ?? signals;
    if (!(holder.pending & sigmask(signal))) signals.sentNs[signal] = host.machine.clock.nowNs;
    else if (!ignored) host.counts.signalsMerged++;
    holder.pending |= sigmask(signal);
    if (receiver) host.cpu.interrupt(receiver);
  }
  if (signals.watchers) for (const watcher of signals.watchers) watcher.signalPosted(signal);
}

export function pgsignal(host: SignalHost, group: ProcessGroup, signal: number): void {
  for (const member of group.members) psignal(host, member, signal);
}

/** Sends a signal to the owner of an open file: a process, or a group if `owner` is negative. */
export function signalOwner(host: SignalHost, { processes, groups }: Namespace, owner: number, signal: number): void {
  const [process, group] = [processes.get(owner), groups.get(-owner)];
  if (process) psignal(host, process, signal);
  else if (group) pgsignal(host, group, signal);
}

/** Sends a signal that the thread's own instruction caused. Unless a handler or a tracer takes it now, it kills. */
export function trapsignal(host: SignalHost, thread: Thread, signal: number): void {
  const { process, signals } = thread;
  if ((process.trace || process.signals.disposition(signal) === 'catch') && signals.accepts(signal))
    psignal(host, process, signal, thread);
  else terminate(host, thread, { how: 'killed', code: signal });
}

/** Each thread that is marked as `exiting` exits by itself, on its way out of the kernel. */
export function terminateOtherThreads({ cpu }: ProcessHost, survivor: Thread): void {
  for (const thread of survivor.process.threads) {
    if (thread === survivor) continue;
    thread.exiting = true;
    cpu.interrupt(thread);
  }
}

/** Marks the whole of a thread's process to exit. If it is exiting already, its first status stands. */
export function terminate(host: ProcessHost, thread: Thread, status: StatusChange): void {
  thread.process.exitStatus ??= status;
  thread.exiting = true;
  thread.ast = true;
  terminateOtherThreads(host, thread);
}

/** Ends a process as SIGKILL would, even one whose threads hold their signals back. */
export function killProcess(host: SignalHost, process: Process): void {
  const [thread] = process.threads;
  if (!thread) return;
  terminate(host, thread, { how: 'killed', code: SIG.KILL });
  if (process.stopped) continueProcess(host, process);
  host.cpu.interrupt(thread);
}

/** This is 4.4BSD's CANSIGNAL. */
function canSignal({ process, privileged }: SignalContext, target: Process, signal: number): boolean {
  const { real, effective } = process.credentials.uid;
  const targetUid = target.credentials.uid;
  const sameUser = [real, effective].some((uid) => uid === targetUid.real || uid === targetUid.effective);
  return privileged || sameUser || (signal === SIG.CONT && target.group.session === process.group.session);
}

function groupMembers(caller: Process, pgid: number): Process[] {
  return [...(caller.namespace.findGroup(pgid, caller)?.members ?? [])];
}

/** As in kill(2), a target is one process, -1 for all others, zero for the caller's group, or a group's id negated. */
function killTargets(caller: Process, target: number): Process[] {
  if (target > 0) return [caller.namespace.findProcess(target, caller) ?? []].flat();
  if (target === -1) return caller.namespace.processes.values().filter((other) => other !== caller);
  return groupMembers(caller, -target);
}

/** Signal zero only tests whether a signal could be sent. */
function sendToAll(context: SignalContext, targets: Process[], signal: number, thread?: Thread): 0 | Errno {
  if (signal !== 0 && !isSignal(signal)) return 'EINVAL';
  const allowed = targets.filter((target) => canSignal(context, target, signal));
  if (allowed.length === 0) return targets.length === 0 ? 'ESRCH' : 'EPERM';
  if (signal !== 0) for (const target of allowed) psignal(context.host, target, signal, thread);
  return 0;
}

const KILL_ARGS = { target: arg.integer, signal: arg.signal };

export const killCalls = {
  kill: signalCall(KILL_ARGS, (context, { target, signal }) =>
    sendToAll(context, killTargets(context.process, target), signal),
  ),

  killpg: signalCall(KILL_ARGS, (context, { target, signal }) =>
    sendToAll(context, groupMembers(context.process, target), signal),
  ),

  /** Sends a signal to the process that a pidfd refers to, as Linux's pidfd_send_signal does. */
  pidkill: signalCall({ fd: arg.descriptor, signal: arg.signal }, (context, { fd, signal }) => {
    const pidfd = pidfdAt(context.process, fd);
    return pidfd ? sendToAll(context, pidfd.isReaped ? [] : [pidfd.process], signal) : 'EBADF';
  }),

  /** Sends a signal to one thread. */
  tkill: signalCall(KILL_ARGS, (context, { target, signal }) => {
    const thread = context.process.namespace.threads.get(target);
    return sendToAll(context, thread ? [thread.process] : [], signal, thread);
  }),
};
