// The blocks of a remote file in the machine's buffer cache, and their transfers to and from the server.

import { KIB } from '../../../base/units.ts';
import { type Buffer, CachedFile, NO_ADDRESS } from '../../buffer/buffer.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { Listing } from '../../fs/listing.ts';
import type { StampedRange } from '../protocol.ts';
import { endOf, overwrite, slice } from '../ranges.ts';
import type { ServerConnection } from './connection.ts';

/** The size of a buffer, and the most data that one request carries. */
export const BLOCK_BYTES = 8 * KIB;

/** What a buffer holds: a part of a file, or of a directory. */
export interface NfsBlock {
  data: StampedRange[];
  readonly listing?: Listing;
  /** Only these bytes are written back, so that other clients' changes to the rest are not lost. */
  dirty?: { start: number; end: number };
}

export interface BlockOwner {
  /** `writesThrough` says that the write was never in a buffer. */
  writeToServer(data: readonly StampedRange[], writesThrough: boolean): Blocking<0 | Errno>;
}

export class RemoteBlocks extends CachedFile {
  writesStarted = 0;
  /** Why a write failed after its call had returned. */
  private error: Errno | undefined = undefined;
  private readonly contents = new WeakMap<Buffer, NfsBlock>();
  private readonly dirty = new Set<Buffer>();
  private writesInProgress = 0;
  private onWritten: (() => void) | undefined = undefined;
  private readonly cache = this.connection.host.buffers;

  constructor(
    private readonly connection: ServerConnection,
    private readonly owner: BlockOwner,
  ) {
    super();
  }

  get hasUnwritten(): boolean {
    return this.dirty.size > 0 || this.writesInProgress > 0;
  }

  get hasError(): boolean {
    return this.error !== undefined;
  }

  /** The delayed writes are about to be dropped, and the file's users must hear why. */
  failDelayedWrites(error: Errno): void {
    if (this.hasUnwritten) this.error ??= error;
  }

  /** Returns why a write failed, once. */
  takeError(): 0 | Errno {
    const { error } = this;
    this.error = undefined;
    return error ?? 0;
  }

  /** Returns a block from the cache, or else from `fetch`, which runs in the caller's own process. */
  *get(number: number, fetch: () => Blocking<NfsBlock | Errno>): Blocking<NfsBlock | Errno> {
    for (;;) {
      const cached = this.buffers.get(number);
      if (cached && this.cache.tryRead(this, number)) return this.contents.get(cached) as NfsBlock;
      const buffer = this.cache.beginRead(this, number, BLOCK_BYTES, false);
      if (buffer) return yield* this.fill(buffer, fetch());
      if (yield* this.awaitBuffer(number)) return 'EINTR';
    }
  }

  /** Has a biod fetch a block, if one is idle and a buffer is to spare. */
  readAhead(number: number, fetch: () => Blocking<NfsBlock | Errno>): void {
    const { biods } = this.connection;
    const buffer = biods.hasIdle && this.cache.beginRead(this, number, BLOCK_BYTES, true);
    if (buffer) biods.add(this.fill(buffer, fetch()));
  }

  /**
   * Puts a range into its block as a delayed write. `absent` is the rest of the block, should it not be in the cache.
   * If this returns false, the caller sleeps in `awaitBuffer` and tries again.
   */
  tryWrite(number: number, range: StampedRange, absent: readonly StampedRange[]): boolean {
    const cached = this.buffers.get(number);
    const old = cached && this.contents.get(cached)?.dirty;
    // A buffer has one dirty range, so one that the new bytes do not touch must go first.
    if (cached && old && (range.offset > old.end || endOf(range) < old.start)) this.writeBack(cached);
    if (!this.cache.tryWrite(this, number, NO_ADDRESS, BLOCK_BYTES, 'delayed')) return false;
    const buffer = this.buffers.get(number) as Buffer;
    const block = this.contents.get(buffer) ?? { data: [...absent] };
    const { start, end } = block.dirty ?? { start: range.offset, end: range.offset };
    block.data = overwrite(block.data, range);
    block.dirty = { start: Math.min(start, range.offset), end: Math.max(end, endOf(range)) };
    this.contents.set(buffer, block);
    this.dirty.add(buffer);
    return true;
  }

