import { MIB } from '../../base/units.ts';
import type { Machine } from '../../machine/machine.ts';
import { IdMap } from '../common/id-map.ts';
import { type Blocking, type Cpu, Priority, uninterruptibly } from '../common/sleep.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Vm } from '../vm/vm.ts';
import { Lru, LruNode } from './lru.ts';

/** What the file system needs from the rest of the kernel. */
export interface FsHost {
  readonly machine: Machine;
  readonly cpu: Cpu;
  readonly structures: Structures;
  /** The buffer cache competes with pages for frames, and mapped files are VM objects. */
  readonly vm: Pick<Vm, 'truncate' | 'pageSize' | 'pages' | 'pageout' | 'objects' | 'swap'>;
}

export const SECTOR_BYTES = 512;

/** As in 4.4BSD, the cache may have a tenth of the first two megabytes of memory, and a twentieth of the rest. */
const maxCacheBytes = (memoryBytes: number): number => (memoryBytes + Math.min(memoryBytes, 2 * MIB)) / 20;

/** A write waits for the disk (bwrite), only starts the disk (bawrite), or is left for later (bdwrite). */
export type WriteMode = 'sync' | 'async' | 'delayed';

class Buffer extends LruNode {
  bytes = 0;
  dirty = false;
  /** The disk is reading or writing it. It is off the LRU list meanwhile, and whoever wants it sleeps. */
  busy = false;

  constructor(readonly address: number) {
    super();
  }

  /** The key of the buffer. Unlike a byte address, a sector number fits in one of V8's small integers. */
  get sector(): number {
    return this.address / SECTOR_BYTES;
  }
}

/** Caches the most recently used disk blocks, by their addresses. It takes frames as it grows, and keeps them. */
export class BufferCache {
  /** The blocks that were asked for, and how many of those had to be read from the disk at that moment. */
  requests = 0;
  misses = 0;
  readAheads = 0;
  writes = 0;
  private readonly buffers = new IdMap<Buffer>();
  private readonly lru = new Lru<Buffer>();
  private readonly dirty = new IdMap<Buffer>();
  private readonly frames: number[] = [];
  private usedBytes = 0;
  private transfersInProgress = 0;

  constructor(private readonly host: FsHost) {}

  /** Uses a block if it is cached and not busy. If this returns false, the caller goes on to `read`. */
  tryRead(address: number): boolean {
    const buffer = this.find(address);
    if (!buffer || buffer.busy) return false;
    this.requests++;
    this.lru.touch(buffer);
    return true;
  }

  /** This is bread. It calls `readAhead` once the disk has the request, so the next block queues behind this one. */
  *read(address: number, bytes: number, readAhead?: () => void): Blocking<void> {
    this.requests++;
    let buffer = this.find(address);
    while (!buffer) {
      buffer = this.getnewbuf(address, bytes);
      if (buffer) {
        this.misses++;
        this.startIo(buffer);
      } else {
        yield uninterruptibly(this, 'a free buffer', Priority.Disk);
        buffer = this.find(address);
      }
    }
    readAhead?.();
    while (buffer.busy) yield uninterruptibly(buffer, 'a block to be read', Priority.Disk);
  }

  /** Starts to read a block, if it is absent and there is a buffer to spare. */
  readAhead(address: number, bytes: number): void {
    const buffer = this.find(address) ? undefined : this.getnewbuf(address, bytes);
    if (!buffer) return;
    this.readAheads++;
    this.startIo(buffer);
  }

  /** Marks a block as changed, growing its buffer to `bytes` if need be. The old contents are not read first. */
  *write(address: number, bytes: number, mode: WriteMode): Blocking<void> {
    let buffer = this.find(address) ?? this.getnewbuf(address, bytes);
    while (!buffer || buffer.busy) {
      yield uninterruptibly(buffer ?? this, 'a free buffer', Priority.Disk);
      buffer = this.find(address) ?? this.getnewbuf(address, bytes);
    }
    this.resize(buffer, Math.max(bytes, buffer.bytes));
    this.lru.touch(buffer);
    this.dirty.set(buffer.sector, buffer);
    buffer.dirty = true;
    if (mode !== 'delayed') this.startIo(buffer);
    while (mode === 'sync' && buffer.busy) yield uninterruptibly(buffer, 'a block to be written', Priority.Disk);
  }

