import { IdMap } from '../common/id-map.ts';
import type { Usage } from '../common/resources.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { Vm } from '../vm/vm.ts';
import { type Buffer, type CachedFile, MAX_CLUSTER_BYTES, type WriteMode } from './buffer.ts';
import { FixedPool } from './fixed-pool.ts';
import { MergedPool } from './merged-pool.ts';
import type { BufferPool, PoolOwner } from './pool.ts';
import { UpdateDaemon, type UpdateHost } from './update.ts';
import { type DiskWrite, DiskWriter } from './writer.ts';

/** What the buffer cache needs from the rest of the kernel. */
export interface BufferHost extends UpdateHost {
  /** The buffer cache competes with pages for frames. */
  readonly vm: Vm;
  readonly currentUsage: Usage | undefined;
}

/** The lower half of the buffer cache: which buffers are dirty or busy, and their transfers to and from the disk. */
export class BufferIo implements PoolOwner {
  /** The blocks that went to the disk, and those that have yet to. */
  writes = 0;
  dirtyBlocks = 0;
  /** The bytes on the LOCKED list. */
  lockedBytes = 0;
  readonly writer = new DiskWriter(this.host.machine);
  readonly update = new UpdateDaemon(this.host);
  readonly pool: BufferPool = this.isMerged
    ? new MergedPool(this.host.vm, this)
    : new FixedPool(this.host.machine, this.host.vm, this);
  protected transfersInProgress = 0;
  /** The dirty buffers that are not locked. */
  private readonly delayed = new IdMap<Buffer>();

  constructor(
    private readonly host: BufferHost,
    readonly isMerged = false,
  ) {
    this.update.clients.push({ hasDirty: () => this.dirtyBlocks > 0 });
  }

  /** Gives a cached block another place on the disk. Returns whether a delayed write will take it there. */
  relocate(file: CachedFile, block: number, address: number): boolean {
    const buffer = file.buffers.get(block);
    if (buffer) buffer.address = address;
    return buffer?.dirty ?? false;
  }

  /** Starts the delayed writes among `count` blocks of a file. Those that are adjacent on the disk share a transfer. */
  writeCluster(file: CachedFile, block: number, count: number): void {
    this.writeDelayed(
      Array.from({ length: count }, (_, at) => file.buffers.get(block + at)),
      'async',
    );
  }

  /** Starts one transfer. Its buffers, which must not be busy, are clean and unlocked from now on. */
  startWrite(write: DiskWrite, done?: () => void): void {
    for (const buffer of write.buffers) {
      this.chargeForWrite(buffer);
      this.markClean(buffer);
      this.markBusy(buffer);
    }
    this.writes += write.buffers.length;
    this.transfersInProgress++;
    this.writer.start(write, () => {
      this.biodone(write.buffers);
      done?.();
    });
  }

  /** Makes a buffer busy and clean, for a transfer that its file makes without the disk. */
  beginTransfer(buffer: Buffer): void {
    this.markClean(buffer);
    this.markBusy(buffer);
    this.transfersInProgress++;
  }

  endTransfer(buffer: Buffer): void {
    this.biodone([buffer]);
  }

  /** Writes a file's delayed blocks, and waits until none of its blocks is busy. Locked blocks are left to the log. */
  *flush(file: CachedFile): Blocking<void> {
    const buffers = [...file.buffers.values()];
    for (const buffer of buffers) if (isDelayed(buffer)) this.writeRun([buffer], 'sync');
    for (const buffer of buffers)
      while (buffer.busy) yield uninterruptibly(buffer, 'a block to be written', Priority.Disk);
  }

  /** Starts every delayed write. */
  sync(): void {
    for (const buffer of this.delayed.values()) if (isDelayed(buffer)) this.writeRun([buffer], 'delayed');
  }

  /** Drops a block that has been freed, so that a delayed write of it is never made. */
  invalidate(file: CachedFile, block: number): void {
    const buffer = file.buffers.get(block);
    if (!buffer) return;
    this.forget(buffer);
    if (!buffer.busy) this.pool.release(buffer);
  }

