// Turns the entries of a BSD log into calls, has workloads/order find their causes, and adds the events to a trace.

import { binarySearch } from '../../../../base/binary-search.ts';
import { formatNs } from '../../../../base/units.ts';
import { CallLog } from '../../../order/call-log.ts';
import { UNTIMED_BURST_NS } from '../../../order/call-times.ts';
import { emitEvents } from '../../../order/emit.ts';
import { findCauses } from '../../../order/find-causes.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { HiddenState } from './hidden-state.ts';
import type { BsdLog, LogEntry } from './log.ts';
import { ThreadLinker } from './threads.ts';
import { UtraceHeaps } from './utrace.ts';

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
function fillCalls(log: BsdLog, calls: CallLog): Map<number, LogEntry> {
  const [linker, hidden] = [new ThreadLinker(log, calls), new HiddenState()];
  const heapEntries = new Map<number, LogEntry>();
  const [starts, ends]: number[][] = [[], []];
  for (const entry of log.entries) {
    const node = linker.add(entry);
    while (starts.length < calls.length) {
      starts.push(entry.start);
      ends.push(entry.end);
    }
    if (!node) continue;
    const [{ call }, child] = [node, calls.childOf(node)];
    if (call) hidden.follow(node, call, linker.processOf(node.thread), child && linker.processOf(child));
    if (QUICK_CALLS.test(entry.name ?? '')) node.markTrivial();
    if (entry.name?.startsWith('accept')) node.markAccept();
    if (entry.request || call?.op === 'exec' || call?.op === 'exit') heapEntries.set(node.id, entry);
    if (Number.isFinite(entry.end)) continue;
    node.thread.cutOff = node;
    calls.isCutOff = true;
  }
  for (const node of calls.calls()) {
    const { index, next } = node;
    // A call that never returned lasted until the signal that killed its process.
    if (!Number.isFinite(ends[index]) && next?.call?.op === 'deliver') node.exitNs = next.entryNs;
    const end = Number.isFinite(ends[index]) ? ends[index] : starts[index];
    calls.place(
      node,
      index,
      binarySearch(index + 1, calls.length, (later) => starts[later] > end),
    );
  }
  return heapEntries;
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
  const { diagnostics } = trace;
  const heaps = new UtraceHeaps(trace);
  const addRequest = ({ pid, request }: LogEntry): void => (request ? heaps.add(pid, request) : heaps.renew(pid));
  if (!log.entries.some(({ step }) => step)) {
    // Requests alone are one stream, in the order of the file.
    const lastLine = diagnostics.line;
    for (const entry of log.entries) {
      diagnostics.line = entry.line;
      addRequest(entry);
    }
    diagnostics.line = lastLine;
    return;
  }
  const calls = new CallLog();
  sortByStart(log);
  const heapEntries = fillCalls(log, calls);
  calls.assignIds();
  const hasUntraced = calls.threads.some(({ first, creation }) => (creation ? !first : first?.call?.op !== 'exec'));
  calls.isPartial = hasUntraced || log.hasGaps || log.mergedPids.size > 0;
  warnOfGaps(log, calls, advice);
  calls.stampsOnlyReturns = log.hidesDurations;
  log.entries.length = 0;
  findCauses(calls);
  if (log.hidesDurations) shortenCallsThatDidNotWait(calls);
  emitEvents(calls, trace, ({ id }) => {
    const entry = heapEntries.get(id);
    if (entry) addRequest(entry);
  });
  trace.references.partial = true;
}
