// Reads Linux's tracepoints, as text from perf script, ftrace or trace-cmd. heading.ts parses the start of a line, and
// kmem.ts or sched.ts its fields. Page faults need only `readFault`.

import { MS } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { ascii, HASH, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import { WordCache } from '../../lines/word-cache.ts';
import type { Format } from '../format.ts';
import { CpuCounter } from './cpu-counter.ts';
import { HeadingParser } from './heading.ts';
import { KmemReader } from './kmem.ts';
import { isAuxiliary, SchedReader, schedEventNamed } from './sched.ts';
import { TaskTracker } from './task-tracker.ts';

const LOST =
  /^CPU: ?\d+ \[(?:LOST \d* ?EVENTS|\d* ?EVENTS DROPPED)\]|PERF_RECORD_LOST|\blost \d+ (?:chunks|samples|events)/;
const OVERRUN = /^# entries-in-buffer\/entries-written: (\d+)\/(\d+)/;
const HEADER = /^(?:#|cpus=\d|version = \d|CPU \d+ is empty|Warning:$)|\bPERF_RECORD_[A-Z]/;
const STACK_FRAME = /^\s*=> |^\s+[0-9a-f]+(?: \S.*)?$|: <(?:user )?stack trace ?>$/;

/** Skips a line that the tracer wrote about itself, and warns if it reports lost events. Returns false otherwise. */
function skipTracerMessage(text: string, diagnostics: Diagnostics): boolean {
  const [, kept, written] = OVERRUN.exec(text) ?? [];
  if (LOST.test(text) || Number(kept) < Number(written)) {
    const detail = text.trim().replace(/\s+/g, ' ');
    diagnostics.warn(
      'the tracer lost events, so some blocks will look leaked or unknown, and some times will be wrong',
      detail,
    );
    diagnostics.skip('report of lost events');
  } else if (HEADER.test(text)) diagnostics.skip('header');
  else if (STACK_FRAME.test(text)) diagnostics.skip('call stack');
  else return false;
  return true;
}

const ADDRESS = ascii('address=');
const ERROR_CODE = ascii('error_code=');
const WRITE_ACCESS = 0x2;

/**
 * Reads the fields of x86's page-fault tracepoints: address=0x7f43f1693b70 ip=0x7f43f1693b70 error_code=0x14
 * Each is one reference. The references that did not fault are not in the log.
 */
function readFault(line: LineCursor, { references, diagnostics }: TraceBuilder): void {
  if (!line.seekWord(ADDRESS)) diagnostics.rejectLine('a page fault has no address=');
  const from = line.at;
  if (line.readHex() === 0) {
    // perf and trace-cmd print a symbol in place of any address that they can name.
    diagnostics.skip('page fault at an unknown address');
    diagnostics.warn('skipped a page fault whose address is not a number', line.quoteWord(from));
    return;
  }
  const address = references.encodeAddress(line.high, line.low);
  if (!line.seekWord(ERROR_CODE) || line.readHex() === 0) diagnostics.rejectLine('a page fault has no error_code=');
  references.partial = true;
  references.add(address, (line.low & WRITE_ACCESS) !== 0);
}

function classifyEvent(name: string) {
  const isAlloc = /^(?:kmem:)?(?:kmalloc|kmem_cache_alloc)(?:_node)?$/.test(name);
  const isFree = /^(?:kmem:)?(?:kfree|kmem_cache_free)$/.test(name);
  const isFault = /^(?:exceptions:)?page_fault_(?:user|kernel)$/.test(name);
  const schedEvent = schedEventNamed(name);
  const role = (isAlloc && 'alloc') || (isFree && 'free') || (isFault && 'fault') || schedEvent;
  const showsProcesses = isFault || (schedEvent !== undefined && !isAuxiliary(schedEvent));
  // A qualified name has the form `system:event`, which ordinary text does not have.
  return {
    role,
    showsProcesses,
    isInterrupt: /irq_/.test(schedEvent ?? ''),
    skipReason: `event ${name}`,
    qualified: /^\w+:\w+$/.test(name),
  } as const;
}

/** Linux soon moves a waiting task to an idle CPU, so tasks that queue for this much of a run had none to go to. */
const CROWDED_SHARE = 1 / 2;
const MIN_CROWDED_NS = 50 * MS;

async function read(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { diagnostics } = trace;
  const heading = new HeadingParser();
  const events = new WordCache(classifyEvent);
  const tasks = new TaskTracker(trace);
  const cpus = new CpuCounter();
  const kmem = new KmemReader(trace);
  const sched = new SchedReader(tasks, cpus, diagnostics);

  await readLines(text, diagnostics, (line) => {
    const event = line.byte !== HASH && heading.findEvent(line) && events.get(line, heading.nameStart, heading.nameEnd);
    if (event === false || !event.role || (event.isInterrupt && !tasks.bursts.hasSwitchRecords)) {
      if (line.byte !== HASH && heading.findSwitchRecord(line)) {
        heading.waitsForLateLines = true;
        heading.readHeading(line);
        cpus.onEvent(heading.context.cpu);
        sched.readSwitchRecord(line.text(line.at), heading.context, heading.nowNs);
        return true;
      }
      const text = line.text();
      cpus.readHeaderLine(text, diagnostics.line);
      if (skipTracerMessage(text, diagnostics)) return true;
      if (!event || !(event.qualified || heading.isTimed(line))) return false;
      diagnostics.skip(event.skipReason);
      return true;
    }
    heading.readHeading(line);
    cpus.onEvent(heading.context.cpu);
    if (event.role === 'alloc' || event.role === 'free' || event.role === 'fault') {
      if (event.role === 'fault') tasks.enableProcesses();
      if (!tasks.switchToTask(heading.context, heading.nowNs)) tasks.advanceIdleTask();
      if (event.role === 'alloc') kmem.readAlloc(line);
      else if (event.role === 'free') kmem.readFree(line);
      else readFault(line, trace);
    } else {
      line.skipBlanks();
      sched.read(event.role, line.text(line.at), heading.context, heading.nowNs);
    }
    return true;
  });
  tasks.finish();
  if (!tasks.hasProcesses) return;
  trace.defaults = cpus.defaults;
  const { hasSwitchRecords: showsSwitches, queuedNs } = tasks.bursts;
  cpus.warnOfWrongHeader(diagnostics, queuedNs > Math.max(heading.nowNs * CROWDED_SHARE, MIN_CROWDED_NS));
  if (showsSwitches && !sched.showsWakeups && tasks.count > 1)
    diagnostics.warn(
      'the log shows no wakeups, so a wait for another task counts as a sleep; record sched:sched_waking too',
    );
  if (heading.nowNs > 0) trace.timing = { elapsedNs: heading.nowNs, cpus: cpus.count, showsSwitches };
}

/** A header's count of CPUs matters only if there are processes, so this reads on to the first event that shows any. */
async function readHeader(text: Chunks, trace: TraceBuilder): Promise<void> {
  const heading = new HeadingParser();
  const events = new WordCache(classifyEvent);
  const cpus = new CpuCounter();
  let isSettled = false;
  async function* untilSettled(): Chunks {
    for await (const chunk of text) {
      yield chunk;
      if (isSettled) return;
    }
  }
  await readLines(untilSettled(), trace.diagnostics, (line) => {
    if (isSettled) return true;
    const event = line.byte !== HASH && heading.findEvent(line) && events.get(line, heading.nameStart, heading.nameEnd);
    const isEvent = event !== false && event.role;
    if (isEvent || (line.byte !== HASH && heading.findSwitchRecord(line))) {
      const showsProcesses = !isEvent || event.showsProcesses;
      cpus.onEvent(-1);
      if (showsProcesses) trace.defaults = cpus.defaults;
      isSettled = showsProcesses || !cpus.defaults;
    } else cpus.readHeaderLine(line.text(), trace.diagnostics.line);
    return true;
  });
}

/** The three tools differ only in the heading of a line, so all three formats have the same reader. */
function tracepointFormat(name: string, summary: string, signature: RegExp): Format {
  // These logs lack bulk allocations, and those made outside the recorded command.
  return { name, summary, origin: 'recorded', showsAllAllocations: false, signature, read, readHeader };
}

const perf = tracepointFormat(
  'perf',
  'perf script output with kmem, sched, signal or page-fault events',
  /(?:^|\s)(?:kmem|sched|exceptions):\w+: |\d\.\d{6,9}: +(?:\d+ +)?\w+:\w+: |\d: PERF_RECORD_SWITCH/m,
);
const traceCmd = tracepointFormat('trace-cmd', 'trace-cmd report output with the same events', /^cpus=\d+\s*$/m);
const ftrace = tracepointFormat(
  'ftrace',
  "the kernel's trace or trace_pipe file, with the same events",
  /^# tracer: \w|-\d+ .{0,40}\d: +\w+: |\s(?:kmalloc|kfree|kmem_cache_\w+): +(?:call_site=|\()/m,
);

export const TRACEPOINT_FORMATS: readonly Format[] = [perf, ftrace, traceCmd];
