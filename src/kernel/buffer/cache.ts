import { type Blocking, Priority, type Sleep, uninterruptibly } from '../common/sleep.ts';
import { Buffer, type CachedFile, MAX_CLUSTER_BYTES, NO_ADDRESS, type WriteMode } from './buffer.ts';
import { BufferIo } from './buffer-io.ts';

/** Caches disk blocks, by their files and logical numbers. */
export class BufferCache extends BufferIo {
  /** The blocks that were asked for, and how many of those had to be read from the disk at that moment. */
  requests = 0;
  misses = 0;
  readAheads = 0;
  /** The changes to blocks, by the mode that each asked for. */
  readonly writeRequests: Record<WriteMode, number> = { sync: 0, async: 0, delayed: 0 };
  peakFrames = 0;
  /** Each is called when locked buffers fill a quarter of the cache, or nothing else is left. None may sleep. */
  readonly pressureListeners: (() => void)[] = [];
  private created = 0;

  /** Uses a block if it is cached and not busy. If this returns false, the caller goes on to `read`. */
  tryRead(file: CachedFile, block: number): boolean {
    const buffer = file.buffers.get(block);
    if (!buffer || buffer.busy) return false;
    this.requests++;
    this.use(buffer);
    return true;
  }

  /**
   * This is bread. It calls `readAhead` once the disk has the request, so the next block queues behind this one.
   * `run` blocks of `bytes` each lie side by side from `address`. A miss reads them in one transfer, up to the first
   * that is cached.
   */
  *read(
    file: CachedFile,
    block: number,
    address: number,
    bytes: number,
    readAhead?: () => void,
    run = 1,
  ): Blocking<void> {
    this.requests++;
    let buffer = file.buffers.get(block);
    if (buffer && !buffer.busy) this.use(buffer);
    while (!buffer) {
      buffer = this.getblk(file, block, address, bytes);
      if (buffer) {
        this.misses++;
        this.startRead([buffer, ...this.getAhead(file, block + 1, address + bytes, bytes, run - 1, bytes)]);
      } else {
        yield uninterruptibly(this, 'a free buffer', Priority.Disk);
        buffer = file.buffers.get(block);
      }
    }
    if (buffer.busy) buffer.unused = buffer.aged = false;
    readAhead?.();
    while (buffer.busy) yield uninterruptibly(buffer, 'a block to be read', Priority.Disk);
  }

  /** Starts to read a run of blocks in one transfer, as far as they are absent and buffers are to spare. Returns how many. */
  readAhead(file: CachedFile, block: number, address: number, bytes: number, run = 1): number {
    const buffers = this.getAhead(file, block, address, bytes, run, 0);
    if (buffers.length > 0) this.startRead(buffers);
    return buffers.length;
  }

  /**
   * Begins a transfer into a block of a file that is not on the disk. It returns undefined if the caller must sleep in
   * `bufferWait`, or for a block that is read ahead, if it is cached or no buffer is to spare.
   */
  beginRead(file: CachedFile, block: number, bytes: number, isAhead: boolean): Buffer | undefined {
    const buffer = isAhead
      ? this.getAhead(file, block, NO_ADDRESS, bytes, 1, 0).at(0)
      : this.getblk(file, block, NO_ADDRESS, bytes);
    if (!buffer) return undefined;
    if (!isAhead) {
      this.requests++;
      this.misses++;
    }
    this.beginTransfer(buffer);
    return buffer;
  }

  /** Marks a block as changed, growing its buffer to `bytes` if need be. The old contents are not read first. */
  *write(file: CachedFile, block: number, address: number, bytes: number, mode: WriteMode): Blocking<void> {
    while (!this.tryWrite(file, block, address, bytes, mode)) yield this.bufferWait(file, block);
    if (mode === 'sync') yield* this.biowait(file, block);
  }

