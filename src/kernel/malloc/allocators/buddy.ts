// The binary buddy system. A block is halved until it just holds the request, and two free halves of one
// block are joined again at once. Blocks have no headers: two bits for each block that can be halved say
// whether it is split, and whether exactly one of its halves is free.
//
// Source: Knuth, The Art of Computer Programming, section 2.5, with the tags moved into a bitmap.
// Departs in growing by aligned chunks, and giving back a chunk that is all free when it already has a
// spare one. A request above the chunk size takes its power of two from the arena directly.

import { MIB } from '../../../base/units.ts';
import { ceilLog2, floorLog2, pow2, roundDown } from '../../../machine/bits.ts';
import { byDefault, powerOfTwo } from '../../common/policy.ts';
import type { Allocator, AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { BlockLists } from '../block-list.ts';
import type { Table } from '../table.ts';

const SPLIT = 1;
const ONE_HALF_FREE = 2;

class BuddyAllocator implements Allocator {
  readonly headerBytes = 0;
  readonly structureBytes = 0;
  readonly powersOfTwoUpTo = Number.POSITIVE_INFINITY;
  /** A block of order `n` is 2^n of the smallest, which has room for the two links. */
  private readonly minBlock: number;
  private readonly topOrder: number;
  private readonly lists: BlockLists;
  /** The two bits of each block that can be halved, found by the address of its middle. */
  private readonly states: Table;
  /** For each chunk, the order of the oversized block that starts there; else zero. */
  private readonly oversized: Table;

  constructor(
    private readonly arena: Arena,
    private readonly chunk: number,
  ) {
    this.minBlock = 2 * arena.wordBytes;
    this.topOrder = floorLog2(chunk / this.minBlock);
    this.lists = new BlockLists(arena, arena.table(this.topOrder + 1));
    this.states = arena.tablePer(this.minBlock, 2);
    this.oversized = arena.tablePer(chunk, 8);
  }

  allocate(size: number): number {
    const wanted = ceilLog2(Math.ceil(size / this.minBlock));
    if (wanted > this.topOrder) return this.allocateOversized(wanted);
    let order = wanted;
    let block = this.lists.first(order);
    while (block === 0 && order < this.topOrder) block = this.lists.first(++order);

    if (block === 0) block = this.allocatePagesFor(order);
    else {
      this.lists.remove(order, block);
      if (order < this.topOrder) this.states.set(this.parentOf(block, order), SPLIT);
    }
    for (; block !== 0 && order > wanted; order--) {
      this.states.set(this.parentOf(block, order - 1), SPLIT | ONE_HALF_FREE);
      this.lists.push(order - 1, block + this.sizeOf(order - 1));
    }
    return block;
  }

  free(address: number): void {
    let block = address;
    let order = this.orderOf(block);
    for (; order < this.topOrder; order++) {
      const parent = this.parentOf(block, order);
      const buddyIsFree = this.states.get(parent) & ONE_HALF_FREE;
      this.states.set(parent, buddyIsFree ? 0 : SPLIT | ONE_HALF_FREE);
      if (!buddyIsFree) break;
      const size = this.sizeOf(order);
      this.lists.remove(order, block & size ? block - size : block + size);
      block = roundDown(block, 2 * size);
    }
    if (order > this.topOrder) this.oversized.set(this.chunkOf(block), 0);
    const keep = order < this.topOrder || (order === this.topOrder && this.lists.first(order) === 0);
    if (keep) this.lists.push(order, block);
    else this.arena.freePages(block, this.arena.pagesFor(this.sizeOf(order)));
  }

  blockBytes(address: number): number {
    return this.sizeOf(this.orderOf(address));
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    for (let order = 0; order <= this.topOrder; order++) {
      this.lists.forEach(order, (block) => visit(block, this.sizeOf(order)));
    }
  }

  /** A live block is the smallest one at its address whose parent is split. */
  private orderOf(block: number): number {
    for (let order = 0; order < this.topOrder; order++) {
      if (this.states.get(this.parentOf(block, order)) & SPLIT) return order;
    }
    return this.oversized.get(this.chunkOf(block)) || this.topOrder;
  }

  private allocateOversized(order: number): number {
    const block = this.allocatePagesFor(order);
    if (block !== 0) this.oversized.set(this.chunkOf(block), order);
    return block;
  }

  private allocatePagesFor(order: number): number {
    return this.arena.allocatePages(this.arena.pagesFor(this.sizeOf(order)), this.arena.pagesFor(this.chunk));
  }

  private sizeOf(order: number): number {
    return this.minBlock * pow2(order);
  }

  /** The entry of `states` for the block that this one is half of. */
  private parentOf(block: number, order: number): number {
    const size = this.sizeOf(order);
    return (roundDown(block, 2 * size) + size - this.arena.base) / this.minBlock;
  }

  private chunkOf(block: number): number {
    return (block - this.arena.base) / this.chunk;
  }
}

export const buddy: AllocatorPolicy<{ chunk: number | undefined }> = {
  name: 'buddy',
  summary: 'binary buddies: blocks are halved on demand and joined when both halves are free',
  parameters: {
    chunk: byDefault('8 pages', powerOfTwo('the largest block that is split; a page at least', 0, 512, 16 * MIB)),
  },
  create: (arena, { chunk = 8 * arena.pageSize }) => new BuddyAllocator(arena, Math.max(chunk, arena.pageSize)),
};
