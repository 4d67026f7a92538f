/** What an event is. A `block` is a slot number: the reader has turned addresses and ids into small integers. */
export const Kind = {
  /** `block` gets `size` bytes of type `name`, with malloc's `flags`. */
  Alloc: 0,
  /** `block` is freed, by a pointer `offset` bytes into it. If another thread allocated it, `name` - 1 labels that. */
  Free: 1,
  /** `size` bytes at `offset` in `block` are read or written. */
  ReadBlock: 2,
  WriteBlock: 3,
  /** Only time passes: `size` nanoseconds of it. A sleep has `LAP_NS` more for each in `block`. */
  Compute: 4,
  Sleep: 5,
  /** The step numbered `name` is taken, with `size` nanoseconds of recorded time in the kernel. */
  Call: 6,
  /** The thread waits until the event with the label `name` is done. */
  After: 7,
  /** `size` references are made: those from `offset` in the chunk numbered `block`. */
  References: 8,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** In the flags of a free or an access: it misuses its block, and is only replayed where a check would catch it. */
export const STRAY = 0x1;
/** In the flags of a free: it was not recorded, but follows from the allocation after it. */
export const IMPLIED = 0x2;

/** In the flags of references: their addresses are page numbers. */
export const PAGE_NUMBERS = 0x4;

/** In the flags of a sleep: its time is that at which it ends. */
export const UNTIL = 0x8;
/** A sleep's time is in two columns, since one of five seconds would otherwise double the width of a batch's sizes. */
export const LAP_NS = 2 ** 32;

export const sleepNs = ({ block, size }: Batch, row: number): number => block[row] * LAP_NS + size[row];

export type Column = Uint8Array | Uint16Array | Uint32Array | Float64Array;

/** The columns of an event. `gapNs` is the CPU time that the recording shows before it. */
const COLUMNS = ['kind', 'laterLines', 'thread', 'gapNs', 'block', 'size', 'offset', 'name', 'flags'] as const;
type ColumnName = (typeof COLUMNS)[number];

/** Consecutive events, a column for each field. An event's line is `firstLine` and its `laterLines`, which are narrower. */
export type Batch = { readonly length: number; readonly firstLine: number } & { readonly [Name in ColumnName]: Column };

/** Event `n` is in batch `n >> BATCH_SHIFT`, at row `n & (BATCH_EVENTS - 1)`. */
export const BATCH_SHIFT = 15;
export const BATCH_EVENTS = 1 << BATCH_SHIFT;
/** Columns are in shared memory, so that other threads can replay a trace without a copy. */
const ZEROS = new Uint8Array(new SharedArrayBuffer(BATCH_EVENTS));

/** The line at which the CPU time of all threads together passes `ns`, if it does. */
export function lineAtCpuTime(batches: readonly Batch[], ns: number): number | undefined {
  let leftNs = ns;
  for (const { length, kind, firstLine, laterLines, gapNs, size } of batches) {
    for (let row = 0; row < length; row++) {
      leftNs -= gapNs[row] + (kind[row] === Kind.Compute || kind[row] === Kind.Call ? size[row] : 0);
      if (leftNs < 0) return firstLine + laterLines[row];
    }
  }
  return undefined;
}

/** Apart from its caller, since V8 compiles this loop in mid-run and would throw that away at each exit from it. */
function largest(values: Float64Array): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) if (values[i] > most) most = values[i];
  return most;
}

/** A copy in the narrowest type that holds every value. Columns of zeros all share one array. */
function narrowed(values: Float64Array): Column {
  const most = largest(values);
  if (most === 0) return ZEROS;
  const Type = most < 2 ** 8 ? Uint8Array : most < 2 ** 16 ? Uint16Array : most < 2 ** 32 ? Uint32Array : Float64Array;
  const column = new Type(new SharedArrayBuffer(Type.BYTES_PER_ELEMENT * values.length) as never);
  // `set` converts into shared memory several times slower than this.
  for (let i = 0; i < values.length; i++) column[i] = values[i];
  return column;
}

function eachColumn<T>(make: (name: ColumnName) => T): Record<ColumnName, T> {
  return Object.fromEntries(COLUMNS.map((name) => [name, make(name)])) as Record<ColumnName, T>;
}

/** Collects events into compact batches, so that a long trace is never copied as it grows. */
export class EventWriter {
  /** The batch being filled. Set an event's fields at the row that `add` gives; the rest are zero. */
  readonly open = eachColumn(() => new Float64Array(BATCH_EVENTS));
  private length = 0;
  private firstLine = Number.POSITIVE_INFINITY;
  private readonly batches: Batch[] = [];

  /** `full` is told the count of events before each further batch is begun. */
  constructor(private readonly full: (count: number) => void) {}

  get count(): number {
    return this.batches.length * BATCH_EVENTS + this.length;
  }

  add(kind: Kind, line: number): number {
    if (this.length === BATCH_EVENTS) {
      this.full(this.count);
      this.seal();
    }
    this.open.kind[this.length] = kind;
    this.open.laterLines[this.length] = line;
    if (line < this.firstLine) this.firstLine = line;
    return this.length++;
  }

  finish(): Batch[] {
    if (this.length > 0) this.seal();
    return this.batches;
  }

  private seal(): void {
    const { length, firstLine, open } = this;
    for (let row = 0; row < length; row++) open.laterLines[row] -= firstLine;
    this.batches.push({ length, firstLine, ...eachColumn((name) => narrowed(open[name].subarray(0, length))) });
    for (const name of COLUMNS) open[name].fill(0);
    this.length = 0;
    this.firstLine = Number.POSITIVE_INFINITY;
  }
}
