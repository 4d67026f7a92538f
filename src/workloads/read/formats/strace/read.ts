// The output of strace, in all its forms. The lines become rows, the rows get their causes, and then become events.

import { formatNs } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import { findCauses } from '../../../order/analyse.ts';
import { emitEvents, UNTIMED_BURST_NS } from '../../../order/emit.ts';
import type { Recording } from '../../../order/recording.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { PerProcessFile } from '../format.ts';
import { PID_LIMIT } from '../linux-pids.ts';
import { StraceLog } from './log.ts';
import { mergeFiles } from './merge.ts';

const DESCRIPTOR_OPS = /^(?:open|socket|pipe|socketpair|dup2?|fcntl|read|write|select|shutdown|closerange)$/;
/** No C library or Go runtime starts a program without one of these. */
const START_UP_CALLS = ['brk', 'mprotect', 'munmap', 'madvise', 'sched_getaffinity'];
/** These change files, or what paths lead to, in ways that the replay does not follow. */
const UNFOLLOWED = ['chroot', 'pivot_root', 'mount', 'setns', 'io_uring_enter', 'io_submit'];

function assignIds({ tasks }: Recording): void {
  const taken = new Set<number>();
  for (const task of tasks) {
    for (task.id = task.pid ?? 1; taken.has(task.id); ) task.id += PID_LIMIT;
    taken.add(task.id);
  }
}

/** A log that was filtered with -e shows the same descriptor opened again and again, and never closed. */
function hidesCloses(recording: Recording): boolean {
  if (recording.some(({ seen }) => seen?.op === 'close')) return false;
  const opened = new Set<string>();
  let opens = 0;
  return recording.some(({ task, seen }) => seen?.gives && ++opens - opened.add(`${task.id} ${seen.gives}`).size > 1);
}

/** A log that was filtered with -e shows a program start, and none of the calls with which it sets itself up. */
function hidesStartUp({ recording, names }: StraceLog): boolean {
  const starts = recording.some(({ seen, next }) => seen?.op === 'exec' && !seen.result && next);
  return starts && !START_UP_CALLS.some((name) => names.has(name));
}

/** Whether files may change unseen: by calls that are hidden or not followed, or by processes that are not traced. */
function isPartial(log: StraceLog): boolean {
  const { tasks } = log.recording;
  const untraced = tasks.some(({ first, creation }) => (creation ? !first : first && first.seen?.op !== 'exec'));
  return untraced || hidesStartUp(log) || hidesCloses(log.recording) || UNFOLLOWED.some((name) => log.names.has(name));
}

function warnOfGaps(log: StraceLog, diagnostics: Diagnostics): void {
  const { recording, prefixes } = log;
  const { tasks, ordered } = recording;
  const warnAt = (line: number, text: string): void => diagnostics.warn(text, '', line);
  const { line, entryNs } = recording.row(0);
  if (Number.isNaN(entryNs))
    warnAt(
      line,
      `with ${prefixes.coarse ? 'times in whole seconds' : 'no timestamps'}, each call is given ${formatNs(UNTIMED_BURST_NS)} of CPU time; record with -ttt -T`,
    );
  else if (hidesStartUp(log))
    warnAt(
      line,
      'the log seems to be filtered, so waits in the calls that it hides count as CPU time; record without -e',
    );
  if (prefixes.doubtful)
    warnAt(
      line,
      'the times may be misread: they count as the steps of -r if the first is under a second, else as -ttt',
    );
  if (!ordered && tasks.length > 1)
    warnAt(line, 'without -tt or -ttt the order between these files is unknown, so races may come out differently');
  const untraced = tasks.find(({ first, creation }) => creation && !first)?.creation;
  if (untraced && tasks.every(({ first, creation }) => !first || !creation))
    warnAt(untraced.line, 'the children were not traced; record with -f');
  if (!hidesCloses(recording)) return;
  warnAt(line, 'the log shows no close, so descriptors are left out of the replay; record without -e');
  for (const row of recording.rows())
    if (row.seen && (DESCRIPTOR_OPS.test(row.seen.op) || row.seen.fd !== undefined) && !row.seen.interrupted)
      row.unmodel();
}

function build(log: StraceLog, trace: TraceBuilder): void {
  const { recording } = log;
  if (recording.length === 0) return;
  assignIds(recording);
  recording.partial = isPartial(log);
  warnOfGaps(log, trace.diagnostics);
  findCauses(recording);
  emitEvents(recording, trace);
  trace.references.partial = true;
}

async function readInto(log: StraceLog, text: Chunks, diagnostics: Diagnostics): Promise<void> {
  await readLines(text, diagnostics, (line) => log.read(line.text(), line.hasLineEnd));
  log.finish();
}

/** Makes events of the log that `fill` reads. */
async function convert(trace: TraceBuilder, fill: (log: StraceLog) => Promise<void>): Promise<void> {
  const log = new StraceLog(trace.diagnostics);
  try {
    await fill(log);
    build(log, trace);
  } finally {
    log.recording.close();
  }
}

export function readLog(text: Chunks, trace: TraceBuilder): Promise<void> {
  return convert(trace, (log) => readInto(log, text, trace.diagnostics));
}

/** The files of `strace -ff`. */
export function readLogs(files: readonly PerProcessFile[], trace: TraceBuilder): Promise<void> {
  return convert(trace, async (log) => {
    for (const file of files) {
      log.beginFile(file.id);
      await readInto(log, file.open(), trace.diagnostics);
    }
    mergeFiles(log.recording, log.prefixes.fine);
  });
}
