// Joins the files of `strace -ff`, one for each thread, into one log.

import { binarySearch } from '../../../../base/binary-search.ts';
import type { CallLog } from '../../../order/call-log.ts';
import type { CallNode, TracedThread } from '../../../order/graph.ts';
import { createsThread } from '../../../trace/step.ts';

function descendsFrom(thread: TracedThread | undefined, ancestor: TracedThread): boolean {
  for (let each = thread; each; each = each.creation?.thread) if (each === ancestor) return true;
  return false;
}

export function linkChildren(log: CallLog, childPidOf: (creation: CallNode) => number): void {
  const byPid = new Map(log.threads.map((thread) => [thread.pid, thread]));
  for (const node of log.calls()) {
    const { call } = node;
    if (!call || !createsThread(call.op)) continue;
    const known = byPid.get(childPidOf(node));
    const child = known && !known.creation && !descendsFrom(node.thread, known) ? known : log.addThread();
    child.pid = childPidOf(node);
    log.linkChild(node, child);
  }
}

/** Puts each child's calls straight after its creation. If the child's clock is behind that moment, it is moved on. */
function depthFirst(log: CallLog): CallNode[] {
  const nodes: CallNode[] = [];
  const pending = log.threads.flatMap((thread) => (thread.creation ? [] : (thread.first ?? []))).reverse();
  for (let node = pending.pop(); node; node = pending.pop()) {
    nodes.push(node);
    if (node.next) pending.push(node.next);
    const first = log.childOf(node)?.first;
    if (!first) continue;
    pending.push(first);
    const behindNs = node.entryNs - first.entryNs;
    for (let later: CallNode | undefined = first; later && behindNs > 0; later = later.next) log.delay(later, behindNs);
  }
  return nodes;
}

/** `byTime` says that the timestamps are fine enough to order the calls of different threads. */
export function mergeFiles(log: CallLog, byTime: boolean): void {
  const nodes = depthFirst(log);
  if (byTime) nodes.sort((a, b) => a.entryNs - b.entryNs);
  // Going backwards, a call's successor in its thread has its new place before that is needed.
  for (let index = nodes.length - 1; index >= 0; index--) {
    const { exitNs, next } = nodes[index];
    // Without -T, all that is known is that a call returned before its thread's next one.
    const isLater = (other: number): boolean => !byTime || nodes[other].entryNs > exitNs;
    log.place(nodes[index], index, binarySearch(index + 1, next?.index ?? index + 1, isLater));
  }
  log.isOrdered = byTime;
  log.splitsCalls = false;
}
