// A store that keeps each block where its layout puts it: which blocks each operation touches, and when they are written.

import type { CachedFile } from '../buffer/buffer.ts';
import { MAX_CLUSTER_BYTES, type WriteMode } from '../buffer/buffer.ts';
import type { Blocking } from '../common/sleep.ts';
import { BlockMap } from './block-map.ts';
import { BlockIo } from './in-place/block-io.ts';
import { ClusterReader } from './in-place/cluster-read.ts';
import { ClusterWriter } from './in-place/cluster-write.ts';
import { FileBlocks } from './in-place/file-blocks.ts';
import { type Claimant, PartitionSpace } from './in-place/space.ts';
import { Inode, type InodeKind } from './inode.ts';
import type { Layout, SpaceUsage } from './layout.ts';
import { InPlaceRecovery } from './recovery/in-place-recovery.ts';
import type { Recovery } from './recovery/recovery.ts';
import type { SpaceError, Store, StoreHost } from './store.ts';

export class InPlaceStore implements Store {
  readonly blockBytes = this.layout.blockBytes;
  readonly fragmentBytes = this.layout.fragmentBytes;
  readonly blockMap = new BlockMap(this.blockBytes, this.fragmentBytes, this.layout.directBlocks);
  readonly maxFileBytes = this.blockMap.maxFileBytes;
  readonly inMemory = false;
  readonly inodes = new Map<number, Inode>();
  private readonly clusterBlocks = Math.min(this.layout.clusterBlocks ?? 1, MAX_CLUSTER_BYTES / this.blockBytes);
  private readonly io = new BlockIo(this.host.buffers, this.blockMap);
  private readonly space = new PartitionSpace(this.layout, this.start, this.blockMap, this.host.buffers, this.io);
  private readonly blocks = new FileBlocks(this.host, this.blockMap, this.space, this.io);
  private readonly reader = new ClusterReader(
    this.host.buffers,
    this.blockMap,
    this.space,
    this.blocks,
    this.io,
    this.clusterBlocks,
  );
  private readonly clusters = new ClusterWriter(
    this.host.buffers,
    this.blockMap,
    this.space,
    this.blocks,
    this.clusterBlocks,
  );
  /** The inodes that have been neither read nor written. One that is written first is new, and not from before boot. */
  private readonly untouched = new WeakSet<Inode>();

  /** `start` is the partition's address on the disk. */
  constructor(
    private readonly host: StoreHost,
    readonly layout: Layout,
    readonly start: number,
  ) {
    host.buffers.update.clients.push({ hasDirty: () => this.io.hasUnwritten });
  }

  allocateInode(parent: Inode | undefined, kind: InodeKind): Inode | undefined {
    const number = this.layout.allocateInode(parent?.number, kind === 'directory');
    if (number === undefined) return undefined;
    const inode = new Inode(number, kind);
    this.inodes.set(number, inode);
    this.untouched.add(inode);
    this.space.recovery?.inodeAllocated(inode);
    return inode;
  }

  freeInode(inode: Inode): void {
    inode.isFree = true;
    this.inodes.delete(inode.number);
    this.layout.freeInode(inode.number, inode.kind === 'directory');
    if (!inode.isAged) this.space.noteChange(inode, this.addressOfInode(inode));
  }

  get device(): CachedFile {
    return this.io.device;
  }

  readInode(inode: Inode): Blocking<void> {
    this.untouched.delete(inode);
    return this.io.readDeviceBlock(this.addressOfInode(inode));
  }

  /** As in ffs_truncate, the inode is written before the indirect blocks and the maps that changed with it. */
  *writeInode(inode: Inode, mode: WriteMode): Blocking<void> {
    const address = this.addressOfInode(inode);
    if (this.untouched.delete(inode) && inode.backedBytes === 0) this.space.noteChange(inode, address);
    yield* this.io.writeDeviceBlock(address, mode);
    if (this.io.hasPending) yield* this.io.finishPending();
  }

  read(inode: Inode, offset: number, bytes: number): Blocking<void> {
    return this.reader.read(inode, offset, bytes);
  }

