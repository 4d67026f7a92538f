import type { CachedFile } from '../../../buffer/buffer.ts';
import { NO_ADDRESS, type WriteMode } from '../../../buffer/buffer.ts';
import { type Blocking, Priority, uninterruptibly } from '../../../common/sleep.ts';
import type { Inode, InodeKind } from '../../inode.ts';
import type { SpaceUsage } from '../../layout.ts';
import type { Recovery } from '../../recovery/recovery.ts';
import type { SpaceError, Store, StoreHost } from '../../store.ts';
import { Cleaner } from './cleaner.ts';
import { LogFileIo } from './file-io.ts';
import type { Log } from './log.ts';
import { LogLock } from './log-lock.ts';
import { LogRecovery } from './log-recovery.ts';
import { SegmentWriter } from './segment-writer.ts';
import { LogSpace } from './space.ts';

/** The operations on the files of a log. Changes wait in the cache until a segment is written. */
export class LogStore implements Store {
  readonly blockBytes = this.log.geometry.blockBytes;
  readonly fragmentBytes = this.log.geometry.fragmentBytes;
  readonly maxFileBytes = this.log.map.maxFileBytes;
  readonly inMemory = false;
  readonly writer: SegmentWriter = new SegmentWriter(this.host, this.log, () => this.cleaner.compact(1));
  private readonly space = new LogSpace(this.log, this.writer, this.host.buffers, this.minfree);
  readonly inodes = this.space.inodes;
  private readonly io = new LogFileIo(this.host.buffers, this.log, this.space, this.writer.dirty);
  private readonly lock = new LogLock(this.host.cpu, this.writer, this.log.counts);
  private readonly cleaner = new Cleaner({
    host: this.host,
    log: this.log,
    writer: this.writer,
    lock: this.lock,
    readMetadata: (inode, block) => this.readMetadata(inode, block),
  });

  constructor(
    private readonly host: StoreHost,
    readonly log: Log,
    private readonly minfree: number,
  ) {
    host.buffers.pressureListeners.push(() => this.startWrite('async', false));
    host.buffers.update.clients.push({ hasDirty: () => this.writer.needsCheckpoint });
  }

  allocateInode(_parent: Inode | undefined, kind: InodeKind): Inode | undefined {
    return this.space.allocateInode(kind);
  }

  freeInode(inode: Inode): void {
    this.space.freeInode(inode);
    if (!inode.isAged) this.host.buffers.update.schedule();
  }

  get device(): CachedFile {
    return this.log.device;
  }

  readInode(inode: Inode): Blocking<void> {
    return this.io.readInode(inode);
  }

  /** Whatever the mode, the inode only joins the next write. The order of the log does what waiting does for `ffs`. */
  *writeInode(inode: Inode): Blocking<void> {
    if (this.writer.dirty.has(inode)) return;
    if (this.lock.operations === 0 && !this.cleaner.hasRoom) yield* this.cleaner.awaitRoom();
    if (!inode.isFree) this.writer.dirty.add(inode);
    this.host.buffers.update.schedule();
    this.writeIfFull();
  }

  read(inode: Inode, offset: number, bytes: number): Blocking<void> {
    return this.io.reader.read(inode, offset, bytes);
  }

  *write(inode: Inode, offset: number, bytes: number, privileged: boolean): Blocking<number | SpaceError> {
    const { blockBytes } = this;
    const [end, oldSize, first] = [offset + bytes, inode.size, Math.floor(offset / blockBytes)];
    this.space.bmap(inode, Math.max(0, Math.ceil(oldSize / blockBytes) - 1));
    // The size grows before any sleep, so that the next process to append writes after this one.
    inode.size = Math.max(oldSize, end);
    let written = 0;
    let error: SpaceError | undefined;
    for (let block = first; written < bytes && !error; block++) {
      const start = block * blockBytes;
      const isPartial = offset > start || end < Math.min(oldSize, start + blockBytes);
      // A directory or a link is written in the course of an operation, which has already waited its turn.
      if (inode.kind === 'file') yield* this.awaitTurn();
      error = yield* this.io.writeBlock(inode, block, isPartial, privileged);
      this.writeIfFull();
      if (!error) written = Math.min(end, start + blockBytes) - offset;
    }
    if (error && inode.size === end) inode.size = Math.max(oldSize, written > 0 ? offset + written : 0);
    return written === 0 && error ? error : written;
  }

  placeBackedFile(inode: Inode): boolean {
    for (let block = 0; block * this.blockBytes < inode.backedBytes; block++)
      if (this.space.bmap(inode, block) === undefined) return false;
    this.space.inodeAddress(inode);
    return true;
  }

  truncate(inode: Inode, size: number): void {
    this.space.truncate(inode, size);
    if (!inode.isAged) this.host.buffers.update.schedule();
  }

  *directoryOperation<Value>(change: Blocking<Value>): Blocking<Value> {
    yield* this.awaitTurn();
    this.lock.operations++;
    const value = yield* change;
    this.lock.endOperation();
    this.cleaner.wakeIfNeeded();
    return value;
  }

  /** As in the book, this writes the dirty blocks of every file. */
  *fsync(): Blocking<void> {
    const { writer } = this;
    yield* this.lock.awaitOperations();
    this.startWrite('sync', false);
    for (const { started } = writer; writer.durable < started; )
      yield uninterruptibly(writer, 'the log to be written', Priority.Disk);
  }

  sync(): void {
    this.startWrite('delayed', true);
  }

  *flush(): Blocking<void> {
    yield* this.cleaner.checkpoint();
  }

  close(): void {
    this.cleaner.isStopped = true;
  }

  usage(): SpaceUsage {
    return this.space.usage();
  }

  prepareRecovery(): Recovery {
    const recovery = new LogRecovery(this.log);
    this.host.buffers.writer.observers.push(recovery);
    this.log.onPlaced = (entry, from) => recovery.placed(entry, from);
    return recovery;
  }

  /** A hole, or a block that has yet to be written, is taken to lie at the start of the partition. */
  addressOfByte(inode: Inode, offset: number): number {
    const address = inode.isFree ? undefined : this.space.bmap(inode, Math.floor(offset / this.blockBytes));
    return Math.max(address ?? NO_ADDRESS, this.log.geometry.start) + (offset % this.blockBytes);
  }

  private *awaitTurn(): Blocking<void> {
    for (;;) {
      if (this.lock.isWriteWaiting) yield uninterruptibly(this.writer, 'a segment to be written', Priority.Disk);
      else if (this.cleaner.hasRoom) return;
      else yield* this.cleaner.awaitRoom();
    }
  }

  private writeIfFull(): void {
    if (this.writer.isFull) this.startWrite('async', false);
  }

  private startWrite(mode: WriteMode, checkpoint: boolean): void {
    const { started } = this.writer;
    this.lock.requestWrite(mode, checkpoint);
    if (this.writer.started > started) this.cleaner.wakeIfNeeded();
  }

  private *readMetadata(inode: Inode, block: number | undefined): Blocking<void> {
    if (inode === this.log.ifile.inode || block === undefined) return;
    yield* this.io.readInode(inode);
    yield* this.io.readPath(inode, block);
  }
}
