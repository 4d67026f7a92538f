// Linux's tracepoints, as text from perf script, ftrace or trace-cmd.

import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { Line } from '../../lines/line.ts';
import { readLines } from '../../lines/lines.ts';
import { WordCache } from '../../lines/word-cache.ts';
import type { Format } from '../format.ts';
import { isFaultEvent, readFault } from './faults.ts';
import { TracepointLine } from './frame.ts';
import { KmemReader } from './kmem.ts';
import { readTracerRemark } from './remarks.ts';
import { type SchedEvent, SchedReader, schedEvent } from './sched.ts';
import { Tasks } from './tasks.ts';

const HASH = 0x23;

interface EventName {
  readonly role: 'alloc' | 'free' | 'fault' | SchedEvent | undefined;
  readonly skipReason: string;
  /** Written as `system:event`, which no ordinary text is. */
  readonly qualified: boolean;
}

function eventName(text: string): EventName {
  const isAlloc = /^(?:kmem:)?(?:kmalloc|kmem_cache_alloc)(?:_node)?$/.test(text);
  const isFree = /^(?:kmem:)?(?:kfree|kmem_cache_free)$/.test(text);
  const role = (isAlloc && 'alloc') || (isFree && 'free') || (isFaultEvent(text) && 'fault') || schedEvent(text);
  return { role, skipReason: `event ${text}`, qualified: /^\w+:\w+$/.test(text) };
}

class TracepointReader {
  readonly tasks: Tasks;
  private readonly frame = new TracepointLine();
  private readonly events = new WordCache(eventName);
  private readonly kmem: KmemReader;
  private readonly sched: SchedReader;

  constructor(private readonly trace: TraceBuilder) {
    this.tasks = new Tasks(trace);
    this.kmem = new KmemReader(trace);
    this.sched = new SchedReader(this.tasks, trace.diagnostics);
  }

  read(line: Line): boolean {
    const { frame, tasks } = this;
    const event = line.byte !== HASH && frame.findEvent(line) && this.events.get(line, frame.nameStart, frame.nameEnd);
    if (event === false || !event.role) return this.skip(line, event);
    frame.readHeading(line);
    if (event.role === 'alloc' || event.role === 'free') {
      if (!tasks.enter(frame.context, frame.nowNs)) tasks.idleWork();
      if (event.role === 'alloc') this.kmem.readAlloc(line);
      else this.kmem.readFree(line);
    } else if (event.role === 'fault') {
      tasks.begin();
      if (!tasks.enter(frame.context, frame.nowNs)) tasks.idleWork();
      readFault(line, this.trace);
    } else {
      line.skipBlanks();
      this.sched.read(event.role, line.text(line.at), frame.context, frame.nowNs);
    }
    return true;
  }

  private skip(line: Line, event: EventName | false): boolean {
    const { diagnostics } = this.trace;
    if (readTracerRemark(line.text(), diagnostics)) return true;
    if (!event || !(event.qualified || this.frame.isTimed(line))) return false;
    diagnostics.skip(event.skipReason);
    return true;
  }
}

/** The three tools differ only in the frame around the fields, so one reader serves under each name. */
function tracepointFormat(name: string, summary: string, signature: RegExp): Format {
  const read: Format['read'] = async (text, trace) => {
    const reader = new TracepointReader(trace);
    await readLines(text, trace.diagnostics, (line) => reader.read(line));
    reader.tasks.finish();
  };
  // Bulk allocations are not traced, and nor is whatever ran outside the recorded command.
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
