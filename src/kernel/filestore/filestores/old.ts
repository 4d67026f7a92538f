// The filestore of 4.0BSD and 4.1BSD (the book's section 8.2): blocks of 1 KiB, every inode at the front of the disk,
// and one free list, from which the block freed last is taken first. mkfs spaces the list to suit the disk's rotation,
// but nothing keeps that order, so it scatters as files come and go.
// Unlike the real one, it has any number of inodes, and reads and writes no chain of blocks to hold the list.

import { KIB } from '../../../base/units.ts';
import { Heap } from '../../../machine/heap.ts';
import type { Layout, Partition, SpaceUsage } from '../layout.ts';
import type { FilestorePolicy } from '../store.ts';
import { gapBlocks, ROTDELAY } from './rotation.ts';

const BLOCK_BYTES = KIB;
/** The boot block comes first, then the superblock, and then the inodes. */
const SUPERBLOCK = 1;
const FIRST_INODE_BLOCK = 2;
const INODES_PER_BLOCK = BLOCK_BYTES / 64;
/** The book's disk of 150 Mbyte has 4 Mbyte of inodes. */
const INODE_SHARE = 4 / 150;
/** The superblock lists this many free inodes (NICINOD). */
const LISTED_INODES = 100;

/** Lists the blocks of a cylinder in steps of `step`. Where a step lands on a block already listed, the next is taken. */
function interleave(cylinderBlocks: number, step: number): number[] {
  const order = new Set<number>();
  for (let block = 0; order.size < cylinderBlocks; block = (block + step) % cylinderBlocks) {
    while (order.has(block)) block = (block + 1) % cylinderBlocks;
    order.add(block);
  }
  return [...order];
}

export class FreeListLayout implements Layout {
  readonly blockBytes = BLOCK_BYTES;
  readonly fragmentBytes = BLOCK_BYTES;
  /** An inode has 13 addresses, the last three for indirect blocks. */
  readonly directBlocks = 10;
  private readonly blockCount: number;
  readonly inodeCount: number;
  private readonly firstDataBlock: number;
  private readonly cylinderOrder: readonly number[];
  /** The head of the free list, with its first block last. The rest is as mkfs left it, and is worked out on demand. */
  private readonly freedBlocks: number[] = [];
  private placeInFreshList: number;
  private readonly listedInodes: number[] = [];
  /** The inodes that were freed while the superblock's list was full. Only a scan finds them again. */
  private readonly unlistedInodes = new Heap<number>();
  private firstUnscannedInode = 0;
  private freshBlocksTaken = 0;

  constructor({ bytes, disk }: Partition, delayMs: number) {
    this.blockCount = Math.floor(bytes / BLOCK_BYTES);
    const inodeBlocks = Math.ceil(this.blockCount * INODE_SHARE);
    this.inodeCount = inodeBlocks * INODES_PER_BLOCK;
    this.firstDataBlock = FIRST_INODE_BLOCK + inodeBlocks;
    const gap = gapBlocks(disk, delayMs, BLOCK_BYTES);
    const cylinderBlocks = gap === 0 ? 1 : Math.min(this.blockCount, Math.ceil(disk.cylinderBytes / BLOCK_BYTES));
    this.cylinderOrder = interleave(cylinderBlocks, gap + 1);
    this.placeInFreshList = this.firstDataBlock - (this.firstDataBlock % cylinderBlocks);
  }

  allocateInode(): number | undefined {
    if (this.listedInodes.length === 0) this.scanForFreeInodes();
    return this.listedInodes.pop();
  }

  freeInode(inode: number): void {
    if (this.listedInodes.length < LISTED_INODES) this.listedInodes.push(inode);
    else this.unlistedInodes.add(inode, inode);
  }

  inodeAddress(inode: number): number {
    return (FIRST_INODE_BLOCK + Math.floor(inode / INODES_PER_BLOCK)) * BLOCK_BYTES;
  }

  allocateBlock(): number | undefined {
    const block = this.freedBlocks.pop() ?? this.takeFreshBlock();
    return block === undefined ? undefined : block * BLOCK_BYTES;
  }

  freeBlock(address: number): void {
    this.freedBlocks.push(address / BLOCK_BYTES);
  }

  /** The head of the free list is in the superblock. */
  mapAddress(): number {
    return SUPERBLOCK * BLOCK_BYTES;
  }

  usage(): SpaceUsage {
    const totalBytes = (this.blockCount - this.firstDataBlock) * BLOCK_BYTES;
    const freeBytes = totalBytes - (this.freshBlocksTaken - this.freedBlocks.length) * BLOCK_BYTES;
    const freeInodes = this.inodeCount - this.firstUnscannedInode + this.listedInodes.length + this.unlistedInodes.size;
    return { totalBytes, freeBytes, reservedBytes: 0, freeInodes };
  }

  private takeFreshBlock(): number | undefined {
    const { cylinderOrder, blockCount } = this;
    for (;;) {
      const inCylinder = this.placeInFreshList % cylinderOrder.length;
      const cylinderStart = this.placeInFreshList - inCylinder;
      if (cylinderStart >= blockCount) return undefined;
      this.placeInFreshList++;
      const block = cylinderStart + cylinderOrder[inCylinder];
      if (block < this.firstDataBlock || block >= blockCount) continue;
      this.freshBlocksTaken++;
      return block;
    }
  }

  /** Lists the free inodes with the lowest numbers. */
  private scanForFreeInodes(): void {
    const { listedInodes, unlistedInodes } = this;
    while (listedInodes.length < LISTED_INODES && unlistedInodes.size > 0)
      listedInodes.push(unlistedInodes.take() as number);
    while (listedInodes.length < LISTED_INODES && this.firstUnscannedInode < this.inodeCount)
      listedInodes.push(this.firstUnscannedInode++);
  }
}

export const old: FilestorePolicy<{ rotdelay: number }> = {
  name: 'old',
  summary: "4.1BSD's file system: 1 KiB blocks and one free list",
  parameters: { rotdelay: ROTDELAY },
  create: (partition, { rotdelay }) => new FreeListLayout(partition, rotdelay),
};