  *awaitBuffer(number: number): Blocking<0 | 'EINTR'> {
    const { channel, reason } = this.cache.bufferWait(this, number);
    const isCached = channel === this.buffers.get(number);
    return yield* this.connection.wait(channel, isCached ? 'a block from the NFS server' : reason);
  }

  /** Starts a block's write. If no biod is idle, the caller waits for it, which keeps a writer to the server's pace. */
  *writeBehind(number: number): Blocking<0 | 'EINTR'> {
    const buffer = this.buffers.get(number);
    if (!buffer?.dirty) return 0;
    const mustWait = !this.connection.biods.hasIdle;
    this.writeBack(buffer);
    while (mustWait && buffer.busy) if (yield* this.connection.wait(buffer, 'the NFS server')) return 'EINTR';
    return 0;
  }

  override writeBack(buffer: Buffer): void {
    this.dirty.delete(buffer);
    this.cache.beginTransfer(buffer);
    this.startWrite(this.send(buffer));
  }

  /** Gives a biod a write of this file, which counts as unwritten until it ends. */
  startWrite(write: Blocking<0 | Errno>): void {
    this.writesStarted++;
    this.writesInProgress++;
    this.connection.biods.add(this.finishWrite(write));
  }

  startWrites(): void {
    for (const buffer of this.dirty) this.writeBack(buffer);
  }

  /** Calls `action` when no write is under way, which may be at once. */
  whenWritten(action: () => void): void {
    if (this.writesInProgress === 0) action();
    else this.onWritten = action;
  }

  /** Writes every dirty block and waits. The writes' own errors are left for `takeError`. */
  *flush(): Blocking<0 | 'EINTR'> {
    this.startWrites();
    return yield* this.awaitWrites();
  }

  *awaitWrites(): Blocking<0 | 'EINTR'> {
    while (this.writesInProgress > 0)
      if (yield* this.connection.wait(this, 'its writes to reach the NFS server')) return 'EINTR';
    return 0;
  }

  /** Drops the blocks from `first` up to `end`. Their delayed writes are never made. */
  discard(first = Number.NEGATIVE_INFINITY, end = Number.POSITIVE_INFINITY): void {
    const numbers = end - first === 1 ? [first] : [...this.buffers.keys()];
    for (const number of numbers) {
      const buffer = this.buffers.get(number);
      if (!buffer || number < first || number >= end) continue;
      this.dirty.delete(buffer);
      this.cache.invalidate(this, number);
    }
  }

  private *fill(buffer: Buffer, fetch: Blocking<NfsBlock | Errno>): Blocking<NfsBlock | Errno> {
    const block = yield* fetch;
    if (typeof block !== 'string') this.contents.set(buffer, block);
    else if (buffer.valid) this.cache.invalidate(this, buffer.block);
    this.cache.endTransfer(buffer);
    return block;
  }

  private *send(buffer: Buffer): Blocking<0 | Errno> {
    const block = this.contents.get(buffer) as NfsBlock;
    const { dirty } = block;
    const { owner } = this;
    block.dirty = undefined;
    const error =
      dirty && buffer.valid ? yield* owner.writeToServer(slice(block.data, dirty.start, dirty.end), false) : 0;
    if (error && buffer.valid) this.cache.invalidate(this, buffer.block);
    this.cache.endTransfer(buffer);
    return error;
  }

  private *finishWrite(write: Blocking<0 | Errno>): Blocking<void> {
    const error = yield* write;
    if (error) this.error ??= error;
    if (--this.writesInProgress > 0) return;
    this.connection.host.cpu.wakeup(this);
    const { onWritten } = this;
    this.onWritten = undefined;
    onWritten?.();
  }
}
