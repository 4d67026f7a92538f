// A tagged heap whose realloc grows a block into the free block above it, or cuts off its end.
//
// Source: `tlsf_realloc` in Matthew Conte's TLSF, which likewise never slides a block into the free one below.
// His pool is fixed, so its topmost block has the rest of the pool above it. Here the heap grows for that block.

import { choice } from '../common/policy.ts';
import { BELOW_FREE, FREE, sizeInTag, TaggedHeap } from './tagged-heap.ts';

export class ResizingHeap extends TaggedHeap {
  resizeBlock(address: number, size: number): number {
    const { arena } = this;
    const block = address - this.word;
    const tag = arena.load(block);
    const wanted = this.blockSizeFor(size);
    let length = sizeInTag(tag);
    if (wanted > length) {
      const taken = this.takeFreeBlock(block + length, wanted - length);
      if (taken === 0) return 0;
      length += taken;
    }
    const spare = length - wanted >= this.minBlock ? length - wanted : 0;
    arena.store(block, length - spare + (tag & BELOW_FREE));
    if (spare > 0) {
      arena.store(block + wanted, spare);
      this.free(address + wanted);
    }
    return address;
  }

  /** Takes all of the block, if it is free and has `least` bytes or can grow to that. Returns its length, or zero. */
  private takeFreeBlock(block: number, least: number): number {
    const { arena } = this;
    const tag = arena.load(block);
    let length = tag & FREE ? sizeInTag(tag) : 0;
    if (length < least) {
      if (block + length !== this.fence || this.grow(least) === 0) return 0;
      length = this.fence - block;
    }
    this.index.remove(block, length);
    arena.store(block + length, arena.load(block + length) - BELOW_FREE);
    return length;
  }
}

export type ReallocMethod = 'move' | 'resize';

/** Knuth has no realloc, and the one that the malloc lab of CS:APP hands out always moves its block. */
export const reallocParameter = choice<ReallocMethod>(
  'whether realloc always moves its block, or resizes it in place where tlsf would',
  ['move', 'resize'],
);

export const HEAPS = { move: TaggedHeap, resize: ResizingHeap };
