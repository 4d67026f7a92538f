// Chris Kingsley's allocator from the BSD C library. A block begins with a header of one word: the link while it is
// free, the number of its list while it is live. Below a page, a block is a power of two, so a request for exactly a
// power of two takes twice that. From a page up, it is a power of two and one more page, so that such a request does
// not. Nothing is ever merged or given back.
//
// Source: McKusick and Karels (1988), sections 3 and 5, and the library's malloc.c, which has had the extra page since
// 1986. Departs in taking memory from the arena and not from sbrk.

import { ceilLog2, pow2 } from '../../../machine/counted-bits.ts';
import type { Allocator, AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { chainBlocks, walkChain } from '../block-list.ts';

function createKingsley(arena: Arena): Allocator {
  const headerBytes = arena.wordBytes;
  /** One list for each bit of an address. */
  const lists = 8 * arena.wordBytes;
  const heads = arena.table(lists);

  const { pageSize } = arena;

  function listFor(size: number): number {
    const bytes = Math.max(size, 1) + headerBytes;
    return ceilLog2(bytes <= pageSize ? bytes : Math.max(pageSize, bytes - pageSize));
  }

  function bytesOf(list: number): number {
    const power = pow2(list);
    return power < pageSize ? power : power + pageSize;
  }

  /** Cuts new pages into a chain of blocks of this size. Returns the first block, or zero if there is no memory. */
  function morecore(size: number): number {
    const pages = arena.pagesFor(size);
    const first = arena.allocatePages(pages);
    if (first !== 0) chainBlocks(arena, first, size, (pages * pageSize) / size);
    return first;
  }

  return {
    headerBytes,
    structureBytes: 0,
    powersOfTwoUpTo: 2 * pageSize,

    allocate(size) {
      const list = listFor(size);
      const block = heads.get(list) || morecore(bytesOf(list));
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

    resizeBlock: (address, size) => (listFor(size) === arena.load(address - headerBytes) ? address : 0),

    blockBytes: (address) => bytesOf(arena.load(address - headerBytes)),

    forEachFreeBlock(visit) {
      for (let list = 0; list < lists; list++) {
        walkChain(arena, heads.get(list), (block) => visit(block, bytesOf(list)));
      }
    },
  };
}

export const kingsley: AllocatorPolicy = {
  name: 'kingsley',
  summary: "the BSD C library's power-of-two lists, with a header on each block; never gives memory back",
  parameters: {},
  create: createKingsley,
};
