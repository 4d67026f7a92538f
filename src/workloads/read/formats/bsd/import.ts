// Turns the entries of a BSD log into calls, has workloads/order find their causes, and adds the events to a trace.

import { binarySearch } from '../../../../base/binary-search.ts';
import { formatNs } from '../../../../base/units.ts';
import { getOrCreate } from '../../../../kernel/common/get-or-create.ts';
import { CallLog } from '../../../order/call-log.ts';
import { UNTIMED_BURST_NS } from '../../../order/call-times.ts';
import { emitEvents } from '../../../order/emit.ts';
import { findCauses } from '../../../order/find-causes.ts';
import { errorOf } from '../../../trace/step.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { HiddenDescriptors } from './hidden-descriptors.ts';
import { HiddenSignals } from './hidden-signals.ts';
import type { BsdLog, LogEntry } from './log.ts';
import { type BsdProcess, ThreadLinker } from './threads.ts';
import { addRequestsAlone, UtraceHeaps } from './utrace.ts';

/** The commands that would have made the tool show times, children and threads. */
export interface RecordingAdvice {
  readonly times: string;
  readonly children: string;
  readonly threads: string;
}

/** BSD spends about a microsecond or less on each of these calls, and none of them waits. */
const QUICK_CALLS =
  /^(?:getp?pid|gete?[ug]id|issetugid|sig(?:action|procmask|altstack)|thr_self|getthrid|lseek|fstat|close)$/;

/** A child may have lines before the line of its fork, whose start is moved before them. */
function sortByStart({ entries, mergedPids }: BsdLog): void {
  const firstLines = new Map<number | undefined, number | undefined>();
  for (const entry of entries) {
    const { pid, tid, start, step } = entry;
    if (!firstLines.has(pid)) firstLines.set(pid, start);
    if (tid === undefined && (step?.op === 'thread' || (step?.op === 'futexwait' && step.isPrivateFutex)))
      mergedPids.add(pid);
    if (step?.op !== 'fork' && step?.op !== 'vfork') continue;
    const childStart = firstLines.get(step.child);
    // A pid that was seen before this process was is another process's, unless this is the first line of both.
    if (childStart !== undefined && (childStart >= (firstLines.get(pid) ?? 0) || entry.end === start))
      entry.start = Math.min(start, childStart - 0.25);
    firstLines.set(step.child, undefined);
  }
  entries.sort((a, b) => a.start - b.start);
}

/** Returns the entry of each node that has a request to malloc, or that gives its pid a new heap, by the node's id. */
function fillCalls(log: BsdLog, calls: CallLog, linker: ThreadLinker): Map<number, LogEntry> {
  const heapEntries = new Map<number, LogEntry>();
  const entries: LogEntry[] = [];
  for (const entry of log.entries) {
    const node = linker.add(entry);
    while (entries.length < calls.length) entries.push(entry);
    if (!node) continue;
    const op = node.call?.op;
    if (QUICK_CALLS.test(entry.name ?? '')) node.markTrivial();
    if (entry.name?.startsWith('accept')) node.markAccept();
    if (entry.request || op === 'exec' || op === 'exit') heapEntries.set(node.id, entry);
  }
  for (const node of calls.calls()) {
    const { index, next, thread } = node;
    const { start, end, name } = entries[index];
    const returns = Number.isFinite(end) || name === undefined;
    const isLater = (other: number): boolean => entries[other].start > (returns ? end : start);
    calls.place(node, index, binarySearch(index + 1, calls.length, isLater));
    if (returns) continue;
    thread.cutOff = node;
    calls.isCutOff ||= !linker.processOf(thread).hasEnded;
    // A call that never returned lasted until the signal that killed its process.
    if (next?.call?.op === 'deliver') node.exitNs = next.entryNs;
  }
  return heapEntries;
}

