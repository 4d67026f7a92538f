// Parses each line of a log into an `EventLog`. heading.ts parses the start of a line, and kmem.ts, faults.ts or
// sched-fields.ts the rest.

import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { ascii, HASH, type LineCursor } from '../../lines/line-cursor.ts';
import { WordCache } from '../../lines/word-cache.ts';
import { BufferCopies } from './buffer-copies.ts';
import { CpuCounter } from './cpu-counter.ts';
import { classifyEvent, type EventClass } from './event-class.ts';
import { EventLog, RowKind } from './event-log.ts';
import { FaultParser } from './faults.ts';
import { HeadingParser } from './heading.ts';
import { KmemParser } from './kmem.ts';
import { isAuxiliary, type SchedEventName, SchedParser } from './sched-fields.ts';
import { SystracePage } from './systrace-page.ts';
import { TracerLines } from './tracer-lines.ts';

const OPEN_BRACKET = 0x5b;
/** A dump of the buffer to the kernel's console has the time of the dump before each line. */
const CONSOLE_PREFIX = /^\[ *\d+\.\d+\](?:\[ *[TC]\d+\])? /;
const CONSOLE_PREFIX_BYTES = 40;
const SWITCH = ascii('SWITCH');
const PAGE_START = /^\s*<(?:!doctype html|html|title>|script class=.trace-data|!-- BEGIN TRACE)/i;
const COUNTING_CLOCK =
  'the trace clock counts cycles or events (x86-tsc, ppc-tb, counter or uptime), so the times of tasks are unknown; ' +
  'write local or mono to trace_clock and record again, or give trace-cmd record -C local, and report without --raw-ts';

function skipConsolePrefix(line: LineCursor): void {
  const start = line.bytes.toString('latin1', line.start, Math.min(line.end, line.start + CONSOLE_PREFIX_BYTES));
  line.start += CONSOLE_PREFIX.exec(start)?.[0].length ?? 0;
  line.at = line.start;
}

export class LogParser {
  readonly heading = new HeadingParser();
  readonly cpus = new CpuCounter();
  readonly log: EventLog;
  readonly sched: SchedParser;
  readonly tracerLines: TracerLines;
  /** Whether there has been an event of the scheduler's, and whether there has been any that makes tasks processes. */
  hasScheduling = false;
  hasProcesses = false;
  private readonly events = new WordCache(classifyEvent);
  private readonly diagnostics: Diagnostics;
  private readonly kmem: KmemParser;
  private readonly faults: FaultParser;
  private readonly copies = new BufferCopies();
  private page: SystracePage | undefined = undefined;

  constructor(trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.log = new EventLog(trace.diagnostics);
    this.sched = new SchedParser(trace.diagnostics);
    this.tracerLines = new TracerLines(trace.diagnostics);
    this.kmem = new KmemParser(this.log, trace);
    this.faults = new FaultParser(this.log, trace.diagnostics);
  }

  /** Returns false if the line is not one that these tools write. */
  readLine(line: LineCursor): boolean {
    const { heading, events } = this;
    if (this.page && !this.page.findTraceText(line)) return true;
    if (line.byte === OPEN_BRACKET) skipConsolePrefix(line);
    if (line.byte === HASH || !heading.findEvent(line)) return this.readOtherLine(line);
    let event = events.get(line, heading.nameStart, heading.nameEnd);
    let isTimed = heading.readTime(line);
    if (event.kind === undefined && !isTimed && !event.qualified && heading.findLaterEvent(line)) {
      event = events.get(line, heading.nameStart, heading.nameEnd);
      isTimed = true;
    }
    if (event.kind === undefined) return this.readOtherLine(line, event, isTimed);
    this.readEvent(line, event, isTimed);
    return true;
  }

