import type { Work } from '../../machine/work.ts';

/** An array that an allocator keeps outside its pages. Its size is bookkeeping, and each access is counted work. */
export class Table {
  private entries: Uint8Array | Uint32Array | Float64Array;

  constructor(
    private readonly work: Work,
    private readonly entryBits: number,
  ) {
    this.entries = this.storage(64);
  }

  /** An entry that was never set is zero. */
  get(index: number): number {
    this.work.reads++;
    return index < this.entries.length ? this.entries[index] : 0;
  }

  set(index: number, value: number): void {
    this.work.writes++;
    if (index >= this.entries.length) {
      const grown = this.storage(Math.min(2 * index, 2 ** 32));
      grown.set(this.entries);
      this.entries = grown;
    }
    this.entries[index] = value;
  }

  private storage(length: number): Uint8Array | Uint32Array | Float64Array {
    if (this.entryBits <= 8) return new Uint8Array(length);
    return this.entryBits <= 32 ? new Uint32Array(length) : new Float64Array(length);
  }
}
