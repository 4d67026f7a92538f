// Reading, writing and truncating files: which blocks each operation touches, and where they are on the disk.

import type { Blocking } from '../common/sleep.ts';
import type { Structure } from '../malloc/structures.ts';
import type { BufferCache, WriteMode } from './buffer-cache.ts';
import type { Vnode } from './vnode.ts';

/** The inode itself holds the addresses of this many blocks (NDADDR). Later blocks need an indirect block. */
const DIRECT_BLOCKS = 12;
const BLOCK_POINTER_BYTES = 4;
/** The size that three levels of 8 KiB indirect blocks can address. */
export const MAX_FILE_BYTES = 2 ** 46;

/** Returns the negative number of the indirect block that holds a block's address, or zero for a direct block. */
const indirectBlockOf = ({ mount }: Vnode, block: number): number =>
  block < DIRECT_BLOCKS ? 0 : -1 - Math.floor(((block - DIRECT_BLOCKS) * BLOCK_POINTER_BYTES) / mount.blockBytes);

/** The length of a block in a file of this size. A small file's last block is rounded up only to whole fragments. */
function blockLength({ mount, sizeKnown, kind }: Vnode, block: number, size: number): number {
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
    const { blockBytes, inMemory } = vnode.mount;
    if (inMemory) return;
    for (let block = Math.floor(offset / blockBytes); block * blockBytes < offset + bytes; block++) {
      const address = this.bmap(vnode, block);
      const inOrder = block === vnode.lastReadBlock + 1 && (block + 1) * blockBytes < vnode.size;
      vnode.lastReadBlock = block;
      if (address === undefined) continue;
      const indirect = block < DIRECT_BLOCKS ? undefined : this.bmap(vnode, indirectBlockOf(vnode, block));
      if (indirect !== undefined && !buffers.tryRead(indirect)) yield* buffers.read(indirect, blockBytes);
      const readAhead = inOrder ? () => this.readAhead(vnode, block + 1) : undefined;
      if (buffers.tryRead(address)) readAhead?.();
      else yield* buffers.read(address, blockLength(vnode, block, vnode.size), readAhead);
    }
  }

  /**
   * Returns the number of bytes written, which is less than `bytes` if the file system fills up. Without a `mode`, a
   * block that is written to its end starts for the disk at once, and any other stays in the cache.
   */
  *write(vnode: Vnode, offset: number, bytes: number, mode?: WriteMode): Blocking<number> {
    const { buffers } = this;
    const { blockBytes } = vnode.mount;
    const [end, oldSize] = [offset + bytes, vnode.size];
    // The size grows before any sleep, so that the next process to append writes after this one.
    vnode.size = Math.max(oldSize, end);
    if (vnode.mount.inMemory) return bytes;
    for (let block = Math.floor(offset / blockBytes); block * blockBytes < end; block++) {
      const start = block * blockBytes;
      const isPartial = offset > start || end < Math.min(oldSize, start + blockBytes);
      const old = this.bmap(vnode, block);
      if (isPartial && old !== undefined && !buffers.tryRead(old))
        yield* buffers.read(old, blockLength(vnode, block, oldSize));
      // The file may have been truncated or removed during the read. The rest of the write is then lost with it.
      if (vnode.size <= start) break;
      const indirect = old === undefined ? indirectBlockOf(vnode, block) : 0;
      const indirectAt = indirect === 0 ? 0 : this.placeBlock(vnode, indirect);
      const address = indirectAt === undefined ? undefined : this.placeBlock(vnode, block);
      if (indirectAt === undefined || address === undefined) {
        if (vnode.size === end) vnode.size = Math.min(end, start > offset ? Math.max(oldSize, start) : oldSize);
        return Math.max(0, start - offset);
      }
      if (indirect !== 0) yield* buffers.write(indirectAt, blockBytes, 'delayed');
      const blockMode = mode ?? (end >= start + blockBytes ? 'async' : 'delayed');
      yield* buffers.write(address, blockLength(vnode, block, vnode.size), blockMode);
    }
    return bytes;
  }

  *writeInode({ mount, inode }: Vnode, mode: WriteMode): Blocking<void> {
    if (mount.inMemory) return;
    const address = mount.placement.inodeAddress(inode);
    if (!this.buffers.tryRead(address)) yield* this.buffers.read(address, mount.blockBytes);
    yield* this.buffers.write(address, mount.blockBytes, mode);
  }

  /** Frees the blocks beyond `size`. As in indirtrunc, each changed indirect block takes a temporary buffer. */
  truncate(vnode: Vnode, size: number): void {
    const { temp } = this;
    const { blockBytes, placement } = vnode.mount;
    const [keptBlocks, oldBlocks] = [Math.ceil(size / blockBytes), Math.ceil(vnode.size / blockBytes)];
    for (const [block, address] of vnode.blocks) {
      if (block >= 0 ? block < keptBlocks : block >= indirectBlockOf(vnode, keptBlocks - 1)) continue;
      if (block < 0) temp.free(temp.allocateNoWait(blockBytes), blockBytes);
      vnode.blocks.delete(block);
      this.buffers.invalidate(address);
      placement.freeBlock(address);
    }
    if (keptBlocks < oldBlocks && keptBlocks > DIRECT_BLOCKS) temp.free(temp.allocateNoWait(blockBytes), blockBytes);
    vnode.size = size;
    vnode.backedBytes = Math.min(vnode.backedBytes, size);
  }

  /** Returns a byte's disk address for the pager, which bypasses the cache. A hole is taken to lie beside the inode. */
  addressOfByte(vnode: Vnode, offset: number): number {
    const { blockBytes, placement } = vnode.mount;
    const address = vnode.links + vnode.users > 0 ? this.bmap(vnode, Math.floor(offset / blockBytes)) : undefined;
    return (address ?? placement.inodeAddress(vnode.inode)) + (offset % blockBytes);
  }

  /** Returns a block's address, or undefined for a hole. A block from the backing store is placed at its first use. */
  private bmap(vnode: Vnode, block: number): number | undefined {
    const isBacked = (block < 0 ? DIRECT_BLOCKS : block) * vnode.mount.blockBytes < vnode.backedBytes;
    return vnode.blocks.get(block) ?? (isBacked ? this.placeBlock(vnode, block) : undefined);
  }

  private placeBlock({ mount, inode, blocks }: Vnode, block: number): number | undefined {
    const current = blocks.get(block);
    const address = mount.placement.placeBlock(inode, block, current, block > 0 ? blocks.get(block - 1) : undefined);
    if (address === undefined || address === current) return address;
    if (current !== undefined) this.buffers.invalidate(current);
    blocks.set(block, address);
    return address;
  }

  private readAhead(vnode: Vnode, block: number): void {
    const address = this.bmap(vnode, block);
    if (address !== undefined) this.buffers.readAhead(address, blockLength(vnode, block, vnode.size));
  }
}
