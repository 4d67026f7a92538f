/** Each entry is four integers: the three parts of a key, and one more than its number. */
const ENTRY = 4;

/** Numbers 64-bit addresses in the order they are first seen, with no string or BigInt made for any. */
export class KeyTable {
  private entries = new Int32Array(ENTRY << 10);
  private size = 0;

  /** `high` and `low` are the address's signed halves; `space` tells apart the same address in two processes. */
  intern(high: number, low: number, space = 0): number {
    const at = this.locate(high, low, space);
    if (this.entries[at + 3] !== 0) return this.entries[at + 3] - 1;
    this.put(at, high, low, space, ++this.size);
    if (this.size * ENTRY * 2 > this.entries.length) this.grow();
    return this.size - 1;
  }

  /** The number of an address that has been seen; else -1. */
  find(high: number, low: number, space = 0): number {
    return this.entries[this.locate(high, low, space) + 3] - 1;
  }

  private locate(high: number, low: number, space: number): number {
    const { entries } = this;
    const mask = entries.length - 1;
    const mixed = Math.imul(low ^ Math.imul(high ^ (space << 16), 0x85ebca6b), 0x9e3779b1);
    let at = ((mixed ^ (mixed >>> 15)) * ENTRY) & mask;
    while (entries[at + 3] !== 0 && (entries[at + 1] !== low || entries[at] !== high || entries[at + 2] !== space)) {
      at = (at + ENTRY) & mask;
    }
    return at;
  }

  private put(at: number, high: number, low: number, space: number, value: number): void {
    const { entries } = this;
    entries[at] = high;
    entries[at + 1] = low;
    entries[at + 2] = space;
    entries[at + 3] = value;
  }

  private grow(): void {
    const old = this.entries;
    this.entries = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += ENTRY) {
      if (old[at + 3] === 0) continue;
      this.put(this.locate(old[at], old[at + 1], old[at + 2]), old[at], old[at + 1], old[at + 2], old[at + 3]);
    }
  }
}
