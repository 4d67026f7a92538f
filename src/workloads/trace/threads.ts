// The threads of a trace. A process is its first thread. A thread's `id` is its pid in the input, and its index is its
// position in `Threads.list`; events and labels use the index.

import { MAX_PROCESSES, TOO_MANY_PROCESSES } from '../../base/limits.ts';
import type { Diagnostics } from './diagnostics.ts';
import { BATCH_EVENTS, BATCH_SHIFT, type EventBatch, THREAD_CREATION } from './events.ts';

/** How a process begins when no other process of the workload creates it. */
export interface ProcessStart {
  readonly atNs: number;
  readonly nice: number;
  readonly command: string;
  /** The process and its descendants come from a recording, which says where each signal is delivered. */
  readonly recorded: boolean;
}

/** The index of the thread that owns the events for which the input names no thread. */
export const DEFAULT_THREAD = 0;

/** Linux's pids are all below this. When a log reuses a pid, adding this gives the later process an id of its own. */
export const PID_LIMIT = 10_000_000;

type TraceThread = Readonly<
  Pick<GrowingThread, 'id' | 'children' | 'cpuNs' | 'overheadNs' | 'references' | 'firstEvent'>
>;

/** @internal */
export interface Threads {
  readonly list: readonly TraceThread[];
  readonly indexById: ReadonlyMap<number, number>;
  /** The threads that no other thread creates, by index and in that order. */
  readonly starts: ReadonlyMap<number, ProcessStart>;
  /** For each event, the next event of its thread, or `eventCount`. It is absent if one thread has all the events. */
  readonly nextEvent: Int32Array | undefined;
}

/** Lists the indexes of all threads that ever start, each before its children. */
export function parentsFirst({ starts, list }: Threads): number[] {
  const order = [...starts.keys()];
  for (const parent of order) for (const child of list[parent].children) order.push(child);
  return order;
}

export const totalCpuNs = ({ list }: Pick<Threads, 'list'>): number => list.reduce((sum, { cpuNs }) => sum + cpuNs, 0);

export const countThreadsWithReferences = ({ list }: Pick<Threads, 'list'>): number =>
  list.filter(({ references }) => references > 0).length;

const AT_BOOT: ProcessStart = { atNs: 0, nice: 0, command: '', recorded: false };

/** A thread while its trace is being built. */
class GrowingThread {
  /** The indexes of the processes and threads that it creates, in order. */
  readonly children: number[] = [];
  cpuNs = 0;
  /** The part of `cpuNs` that is a tracer's overhead. */
  overheadNs = 0;
  sleepNs = 0;
  /** The number of memory references that it makes. */
  references = 0;
  /** Once the trace is finished, the number of its first event, or the trace's `eventCount` if it has none. */
  firstEvent = 0;
  lastEvent = THREAD_CREATION;
  /** The CPU time that will become the `gapNs` of its next event. */
  pendingCpuNs = 0;
  pendingOverheadNs = 0;
  start: ProcessStart | undefined = undefined;
  /** The line that creates or starts it, if one does. */
  createdAtLine: number | undefined = undefined;

  constructor(public id: number) {}
}

/** Collects the threads of a trace, and checks that they form a family tree. */
export class ThreadTable {
  readonly list = [new GrowingThread(Number.NaN)];
  private readonly indexById = new Map([[Number.NaN, DEFAULT_THREAD]]);

  constructor(private readonly diagnostics: Diagnostics) {}

  /** Adds the thread if its id is new. The id NaN stands for the default thread. */
  indexOf(id: number): number {
    const known = this.indexById.get(id);
    if (known !== undefined) return known;
    if (this.list.length > MAX_PROCESSES) this.diagnostics.rejectFile(TOO_MANY_PROCESSES);
    this.indexById.set(id, this.list.length);
    return this.list.push(new GrowingThread(id)) - 1;
  }

  setStart(thread: number, start: Partial<ProcessStart>): void {
    this.markCreated(thread);
    this.list[thread].start = { ...AT_BOOT, ...start };
  }

  addChild(parent: number, child: number): void {
    this.markCreated(child);
    this.list[parent].children.push(child);
  }

  finish(batches: readonly EventBatch[], eventCount: number): Threads {
    const { list, indexById } = this;
    const starts = new Map<number, ProcessStart>();
    for (const [index, { start, createdAtLine, lastEvent }] of list.entries()) {
      // A thread that has events, but that nothing creates or starts, is there from the beginning.
      if (start || (createdAtLine === undefined && lastEvent !== THREAD_CREATION)) starts.set(index, start ?? AT_BOOT);
    }
    const threads = { list, indexById, starts, nextEvent: this.linkEvents(batches, eventCount) };
    this.rejectCycles(threads);
    let unusedId = 1;
    while (indexById.has(unusedId)) unusedId++;
    list[DEFAULT_THREAD].id = unusedId;
    return threads;
  }

  /** Finishes a trace that has no processes: one thread gets all the events, in the order of the input. */
  finishAsOneThread(references: number): Threads {
    return {
      list: [{ id: 1, children: [], cpuNs: totalCpuNs(this), overheadNs: 0, references, firstEvent: 0 }],
      indexById: new Map(),
      starts: new Map([[DEFAULT_THREAD, AT_BOOT]]),
      nextEvent: undefined,
    };
  }

  /** Chains each thread's events together, and returns the links. */
  private linkEvents(batches: readonly EventBatch[], eventCount: number): Int32Array {
    const nextEvent = new Int32Array(eventCount);
    for (const thread of this.list) thread.firstEvent = eventCount;
    for (let event = eventCount - 1; event >= 0; event--) {
      const thread = this.list[batches[event >> BATCH_SHIFT].thread[event & (BATCH_EVENTS - 1)]];
      nextEvent[event] = thread.firstEvent;
      thread.firstEvent = event;
    }
    return nextEvent;
  }

  private markCreated(index: number): void {
    const thread = this.list[index];
    if (thread.createdAtLine !== undefined)
      this.diagnostics.rejectLine(`process ${thread.id} was already created at line ${thread.createdAtLine}`);
    thread.createdAtLine = this.diagnostics.line;
  }

  private rejectCycles(threads: Threads): void {
    const started = new Set(parentsFirst(threads));
    const lost = this.list.find(({ createdAtLine }, index) => createdAtLine !== undefined && !started.has(index));
    if (lost)
      this.diagnostics.rejectLine(
        `process ${lost.id} descends from a process that is its own ancestor, so it never starts`,
        lost.createdAtLine,
      );
  }
}
