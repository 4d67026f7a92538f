import { MIB } from '../../base/units.ts';
import { IdMap } from '../common/id-map.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { FsHost } from './host.ts';
import { Lru, LruNode } from './lru.ts';

export const SECTOR_BYTES = 512;

/** As in 4.4BSD, the cache may have a tenth of the first two megabytes of memory, and a twentieth of the rest. */
const limitFor = (memoryBytes: number): number => (memoryBytes + Math.min(memoryBytes, 2 * MIB)) / 20;

/** Whether the caller waits for the disk (bwrite), starts it (bawrite), or leaves that for later (bdwrite). */
export type WriteMode = 'sync' | 'async' | 'delayed';

class Buffer extends LruNode {
  bytes = 0;
  dirty = false;
  /** The disk is at work on it. It is then off the list, and whoever wants it sleeps. */
  busy = false;

  constructor(readonly address: number) {
    super();
  }

  /** Unlike its address, this is a small integer to the host. */
  get sector(): number {
    return this.address / SECTOR_BYTES;
  }
}

/** The blocks that were used last, by their address on the disk. It takes its frames as it first fills them. */
export class BufferCache {
  /** Blocks asked for, and those of them that had to be read there and then. */
  requests = 0;
  misses = 0;
  readAheads = 0;
  writes = 0;
  private readonly buffers = new IdMap<Buffer>();
  private readonly idle = new Lru<Buffer>();
  private readonly dirty = new IdMap<Buffer>();
  private readonly frames: number[] = [];
  private usedBytes = 0;
  private transfers = 0;

  constructor(private readonly host: FsHost) {}

  /** Uses a block if that can be done without sleeping. If not, the caller goes on to `read`. */
  hit(address: number): boolean {
    const buffer = this.find(address);
    if (!buffer || buffer.busy) return false;
    this.requests++;
    this.idle.touch(buffer);
    return true;
  }

  /** bread. `ahead` is called once the disk has been asked, to queue the next block behind this one. */
  *read(address: number, bytes: number, ahead?: () => void): Blocking<void> {
    this.requests++;
    let buffer = this.find(address);
    while (!buffer) {
      buffer = this.claim(address, bytes);
      if (buffer) {
        this.misses++;
        this.start(buffer);
      } else {
        yield uninterruptibly(this, 'a free buffer', Priority.Disk);
        buffer = this.find(address);
      }
    }
    ahead?.();
    while (buffer.busy) yield uninterruptibly(buffer, 'a block to be read', Priority.Disk);
  }

  /** Starts to read a block, if it is absent and there is a buffer to spare. */
  readAhead(address: number, bytes: number): void {
    const buffer = this.find(address) ? undefined : this.claim(address, bytes);
    if (!buffer) return;
    this.readAheads++;
    this.start(buffer);
  }

  /** Changes a block, which is then `bytes` long. What it held is not read first. */
  *write(address: number, bytes: number, mode: WriteMode): Blocking<void> {
    let buffer = this.find(address) ?? this.claim(address, bytes);
    while (!buffer || buffer.busy) {
      yield uninterruptibly(buffer ?? this, 'a free buffer', Priority.Disk);
      buffer = this.find(address) ?? this.claim(address, bytes);
    }
    this.resize(buffer, Math.max(bytes, buffer.bytes));
    this.idle.touch(buffer);
    this.dirty.set(buffer.sector, buffer);
    buffer.dirty = true;
    if (mode !== 'delayed') this.start(buffer);
    while (mode === 'sync' && buffer.busy) yield uninterruptibly(buffer, 'a block to be written', Priority.Disk);
  }

  /** Writes those of these blocks that are dirty, and waits for them all. */
  *flush(addresses: Iterable<number>): Blocking<void> {
    const buffers = [...addresses].flatMap((address) => this.find(address) ?? []);
    for (const buffer of buffers) if (buffer.dirty) this.start(buffer);
    for (const buffer of buffers)
      while (buffer.busy) yield uninterruptibly(buffer, 'a block to be written', Priority.Disk);
  }

  /** Starts every delayed write. */
  sync(): void {
    for (const buffer of this.dirty.values()) this.start(buffer);
  }

  /** The block has been freed, so a delayed write of it need never be made. */
  forget(address: number): void {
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

  /** getnewbuf. It gives none while the disk has all the buffers that could be reused. */
  private claim(address: number, bytes: number): Buffer | undefined {
    while (!this.hasRoom(bytes)) {
      const { oldest } = this.idle;
      if (oldest?.dirty) this.start(oldest, true);
      else if (oldest) this.drop(oldest);
      else if (this.transfers > 0) return undefined;
      else break; // with no memory for a cache, one block at a time still gets through
    }
    const buffer = new Buffer(address);
    this.resize(buffer, bytes);
    this.buffers.set(buffer.sector, buffer);
    return buffer;
  }

  private hasRoom(bytes: number): boolean {
    const { machine, vm } = this.host;
    const { pageSize, memoryBytes } = machine.profile;
    while (this.usedBytes + bytes > this.frames.length * pageSize) {
      const full = (this.frames.length + 1) * pageSize > limitFor(memoryBytes);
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

  private clean(buffer: Buffer): void {
    if (buffer.dirty) this.dirty.delete(buffer.sector);
    buffer.dirty = false;
  }

  private drop(buffer: Buffer): void {
    this.buffers.delete(buffer.sector);
    this.idle.remove(buffer);
    this.clean(buffer);
    this.resize(buffer, 0);
  }

  /** Writes a dirty buffer, or else reads it. One that is `aged` is the first to be reused afterwards. */
  private start(buffer: Buffer, aged = false): void {
    const { machine, cpu } = this.host;
    if (buffer.dirty) this.writes++;
    this.clean(buffer);
    buffer.busy = true;
    this.idle.remove(buffer);
    this.transfers++;
    machine.clock.spend(machine.profile.prices.diskRequestNs);
    machine.disk.request(buffer.address, buffer.bytes, () => {
      buffer.busy = false;
      this.transfers--;
      if (this.find(buffer.address) === buffer) this.idle[aged ? 'age' : 'touch'](buffer);
      cpu.wakeup(buffer);
      cpu.wakeup(this);
    });
  }
}
