// The binary buddy system. A block is halved until it just holds the request, and two free halves of one
// block are joined again at once. Blocks have no headers: two bits for each block that can be halved say
// whether it is split, and whether exactly one of its halves is free.
//
// Source: Knuth, The Art of Computer Programming, section 2.5, with the tags moved into a bitmap.
// Departs in growing by aligned chunks, and giving back a chunk that is all free when it already has a
// spare one. A request above the chunk size takes its power of two from the arena directly.

import { MIB } from '../../../base/units.ts';
import { ceilLog2, floorLog2, pow2, roundDown } from '../../../machine/counted-bits.ts';
import { byDefault, powerOfTwo } from '../../common/policy.ts';
import type { Allocator, AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { BlockLists } from '../block-list.ts';

const SPLIT = 1;
const ONE_HALF_FREE = 2;

function createBuddy(arena: Arena, chunk: number): Allocator {
  /** A block of order `n` is 2^n of the smallest, which has room for the two links. */
  const minBlock = 2 * arena.wordBytes;
  const topOrder = floorLog2(chunk / minBlock);
  const lists = new BlockLists(arena, arena.table(topOrder + 1));
  /** The two bits of each block that can be halved, found by the address of its middle. */
  const states = arena.tablePer(minBlock, 2);
  /** For each chunk, the order of the oversized block that starts there; else zero. */
  const oversized = arena.tablePer(chunk, 8);

  /** A live block is the smallest one at its address whose parent is split. */
  function orderOf(block: number): number {
    for (let order = 0; order < topOrder; order++) {
      if (states.get(parentOf(block, order)) & SPLIT) return order;
    }
    return oversized.get(chunkOf(block)) || topOrder;
  }

  function allocateOversized(order: number): number {
    const block = allocatePagesFor(order);
    if (block !== 0) oversized.set(chunkOf(block), order);
    return block;
  }

  function allocatePagesFor(order: number): number {
    return arena.allocatePages(arena.pagesFor(sizeOf(order)), arena.pagesFor(chunk));
  }

  function sizeOf(order: number): number {
    return minBlock * pow2(order);
  }

  /** The entry of `states` for the block that this one is half of. */
  function parentOf(block: number, order: number): number {
    const size = sizeOf(order);
    return (roundDown(block, 2 * size) + size - arena.base) / minBlock;
  }

  function chunkOf(block: number): number {
    return (block - arena.base) / chunk;
  }

  return {
    headerBytes: 0,
    structureBytes: 0,
    powersOfTwoUpTo: Number.POSITIVE_INFINITY,

    allocate(size) {
      const wanted = ceilLog2(Math.ceil(size / minBlock));
      if (wanted > topOrder) return allocateOversized(wanted);
      let order = wanted;
      let block = lists.first(order);
      while (block === 0 && order < topOrder) block = lists.first(++order);

      if (block === 0) block = allocatePagesFor(order);
      else {
        lists.remove(order, block);
        if (order < topOrder) states.set(parentOf(block, order), SPLIT);
      }
      for (; block !== 0 && order > wanted; order--) {
        states.set(parentOf(block, order - 1), SPLIT | ONE_HALF_FREE);
        lists.push(order - 1, block + sizeOf(order - 1));
      }
      return block;
    },

    free(address) {
      let block = address;
      let order = orderOf(block);
      for (; order < topOrder; order++) {
        const parent = parentOf(block, order);
        const buddyIsFree = states.get(parent) & ONE_HALF_FREE;
        states.set(parent, buddyIsFree ? 0 : SPLIT | ONE_HALF_FREE);
        if (!buddyIsFree) break;
        const size = sizeOf(order);
        lists.remove(order, block & size ? block - size : block + size);
        block = roundDown(block, 2 * size);
      }
      if (order > topOrder) oversized.set(chunkOf(block), 0);
      const keep = order < topOrder || (order === topOrder && lists.first(order) === 0);
      if (keep) lists.push(order, block);
      else arena.freePages(block, arena.pagesFor(sizeOf(order)));
    },

    blockBytes: (address) => sizeOf(orderOf(address)),

    forEachFreeBlock(visit) {
      for (let order = 0; order <= topOrder; order++) {
        lists.forEach(order, (block) => visit(block, sizeOf(order)));
      }
    },
  };
}

const defaultChunk = (pageSize: number): number => 8 * pageSize;

export const buddy: AllocatorPolicy<{ chunk: number | undefined }> = {
  name: 'buddy',
  summary: 'binary buddies: blocks are halved on demand and joined when both halves are free',
  parameters: {
    chunk: byDefault(
      '8 pages',
      defaultChunk,
      powerOfTwo('the largest block that is split; a page at least', 0, 512, 16 * MIB),
    ),
  },
  create: (arena, { chunk = defaultChunk(arena.pageSize) }) => createBuddy(arena, Math.max(chunk, arena.pageSize)),
};