  /** Does `write` without waiting for the disk. If this returns false, the caller sleeps in `bufferWait` and tries again. */
  tryWrite(file: CachedFile, block: number, address: number, bytes: number, mode: WriteMode): boolean {
    const buffer = this.getblk(file, block, address, bytes);
    if (!buffer) return false;
    buffer.address = address;
    this.writeRequests[mode]++;
    this.markDirty(buffer, false);
    if (mode === 'delayed') this.update.schedule();
    else this.writeRun([buffer], mode);
    return true;
  }

  bufferWait(file: CachedFile, block: number): Sleep {
    const cached = file.buffers.get(block);
    return uninterruptibly(cached?.busy ? cached : this, 'a free buffer', Priority.Disk);
  }

  *biowait(file: CachedFile, block: number): Blocking<void> {
    const buffer = file.buffers.get(block);
    while (buffer?.busy) yield uninterruptibly(buffer, 'a block to be written', Priority.Disk);
  }

  /** Like `write`, but the buffer waits on the LOCKED list, with no address, until the log passes it to `startWrite`. */
  *writeLocked(file: CachedFile, block: number, bytes: number): Blocking<Buffer> {
    const buffer =
      this.getblk(file, block, NO_ADDRESS, bytes) ?? (yield* this.awaitBuffer(file, block, NO_ADDRESS, bytes));
    buffer.address = NO_ADDRESS;
    this.writeRequests.delayed++;
    this.markDirty(buffer, true);
    this.update.schedule();
    if (this.lockedBytes > this.pool.maxBytes / 4) this.reportPressure();
    return buffer;
  }

  /** Returns a block's buffer, on no list and with room for `bytes`, or undefined if the caller must wait. */
  private getblk(file: CachedFile, block: number, address: number, bytes: number): Buffer | undefined {
    const cached = file.buffers.get(block);
    if (cached?.busy) return undefined;
    if (cached && bytes <= cached.bytes) return cached;
    const buffer = cached ?? new Buffer(this.created++, file, block, address);
    if (cached) this.markBusy(cached);
    let fits = this.pool.allocate(buffer, bytes, false);
    if (!fits && this.lockedBytes > 0 && !cached) this.reportPressure();
    // Even with no memory for a cache, one block at a time must get through.
    if (!fits && this.transfersInProgress === 0 && !this.pool.expectsMemory)
      fits = this.pool.allocate(buffer, bytes, true);
    buffer.busy = false;
    if (!fits) {
      if (cached) this.pool.release(cached);
      return undefined;
    }
    if (buffer.locked) this.lockedBytes += bytes - buffer.bytes;
    buffer.bytes = bytes;
    file.buffers.set(block, buffer);
    this.peakFrames = Math.max(this.peakFrames, this.pool.frames);
    return buffer;
  }

  private *awaitBuffer(file: CachedFile, block: number, address: number, bytes: number): Blocking<Buffer> {
    for (;;) {
      yield this.bufferWait(file, block);
      const buffer = this.getblk(file, block, address, bytes);
      if (buffer) return buffer;
    }
  }

  /** Makes buffers for blocks that nobody has asked for yet. The transfer already has `usedBytes`. */
  private getAhead(file: CachedFile, first: number, address: number, bytes: number, run: number, usedBytes: number) {
    const buffers: Buffer[] = [];
    const limit = Math.max(bytes, Math.min(MAX_CLUSTER_BYTES, this.pool.maxBytes / 4));
    for (let at = 0; at < run && usedBytes + (at + 1) * bytes <= limit && !file.buffers.has(first + at); at++) {
      const buffer = new Buffer(this.created++, file, first + at, address + at * bytes);
      buffer.unused = true;
      if (!this.pool.allocate(buffer, bytes, false)) break;
      buffer.bytes = bytes;
      file.buffers.set(buffer.block, buffer);
      buffers.push(buffer);
    }
    this.readAheads += buffers.length;
    this.peakFrames = Math.max(this.peakFrames, this.pool.frames);
    return buffers;
  }

  private reportPressure(): void {
    for (const listener of this.pressureListeners) listener();
  }
}
