import { type CodedColumn, type Column, ColumnCoder, MAX_ROWS, narrowed, valueAt } from './columns.ts';

/** What an event is. A `block` is a slot number: the reader has turned addresses and ids into small integers. */
export const Kind = {
  /** `block` gets `size` bytes of type `name`, with malloc's `flags`. */
  Alloc: 0,
  /** `block` is freed, by a pointer `offset` bytes into it. If another thread allocated it, `name` - 1 labels that. */
  Free: 1,
  /** `size` bytes at `offset` in `block` are read or written. */
  ReadBlock: 2,
  WriteBlock: 3,
  /** Only time passes: `durationNs` of it. */
  Compute: 4,
  Sleep: 5,
  /** The step numbered `operand` is taken, with `durationNs` of recorded time in the kernel. */
  Call: 6,
  /** The thread waits until the event with the label `operand` is done. */
  After: 7,
  /** `size` references are made: those from the trace's reference numbered `operand`. */
  References: 8,
  /** The thread waits until the event that is `operand` events before this one is done. */
  Follow: 9,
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

const PLAIN_COLUMNS = ['kind', 'laterLines', 'block', 'size', 'offset', 'name', 'flags'] as const;
/** `gapNs` is the CPU time that the recording shows before an event. */
const CODED_COLUMNS = ['thread', 'gapNs', 'durationNs', 'operand'] as const;
const COLUMNS = [...PLAIN_COLUMNS, ...CODED_COLUMNS];

/** Consecutive events, a column for each field. An event's line is `firstLine` and its `laterLines`, which are narrower. */
export type Batch = Readonly<
  { length: number; firstLine: number } & Record<(typeof PLAIN_COLUMNS)[number], Column> &
    Record<(typeof CODED_COLUMNS)[number], CodedColumn>
>;

/** Event `n` is in batch `n >> BATCH_SHIFT`, at row `n & (BATCH_EVENTS - 1)`. */
export const BATCH_EVENTS = MAX_ROWS;
export const BATCH_SHIFT = 31 - Math.clz32(BATCH_EVENTS);

export const threadOf = (batches: readonly Batch[], event: number): number =>
  valueAt(batches[event >> BATCH_SHIFT].thread, event & (BATCH_EVENTS - 1));

/** The line at which the CPU time of all threads together passes `ns`, if it does. */
export function lineAtCpuTime(batches: readonly Batch[], ns: number): number | undefined {
  let leftNs = ns;
  for (const { length, kind, firstLine, laterLines, gapNs, durationNs } of batches) {
    for (let row = 0; row < length; row++) {
      leftNs -= valueAt(gapNs, row) + (kind[row] === Kind.Sleep ? 0 : valueAt(durationNs, row));
      if (leftNs < 0) return firstLine + laterLines[row];
    }
  }
  return undefined;
}

function eachColumn<Name extends string, T>(names: readonly Name[], make: (name: Name) => T): Record<Name, T> {
  return Object.fromEntries(names.map((name) => [name, make(name)])) as Record<Name, T>;
}

/** Collects events into compact batches, so that a long trace is never copied as it grows. */
export class EventWriter {
  /** The batch being filled. Set an event's fields at the row that `add` gives; the rest are zero. */
  readonly open = eachColumn(COLUMNS, () => new Float64Array(BATCH_EVENTS));
  private readonly coder = new ColumnCoder();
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
    this.batches.push({
      length,
      firstLine,
      ...eachColumn(PLAIN_COLUMNS, (name) => narrowed(open[name].subarray(0, length))),
      ...eachColumn(CODED_COLUMNS, (name) => this.coder.code(open[name].subarray(0, length))),
    });
    for (const name of COLUMNS) open[name].fill(0, 0, length);
    this.length = 0;
    this.firstLine = Number.POSITIVE_INFINITY;
  }
}
