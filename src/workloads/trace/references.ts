// A trace's references to memory. They are far more than its other events, so one event stands for a run of them.

import { MAX_REFERENCES, tooMany } from '../../base/limits.ts';
import type { Addresses } from '../../machine/mmu.ts';
import { valueAt } from './columns.ts';
import { type Batch, Kind, PAGE_NUMBERS } from './events.ts';
import type { TraceBuilder } from './trace-builder.ts';

const CHUNK_SHIFT = 16;
const CHUNK_REFERENCES = 1 << CHUNK_SHIFT;
/** A number is only exact below 2^53, so what lies above this is moved to just above it, in order of first use. */
export const HIGH_BASE = 2 ** 52;
/** High addresses move in pieces as large as the largest page, so that no page is split or joined. */
const PIECE_BITS = 21;

/** Its arrays are in shared memory, so that another thread can read them. */
export interface ReferenceChunk {
  readonly addresses: Addresses;
  /** One for a write, and zero for a read. */
  readonly writes: Uint8Array;
}

export interface ReferenceLog {
  readonly chunks: readonly ReferenceChunk[];
  readonly count: number;
  /** The format shows only some of the program's references, so figures of paging are a lower bound. */
  readonly partial: boolean;
  /** They come process by process, not in the order of time, so their locality as a whole means nothing. */
  readonly unordered: boolean;
}

/** Consecutive references of one thread. */
export interface ReferenceRun extends ReferenceChunk {
  readonly thread: number;
  readonly from: number;
  readonly to: number;
  /** What turns an address into a page number. */
  readonly pagesPerUnit: number;
}

export function referenceRun({ chunks }: ReferenceLog, batch: Batch, row: number, pageSize: number): ReferenceRun {
  const first = valueAt(batch.operand, row);
  const { addresses, writes } = chunks[first >> CHUNK_SHIFT];
  const from = first & (CHUNK_REFERENCES - 1);
  const pagesPerUnit = batch.flags[row] & PAGE_NUMBERS ? 1 : 1 / pageSize;
  return { addresses, writes, thread: valueAt(batch.thread, row), from, to: from + batch.size[row], pagesPerUnit };
}

/** Every run of a trace, in the order of its file. */
export function referenceRuns(
  { batches, references }: { batches: readonly Batch[]; references: ReferenceLog },
  pageSize: number,
): ReferenceRun[] {
  const runs: ReferenceRun[] = [];
  for (const batch of batches) {
    for (let row = 0; row < batch.length; row++)
      if (batch.kind[row] === Kind.References) runs.push(referenceRun(references, batch, row, pageSize));
  }
  return runs;
}

const NARROW_LIMIT = 0xffff_ffff;
const shared = (bytesEach: number): SharedArrayBuffer => new SharedArrayBuffer(bytesEach * CHUNK_REFERENCES);
const narrowAddresses = (): Addresses => new Uint32Array(shared(4));
const NO_WRITES = new Uint8Array(shared(1));

export class ReferenceWriter {
  partial = false;
  unordered = false;
  /** Is told the count so far, now and then. */
  onProgress: ((count: number) => void) | undefined = undefined;
  private readonly chunks: ReferenceChunk[] = [];
  /** The chunk being filled. It is made wider, and given writes of its own, only when it needs that. */
  private addresses: Addresses = narrowAddresses();
  private writes = NO_WRITES;
  private widest = NARROW_LIMIT;
  private length = 0;
  /** The run that is open: its event's row, its flags, and how far it may grow. With none, `room` is zero. */
  private row = 0;
  private flags = 0;
  private room = 0;
  private readonly moved = new Map<number | bigint, number>();

  constructor(private readonly trace: TraceBuilder) {}

  /** `flags` is PAGE_NUMBERS if the address is one. */
  add(address: number, write: boolean, flags = 0): void {
    if (this.length >= this.room || flags !== this.flags) this.beginRun(flags);
    if (address > this.widest) this.widen();
    if (write) {
      if (this.writes === NO_WRITES) this.writes = new Uint8Array(shared(1));
      this.writes[this.length] = 1;
    }
    this.addresses[this.length++] = address;
  }

  /** Where the open run's next references go. A reader may put reads below 2^32 there, and then `extendRun`. */
  roomInRun(): Addresses {
    return this.addresses.subarray(this.length, this.room);
  }

  extendRun(references: number): void {
    this.length += references;
  }

  /** The number that stands for a 64-bit address, given as two halves. */
  address(high: number, low: number): number {
    if (high >>> 0 < HIGH_BASE / 2 ** 32) return high * 2 ** 32 + (low >>> 0);
    const piece = this.placeOf((high >>> 0) * 2 ** (32 - PIECE_BITS) + (low >>> PIECE_BITS));
    return HIGH_BASE + piece * 2 ** PIECE_BITS + (low & (2 ** PIECE_BITS - 1));
  }

  /** The number that stands for a page number of any size. */
  page(number: bigint): number {
    return number < HIGH_BASE ? Number(number) : HIGH_BASE + this.placeOf(number);
  }

  /** The next reference will begin an event of its own. */
  endRun(): void {
    if (this.room === 0) return;
    const { size, operand } = this.trace.columns;
    size[this.row] = this.count - operand[this.row];
    this.room = 0;
    this.trace.countReferences(size[this.row]);
  }

  finish(): ReferenceLog {
    const { count } = this;
    this.endRun();
    if (this.length > 0) this.seal();
    return { chunks: this.chunks, count, partial: this.partial, unordered: this.unordered };
  }

  private get count(): number {
    return this.chunks.length * CHUNK_REFERENCES + this.length;
  }

  private placeOf(key: number | bigint): number {
    if (!this.moved.has(key)) this.moved.set(key, this.trace.notes.counted(this.moved.size, 'places above 2^52'));
    return this.moved.get(key) as number;
  }

  private beginRun(flags: number): void {
    const { columns } = this.trace;
    this.row = this.trace.add(Kind.References);
    if (this.length === CHUNK_REFERENCES) {
      this.seal();
      this.onProgress?.(this.count);
    }
    if (this.chunks.length * CHUNK_REFERENCES >= MAX_REFERENCES)
      this.trace.notes.refuse(tooMany(MAX_REFERENCES, 'references'));
    columns.operand[this.row] = this.count;
    columns.flags[this.row] = flags;
    this.flags = flags;
    this.room = CHUNK_REFERENCES;
  }

  private widen(): void {
    const wide = new Float64Array(shared(8));
    wide.set(this.addresses.subarray(0, this.length));
    this.addresses = wide;
    this.widest = Number.POSITIVE_INFINITY;
  }

  private seal(): void {
    this.chunks.push({ addresses: this.addresses, writes: this.writes.subarray(0, this.length) });
    this.addresses = narrowAddresses();
    this.writes = NO_WRITES;
    this.widest = NARROW_LIMIT;
    this.length = 0;
  }
}