  /** Whether every cached block is as the disk has it, with no transfer under way. */
  get isClean(): boolean {
    return this.dirtyBlocks === 0 && this.transfersInProgress === 0;
  }

  /** Forgets those of a file's blocks that are neither dirty nor in transfer. */
  invalidateClean(file: CachedFile): void {
    if (file.buffers.size === 0) return;
    for (const { block, dirty, busy } of [...file.buffers.values()]) if (!dirty && !busy) this.invalidate(file, block);
  }

  /** Empties the cache, and gives back its frames. */
  freeAll(): void {
    this.pool.freeAll();
  }

  clean(buffer: Buffer): void {
    buffer.aged = true;
    this.writeRun([buffer], 'delayed');
  }

  forget(buffer: Buffer): void {
    buffer.file.buffers.delete(buffer.block);
    buffer.valid = false;
    this.markClean(buffer);
  }

  memoryFreed(): void {
    this.host.cpu.wakeup(this);
  }

  protected use(buffer: Buffer): void {
    buffer.unused = buffer.aged = false;
    this.pool.release(buffer);
  }

  protected markDirty(buffer: Buffer, locked: boolean): void {
    if (!buffer.dirty || buffer.locked !== locked) {
      this.chargeForWrite(buffer);
      this.markClean(buffer);
      this.dirtyBlocks++;
      buffer.dirty = true;
      buffer.locked = locked;
      if (locked) this.lockedBytes += buffer.bytes;
      else this.delayed.set(buffer.serial, buffer);
    }
    this.use(buffer);
  }

  /** A delayed write is charged to the process that first makes its block dirty, and not to the one that starts it. */
  private chargeForWrite({ dirty }: Buffer): void {
    const usage = this.host.currentUsage;
    if (usage && !dirty) usage.blocksOut++;
  }

  private markClean(buffer: Buffer): void {
    if (buffer.dirty) this.dirtyBlocks--;
    if (buffer.locked) this.lockedBytes -= buffer.bytes;
    else if (buffer.dirty) this.delayed.delete(buffer.serial);
    buffer.dirty = buffer.locked = false;
  }

  protected markBusy(buffer: Buffer): void {
    buffer.busy = true;
    this.pool.acquire(buffer);
  }

  protected startRead(buffers: readonly Buffer[]): void {
    const { clock, disk, profile } = this.host.machine;
    const usage = this.host.currentUsage;
    if (usage) usage.blocksIn++;
    for (const buffer of buffers) {
      this.markBusy(buffer);
      buffer.filling = true;
    }
    this.transfersInProgress++;
    clock.spend(profile.prices.diskRequestNs);
    disk.request(buffers[0].address, bytesOf(buffers), () => this.biodone(buffers));
  }

  protected writeRun(buffers: readonly Buffer[], mode: WriteMode): void {
    const [{ file, address }] = buffers;
    if (file.writeBack) for (const buffer of buffers) file.writeBack(buffer);
    else this.startWrite({ address, bytes: bytesOf(buffers), mode, buffers });
  }

  private writeDelayed(buffers: readonly (Buffer | undefined)[], mode: WriteMode): void {
    let run: Buffer[] = [];
    for (const buffer of buffers) {
      if (!buffer || !isDelayed(buffer)) continue;
      const start = run[0]?.address;
      const joins = buffer.address === start + bytesOf(run) && bytesOf(run) + buffer.bytes <= MAX_CLUSTER_BYTES;
      if (run.length > 0 && !joins) this.writeRun(run, mode);
      run = joins ? [...run, buffer] : [buffer];
    }
    if (run.length > 0) this.writeRun(run, mode);
  }

  private biodone(buffers: readonly Buffer[]): void {
    this.transfersInProgress--;
    for (const buffer of buffers) {
      buffer.busy = buffer.filling = false;
      this.pool.release(buffer);
      this.host.cpu.wakeup(buffer);
    }
    this.host.cpu.wakeup(this);
  }
}

const isDelayed = ({ dirty, locked, busy }: Buffer): boolean => dirty && !locked && !busy;
const bytesOf = (buffers: readonly Buffer[]): number => buffers.reduce((sum, { bytes }) => sum + bytes, 0);
