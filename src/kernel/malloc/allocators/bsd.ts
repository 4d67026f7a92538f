// The BSD kernel allocator. A small request takes a block from the list for its power of two; a large
// one takes whole pages, which go back when it is freed. Sizes are kept for each page, not for each
// block, so a request for a power of two wastes nothing. A page never leaves the list it was cut for.
//
// Source: McKusick and Karels (1988), section 5 and appendix A; `reuse=fifo` is 4.4BSD's order. Neither has a
// realloc, so a block moves. `realloc=resize` is FreeBSD's, from kern_malloc.c.
// Departs in splitting a page's four bytes 6 bits to 26, not 16 to 16, so that a block may pass 65,535 pages.

import { MIB } from '../../../base/units.ts';
import { ceilLog2, floorLog2, pow2 } from '../../../machine/counted-bits.ts';
import { byDefault, choice, powerOfTwo, type SettingsOf } from '../../common/policy.ts';
import type { Allocator, AllocatorPolicy } from '../allocator.ts';
import type { Arena, Table } from '../arena.ts';
import { chainBlocks, walkChain } from '../block-list.ts';

/** An entry of `kmemsizes` is a bucket's index, or for a large block its page count times this. */
const PER_PAGE = 64;

const defaultCutoff = (pageSize: number): number => 2 * pageSize;

export const bsdParameters = {
  cutoff: byDefault(
    'two pages',
    defaultCutoff,
    powerOfTwo('the largest block kept on a list (MAXALLOCSAVE)', 0, 8, 16 * MIB),
  ),
  minBucket: powerOfTwo('the smallest block (MINALLOCSIZE)', 16, 8, 512),
  reuse: choice('which free block is handed out next: the newest, as in the paper, or the oldest', ['lifo', 'fifo']),
  realloc: choice('whether realloc always moves its block, or keeps one that fits, as in FreeBSD', ['move', 'resize']),
};
export type BsdSettings = SettingsOf<typeof bsdParameters>;

export class BsdAllocator implements Allocator {
  readonly headerBytes = 0;
  readonly structureBytes = 0;
  readonly powersOfTwoUpTo: number;
  readonly resizeBlock?: Allocator['resizeBlock'];
  /** The buckets are numbered by their power of two, and list `n` belongs to bucket `minIndex + n`. */
  protected readonly minIndex: number;
  protected readonly lists: number;
  protected readonly heads: Table;
  /** The last block of each list; only kept under FIFO reuse. */
  protected readonly tails: Table | undefined;
  private readonly kmemsizes = this.arena.tablePer(this.arena.pageSize, 32);

  constructor(
    protected readonly arena: Arena,
    { cutoff = defaultCutoff(arena.pageSize), minBucket, reuse, realloc }: BsdSettings,
  ) {
    this.powersOfTwoUpTo = cutoff;
    this.minIndex = floorLog2(Math.min(minBucket, cutoff));
    this.lists = floorLog2(cutoff) - this.minIndex + 1;
    this.heads = arena.table(this.lists);
    if (reuse === 'fifo') this.tails = arena.table(this.lists);
    if (realloc === 'resize') this.resizeBlock = this.keepIfItFits;
  }

  allocate(size: number): number {
    if (size > this.powersOfTwoUpTo) return this.allocateLarge(size);
    const list = Math.max(0, ceilLog2(size) - this.minIndex);
    const block = this.heads.get(list) || this.refill(list);
    if (block !== 0) this.heads.set(list, this.arena.load(block));
    return block;
  }

  free(address: number): void {
    const { arena, heads, tails } = this;
    const entry = this.kmemsizes.get(arena.pageOf(address));
    if (entry >= PER_PAGE) {
      arena.freePages(address, entry / PER_PAGE);
      return;
    }
    const list = entry - this.minIndex;
    const head = heads.get(list);
    arena.store(address, tails ? 0 : head);
    if (tails && head !== 0) arena.store(tails.get(list), address);
    else heads.set(list, address);
    tails?.set(list, address);
  }

  blockBytes(address: number): number {
    const entry = this.kmemsizes.get(this.arena.pageOf(address));
    return entry >= PER_PAGE ? (entry / PER_PAGE) * this.arena.pageSize : pow2(entry);
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    for (let list = 0; list < this.lists; list++) {
      walkChain(this.arena, this.heads.get(list), (block) => visit(block, pow2(this.minIndex + list)));
    }
  }

  /** A block stays if the new size would use more than half of it, or if there is no smaller block. */
  private keepIfItFits(address: number, size: number): number {
    const bytes = this.blockBytes(address);
    return size <= bytes && (2 * size > bytes || bytes === pow2(this.minIndex)) ? address : 0;
  }

  private allocateLarge(size: number): number {
    const pages = this.arena.pagesFor(size);
    const block = this.arena.allocatePages(pages);
    if (block !== 0) this.kmemsizes.set(this.arena.pageOf(block), pages * PER_PAGE);
    return block;
  }

  /** Cuts a new page into a chain of blocks, highest first as in 4.4BSD, and gives the first of them. */
  private refill(list: number): number {
    const { arena } = this;
    const size = pow2(this.minIndex + list);
    const pages = arena.pagesFor(size);
    const page = arena.allocatePages(pages);
    if (page === 0) return 0;
    this.kmemsizes.set(arena.pageOf(page), this.minIndex + list);
    const blocks = (pages * arena.pageSize) / size;
    const highest = page + (blocks - 1) * size;
    chainBlocks(arena, highest, -size, blocks);
    this.tails?.set(list, page);
    return highest;
  }
}

export const bsd: AllocatorPolicy<BsdSettings> = {
  name: 'bsd',
  summary: 'power-of-two lists for small blocks and whole pages for large ones, with no headers',
  parameters: bsdParameters,
  create: (arena, settings) => new BsdAllocator(arena, settings),
};
