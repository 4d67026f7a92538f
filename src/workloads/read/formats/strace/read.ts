// The output of strace, in all its forms. The lines become calls, workloads/order finds their causes, and they become events.

import { formatNs } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import { groupAttachedThreads } from '../../../order/attached/attach.ts';
import { UNTIMED_BURST_NS } from '../../../order/call-times.ts';
import { emitEvents } from '../../../order/emit.ts';
import { hidesCloses, returnsWithoutSignals, signOfFilter } from '../../../order/filters.ts';
import { findCauses } from '../../../order/find-causes.ts';
import type { TracedThread } from '../../../order/graph.ts';
import { resolvePidNamespaces } from '../../../order/processes/pid-namespaces.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { PerProcessFile } from '../format.ts';
import { StraceHeader } from './header.ts';
import { StraceLog } from './log.ts';
import { hasOverlappingLines, linkChildren, mergeFiles } from './merge.ts';

const DESCRIPTOR_OPS =
  /^(?:open|socket|pipe|socketpair|dup2?|fcntl|read|write|select|shutdown|closerange|epollcreate|eventfd|timerfd)$/;
/** These change files, or what paths lead to, in ways that the replay does not follow. */
const UNFOLLOWED = ['chroot', 'pivot_root', 'mount', 'setns', 'io_uring_enter', 'io_submit'];

/** A clone3 whose arguments are hidden, or that an old strace knows only by its number. */
const MAKES_UNKNOWN_CHILD = /^clone3$|_(?:435|0x1b3)$/;

/** Returns what shows that calls were left out, if anything does. */
function findFilter(log: StraceLog, isSet: boolean): string | undefined {
  const { calls, callNames } = log;
  const isLaunched = calls.at(0).call?.op === 'exec';
  const endedChildren = new Set<unknown>();
  for (const { call } of calls.calls()) if (call?.op === 'deliver' && call.childChange) endedChildren.add(call.sender);
  // A parent and its child may both have been attached to, but the parent would then wait for the child that ends.
  const neverWaits = !calls.some(({ call }) => call?.op === 'wait');
  const isUnreaped = (pid = 0): boolean => neverWaits && endedChildren.has(pid) && !log.owners.attachedPids.has(pid);
  const isUnexplained = (thread: TracedThread): boolean =>
    !thread.creation &&
    thread !== calls.at(0).thread &&
    (isLaunched || log.pids.isNewborn(thread) || isUnreaped(thread.pid));
  // The fork of a child may not have returned when the log stops, or not be decoded, or be in a file that a set lacks.
  const mayHideFork =
    isSet ||
    calls.some(({ call, isSystemCall }) => isSystemCall && (!call || MAKES_UNKNOWN_CHILD.test(call.what ?? '')));
  const hidesForks = !mayHideFork && calls.threads.some(isUnexplained);
  return signOfFilter(calls, callNames) ?? (hidesForks ? 'a process begins with no call to create it' : undefined);
}

/** Whether files may change unseen by calls that are not followed, or by processes that are not traced. */
function missesChanges({ calls, callNames }: StraceLog): boolean {
  const untraced = calls.threads.some(({ first, creation }) =>
    creation ? !first : first && first.call?.op !== 'exec',
  );
  return untraced || UNFOLLOWED.some((name) => callNames.has(name));
}

/** Says how the times were read. Call this before the stamps in whole seconds are put aside. */
function stateTimes({ calls, prefixes }: StraceLog, isSet: boolean, diagnostics: Diagnostics): void {
  const warn = (text: string): void => diagnostics.warn(text, '', calls.at(0).line);
  const burst = `each call is given ${formatNs(UNTIMED_BURST_NS)} of CPU time; record with -ttt -T`;
  if (!calls.hasTimestamps) warn(`with no timestamps, ${burst}`);
  else if (calls.hasWholeSeconds) {
    warn(`with times in whole seconds, ${burst}`);
    diagnostics.assume('the stamps are whole seconds, so waits and bursts are only known to a second; -ttt is finer');
  }
  if (calls.hasTimestamps && !calls.some(({ spentNs }) => spentNs >= 0))
    diagnostics.assume('the time after a call that can block is a wait, and after any other is work; -T shows which');
  if (prefixes.mayBeMisread)
    warn('the times may be misread: they count as the steps of -r if the first is under a second, else as -ttt');
  else if (prefixes.isKindGuessed && prefixes.isRelative)
    diagnostics.assume('the stamps are the steps of -r, since the first is under a second');
  else if (prefixes.isKindGuessed)
    diagnostics.assume('the stamps are a clock, as with -ttt, since the first is a second or more');
  if (!calls.isOrdered && calls.threads.length > 1)
    warn('without -tt or -ttt the order between these files is unknown, so races may come out differently');
  if (isSet && prefixes.isRelative && calls.threads.filter(({ first }) => first).length > 1)
    warn('each step of -r counts from the latest line of any file, so these times are too short; record with -ttt');
}

