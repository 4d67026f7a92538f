// Chris Kingsley's allocator from the 4.2BSD C library. Every block is a power of two, and begins with
// a header of one word: the link while it is free, the number of its list while it is live. So a request
// for exactly a power of two takes twice that. Nothing is ever merged or given back.
//
// Source: its description in McKusick and Karels (1988), sections 3 and 5.
// Departs in taking memory from the arena, a page at the least, and not from sbrk.

import { ceilLog2, pow2 } from '../../../machine/bits.ts';
import type { Allocator, AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { chainBlocks, walkChain } from '../block-list.ts';
import type { Table } from '../table.ts';

class KingsleyAllocator implements Allocator {
  readonly headerBytes: number;
  readonly structureBytes = 0;
  readonly powersOfTwoUpTo = Number.POSITIVE_INFINITY;
  /** One list for each bit of an address. */
  private readonly lists: number;
  private readonly heads: Table;

  constructor(private readonly arena: Arena) {
    this.headerBytes = arena.wordBytes;
    this.lists = 8 * arena.wordBytes;
    this.heads = arena.table(this.lists);
  }

  allocate(size: number): number {
    const list = ceilLog2(Math.max(size, 1) + this.headerBytes);
    const block = this.heads.get(list) || this.morecore(pow2(list));
    if (block === 0) return 0;
    this.heads.set(list, this.arena.load(block));
    this.arena.store(block, list);
    return block + this.headerBytes;
  }

  free(address: number): void {
    const block = address - this.headerBytes;
    const list = this.arena.load(block);
    this.arena.store(block, this.heads.get(list));
    this.heads.set(list, block);
  }

  blockBytes(address: number): number {
    return pow2(this.arena.load(address - this.headerBytes));
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    for (let list = 0; list < this.lists; list++) {
      walkChain(this.arena, this.heads.get(list), (block) => visit(block, pow2(list)));
    }
  }

  /** Cuts new pages into a chain of blocks of this size. Returns the first block, or zero if there is no memory. */
  private morecore(size: number): number {
    const { arena } = this;
    const pages = arena.pagesFor(size);
    const first = arena.allocatePages(pages);
    if (first !== 0) chainBlocks(arena, first, size, (pages * arena.pageSize) / size);
    return first;
  }
}

export const kingsley: AllocatorPolicy = {
  name: 'kingsley',
  summary: "4.2BSD's power-of-two lists, with a header on each block; never gives memory back",
  parameters: {},
  create: (arena) => new KingsleyAllocator(arena),
};
