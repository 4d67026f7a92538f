// Puts the calls of a log in the order in which they began, where its lines are not: in the files of `strace -ff`, one for
// each thread, and in a log that has each call on one line however long it took.

import { binarySearch } from '../../../../base/binary-search.ts';
import type { CallLog } from '../../../order/call-log.ts';
import type { CallNode } from '../../../order/graph.ts';
import { createsThread } from '../../../trace/step.ts';

export function linkChildren(log: CallLog, childPidOf: (creation: CallNode) => number): void {
  const byPid = new Map(log.threads.map((thread) => [thread.pid, thread]));
  for (const node of log.calls()) {
    const { call } = node;
    if (!call || !createsThread(call.op)) continue;
    const known = byPid.get(childPidOf(node));
    const child = known && !known.creation && !node.thread.descendsFrom(known) ? known : log.addThread();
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

/** A call stays after those before it in its thread and after its thread's creation, even if its stamp is wrong. */
function sortByTime(nodes: CallNode[], log: CallLog): CallNode[] {
  const keysNs = new Float64Array(log.length).fill(-Number.MAX_VALUE);
  for (const node of nodes) {
    const { index, entryNs } = node;
    if (entryNs > keysNs[index]) keysNs[index] = entryNs;
    for (const later of [node.next, log.childOf(node)?.first]) if (later) keysNs[later.index] = keysNs[index];
  }
  return nodes.sort((a, b) => keysNs[a.index] - keysNs[b.index]);
}

/**
 * Whether a log that splits no call shows calls that overlap. With -z or -Z a line is written when its call returns, so
 * the stamps fall. strace-log-merge puts it where the call began, so a wait stands before the end of its child.
 */
export function hasOverlappingLines(log: CallLog): boolean {
  const lastCalls = new Map(log.threads.map(({ pid, last }) => [pid, last]));
  return log.some(({ index, entryNs, spentNs, call, thread, next }) => {
    if (index > 0 && entryNs < log.at(index - 1).entryNs && thread !== log.at(index - 1).thread) return true;
    const reaps = call?.op === 'wait' && call.child !== undefined && (call.childChange ?? 'exited') === 'exited';
    const end = reaps ? lastCalls.get(call.child) : undefined;
    return end !== undefined && Number.isNaN(spentNs) && end.index > index && end.index < (next?.index ?? 0);
  });
}

/** `byTime` says that the timestamps are fine enough to order the calls of different threads. */
export function mergeFiles(log: CallLog, byTime: boolean): void {
  const nodes = byTime ? sortByTime(depthFirst(log), log) : depthFirst(log);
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
