// The threads of a trace. A process is its first thread. A thread's `id` is its pid in the input, and its index is its
// position in `Threads.list`; events and labels use the index.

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

export interface TraceThread {
  readonly id: number;
  /** The indexes of the processes and threads that it creates, in order. */
  readonly children: readonly number[];
  readonly cpuNs: number;
  /** The number of memory references that it makes. */
  readonly references: number;
  /** The number of its first event, or the trace's `eventCount` if it has none. */
  readonly firstEvent: number;
}

/** @internal */
export interface Threads {
  readonly list: readonly TraceThread[];
  readonly indexById: ReadonlyMap<number, number>;
  /** The threads that no other thread creates, by index and in that order. */
  readonly starts: ReadonlyMap<number, ProcessStart>;
  /** For each event, the next event of its thread, or `eventCount`. It is absent if one thread has all the events. */
  readonly nextEvent: Int32Array | undefined;
}

/** Steps through the events of one thread. */
export class EventCursor {
  event: number;
  private readonly nextEvent: Int32Array | undefined;

  constructor(
    threads: Threads,
    index: number,
    private readonly eventCount: number,
  ) {
    this.event = threads.list[index].firstEvent;
    this.nextEvent = threads.nextEvent;
  }

  /** Whether the cursor has moved past the thread's last event. */
  get over(): boolean {
    return this.event >= this.eventCount;
  }

  advance(): void {
    this.event = this.nextEvent ? this.nextEvent[this.event] : this.event + 1;
  }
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