/** Warns of what the log leaves out, and leaves out of the replay what cannot be followed without that. */
function noteGaps(log: StraceLog, isSet: boolean, diagnostics: Diagnostics): void {
  const { calls } = log;
  const { threads } = calls;
  const warn = (text: string, at = calls.at(0).line, detail = ''): void => diagnostics.warn(text, detail, at);
  const [filter, noCloses] = [findFilter(log, isSet), hidesCloses(calls)];
  calls.isPartial = filter !== undefined || noCloses || missesChanges(log);
  if (filter)
    warn(
      `the log seems to be filtered, as ${filter}, so waits in the calls that it hides count as CPU time; record without -e, -P, -z and -Z`,
    );
  // An attached log may begin inside one handler. In any other, one such return is more likely a fault in the log.
  const returns = returnsWithoutSignals(calls);
  if (returns > (calls.at(0).call?.op === 'exec' ? 0 : 1))
    warn('the log seems to be filtered, as handlers return and no signal comes; record without -e signal=');
  if (returns > 1) for (const node of calls.calls()) if (node.call?.op === 'sigreturn') node.leaveUnmodelled();
  const untraced = threads.find(({ first, creation }) => creation && !first);
  if (untraced && threads.every(({ first, creation }) => !first || !creation))
    warn('the children were not traced; record with -f', untraced.creation?.line);
  else if (untraced && isSet && !filter)
    warn('the set has no file for a child, so it counts as not traced', untraced.creation?.line, `${untraced.pid}`);
  if (log.hidesArraysAt !== undefined)
    warn(
      'the log hides arrays, so the descriptors of pipes and events are assumed; record without -s 0',
      log.hidesArraysAt,
    );
  if (!noCloses) return;
  warn('the log shows no close and seems to be filtered, so descriptors are left out of the replay; record without -e');
  for (const node of calls.calls())
    if (node.call && (DESCRIPTOR_OPS.test(node.call.op) || node.call.fd !== undefined) && !node.call.interrupted)
      node.leaveUnmodelled();
}

function resolvePids(log: StraceLog, diagnostics: Diagnostics): void {
  if (resolvePidNamespaces(log.calls, log.pids, log.owners.hasNamespaces) > 0)
    diagnostics.assume(
      'in a pid namespace, the new pids on the lines are the children of the forks, in order; --pidns-translation shows which',
    );
}

function groupThreads(log: StraceLog, diagnostics: Diagnostics): void {
  const [{ futexWaiters }, { threadCounts }] = [log, log.owners];
  const { joined, separate } = groupAttachedThreads(log.calls, { threadCounts, futexWaiters });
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

function importLog(log: StraceLog, trace: TraceBuilder, isSet: boolean): void {
  const { calls } = log;
  if (calls.length === 0) return;
  resolvePids(log, trace.diagnostics);
  calls.assignIds();
  calls.hasWholeSeconds = log.prefixes.digits === 0;
  calls.splitsCalls &&= log.hasSplitCall;
  calls.isCutOff = log.hasUnfinishedCall;
  groupThreads(log, trace.diagnostics);
  stateTimes(log, isSet, trace.diagnostics);
  noteGaps(log, isSet, trace.diagnostics);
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
  const { calls, prefixes, owners } = log;
  if (owners.hasEarlyChild || (prefixes.digits && !log.hasSplitCall && hasOverlappingLines(calls)))
    mergeFiles(calls, prefixes.digits !== 0);
  importLog(log, trace, false);
}

/** Reads the files of `strace -ff`, of which there is one for each thread. */
export async function readLogs(files: readonly PerProcessFile[], trace: TraceBuilder): Promise<void> {
  const log = new StraceLog(trace.diagnostics);
  for (const file of files) {
    log.beginFile(file.id);
    await readInto(log, file.open(), trace);
  }
  if (files.length > 1)
    trace.diagnostics.assume(`these ${files.length} files are one run of strace -ff, since their contents link them`);
  linkChildren(log.calls, (node) => log.pids.childPidOf(node));
  mergeFiles(log.calls, log.prefixes.hasClock && log.prefixes.digits !== 0);
  importLog(log, trace, true);
}