  /** Writes the dirty blocks among these, and waits until none of them is busy. */
  *flush(addresses: Iterable<number>): Blocking<void> {
    const buffers = [...addresses].flatMap((address) => this.find(address) ?? []);
    for (const buffer of buffers) if (buffer.dirty) this.startIo(buffer);
    for (const buffer of buffers)
      while (buffer.busy) yield uninterruptibly(buffer, 'a block to be written', Priority.Disk);
  }

  /** Starts every delayed write. */
  sync(): void {
    for (const buffer of this.dirty.values()) this.startIo(buffer);
  }

  /** Drops a block that has been freed, so that a delayed write of it is never made. */
  invalidate(address: number): void {
    const buffer = this.find(address);
    if (buffer) this.drop(buffer);
  }

  /** Empties the cache, and gives back its frames. */
  freeAll(): void {
    for (const buffer of this.buffers.values()) this.drop(buffer);
    for (const frame of this.frames.splice(0)) this.host.machine.frames.give(frame);
  }

  private find(address: number): Buffer | undefined {
    return this.buffers.get(address / SECTOR_BYTES);
  }

  /** Makes room for a block and returns its buffer. It returns undefined while every reusable buffer is busy. */
  private getnewbuf(address: number, bytes: number): Buffer | undefined {
    while (!this.growToFit(bytes)) {
      const { oldest } = this.lru;
      if (oldest?.dirty) this.startIo(oldest, true);
      else if (oldest) this.drop(oldest);
      else if (this.transfersInProgress > 0) return undefined;
      // Even with no memory for a cache, one block at a time must get through.
      else break;
    }
    const buffer = new Buffer(address);
    this.resize(buffer, bytes);
    this.buffers.set(buffer.sector, buffer);
    return buffer;
  }

  /** Takes more frames, as far as the limit and free memory allow. Returns whether `bytes` more now fit. */
  private growToFit(bytes: number): boolean {
    const { machine, vm } = this.host;
    const { pageSize, memoryBytes } = machine.profile;
    while (this.usedBytes + bytes > this.frames.length * pageSize) {
      const full = (this.frames.length + 1) * pageSize > maxCacheBytes(memoryBytes);
      if (full || machine.frames.free <= vm.pages.reserve / 2) return false;
      this.frames.push(machine.frames.take());
      vm.pageout.wakeIfShort();
    }
    return true;
  }

  private resize(buffer: Buffer, bytes: number): void {
    this.usedBytes += bytes - buffer.bytes;
    buffer.bytes = bytes;
  }

  private markClean(buffer: Buffer): void {
    if (buffer.dirty) this.dirty.delete(buffer.sector);
    buffer.dirty = false;
  }

  private drop(buffer: Buffer): void {
    this.buffers.delete(buffer.sector);
    this.lru.remove(buffer);
    this.markClean(buffer);
    this.resize(buffer, 0);
  }

  /** Starts to write a dirty buffer, or to read a clean one. An `aged` buffer is the first to be reused afterwards. */
  private startIo(buffer: Buffer, aged = false): void {
    const { machine, cpu } = this.host;
    if (buffer.dirty) this.writes++;
    this.markClean(buffer);
    buffer.busy = true;
    this.lru.remove(buffer);
    this.transfersInProgress++;
    machine.clock.spend(machine.profile.prices.diskRequestNs);
    machine.disk.request(buffer.address, buffer.bytes, () => {
      buffer.busy = false;
      this.transfersInProgress--;
      if (this.find(buffer.address) === buffer) this.lru[aged ? 'moveToOldest' : 'touch'](buffer);
      cpu.wakeup(buffer);
      cpu.wakeup(this);
    });
  }
}
