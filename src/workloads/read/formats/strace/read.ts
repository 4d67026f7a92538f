// The output of strace, in all its forms. The lines become calls, workloads/order finds their causes, and they become events.

import { formatNs } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import { groupAttachedThreads } from '../../../order/attached/attach.ts';
import type { CallLog } from '../../../order/call-log.ts';
import { UNTIMED_BURST_NS } from '../../../order/call-times.ts';
import { emitEvents } from '../../../order/emit.ts';
import { findCauses } from '../../../order/find-causes.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { PerProcessFile } from '../format.ts';
import { StraceHeader } from './header.ts';
import { StraceLog } from './log.ts';
import { mergeFiles } from './merge.ts';

const DESCRIPTOR_OPS =
  /^(?:open|socket|pipe|socketpair|dup2?|fcntl|read|write|select|shutdown|closerange|epollcreate|eventfd|timerfd)$/;
/** No C library or Go runtime starts a program without one of these. */
const START_UP_CALLS = ['brk', 'mprotect', 'munmap', 'madvise', 'sched_getaffinity'];
/** These change files, or what paths lead to, in ways that the replay does not follow. */
const UNFOLLOWED = ['chroot', 'pivot_root', 'mount', 'setns', 'io_uring_enter', 'io_submit'];

/** A log that was filtered with -e shows the same descriptor opened again and again, and never closed. */
function hidesCloses(calls: CallLog): boolean {
  if (calls.some(({ call }) => call?.op === 'close')) return false;
  const opened = new Set<string>();
  let opens = 0;
  return calls.some(({ thread, call }) => call?.newFds && ++opens - opened.add(`${thread.id} ${call.newFds}`).size > 1);
}

/** A log that was filtered with -e shows a program start, and none of the calls with which it sets itself up. */
function hidesStartUp({ calls, callNames }: StraceLog): boolean {
  const starts = calls.some(({ call, next }) => call?.op === 'exec' && next);
  return starts && !START_UP_CALLS.some((name) => callNames.has(name));
}

/** Whether files may change unseen: by calls that are hidden or not followed, or by processes that are not traced. */
function isPartial(log: StraceLog): boolean {
  const { threads } = log.calls;
  const untraced = threads.some(({ first, creation }) => (creation ? !first : first && first.call?.op !== 'exec'));
  return untraced || hidesStartUp(log) || hidesCloses(log.calls) || UNFOLLOWED.some((name) => log.callNames.has(name));
}

function warnOfGaps(log: StraceLog, diagnostics: Diagnostics): void {
  const { calls, prefixes } = log;
  const { threads, isOrdered } = calls;
  const { line, entryNs } = calls.at(0);
  const warn = (text: string, at = line): void => diagnostics.warn(text, '', at);
  if (Number.isNaN(entryNs)) {
    const times = prefixes.hasWholeSeconds ? 'times in whole seconds' : 'no timestamps';
    warn(`with ${times}, each call is given ${formatNs(UNTIMED_BURST_NS)} of CPU time; record with -ttt -T`);
  } else if (hidesStartUp(log))
    warn('the log seems to be filtered, so waits in the calls that it hides count as CPU time; record without -e');
  if (prefixes.mayBeMisread)
    warn('the times may be misread: they count as the steps of -r if the first is under a second, else as -ttt');
  if (!isOrdered && threads.length > 1)
    warn('without -tt or -ttt the order between these files is unknown, so races may come out differently');
  const untraced = threads.find(({ first, creation }) => creation && !first)?.creation;
  if (untraced && threads.every(({ first, creation }) => !first || !creation))
    warn('the children were not traced; record with -f', untraced.line);
  if (log.hidesArraysAt !== undefined)
    warn(
      'the log hides arrays, so the descriptors of pipes and events are assumed; record without -s 0',
      log.hidesArraysAt,
    );
  if (!hidesCloses(calls)) return;
  warn('the log shows no close, so descriptors are left out of the replay; record without -e');
  for (const node of calls.calls())
    if (node.call && (DESCRIPTOR_OPS.test(node.call.op) || node.call.fd !== undefined) && !node.call.interrupted)
      node.leaveUnmodelled();
}

function groupThreads(log: StraceLog, diagnostics: Diagnostics): void {
  const { joined, separate } = groupAttachedThreads(log.calls, log);
  for (const { pid, first, attachment } of joined) {
    const others =
      attachment?.leader.pid === pid ? 'leads the threads after it' : `is in process ${attachment?.leader.pid}`;
    diagnostics.warn(
      'the log does not prove which process a thread is in, so that is assumed',
      `${pid} ${others}`,
      first?.line,
    );
  }
  for (const { pid, first } of separate)
    diagnostics.warn(
      'the log does not show that a thread shares a process with the others, so it gets its own',
      `${pid}`,
      first?.line,
    );
}

function importLog(log: StraceLog, trace: TraceBuilder): void {
  const { calls } = log;
  if (calls.length === 0) return;
  calls.assignIds();
  calls.isPartial = isPartial(log);
  calls.splitsCalls &&= log.hasSplitCall;
  calls.isCutOff = log.hasUnfinishedCall;
  groupThreads(log, trace.diagnostics);
  warnOfGaps(log, trace.diagnostics);
  findCauses(calls);
  emitEvents(calls, trace);
  trace.references.partial = true;
}

async function readInto(log: StraceLog, text: Chunks, trace: TraceBuilder): Promise<void> {
  const header = new StraceHeader(trace.diagnostics);
  await readLines(text, trace.diagnostics, (line) => {
    const whole = line.text();
    return header.readLine(whole) || log.readLine(whole, line.hasLineEnd);
  });
  log.calls.cpus = header.cpus;
  log.calls.measuredCost = header.cost;
  trace.defaults = header.defaults;
  log.dropBrokenLine();
}

export async function readLog(text: Chunks, trace: TraceBuilder): Promise<void> {
  const log = new StraceLog(trace.diagnostics);
  await readInto(log, text, trace);
  importLog(log, trace);
}

/** Reads the files of `strace -ff`, of which there is one for each thread. */
export async function readLogs(files: readonly PerProcessFile[], trace: TraceBuilder): Promise<void> {
  const log = new StraceLog(trace.diagnostics);
  for (const file of files) {
    log.beginFile(file.id);
    await readInto(log, file.open(), trace);
  }
  mergeFiles(log.calls, log.prefixes.hasFineTimes);
  importLog(log, trace);
}