function inferHiddenState(calls: CallLog, linker: ThreadLinker, isIncomplete: boolean): void {
  const states = new Map<BsdProcess, [HiddenSignals, HiddenDescriptors]>();
  const stateOf = (process: BsdProcess, parent?: [HiddenSignals, HiddenDescriptors]) =>
    getOrCreate(states, process, (): [HiddenSignals, HiddenDescriptors] => [
      new HiddenSignals(process.leader, process.isMerged, parent?.[0]),
      new HiddenDescriptors(parent?.[1]),
    ]);
  for (const node of calls.calls()) {
    const [{ call }, child, process] = [node, calls.childOf(node), linker.processOf(node.thread)];
    if (!call || (errorOf(call) && !call.interrupted)) continue;
    // With calls lost or out of order, a log cannot tell what a terminal holds.
    if (call.opensMaster && isIncomplete) node.revise({ opensMaster: false });
    const [signals, descriptors] = stateOf(process);
    if (child) stateOf(linker.processOf(child), [signals, descriptors]);
    signals.follow(node, call);
    if (!call.interrupted) descriptors.follow(node, call);
    if (call.op === 'exit') states.delete(process);
  }
}

function warnOfGaps(
  { diagnostics, stamps, mergedPids, entries }: BsdLog,
  calls: CallLog,
  advice: RecordingAdvice,
): void {
  const { line } = calls.at(0);
  if (!calls.hasTimestamps) {
    const lack = stamps.timed > 0 ? 'no times between calls' : 'no timestamps';
    diagnostics.warn(
      `with ${lack}, each call is given ${formatNs(UNTIMED_BURST_NS)} of CPU time; use ${advice.times}`,
      '',
      line,
    );
  }
  const forked = calls.threads.filter(({ creation }) => creation && creation.call?.op !== 'thread');
  if (forked.length > 0 && forked.every(({ first }) => !first))
    diagnostics.warn(`the children were not traced; use ${advice.children}`, '', forked[0].creation?.line);
  const merged = entries.find(({ pid }) => mergedPids.has(pid));
  if (merged)
    diagnostics.warn(
      `the log does not tell a process's threads apart, so one makes all their calls; use ${advice.threads}`,
      '',
      merged.line,
    );
}

/** A log that has only the times of return gave each call all the time before it. One that cannot block gives that back. */
function shortenCallsThatDidNotWait(calls: CallLog): void {
  for (const node of calls.calls()) {
    const { call, timing, spentNs, exitNs } = node;
    const waitedNs = call?.requestedNs ?? (node.mayBlock && timing !== 'price' ? spentNs : 0);
    if (!(waitedNs < spentNs)) continue;
    calls.delay(node, spentNs - waitedNs);
    node.exitNs = exitNs;
  }
}

export function importBsdLog(log: BsdLog, trace: TraceBuilder, advice: RecordingAdvice): void {
  sortByStart(log);
  if (!log.entries.some(({ step }) => step)) {
    addRequestsAlone(
      log.entries.flatMap(({ request, pid, line }) => (request ? { ...request, pid, line } : [])),
      trace,
    );
    return;
  }
  const calls = new CallLog();
  const linker = new ThreadLinker(log, calls);
  const heapEntries = fillCalls(log, calls, linker);
  const isIncomplete = log.hasGaps || log.mergedPids.size > 0;
  inferHiddenState(calls, linker, isIncomplete);
  calls.assignIds();
  const hasUntraced = calls.threads.some(({ first, creation }) => (creation ? !first : first?.call?.op !== 'exec'));
  calls.isPartial = hasUntraced || isIncomplete;
  warnOfGaps(log, calls, advice);
  calls.stampsOnlyReturns = log.hidesDurations;
  log.entries.length = 0;
  findCauses(calls);
  if (log.hidesDurations) shortenCallsThatDidNotWait(calls);
  const heaps = new UtraceHeaps(trace);
  emitEvents(calls, trace, ({ id }) => {
    const entry = heapEntries.get(id);
    if (entry?.request) heaps.add(entry.pid, entry.request);
    else if (entry) heaps.renew(entry.pid);
  });
  trace.references.partial = true;
}
