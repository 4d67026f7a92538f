// Reads Linux's tracepoints, as text from perf script, ftrace or trace-cmd. heading.ts parses the start of a line, and
// kmem.ts, faults.ts or sched.ts its fields.

import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import { WordCache } from '../../lines/word-cache.ts';
import type { Format } from '../format.ts';
import { isFaultEvent, readFault } from './faults.ts';
import { HeadingParser } from './heading.ts';
import { KmemReader } from './kmem.ts';
import { type SchedEvent, SchedReader, schedEventNamed } from './sched.ts';
import { TaskTracker } from './task-tracker.ts';
import { skipTracerMessage } from './tracer-messages.ts';

const HASH = 0x23;

interface EventClass {
  readonly role: 'alloc' | 'free' | 'fault' | SchedEvent | undefined;
  readonly skipReason: string;
  /** The name has the form `system:event`, which ordinary text does not have. */
  readonly qualified: boolean;
}

function classifyEvent(text: string): EventClass {
  const isAlloc = /^(?:kmem:)?(?:kmalloc|kmem_cache_alloc)(?:_node)?$/.test(text);
  const isFree = /^(?:kmem:)?(?:kfree|kmem_cache_free)$/.test(text);
  const role = (isAlloc && 'alloc') || (isFree && 'free') || (isFaultEvent(text) && 'fault') || schedEventNamed(text);
  return { role, skipReason: `event ${text}`, qualified: /^\w+:\w+$/.test(text) };
}

class TracepointReader {
  readonly tasks: TaskTracker;
  private readonly heading = new HeadingParser();
  private readonly events = new WordCache(classifyEvent);
  private readonly kmem: KmemReader;
  private readonly sched: SchedReader;

  constructor(private readonly trace: TraceBuilder) {
    this.tasks = new TaskTracker(trace);
    this.kmem = new KmemReader(trace);
    this.sched = new SchedReader(this.tasks, trace.diagnostics);
  }

  read(line: LineCursor): boolean {
    const { heading, tasks } = this;
    const event =
      line.byte !== HASH && heading.findEvent(line) && this.events.get(line, heading.nameStart, heading.nameEnd);
    if (event === false || !event.role) return this.skip(line, event);
    heading.readHeading(line);
    if (event.role === 'alloc' || event.role === 'free' || event.role === 'fault') {
      if (event.role === 'fault') tasks.enableProcesses();
      if (!tasks.switchToTask(heading.context, heading.nowNs)) tasks.advanceIdleTask();
      if (event.role === 'alloc') this.kmem.readAlloc(line);
      else if (event.role === 'free') this.kmem.readFree(line);
      else readFault(line, this.trace);
    } else {
      line.skipBlanks();
      this.sched.read(event.role, line.text(line.at), heading.context, heading.nowNs);
    }
    return true;
  }

  private skip(line: LineCursor, event: EventClass | false): boolean {
    const { diagnostics } = this.trace;
    if (skipTracerMessage(line.text(), diagnostics)) return true;
    if (!event || !(event.qualified || this.heading.isTimed(line))) return false;
    diagnostics.skip(event.skipReason);
    return true;
  }
}

/** The three tools differ only in the heading of a line, so all three formats have the same reader. */
function tracepointFormat(name: string, summary: string, signature: RegExp): Format {
  const read: Format['read'] = async (text, trace) => {
    const reader = new TracepointReader(trace);
    await readLines(text, trace.diagnostics, (line) => reader.read(line));
    reader.tasks.finish();
  };
  // These logs lack bulk allocations, and those made outside the recorded command.
  return { name, summary, origin: 'recorded', showsAllAllocations: false, signature, read };
}

export const perf = tracepointFormat(
  'perf',
  'perf script output with kmem, sched, signal or page-fault events',
  /(?:^|\s)(?:kmem|sched|exceptions):\w+: |\d\.\d{6,9}: +(?:\d+ +)?\w+:\w+: /m,
);
export const traceCmd = tracepointFormat('trace-cmd', 'trace-cmd report output with the same events', /^cpus=\d+\s*$/m);
export const ftrace = tracepointFormat(
  'ftrace',
  "the kernel's trace or trace_pipe file, with the same events",
  /^# tracer: \w|-\d+ .{0,40}\d: +\w+: |\s(?:kmalloc|kfree|kmem_cache_\w+): +(?:call_site=|\()/m,
);
