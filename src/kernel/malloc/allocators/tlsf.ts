// Two-level segregated fit. Free blocks are listed by power of two, and within that by equal steps; two
// levels of bitmaps find a list that is sure to fit without any search, so every call takes bounded time.
//
// Source: Masmano, Ripoll, Crespo and Real, "TLSF: a new dynamic memory allocator for real-time systems"
// (2004). Departs in growing and shrinking its heap, where the original is given a fixed pool. A free block at the top
// stands for the rest of that pool, so it is filed as the largest of all, and used only when no other will do.

import { floorLog2, lowestBit, pow2 } from '../../../machine/counted-bits.ts';
import { choice } from '../../common/policy.ts';
import type { AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { BlockLists } from '../block-list.ts';
import { ResizingHeap } from '../resizing-heap.ts';
import { type FreeIndex, trimParameter } from '../tagged-heap.ts';

/** List `n` is step `n % steps` of level `n / steps`. Level 0 has one list for each small size. */
function segregatedLists(arena: Arena, steps: number, fence: () => number): FreeIndex {
  const stepBits = floorLog2(steps);
  const granule = 2 * arena.wordBytes;
  const poolBytes = arena.end - arena.base - granule;
  const levels = (listOf(poolBytes) >> stepBits) + 1;
  const lists = new BlockLists(arena, arena.table(levels * steps), arena.wordBytes);
  /** A bit for each level that has a free block. No memory size and number of steps needs more than 32 levels. */
  const levelBitmap = arena.table(1, 32);
  /** For each level, a bit for each list that has a free block. */
  const stepBitmaps = arena.table(levels, 32);

  /** The free block at the top of the heap, or zero. */
  let top = 0;

  function add(block: number, size: number): void {
    if (block + size === fence()) top = block;
    const list = listOf(block === top ? poolBytes : size);
    const level = list >> stepBits;
    lists.push(list, block);
    const stepBitmap = stepBitmaps.get(level);
    stepBitmaps.set(level, stepBitmap | (1 << (list % steps)));
    if (stepBitmap === 0) levelBitmap.set(0, levelBitmap.get(0) | (1 << level));
  }

  function remove(block: number, size: number): void {
    const list = listOf(block === top ? poolBytes : size);
    if (block === top) top = 0;
    if (!lists.remove(list, block)) return;
    const level = list >> stepBits;
    const stepBitmap = stepBitmaps.get(level) & ~(1 << (list % steps));
    stepBitmaps.set(level, stepBitmap);
    if (stepBitmap === 0) levelBitmap.set(0, levelBitmap.get(0) & ~(1 << level));
  }

  function listOf(size: number): number {
    const granules = size / granule;
    const shift = Math.max(0, floorLog2(granules) - stepBits);
    return shift * steps + Math.floor(granules / pow2(shift));
  }

  return {
    find(size) {
      // Blocks on the list for `size` may be smaller than it, unless it is that list's lowest size.
      const list = listOf(size - granule) + 1;
      let level = list >> stepBits;
      if (level >= levels) return 0;
      let stepBitmap = stepBitmaps.get(level) & (-1 << (list % steps));
      if (stepBitmap === 0) {
        const higher = levelBitmap.get(0) & (-2 << level);
        if (higher === 0) return 0;
        level = lowestBit(higher);
        stepBitmap = stepBitmaps.get(level);
      }
      const block = lists.first(level * steps + lowestBit(stepBitmap));
      return block === top && top + size > fence() ? 0 : block;
    },

    add,
    remove,

    replace(old, oldSize, block, size) {
      remove(old, oldSize);
      add(block, size);
    },

    forEach(visit) {
      for (let list = 0; list < levels * steps; list++) lists.forEach(list, visit);
    },
  };
}

export const tlsf: AllocatorPolicy<{ steps: string; trim: number }> = {
  name: 'tlsf',
  summary: 'two-level segregated fit: a good fit in bounded time; boundary tags',
  parameters: { steps: choice('lists for each power of two', ['32', '16', '8', '4']), trim: trimParameter },
  create(arena, { steps, trim }) {
    const lists = segregatedLists(arena, Number(steps), () => heap.fence);
    const heap: ResizingHeap = new ResizingHeap(arena, lists, trim);
    return heap;
  },
};
