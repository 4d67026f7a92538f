import { growArray } from '../../machine/grow-array.ts';
import type { Work } from '../../machine/work.ts';

/** An array that an allocator keeps outside its pages. Its size is bookkeeping, and each access is counted work. */
export class Table {
  private entries: Uint8Array | Uint32Array | Float64Array;

  constructor(
    private readonly work: Work,
    entryBits: number,
  ) {
    this.entries = new (entryBits <= 8 ? Uint8Array : entryBits <= 32 ? Uint32Array : Float64Array)(64);
  }

  /** An entry that was never set is zero. */
  get(index: number): number {
    this.work.reads++;
    return index < this.entries.length ? this.entries[index] : 0;
  }

  set(index: number, value: number): void {
    this.work.writes++;
    if (index >= this.entries.length) this.entries = growArray(this.entries, Math.min(2 * index, 2 ** 32));
    this.entries[index] = value;
  }
}
