import { PageMap } from '../extent/page-map.ts';

/** The swap area: page-sized slots at the start of the disk, given out by an extent map. */
export class Swap {
  used = 0;
  peak = 0;
  /** The word that stands for each slot's contents. */
  readonly contents = new Int32Array(this.slots);
  private readonly map = this.slots > 0 ? new PageMap('swap_map', this.slots) : undefined;

  constructor(readonly slots: number) {}

  /** Allocates `count` adjacent slots, and returns the first. */
  allocate(count: number): number | undefined {
    const first = this.used + count <= this.slots ? this.map?.take(count) : undefined;
    if (first !== undefined) this.used += count;
    this.peak = Math.max(this.peak, this.used);
    return first;
  }

  free(slot: number): void {
    this.map?.give(slot, 1);
    this.used--;
  }
}
