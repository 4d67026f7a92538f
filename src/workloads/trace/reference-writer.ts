import { MAX_REFERENCES, tooMany } from '../../base/limits.ts';
import type { Addresses } from '../../machine/mmu.ts';
import { EventKind, type EventSink } from './events.ts';
import { CHUNK_REFERENCES, type ReferenceChunk, type ReferenceLog } from './references.ts';

/** A number is exact only below 2^53, so addresses from here up are renumbered, in order of first use. */
export const RENUMBERED_BASE = 2 ** 52;
/** Addresses are renumbered in regions as large as the largest page, so that no page is split or joined. */
const REGION_BITS = 21;
const MAX_UINT32 = 0xffff_ffff;

const chunkBuffer = (bytesEach: number): SharedArrayBuffer => new SharedArrayBuffer(bytesEach * CHUNK_REFERENCES);
const NO_WRITES = new Uint8Array(chunkBuffer(1));

/** Adds memory references to a trace. Consecutive ones form a run, which is one event. */
export class ReferenceWriter {
  /** A reader sets these two, which `ReferenceLog` explains. */
  partial = false;
  unordered = false;
  /** Is called after each full chunk, with the number of references so far. */
  onProgress: ((count: number) => void) | undefined = undefined;
  private readonly chunks: ReferenceChunk[] = [];
  /** The chunk that is being filled. It gets 64-bit addresses, and its own `writes`, only when it needs them. */
  private addresses: Addresses = new Uint32Array(chunkBuffer(4));
  private writes = NO_WRITES;
  private maxAddress = MAX_UINT32;
  private length = 0;
  /** The open run: the row and flags of its event, and the index at which it must end, or zero if no run is open. */
  private runRow = 0;
  private runFlags = 0;
  private runLimit = 0;
  private readonly renumbered = new Map<number | bigint, number>();

  constructor(private readonly sink: EventSink) {}

  /** `flags` is PAGE_NUMBERS if `address` is a page number. */
  add(address: number, write: boolean, flags = 0): void {
    if (this.length >= this.runLimit || flags !== this.runFlags) this.beginRun(flags);
    if (address > this.maxAddress) this.widenAddresses();
    if (write) {
      if (this.writes === NO_WRITES) this.writes = new Uint8Array(chunkBuffer(1));
      this.writes[this.length] = 1;
    }
    this.addresses[this.length++] = address;
  }

  /** Returns the unused part of the open run. A reader may put reads below 2^32 there, and then call `extendRun`. */
  roomInRun(): Addresses {
    return this.addresses.subarray(this.length, this.runLimit);
  }

  extendRun(references: number): void {
    this.length += references;
  }

  /** Returns the number that `add` takes for a 64-bit address, which is given as its two halves. */
  encodeAddress(high: number, low: number): number {
    if (high >>> 0 < RENUMBERED_BASE / 2 ** 32) return high * 2 ** 32 + (low >>> 0);
    const region = this.renumber((high >>> 0) * 2 ** (32 - REGION_BITS) + (low >>> REGION_BITS));
    return RENUMBERED_BASE + region * 2 ** REGION_BITS + (low & (2 ** REGION_BITS - 1));
  }

  /** Returns the number that `add` takes for a page number of any size. */
  encodePage(page: bigint): number {
    return page < RENUMBERED_BASE ? Number(page) : RENUMBERED_BASE + this.renumber(page);
  }

  /** Closes the open run, so that the next reference begins a new event. */
  endRun(): void {
    if (this.runLimit === 0) return;
    const { size, operand } = this.sink.columns;
    size[this.runRow] = this.count - operand[this.runRow];
    this.runLimit = 0;
    this.sink.countReferences(size[this.runRow]);
  }

  finish(): ReferenceLog {
    const { count } = this;
    this.endRun();
    if (this.length > 0) this.closeChunk();
    return { chunks: this.chunks, count, partial: this.partial, unordered: this.unordered };
  }

  private get count(): number {
    return this.chunks.length * CHUNK_REFERENCES + this.length;
  }

  private renumber(key: number | bigint): number {
    const { renumbered, sink } = this;
    if (!renumbered.has(key))
      renumbered.set(key, sink.diagnostics.checkTableSize(renumbered.size, 'places above 2^52'));
    return renumbered.get(key) as number;
  }

  private beginRun(flags: number): void {
    const { columns, diagnostics } = this.sink;
    this.runRow = this.sink.addEvent(EventKind.References);
    if (this.length === CHUNK_REFERENCES) {
      this.closeChunk();
      this.onProgress?.(this.count);
    }
    if (this.chunks.length * CHUNK_REFERENCES >= MAX_REFERENCES)
      diagnostics.rejectFile(tooMany(MAX_REFERENCES, 'references'));
    columns.operand[this.runRow] = this.count;
    columns.flags[this.runRow] = flags;
    this.runFlags = flags;
    this.runLimit = CHUNK_REFERENCES;
  }

  private widenAddresses(): void {
    const wide = new Float64Array(chunkBuffer(8));
    wide.set(this.addresses.subarray(0, this.length));
    this.addresses = wide;
    this.maxAddress = Number.POSITIVE_INFINITY;
  }

  private closeChunk(): void {
    this.chunks.push({ addresses: this.addresses, writes: this.writes.subarray(0, this.length) });
    this.addresses = new Uint32Array(chunkBuffer(4));
    this.writes = NO_WRITES;
    this.maxAddress = MAX_UINT32;
    this.length = 0;
  }
}
