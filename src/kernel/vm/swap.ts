import { PageMap } from '../extent/page-map.ts';

/** A run of slots that lie together on the disk. */
interface SwapArea {
  readonly firstSlot: number;
  readonly diskOffset: number;
  readonly map: PageMap;
}

/** What swapon has added: the vnode that names the device, and the address of the kernel's record of it. */
interface SwapDevice {
  readonly file: object;
  readonly address: number;
}

/** Swap space: page-sized slots at the start of the disk, and in the areas that swapon adds. Extent maps give them out. */
export class Swap {
  slots = 0;
  used = 0;
  peak = 0;
  /** The word that stands for each slot's contents. */
  contents = new Int32Array(0);
  readonly devices: SwapDevice[] = [];
  private readonly areas: SwapArea[] = [];

  constructor(
    slots: number,
    private readonly pageSize: number,
  ) {
    if (slots > 0) this.addArea(slots, 0);
  }

  addArea(slots: number, diskOffset: number): void {
    const { contents } = this;
    this.areas.push({ firstSlot: this.slots, diskOffset, map: new PageMap('swap_map', slots) });
    this.slots += slots;
    this.contents = new Int32Array(this.slots);
    if (this.used > 0) this.contents.set(contents);
  }

  /** Allocates `count` adjacent slots in the first area that has them, and returns the first. */
  allocate(count: number): number | undefined {
    if (this.used + count > this.slots) return undefined;
    for (const { firstSlot, map } of this.areas) {
      const first = map.take(count);
      if (first === undefined) continue;
      this.used += count;
      this.peak = Math.max(this.peak, this.used);
      return firstSlot + first;
    }
    return undefined;
  }

  free(slot: number): void {
    const { firstSlot, map } = this.areaOf(slot);
    map.give(slot - firstSlot, 1);
    this.used--;
  }

  /** Where a slot is on the disk. */
  offsetOf(slot: number): number {
    const { firstSlot, diskOffset } = this.areaOf(slot);
    return diskOffset + (slot - firstSlot) * this.pageSize;
  }

  private areaOf(slot: number): SwapArea {
    let index = this.areas.length - 1;
    while (this.areas[index].firstSlot > slot) index--;
    return this.areas[index];
  }
}
