// The events of a trace. Whatever its format, a workload becomes one numbered list of events, each of one thread.
// The list is stored in batches, with a typed array for each field.

import type { Diagnostics } from './diagnostics.ts';

/** The kinds of event. Each comment names the fields of `EventBatch` that the kind uses. */
export const EventKind = {
  /** Allocates `size` bytes of `type` for `block`, with malloc's `flags`. */
  Alloc: 0,
  /**
   * Frees `block`, through a pointer `offset` bytes into it. If another thread allocated the block, `operand` is one
   * more than the label of that allocation, and the free waits for it.
   */
  Free: 1,
  /** Reads or writes `size` bytes at `offset` in `block`. `operand` is as for a free. */
  ReadBlock: 2,
  WriteBlock: 3,
  /** Uses the CPU, or stays off it, for `durationNs`. */
  Compute: 4,
  Sleep: 5,
  /** Makes the call that is step number `operand`. The recording shows `durationNs` of time in the kernel. */
  Call: 6,
  /** Waits until the event that has the label `operand` is done. */
  Wait: 7,
  /** Makes `size` memory references, starting with the trace's reference number `operand`. */
  References: 8,
  /**
   * Replaces the live block in slot `offset` by `block`, which may be the same slot. The request is as for an
   * allocation, and `operand` is as for a free.
   */
  Realloc: 9,
} as const;
export type EventKind = (typeof EventKind)[keyof typeof EventKind];

/** A flag of a free or an access that misuses its block. It is replayed only where a check would catch it. */
export const MISUSE = 0x1;
/** A flag of a free that was not recorded, but must have happened because its address is allocated again. */
export const IMPLIED_FREE = 0x2;
/** A flag of references whose addresses are page numbers. */
export const PAGE_NUMBERS = 0x4;
/** A flag of a sleep whose `durationNs` is the time at which it ends. */
export const ABSOLUTE_TIME = 0x8;

/** The event number that stands for the creation of a thread, which comes before all of its events. */
export const THREAD_CREATION = -1;

/** Holds whole numbers that are not negative. Columns are in shared memory, so worker threads need no copy. */
export type Column = Uint8Array | Uint16Array | Uint32Array | Float64Array;

const EVENT_FIELDS = [
  'kind',
  'thread', // the index of the event's thread
  'line', // the line of the input that the event came from
  'gapNs', // the CPU time that the thread uses before the event
  'durationNs',
  'gapOverheadNs', // the parts of those two that are a tracer's overhead
  'durationOverheadNs',
  'block', // a slot number: readers turn the addresses and ids of blocks into small integers
  'size',
  'offset',
  'type', // an index into the trace's `typeNames`
  'flags',
  'operand',
] as const;
type EventField = (typeof EVENT_FIELDS)[number];
type EventColumns<Values extends Column> = Readonly<Record<EventField, Values>>;

/** Consecutive events. Event `n` is in batch `n >> BATCH_SHIFT`, at row `n & (BATCH_EVENTS - 1)`. */
export interface EventBatch extends EventColumns<Column> {
  readonly length: number;
}

export const BATCH_SHIFT = 15;
export const BATCH_EVENTS = 1 << BATCH_SHIFT;

/** Visits the events of one kind, in the order of the input. */
export function forEachEvent(
  batches: readonly EventBatch[],
  kind: EventKind,
  visit: (batch: EventBatch, row: number) => void,
): void {
  for (const batch of batches)
    for (let row = 0; row < batch.length; row++) if (batch.kind[row] === kind) visit(batch, row);
}

/** The part of `TraceBuilder` that the writers of allocations and references use. */
export interface EventSink {
  readonly diagnostics: Diagnostics;
  readonly columns: EventColumns<Float64Array>;
  readonly currentThread: number;
  readonly eventCount: number;
  addEvent(kind: EventKind): number;
  newLabel(thread: number, event: number): number;
  countReferences(count: number): void;
}

const ZEROS = new Uint8Array(new SharedArrayBuffer(BATCH_EVENTS));

const makeColumns = <Values extends Column>(make: (field: EventField) => Values) =>
  Object.fromEntries(EVENT_FIELDS.map((field) => [field, make(field)])) as EventColumns<Values>;

/** This loop has a function to itself, or V8 would discard its compiled code each time that it ends. */
function maximum(values: Float64Array): number {
  let max = 0;
  for (let i = 0; i < values.length; i++) if (values[i] > max) max = values[i];
  return max;
}

/** Copies values into the narrowest type that holds them all. Columns of zeros share one array. */
function toColumn(values: Float64Array): Column {
  const max = maximum(values);
  if (max === 0) return ZEROS;
  const Type = max < 2 ** 8 ? Uint8Array : max < 2 ** 16 ? Uint16Array : max < 2 ** 32 ? Uint32Array : Float64Array;
  const column = new Type(new SharedArrayBuffer(Type.BYTES_PER_ELEMENT * values.length) as never);
  // `column.set(values)` converts into shared memory several times more slowly than this loop.
  for (let i = 0; i < values.length; i++) column[i] = values[i];
  return column;
}

/** Collects events in batches, so that a long trace is never copied as it grows. */
export class EventWriter {
  /** The batch that is being filled. Fields that are not set stay zero. */
  readonly columns: EventColumns<Float64Array> = makeColumns(() => new Float64Array(BATCH_EVENTS));
  private rows = 0;
  private readonly batches: EventBatch[] = [];

  /** `onBatchFull` is called before each batch but the first is begun. */
  constructor(private readonly onBatchFull: () => void) {}

  get count(): number {
    return this.batches.length * BATCH_EVENTS + this.rows;
  }

  /** Adds an event, and returns its row in `columns`. */
  addRow(): number {
    if (this.rows === BATCH_EVENTS) {
      this.onBatchFull();
      this.closeBatch();
    }
    return this.rows++;
  }

  finish(): EventBatch[] {
    if (this.rows > 0) this.closeBatch();
    return this.batches;
  }

  private closeBatch(): void {
    const { rows, columns } = this;
    this.batches.push({ length: rows, ...makeColumns((field) => toColumn(columns[field].subarray(0, rows))) });
    for (const field of EVENT_FIELDS) columns[field].fill(0, 0, rows);
    this.rows = 0;
  }
}
