// First fit: walk the free list and cut the request from the first block that is large enough.
// Boundary tags merge a freed block with its neighbours at once.
//
// Source: Knuth, The Art of Computer Programming, section 2.5. Departs in cutting from the low end of a
// block, so that the top of the heap stays free, and in starting every search from the front.

import type { AllocatorPolicy } from '../allocator.ts';
import { FreeList, type ListOrder, orderParameter } from '../free-list.ts';
import { HEAPS, type ReallocMethod, reallocParameter } from '../resizing-heap.ts';
import { trimParameter } from '../tagged-heap.ts';

class FirstFit extends FreeList {
  find(size: number): number {
    let block = this.list.first(0);
    while (block !== 0 && this.sizeOf(block) < size) block = this.list.next(block);
    return block;
  }
}

export const firstFit: AllocatorPolicy<{ order: ListOrder; trim: number; realloc: ReallocMethod }> = {
  name: 'first-fit',
  summary: 'the first block on one free list that is large enough; boundary tags',
  parameters: { order: orderParameter(['address', 'lifo']), trim: trimParameter, realloc: reallocParameter },
  create: (arena, { order, trim, realloc }) => new HEAPS[realloc](arena, new FirstFit(arena, order), trim),
};
