// Holds a log's events between parsing and replay. Only its last line can show that a log is in the order of time,
// since the files of several CPUs may have been joined end to end.

import { MAX_EVENTS, tooMany } from '../../../../base/limits.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';

/** A `Seen` line, such as a null free, is no event, but it shows that its task was running. */
export const RowKind = { Seen: 0, Alloc: 1, Free: 2, Fault: 3, Sched: 4 } as const;
export type RowKind = (typeof RowKind)[keyof typeof RowKind];

export const BLOCK_BITS = 12;
export const BLOCK_ROWS = 1 << BLOCK_BITS;

/** The columns of some consecutive events. */
export class RowBlock {
  /** Nanoseconds, from the whole second in which the log begins. */
  readonly stamp = new Float64Array(BLOCK_ROWS);
  readonly line = new Uint32Array(BLOCK_ROWS);
  /** The number of the line's `TaskContext`. */
  readonly context = new Int32Array(BLOCK_ROWS);
  readonly kind = new Uint8Array(BLOCK_ROWS);
  /** The halves of the address of a block or a fault. */
  readonly high = new Int32Array(BLOCK_ROWS);
  readonly low = new Int32Array(BLOCK_ROWS);
  readonly size = new Float64Array(BLOCK_ROWS);
  /** The type of an allocation, or the number of a `SchedEvent`. */
  readonly operand = new Int32Array(BLOCK_ROWS);
  /** The flags of an allocation, or 1 for a fault that is a write. */
  readonly flags = new Uint8Array(BLOCK_ROWS);
}

export class EventLog {
  readonly blocks: RowBlock[] = [];
  /** The block of the latest row. */
  block = new RowBlock();
  length = 0;
  /** The time and the context that `addRow` gives to a row. A line with no time has that of the line before. */
  stamp = 0;
  context = 0;
  isInOrder = true;
  hasTimes = false;
  /** If the first time is zero, each may be only the gap since the line before. This then has their sum at each row. */
  sums: number[] | undefined = undefined;
  /** The first line on which the clock counts cycles or events, or zero. */
  countLine = 0;
  /** The earliest and the latest time of the events that are skipped. */
  firstSkipped = Number.POSITIVE_INFINITY;
  lastSkipped = Number.NEGATIVE_INFINITY;
  private firstSecond = 0;
  private sum = 0;
  private rowStamp = Number.NEGATIVE_INFINITY;

  constructor(private readonly diagnostics: Diagnostics) {}

  setTime(seconds: number, ns: number): void {
    if (!this.hasTimes) {
      this.hasTimes = true;
      this.firstSecond = seconds;
      if (seconds === 0 && ns === 0 && this.length === 0) this.sums = [];
    }
    this.stamp = (seconds - this.firstSecond) * 1e9 + ns;
    this.sum += this.stamp;
  }

  /** Adds a row for the current line, and returns its index in `block`. */
  addRow(kind: RowKind): number {
    const row = this.length++ & (BLOCK_ROWS - 1);
    if (row === 0) this.addBlock();
    const { block, stamp } = this;
    if (stamp < this.rowStamp) this.isInOrder = false;
    this.rowStamp = stamp;
    block.stamp[row] = stamp;
    block.line[row] = this.diagnostics.line;
    block.context[row] = this.context;
    block.kind[row] = kind;
    this.sums?.push(this.sum);
    return row;
  }

  /** Adds a row with the address that a cursor has just read. */
  addRowWithAddress(kind: RowKind, high: number, low: number): number {
    const row = this.addRow(kind);
    this.block.high[row] = high;
    this.block.low[row] = low;
    return row;
  }

  /** Notes the time of an event that is skipped. It still shows how long the recording lasted. */
  noteSkipped(): void {
    this.firstSkipped = Math.min(this.firstSkipped, this.stamp);
    this.lastSkipped = Math.max(this.lastSkipped, this.stamp);
  }

  private addBlock(): void {
    if (this.length > MAX_EVENTS) this.diagnostics.rejectFile(tooMany(MAX_EVENTS, 'events'));
    if (this.blocks.length > 0) this.block = new RowBlock();
    this.blocks.push(this.block);
  }
}
