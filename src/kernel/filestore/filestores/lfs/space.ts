// Gives files their blocks and inodes, which have no address until they are written, and refuses when the disk is full.

import { NO_ADDRESS } from '../../../buffer/buffer.ts';
import type { BufferCache } from '../../../buffer/cache.ts';
import { Inode, type InodeKind } from '../../inode.ts';
import type { SpaceUsage } from '../../layout.ts';
import type { SpaceError } from '../../store.ts';
import { INODE_BYTES } from './geometry.ts';
import type { Log } from './log.ts';
import type { SegmentWriter } from './segment-writer.ts';

export class LogSpace {
  readonly inodes = new Map<number, Inode>();
  /** The space of all blocks and inodes, whether they have been written or not. */
  private usedBytes = 0;

  /** `minfree` is the percentage of the capacity that only the superuser may use. */
  constructor(
    private readonly log: Log,
    private readonly writer: SegmentWriter,
    private readonly buffers: BufferCache,
    private readonly minfree: number,
  ) {}

  allocateInode(kind: InodeKind): Inode | undefined {
    if (!this.fits(INODE_BYTES, true)) return undefined;
    const inode = new Inode(this.log.ifile.allocateNumber(), kind);
    this.inodes.set(inode.number, inode);
    this.usedBytes += INODE_BYTES;
    return inode;
  }

  freeInode(inode: Inode): void {
    this.retire(inode, undefined);
    if (inode.isAged) this.log.ifile.freeNumber(inode.number);
    else this.writer.noteFreed(inode);
    this.inodes.delete(inode.number);
    this.usedBytes -= INODE_BYTES;
    inode.isFree = true;
    if (inode.isAged) this.log.cleanOld();
  }

  /** Returns where an inode lies, or NO_ADDRESS if it has yet to be written. One from before boot is placed now. */
  inodeAddress(inode: Inode): number {
    const { log } = this;
    if (inode.isFree) return NO_ADDRESS;
    if (log.addressOf(inode, undefined) === NO_ADDRESS && !this.writer.dirty.has(inode)) log.placeOld(inode, undefined);
    return log.addressOf(inode, undefined);
  }

  isBacked(inode: Inode, block: number): boolean {
    return block * this.log.map.blockBytes < inode.backedBytes;
  }

  /** Returns a block's address, or undefined for a hole. A block from before boot is placed at its first use. */
  bmap(inode: Inode, block: number): number | undefined {
    const { map } = this.log;
    if (!inode.blocks.has(block) && this.isBacked(inode, block)) {
      const isWhole = !inode.sizeKnown && inode.kind === 'file';
      const missing = this.missingIndirect(inode, block);
      if (this.allocate(inode, block, isWhole ? map.blockBytes : map.bytesNeeded(block, inode.size), true)) return;
      for (const each of [block, ...missing]) this.log.placeOld(inode, each);
    }
    return inode.blocks.get(block);
  }

  /** This is lfs_balloc. It makes a block dirty, and first gives it the space that the file's size needs. */
  balloc(inode: Inode, block: number, privileged: boolean): SpaceError | undefined {
    const error = this.allocate(inode, block, this.log.map.bytesNeeded(block, inode.size), privileged);
    if (!error) this.writer.dirty.add(inode, block);
    return error;
  }

  truncate(inode: Inode, size: number): void {
    const { map } = this.log;
    const kept = Math.ceil(size / map.blockBytes);
    for (const block of inode.blocks.keys()) {
      if (map.firstUnder(block) < kept) continue;
      this.retire(inode, block);
      this.writer.dirty.deleteBlock(inode, block);
      this.buffers.invalidate(inode, block);
      this.release(inode, map.bytesOf(inode, block));
      map.delete(inode, block);
    }
    if (size < inode.size && inode.blocks.has(kept - 1)) this.shortenLastBlock(inode, kept - 1, size);
    if (!inode.isAged && !inode.isFree && size < inode.size) {
      this.writer.dirty.add(inode);
      for (const block of map.pathTo(Math.max(0, kept - 1)))
        if (inode.blocks.has(block)) this.writer.dirty.add(inode, block);
    }
    inode.size = size;
    inode.backedBytes = Math.min(inode.backedBytes, size);
  }

  usage(): SpaceUsage {
    const totalBytes = this.log.geometry.capacityBytes;
    const freeBytes = Math.max(0, totalBytes - this.usedBytes - this.log.ifile.reservedBytes);
    const reservedBytes = (totalBytes * this.minfree) / 100;
    return { totalBytes, freeBytes, reservedBytes, freeInodes: Math.floor(freeBytes / INODE_BYTES) };
  }

  private shortenLastBlock(inode: Inode, block: number, size: number): void {
    const { map } = this.log;
    const bytes = map.bytesNeeded(block, size);
    if (bytes >= map.bytesOf(inode, block) || (inode.shortBlock ?? block) !== block) return;
    this.release(inode, map.bytesOf(inode, block) - bytes);
    map.set(inode, block, this.log.addressOf(inode, block), bytes);
    this.writer.dirty.add(inode, block);
  }

  /** Makes a block `least` bytes long or more, with the indirect blocks that it needs. On an error nothing has changed. */
  private allocate(inode: Inode, block: number, least: number, privileged: boolean): SpaceError | undefined {
    const { map } = this.log;
    const bytes = (inode.shortBlock ?? block) === block ? least : map.blockBytes;
    const oldBytes = inode.blocks.has(block) ? map.bytesOf(inode, block) : 0;
    if (bytes <= oldBytes) return undefined;
    const missing = this.missingIndirect(inode, block);
    const growth = bytes - oldBytes + missing.length * map.blockBytes;
    if (!this.fits(growth, privileged)) return 'ENOSPC';
    if (!inode.charge(growth, privileged)) return 'EDQUOT';
    this.usedBytes += growth;
    for (const each of missing) map.set(inode, each, NO_ADDRESS, map.blockBytes);
    map.set(inode, block, this.log.addressOf(inode, block), bytes);
    return undefined;
  }

  private missingIndirect(inode: Inode, block: number): number[] {
    return this.log.map.pathTo(block).filter((each) => !inode.blocks.has(each));
  }

  private fits(bytes: number, privileged: boolean): boolean {
    const { geometry, ifile } = this.log;
    const limit = geometry.capacityBytes * (privileged ? 1 : 1 - this.minfree / 100);
    return this.usedBytes + ifile.reservedBytes + bytes <= limit;
  }

  private release(inode: Inode, bytes: number): void {
    inode.charge(-bytes, true);
    this.usedBytes -= bytes;
  }

  private retire(inode: Inode, block: number | undefined): void {
    (inode.isAged ? this.log : this.writer).retire(inode, block);
  }
}
