// Two-level segregated fit. Free blocks are listed by power of two, and within that by equal steps; two
// levels of bitmaps find a list that is sure to fit without any search, so every call takes bounded time.
//
// Source: Masmano, Ripoll, Crespo and Real, "TLSF: a new dynamic memory allocator for real-time systems"
// (2004). Departs in growing and shrinking its heap, where the original is given a fixed pool.

import { floorLog2, lowestBit, pow2 } from '../../../machine/bits.ts';
import { choice } from '../../common/policy.ts';
import type { AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { BlockLists } from '../block-list.ts';
import type { Table } from '../table.ts';
import { type FreeIndex, TaggedHeap, trimParameter } from '../tagged-heap.ts';

/** List `n` is step `n % steps` of level `n / steps`. Level 0 has one list for each small size. */
class SegregatedLists implements FreeIndex {
  private readonly stepBits: number;
  private readonly granule: number;
  private readonly levels: number;
  private readonly lists: BlockLists;
  /** A bit for each level that has a free block. No memory size and number of steps needs more than 32 levels. */
  private readonly levelBitmap: Table;
  /** For each level, a bit for each list that has a free block. */
  private readonly stepBitmaps: Table;

  constructor(
    arena: Arena,
    private readonly steps: number,
  ) {
    this.stepBits = floorLog2(steps);
    this.granule = 2 * arena.wordBytes;
    this.levels = (this.listOf(arena.end - arena.base - this.granule) >> this.stepBits) + 1;
    this.lists = new BlockLists(arena, arena.table(this.levels * steps), arena.wordBytes);
    this.levelBitmap = arena.table(1, 32);
    this.stepBitmaps = arena.table(this.levels, 32);
  }

  find(size: number): number {
    // Blocks on the list for `size` may be smaller than it, unless it is that list's lowest size.
    const list = this.listOf(size - this.granule) + 1;
    let level = list >> this.stepBits;
    if (level >= this.levels) return 0;
    let steps = this.stepBitmaps.get(level) & (-1 << (list % this.steps));
    if (steps === 0) {
      const higher = this.levelBitmap.get(0) & (-2 << level);
      if (higher === 0) return 0;
      level = lowestBit(higher);
      steps = this.stepBitmaps.get(level);
    }
    return this.lists.first(level * this.steps + lowestBit(steps));
  }

  add(block: number, size: number): void {
    const list = this.listOf(size);
    const level = list >> this.stepBits;
    this.lists.push(list, block);
    const steps = this.stepBitmaps.get(level);
    this.stepBitmaps.set(level, steps | (1 << (list % this.steps)));
    if (steps === 0) this.levelBitmap.set(0, this.levelBitmap.get(0) | (1 << level));
  }

  remove(block: number, size: number): void {
    const list = this.listOf(size);
    if (!this.lists.remove(list, block)) return;
    const level = list >> this.stepBits;
    const steps = this.stepBitmaps.get(level) & ~(1 << (list % this.steps));
    this.stepBitmaps.set(level, steps);
    if (steps === 0) this.levelBitmap.set(0, this.levelBitmap.get(0) & ~(1 << level));
  }

  replace(old: number, oldSize: number, block: number, size: number): void {
    this.remove(old, oldSize);
    this.add(block, size);
  }

  forEach(visit: (block: number) => void): void {
    for (let list = 0; list < this.levels * this.steps; list++) this.lists.forEach(list, visit);
  }

  private listOf(size: number): number {
    const granules = size / this.granule;
    const shift = Math.max(0, floorLog2(granules) - this.stepBits);
    return shift * this.steps + Math.floor(granules / pow2(shift));
  }
}

export const tlsf: AllocatorPolicy<{ steps: string; trim: number }> = {
  name: 'tlsf',
  summary: 'two-level segregated fit: a good fit in bounded time; boundary tags',
  parameters: { steps: choice('lists for each power of two', ['32', '16', '8', '4']), trim: trimParameter },
  create: (arena, { steps, trim }) => new TaggedHeap(arena, new SegregatedLists(arena, Number(steps)), trim),
};
