// jemalloc's thread cache: a stack of blocks for each class, which is filled and flushed in batches. A collector visits
// the classes in turn, and flushes most of the blocks that were not needed since its last visit.

import { KIB } from '../../../../base/units.ts';
import type { Arena, Table } from '../../arena.ts';
import type { SizeClasses } from './size-classes.ts';

const MIN_SLOTS = 20;
const MAX_SLOTS = 200;
/** The collector visits one class after this many bytes have been allocated, and after as many have been freed. */
const COLLECTION_BYTES = 64 * KIB;

/** Where the cache gets its blocks, and returns them. */
export interface UncachedHeap {
  /** Returns zero if memory is short. */
  allocateUncached(sizeClass: number): number;
  freeUncached(address: number): void;
}

export class ThreadCache {
  /** A stack has room for two slabs of its class, within limits. These are the first slot of each, and the total. */
  private readonly starts = [0];
  private readonly slots: Table;
  private readonly counts = this.arena.table(this.classCount, 16);
  /** The fewest blocks that each stack has had since the collector's last visit. */
  private readonly lowWater = this.arena.table(this.classCount, 16);
  /** A fill takes half of a stack's room, and half as much again for each count here. */
  private readonly fillShifts = this.arena.table(this.classCount, 8);
  private readonly refilled = this.arena.table(this.classCount, 8);
  private nextCollected = 0;
  private allocatedBytes = 0;
  private freedBytes = 0;

  /** The classes below `classCount` are cached. */
  constructor(
    private readonly arena: Arena,
    private readonly classes: SizeClasses,
    private readonly source: UncachedHeap,
    readonly classCount: number,
  ) {
    for (let sizeClass = 0; sizeClass < classCount; sizeClass++) {
      const wanted = sizeClass < classes.smallClasses ? 2 * classes.slabRegions(sizeClass) : 0;
      this.starts.push(this.starts[sizeClass] + Math.min(MAX_SLOTS, Math.max(MIN_SLOTS, wanted)));
    }
    this.slots = arena.table(this.starts[classCount]);
  }

  /** Returns zero if memory is short. Only small classes are filled in batches. */
  allocate(sizeClass: number): number {
    let count = this.counts.get(sizeClass);
    if (count === 0 && sizeClass >= this.classes.smallClasses) return this.source.allocateUncached(sizeClass);
    count ||= this.fill(sizeClass);
    if (count === 0) return 0;
    this.setCount(sizeClass, count - 1);
    return this.slots.get(this.starts[sizeClass] + count - 1);
  }

  free(sizeClass: number, address: number): void {
    let count = this.counts.get(sizeClass);
    if (count === this.capacity(sizeClass)) count = this.flush(sizeClass, count >> 1);
    this.slots.set(this.starts[sizeClass] + count, address);
    this.counts.set(sizeClass, count + 1);
  }

  recordAllocation(bytes: number): void {
    this.allocatedBytes += bytes;
    if (this.allocatedBytes < COLLECTION_BYTES) return;
    this.allocatedBytes = 0;
    this.collect();
  }

  recordFree(bytes: number): void {
    this.freedBytes += bytes;
    if (this.freedBytes < COLLECTION_BYTES) return;
    this.freedBytes = 0;
    this.collect();
  }

  flushAll(): void {
    for (let sizeClass = 0; sizeClass < this.classCount; sizeClass++) this.flush(sizeClass, this.counts.get(sizeClass));
  }

  forEachBlock(visit: (address: number) => void): void {
    for (let sizeClass = 0; sizeClass < this.classCount; sizeClass++)
      for (let slot = this.counts.get(sizeClass) - 1; slot >= 0; slot--)
        visit(this.slots.get(this.starts[sizeClass] + slot));
  }

  private capacity(sizeClass: number): number {
    return this.starts[sizeClass + 1] - this.starts[sizeClass];
  }

  private setCount(sizeClass: number, count: number): void {
    this.counts.set(sizeClass, count);
    if (count < this.lowWater.get(sizeClass)) this.lowWater.set(sizeClass, count);
  }

  /** Fills an empty stack so that its blocks leave in the order that they came, and returns their number. */
  private fill(sizeClass: number): number {
    const start = this.starts[sizeClass];
    const wanted = this.capacity(sizeClass) >> (1 + this.fillShifts.get(sizeClass));
    let missing = wanted;
    for (; missing > 0; missing--) {
      const address = this.source.allocateUncached(sizeClass);
      if (address === 0) break;
      this.slots.set(start + missing - 1, address);
    }
    if (missing > 0) this.moveDown(start, missing, wanted);
    this.refilled.set(sizeClass, 1);
    return wanted - missing;
  }

  /** Frees the oldest blocks of a stack, and returns the number that remain. */
  private flush(sizeClass: number, blocks: number): number {
    const start = this.starts[sizeClass];
    const count = this.counts.get(sizeClass);
    for (let slot = blocks - 1; slot >= 0; slot--) this.source.freeUncached(this.slots.get(start + slot));
    this.moveDown(start, blocks, count);
    this.setCount(sizeClass, count - blocks);
    return count - blocks;
  }

  private moveDown(start: number, from: number, to: number): void {
    for (let slot = from; slot < to; slot++) this.slots.set(start + slot - from, this.slots.get(start + slot));
  }

  private collect(): void {
    if (this.classCount === 0) return;
    const sizeClass = this.nextCollected;
    this.nextCollected = (sizeClass + 1) % this.classCount;
    const unneeded = this.lowWater.get(sizeClass);
    const shift = this.fillShifts.get(sizeClass);
    if (unneeded > 0) {
      this.flush(sizeClass, unneeded - (unneeded >> 2));
      if (this.capacity(sizeClass) >> (shift + 2) > 0) this.fillShifts.set(sizeClass, shift + 1);
    } else if (this.refilled.get(sizeClass) !== 0) {
      this.fillShifts.set(sizeClass, Math.max(0, shift - 1));
      this.refilled.set(sizeClass, 0);
    }
    this.lowWater.set(sizeClass, this.counts.get(sizeClass));
  }
}