  finish(): void {
    const { log, diagnostics } = this;
    if (this.page && log.length === 0)
      diagnostics.rejectFile('this systrace page has no events of the scheduler; record it with the sched category');
    if (!this.hasProcesses && !this.kmem.hasEvents) this.faults.rejectIfNoAddresses();
    if (log.countLine > 0 && this.hasScheduling) diagnostics.rejectFile(COUNTING_CLOCK, log.countLine);
    if (log.countLine > 0)
      diagnostics.assume(
        'no time passes between events, since the trace clock counts cycles or events; local does not',
      );
    if (!log.hasTimes && this.hasScheduling)
      diagnostics.warn('the lines show no times, so the tasks take none; print the time column too', '', 1);
  }

  private readEvent(line: LineCursor, event: EventClass, isTimed: boolean): void {
    const { heading, log } = this;
    this.readHeading(line, isTimed);
    const context = heading.contexts[log.context];
    if (context.buffer !== undefined && this.copies.isCopy(context, event.name, line.text(line.at), log.stamp)) {
      this.diagnostics.skip('event that another buffer shows too');
      return;
    }
    const rows = log.length;
    if (event.kind === RowKind.Alloc) this.kmem.readAlloc(line);
    else if (event.kind === RowKind.Free) this.kmem.readFree(line);
    else if (event.schedName) this.readSchedEvent(line, event.schedName, event.skipReason);
    else {
      this.faults.read(line, heading, event.faultSource);
      this.hasProcesses ||= log.length > rows;
    }
    // A null free is no event, but it still shows that its task was running.
    if (log.length === rows && event.kind !== RowKind.Fault) log.addRow(RowKind.Seen);
  }

  private readHeading(line: LineCursor, isTimed: boolean): void {
    const { heading, log } = this;
    this.cpus.endHeader();
    if (isTimed) log.setTime(heading.seconds, heading.ns);
    if (isTimed && heading.isCount) log.countLine ||= this.diagnostics.line;
    log.context = heading.readContext(line);
  }

  private readSchedEvent(line: LineCursor, name: SchedEventName, skipReason = ''): void {
    const { log } = this;
    line.skipBlanks();
    const number = this.sched.parse(name, line.text(line.at), skipReason);
    const row = log.addRow(RowKind.Sched);
    log.block.operand[row] = number;
    if (!this.hasScheduling && !isAuxiliary(name)) this.hasScheduling = this.hasProcesses = true;
  }

  /** `event` is the line's event, if it has one that is not replayed. */
  private readOtherLine(line: LineCursor, event?: EventClass, isTimed = false): boolean {
    const { heading, diagnostics } = this;
    const text = line.text();
    if (!this.page && this.log.length === 0 && PAGE_START.test(text)) {
      this.page = new SystracePage(diagnostics);
      line.at = line.start;
      return this.readLine(line);
    }
    const isRecord = !(event && isTimed) || event.name.startsWith('PERF_RECORD_');
    if (isRecord && text[0] !== '#' && heading.findPerfRecord(line)) {
      const hasTime = heading.readTime(line);
      if (line.accept(SWITCH)) {
        line.at = heading.nameEnd;
        this.readHeading(line, hasTime);
        this.readSchedEvent(line, 'switch_record');
        return true;
      }
      if (hasTime) this.noteTime(false);
    }
    this.cpus.readHeaderLine(text, diagnostics.line);
    if (this.tracerLines.skip(text)) return true;
    if (!event || !(event.qualified || isTimed)) return false;
    // Android's tools add this mark with a time that they make up.
    if (isTimed && !text.includes('trace_event_clock_sync')) {
      this.noteTime(true);
      // The line may be the only sign of a task that never leaves its CPU.
      heading.readContext(line);
    }
    diagnostics.skip(event.skipReason);
    return true;
  }

  /** Keeps the time of a line that is skipped. If times are the gaps between lines, then every one of them counts. */
  private noteTime(isEvent: boolean): void {
    const { heading, log } = this;
    if (heading.isCount) return;
    log.setTime(heading.seconds, heading.ns);
    if (isEvent) log.noteSkipped();
  }
}
