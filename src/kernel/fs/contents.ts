// Reading, writing and truncating a file: which blocks that takes, and where they are.

import type { Blocking } from '../common/sleep.ts';
import type { Structure } from '../malloc/structures.ts';
import type { BufferCache, WriteMode } from './buffer-cache.ts';
import type { Vnode } from './vnode.ts';

/** The blocks whose addresses are in the inode itself: NDADDR. The others need an indirect block. */
const DIRECT_BLOCKS = 12;
const ADDRESS_BYTES = 4;
/** What three levels of 8 KiB indirect blocks reach. */
export const MAX_FILE_BYTES = 2 ** 46;

/** The number of the indirect block that leads to a block; zero if it needs none. */
const indirectFor = ({ mount }: Vnode, block: number): number =>
  block < DIRECT_BLOCKS ? 0 : -1 - Math.floor(((block - DIRECT_BLOCKS) * ADDRESS_BYTES) / mount.blockBytes);

/** The length of a block of a file of this size. */
function lengthOf({ mount, sizeKnown, kind }: Vnode, block: number, size: number): number {
  const { blockBytes, fragmentBytes } = mount;
  if (block >= DIRECT_BLOCKS || (!sizeKnown && kind === 'file')) return blockBytes;
  return Math.min(blockBytes, Math.max(1, Math.ceil((size - block * blockBytes) / fragmentBytes)) * fragmentBytes);
}

export class FileContents {
  constructor(
    private readonly temp: Structure,
    private readonly buffers: BufferCache,
  ) {}

  /** Brings the blocks of a range of bytes into the cache. A file that is read in order is read one block ahead. */
  *read(vnode: Vnode, offset: number, bytes: number): Blocking<void> {
    const { buffers } = this;
    const { blockBytes } = vnode.mount;
    for (let block = Math.floor(offset / blockBytes); block * blockBytes < offset + bytes; block++) {
      const address = this.bmap(vnode, block);
      const inOrder = block === vnode.lastReadBlock + 1 && (block + 1) * blockBytes < vnode.size;
      vnode.lastReadBlock = block;
      if (address === undefined) continue;
      const indirect = block < DIRECT_BLOCKS ? undefined : this.bmap(vnode, indirectFor(vnode, block));
      if (indirect !== undefined && !buffers.hit(indirect)) yield* buffers.read(indirect, blockBytes);
      const ahead = inOrder ? () => this.readAhead(vnode, block + 1) : undefined;
      if (buffers.hit(address)) ahead?.();
      else yield* buffers.read(address, lengthOf(vnode, block, vnode.size), ahead);
    }
  }

  /**
   * Gives the bytes written, which are fewer if the file system fills up. A block that is written to its end goes to
   * the disk at once, and any other stays in the cache, unless `mode` says otherwise.
   */
  *write(vnode: Vnode, offset: number, bytes: number, mode?: WriteMode): Blocking<number> {
    const { buffers } = this;
    const { blockBytes } = vnode.mount;
    const [end, oldSize] = [offset + bytes, vnode.size];
    vnode.size = Math.max(oldSize, end); // before any sleep, so that the next to append goes after it
    for (let block = Math.floor(offset / blockBytes); block * blockBytes < end; block++) {
      const start = block * blockBytes;
      const keepsSome = offset > start || end < Math.min(oldSize, start + blockBytes);
      const old = this.bmap(vnode, block);
      if (keepsSome && old !== undefined && !buffers.hit(old))
        yield* buffers.read(old, lengthOf(vnode, block, oldSize));
      if (vnode.size <= start) break; // truncated or removed while this slept, and the rest of the write with it
      const indirect = old === undefined ? indirectFor(vnode, block) : 0;
      const indirectAt = indirect === 0 ? 0 : this.place(vnode, indirect);
      const address = indirectAt === undefined ? undefined : this.place(vnode, block);
      if (indirectAt === undefined || address === undefined) {
        if (vnode.size === end) vnode.size = Math.min(end, start > offset ? Math.max(oldSize, start) : oldSize);
        return Math.max(0, start - offset);
      }
      if (indirect !== 0) yield* buffers.write(indirectAt, blockBytes, 'delayed');
      const how = mode ?? (end >= start + blockBytes ? 'async' : 'delayed');
      yield* buffers.write(address, lengthOf(vnode, block, vnode.size), how);
    }
    return bytes;
  }

  *writeInode({ mount, inode }: Vnode, mode: WriteMode): Blocking<void> {
    const address = mount.placement.inodeAddress(inode);
    if (!this.buffers.hit(address)) yield* this.buffers.read(address, mount.blockBytes);
    yield* this.buffers.write(address, mount.blockBytes, mode);
  }

  /** Each indirect block that this changes is copied into a temporary buffer first, as in indirtrunc. */
  truncate(vnode: Vnode, size: number): void {
    const { temp } = this;
    const { blockBytes, placement } = vnode.mount;
    const [kept, had] = [Math.ceil(size / blockBytes), Math.ceil(vnode.size / blockBytes)];
    for (const [block, address] of vnode.blocks) {
      if (block >= 0 ? block < kept : block >= indirectFor(vnode, kept - 1)) continue;
      if (block < 0) temp.free(temp.allocateNoWait(blockBytes), blockBytes);
      vnode.blocks.delete(block);
      this.buffers.forget(address);
      placement.freeBlock(address);
    }
    if (kept < had && kept > DIRECT_BLOCKS) temp.free(temp.allocateNoWait(blockBytes), blockBytes);
    vnode.size = size;
    vnode.backedBytes = Math.min(vnode.backedBytes, size);
  }

  /** For the pager, which goes to the disk without the cache. A hole is taken to lie beside the inode. */
  addressOfByte(vnode: Vnode, offset: number): number {
    const { blockBytes, placement } = vnode.mount;
    const address = vnode.links > 0 ? this.bmap(vnode, Math.floor(offset / blockBytes)) : undefined;
    return (address ?? placement.inodeAddress(vnode.inode)) + (offset % blockBytes);
  }

  /** Where a block is; undefined for a hole. One from before the workload is given its place when it is first used. */
  private bmap(vnode: Vnode, block: number): number | undefined {
    const isOld = (block < 0 ? DIRECT_BLOCKS : block) * vnode.mount.blockBytes < vnode.backedBytes;
    return vnode.blocks.get(block) ?? (isOld ? this.place(vnode, block) : undefined);
  }

  private place({ mount, inode, blocks }: Vnode, block: number): number | undefined {
    const current = blocks.get(block);
    const address = mount.placement.placeBlock(inode, block, current, block > 0 ? blocks.get(block - 1) : undefined);
    if (address === undefined || address === current) return address;
    if (current !== undefined) this.buffers.forget(current);
    blocks.set(block, address);
    return address;
  }

  private readAhead(vnode: Vnode, block: number): void {
    const address = this.bmap(vnode, block);
    if (address !== undefined) this.buffers.readAhead(address, lengthOf(vnode, block, vnode.size));
  }
}
