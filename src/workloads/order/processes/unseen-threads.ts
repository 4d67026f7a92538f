// A process may have threads that the log does not show, as it does when recorded without -f. They share its descriptors,
// its signal actions and its other attributes, so what they did leaves the results of its calls open.

import { DOUBT } from '../../trace/doubts.ts';
import { type DescriptorTable, markShared } from '../descriptors/table.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';

/** No other thread can change the results of these calls. */
const OWN_STATE = /^(?:sigprocmask|sigaltstack|gettid|getpid|nanosleep|getrandom)$/;

/** Only another thread of the same process can end a wait on a private futex, or be woken from one. */
function meetsOtherThread({ first }: TracedThread): boolean {
  for (let node = first; node && node.call?.op !== 'thread' && node.call?.op !== 'exec'; node = node.next) {
    const { op, isPrivateFutex, result } = node.call ?? {};
    if (isPrivateFutex && (op === 'futexwait' || Number(result) > 0)) return true;
  }
  return false;
}

/** Whether the log was attached to one thread alone of a process that shows itself to have more. */
export function hasUnseenSiblings(thread: TracedThread): boolean {
  const { attachment, first, pid } = thread;
  if (attachment || first?.call?.op === 'exec') return false;
  for (let node = first; node; node = node.next)
    if (node.call?.op === 'getpid' && pid !== undefined && node.call.result !== String(pid)) return true;
  return meetsOtherThread(thread);
}

/** Call this after a call has been followed. `child` is the thread that it created, if any. */
export function allowForUnseenThreads(
  node: CallNode,
  call: TracedCall,
  table: DescriptorTable,
  child?: TracedThread,
): void {
  const { process } = table;
  const { op, fd, newFds } = call;
  if (op === 'thread' && !child?.first && (!process.hasUnseenThreads || process.ownFds)) {
    process.hasUnseenThreads = true;
    process.ownFds = undefined;
    for (const each of table.entries.keys()) markShared(table.objectAt(each));
  }
  if (!process.hasUnseenThreads) return;
  const { ownFds } = process;
  // The number of a new descriptor still depends on those that the threads left open.
  const usesOwnFd = fd !== undefined && !newFds && ownFds?.has(fd);
  if (!OWN_STATE.test(op) && !usesOwnFd) node.addDoubts(DOUBT.UNSEEN_THREAD);
  if (op === 'exec') process.ownFds = new Set();
  else if (!ownFds) for (const each of newFds ?? []) markShared(table.objectAt(each));
  else if (op === 'dup2') ownFds.delete(call.to as number);
  else if (fd === undefined) for (const each of newFds ?? []) ownFds.add(each);
  else if (op === 'close') ownFds.add(fd);
  else for (const each of newFds ?? []) ownFds.delete(each);
}
