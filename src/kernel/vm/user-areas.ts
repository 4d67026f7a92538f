// The user area of each thread: its user structure and kernel stack. It is wired, unless its process is swapped out.

import type { Blocking } from '../common/sleep.ts';
import type { VmCore } from './core.ts';
import { type Laundry, readFromDisk } from './disk-io.ts';
import type { SwappableProcess, SwappableThread } from './swappable.ts';
import type { WiredMemory } from './wired-memory.ts';

interface UserAreaParts extends VmCore {
  readonly laundry: Laundry;
  readonly userAreaMemory: WiredMemory;
  readonly pageout: { awaitRoom(frames: number): Blocking<boolean>; wakeIfShort(): void };
}

export class UserAreas {
  private readonly bytes = this.vm.host.machine.profile.userAreaBytes;
  private readonly slotCount = Math.ceil(this.bytes / this.vm.pageSize);
  /** Where the kernel's other structures take no memory, neither do these. They still go to the disk and back. */
  private readonly wiredBytes = this.vm.host.structures.fromMalloc ? this.bytes : 0;
  /** The first slot in swap of each area that is out. */
  private readonly slots = new Map<SwappableThread, number>();

  constructor(private readonly vm: UserAreaParts) {}

  /** Wires `count` areas, sleeping for room if necessary. Returns false if no room could be made. */
  *allocate(count = 1): Blocking<boolean> {
    const { pageout, userAreaMemory } = this.vm;
    const frames = userAreaMemory.framesFor(count * this.wiredBytes);
    if (!(yield* pageout.awaitRoom(frames))) return false;
    userAreaMemory.grow(count * this.wiredBytes);
    if (frames > 0) pageout.wakeIfShort();
    return true;
  }

  free(thread: SwappableThread): void {
    if (this.slots.has(thread)) this.freeSlots(thread);
    else if (thread.hasUserArea) this.vm.userAreaMemory.shrink(this.wiredBytes);
    thread.hasUserArea = false;
  }

  /** Starts to write a process's areas, each of which is unwired when its write ends. Returns false if swap is full. */
  writeOut({ threads }: SwappableProcess): boolean {
    const { swap, laundry, waiters, userAreaMemory, host } = this.vm;
    const owners = [...threads].filter(({ hasUserArea }) => hasUserArea);
    for (const thread of owners) {
      const slot = swap.allocate(this.slotCount);
      if (slot === undefined) {
        for (const each of owners) this.freeSlots(each);
        return false;
      }
      this.slots.set(thread, slot);
    }
    for (const thread of owners) {
      laundry.writing++;
      host.machine.clock.spend(host.machine.profile.prices.diskRequestNs);
      host.machine.disk.request(swap.offsetOf(this.slots.get(thread) as number), this.bytes, () => {
        laundry.writing--;
        userAreaMemory.shrink(this.wiredBytes);
        waiters.wakeAll();
      });
    }
    return true;
  }

  /** Reads a process's areas back. Returns false if no room could be made for them. */
  *readIn({ threads }: SwappableProcess): Blocking<boolean> {
    const { host, userAreaMemory, swap } = this.vm;
    const owners = [...threads].filter((thread) => this.slots.has(thread));
    if (!(yield* this.allocate(owners.length))) return false;
    for (const thread of owners) {
      const slot = this.slots.get(thread);
      if (slot !== undefined) {
        host.cpu.work(host.machine.profile.prices.diskRequestNs);
        yield* readFromDisk(host, swap.offsetOf(slot), this.bytes, 'a user area to be read');
      }
      // The thread may have been killed meanwhile.
      if (this.slots.has(thread)) this.freeSlots(thread);
      else userAreaMemory.shrink(this.wiredBytes);
    }
    return true;
  }

  private freeSlots(thread: SwappableThread): void {
    const first = this.slots.get(thread);
    if (first === undefined) return;
    for (let slot = first; slot < first + this.slotCount; slot++) this.vm.swap.free(slot);
    this.slots.delete(thread);
  }
}
