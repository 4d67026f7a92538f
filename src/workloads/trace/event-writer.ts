import type { Diagnostics } from './diagnostics.ts';
import {
  BATCH_EVENTS,
  type Column,
  EVENT_FIELDS,
  type EventBatch,
  type EventColumns,
  type EventField,
  type EventKind,
} from './events.ts';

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
