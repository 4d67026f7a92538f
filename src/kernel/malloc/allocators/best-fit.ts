// Best fit: walk the whole free list, unless an exact fit turns up, and cut the request from the smallest
// block that is large enough. Boundary tags merge a freed block with its neighbours at once.
//
// Source: Knuth, The Art of Computer Programming, section 2.5. Of equal blocks, the first on the list wins.

import type { AllocatorPolicy } from '../allocator.ts';
import { FreeList, type ListOrder, orderParameter } from '../free-list.ts';
import { HEAPS, type ReallocMethod, reallocParameter } from '../resizing-heap.ts';
import { trimParameter } from '../tagged-heap.ts';

class BestFit extends FreeList {
  find(size: number): number {
    let best = 0;
    let bestSize = Number.POSITIVE_INFINITY;
    for (let block = this.list.first(0); block !== 0; block = this.list.next(block)) {
      const found = this.sizeOf(block);
      if (found === size) return block;
      if (found > size && found < bestSize) {
        best = block;
        bestSize = found;
      }
    }
    return best;
  }
}

export const bestFit: AllocatorPolicy<{ order: ListOrder; trim: number; realloc: ReallocMethod }> = {
  name: 'best-fit',
  summary: 'the smallest block on one free list that is large enough; boundary tags',
  parameters: { order: orderParameter(['lifo', 'address']), trim: trimParameter, realloc: reallocParameter },
  create: (arena, { order, trim, realloc }) => new HEAPS[realloc](arena, new BestFit(arena, order), trim),
};