  /** Without a `mode`, a block that is written to its end joins the file's cluster, and any other stays in the cache. */
  *write(
    inode: Inode,
    offset: number,
    bytes: number,
    privileged: boolean,
    mode?: WriteMode,
  ): Blocking<number | SpaceError> {
    const { blockBytes, io, blocks } = this;
    const claimant = privileged ? 'superuser' : 'user';
    const [end, oldSize, oldSpace] = [offset + bytes, inode.size, inode.allocatedBytes];
    let block = Math.floor(offset / blockBytes);
    // The size grows before any sleep, so that the next process to append writes after this one.
    const needsNoRead = inode.buffers.has(block) || offset === block * blockBytes;
    let error = this.extend(inode, Math.max(oldSize, end), claimant, needsNoRead && end >= oldSize ? block : undefined);
    if (error) return error;
    if (io.hasRewrites) yield* io.finishRewrites();
    for (; block * blockBytes < end; block++) {
      const start = block * blockBytes;
      const keepsSome = start < oldSize && (offset > start || end < Math.min(oldSize, start + blockBytes));
      if (keepsSome && !this.host.buffers.tryRead(inode, block)) yield* this.reader.readMissing(inode, block, false);
      else if (block >= this.blockMap.directBlocks && !inode.buffers.has(block)) yield* io.readPath(inode, block);
      if (blocks.bmap(inode, block) === undefined) error = yield* blocks.balloc(inode, block, claimant);
      // The file may have been truncated or removed during a sleep. The rest of the write is then lost with it.
      if (error || inode.size <= start) break;
      const isFull = mode === undefined && end >= start + blockBytes;
      const joinsCluster = isFull && this.clusterBlocks > 1;
      const blockMode = mode ?? (isFull && !joinsCluster ? 'async' : 'delayed');
      // The write of another inode in the same block must not take a directory's new pointer to the disk before its names.
      const goesFirst = inode.directory !== undefined && inode.allocatedBytes !== oldSpace;
      if (blockMode === 'sync' || !io.tryWrite(inode, block, blockMode))
        yield* io.write(inode, block, blockMode, goesFirst);
      if (joinsCluster && inode.size >= start + blockBytes)
        this.clusters.add(inode, block, start + blockBytes > oldSize, claimant);
    }
    const written = error ? Math.max(0, block * blockBytes - offset) : bytes;
    if (error && end > oldSize && inode.size === end) {
      inode.size = Math.max(oldSize, written > 0 ? offset + written : 0);
      blocks.shrinkLastBlock(inode);
    }
    // A synchronous write is not safe until the indirect blocks that lead to it are.
    if (mode === 'sync' && end > this.blockMap.directBlocks * blockBytes) yield* this.writeIndirectBlocks(inode);
    if (io.hasPending) yield* io.finishPending();
    return error && written === 0 ? error : written;
  }

  placeBackedFile(inode: Inode): boolean {
    const bytes = inode.sizeKnown ? inode.backedBytes : inode.size;
    for (let block = 0; block * this.blockBytes < bytes; block++)
      if (this.blocks.bmap(inode, block) === undefined) return false;
    return true;
  }

  /** A file that gets longer gets a hole, but its short block must grow, which can fail. */
  truncate(inode: Inode, size: number, privileged = true): SpaceError | undefined {
    if (inode.backedBytes > 0) this.untouched.delete(inode);
    if (size > inode.size && inode.sizeKnown) return this.extend(inode, size, privileged ? 'superuser' : 'user');
    inode.size = size;
    inode.backedBytes = Math.min(inode.backedBytes, size);
    this.clusters.truncate(inode);
    this.blocks.freeBeyondSize(inode);
    return undefined;
  }

  fileClosed(inode: Inode): void {
    if (inode.links > 0) this.clusters.finish(inode);
  }

  *fsync(inode: Inode): Blocking<void> {
    if (this.io.hasPending) yield* this.io.finishPending();
    this.clusters.finish(inode);
    this.space.syncedSizes.set(inode, inode.size);
    yield* this.host.buffers.flush(inode);
    yield* this.writeInode(inode, 'sync');
  }

  sync(): void {
    this.clusters.finishAll();
    this.io.delayPending();
  }

  *flush(): Blocking<void> {
    const { io, host } = this;
    this.clusters.finishAll();
    if (io.hasPending) yield* io.finishPending();
    for (const file of [...this.inodes.values(), io.device]) if (file.buffers.size > 0) yield* host.buffers.flush(file);
  }

  usage(): SpaceUsage | undefined {
    return this.layout.usage?.();
  }

  prepareRecovery(): Recovery {
    const recovery = new InPlaceRecovery(this.layout, this.start, this.blockMap, this.io.device);
    for (const inode of this.inodes.values()) recovery.inodeAllocated(inode);
    this.host.buffers.writer.observers.push(recovery);
    this.space.recovery = recovery;
    return recovery;
  }

  /** A hole is taken to lie beside the inode. */
  addressOfByte(inode: Inode, offset: number): number {
    const address = this.blocks.bmap(inode, Math.floor(offset / this.blockBytes));
    return (address ?? this.addressOfInode(inode)) + (offset % this.blockBytes);
  }

  addressOfInode(inode: Inode): number {
    return this.space.addressOfInode(inode);
  }

  /** Sets a size that is no smaller, and lengthens the short block to suit it. If that fails, nothing changes. */
  private extend(inode: Inode, size: number, claimant: Claimant, writing?: number): SpaceError | undefined {
    const oldSize = inode.size;
    // The end of a file from before boot is placed at its old length, and grows from there like any other.
    if (size > oldSize && oldSize % this.blockBytes > 0) this.blocks.bmap(inode, Math.floor(oldSize / this.blockBytes));
    inode.size = size;
    const error = this.blocks.growShortBlock(inode, claimant, writing);
    if (error) inode.size = oldSize;
    return error;
  }

  private *writeIndirectBlocks(inode: Inode): Blocking<void> {
    yield* this.io.finishRewrites();
    for (const { block, dirty } of [...inode.buffers.values()])
      if (block < 0 && dirty) yield* this.io.write(inode, block, 'sync');
  }
}
