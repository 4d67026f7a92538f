// The system calls that send signals.

import { isSignal, SIG } from '../common/signals.ts';
import { arg, type Errno } from '../common/syscall.ts';
import type { Process, Thread } from '../proc/process.ts';
import { psignal, type SignalContext, signalCall } from './post.ts';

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

  /** Sends a signal to one thread. */
  tkill: signalCall(KILL_ARGS, (context, { target, signal }) => {
    const thread = context.process.namespace.threads.get(target);
    return sendToAll(context, thread ? [thread.process] : [], signal, thread);
  }),
};
