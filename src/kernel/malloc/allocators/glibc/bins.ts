// glibc's bins of free chunks: one unsorted, one for each small size, and large ones that are sorted, largest first.
//
// Each bin is a ring through a head in a table, and a link below BINS names that head. In a large bin, the first chunk
// of each size is also on a second ring, so that a search passes over the others of that size.

import { KIB } from '../../../../base/units.ts';
import { lowestBit } from '../../../../machine/counted-bits.ts';
import type { Arena } from '../../arena.ts';
import type { Chunks } from './chunks.ts';

const BINS = 128;
export const UNSORTED = 1;
const LAST_BIN = 126;
const LAST_BIN_SIZE = 512 * KIB;

/** The links of a free chunk, in words from its size. */
const NEXT = 1;
const PREVIOUS = 2;
const SMALLER = 3;
const LARGER = 4;

export class Bins {
  private readonly heads = this.arena.table(2 * BINS);
  /** A bit for each bin that may have chunks. A search clears it on finding the bin empty. */
  private readonly binmap = this.arena.table(BINS / 32, 32);

  constructor(
    private readonly arena: Arena,
    private readonly chunks: Chunks,
  ) {
    for (let bin = UNSORTED; bin < BINS; bin++) this.join(bin, bin);
  }

  /** Large bins are 64 bytes wide, then 512 bytes, 4 KiB, 32 KiB and 256 KiB. */
  binOf(size: number): number {
    const { minLargeSize, alignment, word } = this.chunks;
    if (size < minLargeSize) return size / alignment;
    if (size >= LAST_BIN_SIZE) return LAST_BIN;
    if (size >> 6 <= (word === 8 ? 48 : 38)) return (word === 8 ? 48 : 56) + (size >> 6);
    if (size >> 9 <= 20) return 91 + (size >> 9);
    if (size >> 12 <= 10) return 110 + (size >> 12);
    return size >> 15 <= 4 ? 119 + (size >> 15) : 124 + (size >> 18);
  }

  /** The oldest chunk of a bin, or the smallest of a large one. Returns zero if the bin is empty. */
  last(bin: number): number {
    const chunk = this.link(bin, PREVIOUS);
    return chunk === bin ? 0 : chunk;
  }

  isOnlyUnsorted(chunk: number): boolean {
    return this.link(chunk, PREVIOUS) === UNSORTED;
  }

  addUnsorted(chunk: number, size: number): void {
    if (size >= this.chunks.minLargeSize) this.setLink(chunk, SMALLER, 0);
    this.insertAfter(UNSORTED, chunk);
  }

  /** Puts a chunk in the bin for its size. */
  add(chunk: number, size: number): void {
    const bin = this.binOf(size);
    this.binmap.set(bin >> 5, this.binmap.get(bin >> 5) | (1 << (bin & 31)));
    this.insertAfter(size < this.chunks.minLargeSize ? bin : this.placeInLargeBin(bin, chunk, size), chunk);
  }

  remove(chunk: number, size: number): void {
    const next = this.link(chunk, NEXT);
    this.join(this.link(chunk, PREVIOUS), next);
    const smaller = size < this.chunks.minLargeSize ? 0 : this.link(chunk, SMALLER);
    if (smaller === 0) return;
    const larger = this.link(chunk, LARGER);
    if (next < BINS || this.link(next, SMALLER) !== 0) this.joinSizes(larger, smaller);
    else if (smaller === chunk) this.joinSizes(next, next);
    else this.insertSize(larger, next, smaller);
  }

  /** Finds the smallest chunk of at least `size` bytes outside the unsorted bin. A small size's own bin is empty. */
  bestFit(size: number): number {
    const bin = this.binOf(size);
    return (size >= this.chunks.minLargeSize && this.fitInLargeBin(bin, size)) || this.smallestFrom(bin + 1);
  }

  forEach(visit: (chunk: number) => void): void {
    for (let bin = UNSORTED; bin <= LAST_BIN; bin++)
      for (let chunk = this.link(bin, NEXT); chunk !== bin; chunk = this.link(chunk, NEXT)) visit(chunk);
  }

  /** Returns what `chunk` is to follow. If it is the first of its size, this also puts it on the ring of sizes. */
  private placeInLargeBin(bin: number, chunk: number, size: number): number {
    const { chunks } = this;
    let other = this.link(bin, NEXT);
    if (other === bin) {
      this.joinSizes(chunk, chunk);
      return bin;
    }
    const last = this.link(bin, PREVIOUS);
    if (size < chunks.sizeOf(last)) {
      this.insertSize(this.link(other, LARGER), chunk, other);
      return last;
    }
    let otherSize = chunks.sizeOf(other);
    for (; size < otherSize; otherSize = chunks.sizeOf(other)) other = this.link(other, SMALLER);
    if (size === otherSize) return other;
    this.insertSize(this.link(other, LARGER), chunk, other);
    return this.link(other, PREVIOUS);
  }

  private fitInLargeBin(bin: number, size: number): number {
    const { chunks } = this;
    const largest = this.link(bin, NEXT);
    if (largest === bin || chunks.sizeOf(largest) < size) return 0;
    let chunk = this.link(largest, LARGER);
    let found = chunks.sizeOf(chunk);
    for (; found < size; found = chunks.sizeOf(chunk)) chunk = this.link(chunk, LARGER);
    // Taking the second chunk of a size leaves the ring of sizes as it is.
    const next = this.link(chunk, NEXT);
    return next !== bin && chunks.sizeOf(next) === found ? next : chunk;
  }

  private smallestFrom(firstBin: number): number {
    for (let index = firstBin >> 5, mask = -1 << (firstBin & 31); index < BINS / 32; index++, mask = -1) {
      let bits = this.binmap.get(index);
      while ((bits & mask) !== 0) {
        const bit = lowestBit(bits & mask);
        const chunk = this.last(32 * index + bit);
        if (chunk !== 0) return chunk;
        bits &= ~(1 << bit);
        this.binmap.set(index, bits);
      }
    }
    return 0;
  }

  private insertAfter(previous: number, chunk: number): void {
    this.join(chunk, this.link(previous, NEXT));
    this.join(previous, chunk);
  }

  private insertSize(larger: number, chunk: number, smaller: number): void {
    this.joinSizes(larger, chunk);
    this.joinSizes(chunk, smaller);
  }

  private join(previous: number, next: number): void {
    this.setLink(previous, NEXT, next);
    this.setLink(next, PREVIOUS, previous);
  }

  private joinSizes(larger: number, smaller: number): void {
    this.setLink(larger, SMALLER, smaller);
    this.setLink(smaller, LARGER, larger);
  }

  private link(node: number, field: number): number {
    return node < BINS ? this.heads.get(2 * node + field - NEXT) : this.arena.load(node + field * this.chunks.word);
  }

  private setLink(node: number, field: number, to: number): void {
    if (node < BINS) this.heads.set(2 * node + field - NEXT, to);
    else this.arena.store(node + field * this.chunks.word, to);
  }
}
