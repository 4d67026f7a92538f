// A heap of blocks with boundary tags (Knuth, The Art of Computer Programming, section 2.5), shared by
// the allocators that differ only in how they find a free block.
//
//   live:  | size, flags | the owner's bytes                |
//   free:  | size, flags | next | previous | ...     | size |
//
// Only a free block needs its closing tag: a flag in each header says whether the block below is free.
// The heap is one run of pages. It opens with a spare word, which aligns the owners' bytes to two words,
// and closes with the header of an empty live block. It grows and shrinks at the top, as with sbrk.

import { KIB } from '../../base/units.ts';
import { roundDown, roundUp } from '../../machine/counted-bits.ts';
import { bytes } from '../common/policy.ts';
import type { Allocator } from './allocator.ts';
import type { Arena } from './arena.ts';

export const FREE = 1;
export const BELOW_FREE = 2;

export const trimParameter = bytes('give pages back once this much is free at the top of the heap', 128 * KIB);

/** The length of a block, from its header. */
export const sizeInTag = (tag: number): number => roundDown(tag, 4);

/** Keeps track of the free blocks, in the two words after their headers. */
export interface FreeIndex {
  /** Returns a free block of at least `size` bytes, and leaves it in the index. Returns zero if there is none. */
  find(size: number): number;
  add(block: number, size: number): void;
  remove(block: number, size: number): void;
  /** Called when a free block has been split, or has grown by merging, and now starts at `block`. */
  replace(old: number, oldSize: number, block: number, size: number): void;
  forEach(visit: (block: number) => void): void;
}

export class TaggedHeap implements Allocator {
  readonly headerBytes = this.arena.wordBytes;
  readonly powersOfTwoUpTo = 0;
  structureBytes = 0;
  protected readonly word = this.arena.wordBytes;
  protected readonly minBlock = 4 * this.word;
  /** Where the closing header is; zero until the heap has pages. */
  fence = 0;

  constructor(
    protected readonly arena: Arena,
    protected readonly index: FreeIndex,
    private readonly trimBytes: number,
  ) {}

  allocate(size: number): number {
    const { arena, word } = this;
    const wanted = this.blockSizeFor(size);
    const block = this.index.find(wanted) || this.grow(wanted);
    if (block === 0) return 0;

    // Free blocks never touch, so the one below this is live.
    const found = sizeInTag(arena.load(block));
    if (found - wanted >= this.minBlock) {
      this.index.replace(block, found, block + wanted, found - wanted);
      this.tagFree(block + wanted, found - wanted);
      arena.store(block, wanted);
    } else {
      this.index.remove(block, found);
      arena.store(block, found);
      arena.store(block + found, arena.load(block + found) - BELOW_FREE);
    }
    return block + word;
  }

  free(address: number): void {
    const block = this.release(address - this.word);
    if (block !== 0) this.trim(block);
  }

  blockBytes(address: number): number {
    return sizeInTag(this.arena.load(address - this.word));
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    this.index.forEach((block) => {
      visit(block, sizeInTag(this.arena.load(block)));
    });
  }

  protected blockSizeFor(size: number): number {
    return Math.max(this.minBlock, roundUp(size + this.word, 2 * this.word));
  }

  /** Frees a block and merges it with free neighbours. Returns the merged block if it is topmost, or else zero. */
  private release(block: number): number {
    const { arena, index } = this;
    const tag = arena.load(block);
    const above = block + sizeInTag(tag);
    const aboveTag = arena.load(above);
    const aboveSize = aboveTag & FREE ? sizeInTag(aboveTag) : 0;
    const belowSize = tag & BELOW_FREE ? arena.load(block - this.word) : 0;
    const start = block - belowSize;
    const size = belowSize + sizeInTag(tag) + aboveSize;

    if (belowSize > 0) {
      if (aboveSize > 0) index.remove(above, aboveSize);
      index.replace(start, belowSize, start, size);
    } else if (aboveSize > 0) index.replace(above, aboveSize, start, size);
    else index.add(start, size);
    this.tagFree(start, size);
    if (aboveSize === 0) arena.store(above, aboveTag + BELOW_FREE);
    return start + size === this.fence ? start : 0;
  }

  private tagFree(block: number, size: number): void {
    this.arena.store(block, size + FREE);
    this.arena.store(block + size - this.word, size);
  }

  /** Makes the topmost block a free one of at least `size` bytes, with as few new pages as will do. */
  protected grow(size: number): number {
    const { arena, word, fence } = this;
    const fenceTag = fence === 0 ? 0 : arena.load(fence);
    const topSize = fenceTag & BELOW_FREE ? arena.load(fence - word) : 0;
    if (topSize >= size) return fence - topSize; // an index of size classes can pass over a close fit

    // The heap is the arena's only user, so the lowest free pages are the ones just above it.
    const pages = arena.pagesFor(size - topSize + (fence === 0 ? 2 * word : 0));
    const start = arena.allocatePages(pages);
    if (start === 0) return 0;
    const block = fence === 0 ? start + word : fence;
    this.fence = start + pages * arena.pageSize - word;
    this.structureBytes = 2 * word;
    arena.store(block, this.fence - block + fenceTag);
    arena.store(this.fence, 0);
    return this.release(block);
  }

  /** Frees the whole pages of the topmost free block, if that is large enough. At least a minimum block remains. */
  private trim(top: number): void {
    const { arena } = this;
    const size = this.fence - top;
    const spareBytes = roundDown(size - this.minBlock, arena.pageSize);
    if (size < this.trimBytes || spareBytes === 0) return;
    this.fence -= spareBytes;
    this.index.replace(top, size, top, size - spareBytes);
    this.tagFree(top, size - spareBytes);
    arena.store(this.fence, BELOW_FREE);
    arena.freePages(this.fence + this.word, spareBytes / arena.pageSize);
  }
}
