// Chris Kingsley's allocator from the 4.2BSD C library. Every block is a power of two, and begins with
// a header of one word: the link while it is free, the number of its list while it is live. So a request
// for exactly a power of two takes twice that. Nothing is ever merged or given back.
//
// Source: its description in McKusick and Karels (1988), sections 3 and 5.
// Departs in taking memory from the arena, a page at the least, and not from sbrk.

import { ceilLog2, pow2 } from '../../../machine/counted-bits.ts';
import type { Allocator, AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { chainBlocks, walkChain } from '../block-list.ts';

function createKingsley(arena: Arena): Allocator {
  const headerBytes = arena.wordBytes;
  /** One list for each bit of an address. */
  const lists = 8 * arena.wordBytes;
  const heads = arena.table(lists);

  /** Cuts new pages into a chain of blocks of this size. Returns the first block, or zero if there is no memory. */
  function morecore(size: number): number {
    const pages = arena.pagesFor(size);
    const first = arena.allocatePages(pages);
    if (first !== 0) chainBlocks(arena, first, size, (pages * arena.pageSize) / size);
    return first;
  }

  return {
    headerBytes,
    structureBytes: 0,
    powersOfTwoUpTo: Number.POSITIVE_INFINITY,

    allocate(size) {
      const list = ceilLog2(Math.max(size, 1) + headerBytes);
      const block = heads.get(list) || morecore(pow2(list));
      if (block === 0) return 0;
      heads.set(list, arena.load(block));
      arena.store(block, list);
      return block + headerBytes;
    },

    free(address) {
      const block = address - headerBytes;
      const list = arena.load(block);
      arena.store(block, heads.get(list));
      heads.set(list, block);
    },

    blockBytes: (address) => pow2(arena.load(address - headerBytes)),

    forEachFreeBlock(visit) {
      for (let list = 0; list < lists; list++) {
        walkChain(arena, heads.get(list), (block) => visit(block, pow2(list)));
      }
    },
  };
}

export const kingsley: AllocatorPolicy = {
  name: 'kingsley',
  summary: "4.2BSD's power-of-two lists, with a header on each block; never gives memory back",
  parameters: {},
  create: createKingsley,
};
