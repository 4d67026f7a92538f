import type { BlockEventWriter } from '../../trace/block-event-writer.ts';

/** An entry holds an address's two halves, its address space, and its key plus one, or zero if it is empty. */
const INTS_PER_ENTRY = 4;

/**
 * Gives each 64-bit address a key, counting from zero in order of first appearance. It is a hash table with open
 * addressing, because a Map would need a string or a BigInt for each lookup.
 */
export class AddressKeys {
  private entries = new Int32Array(INTS_PER_ENTRY << 10);
  private size = 0;

  /** Returns an address's key. `high` and `low` are its signed halves, and `space` identifies its process. */
  intern(high: number, low: number, space = 0): number {
    const at = this.locate(high, low, space);
    if (this.entries[at + 3] !== 0) return this.entries[at + 3] - 1;
    this.put(at, high, low, space, ++this.size);
    if (this.size * INTS_PER_ENTRY * 2 > this.entries.length) this.grow();
    return this.size - 1;
  }

  /** Returns the key of an address that has been interned, and otherwise -1. */
  find(high: number, low: number, space = 0): number {
    return this.entries[this.locate(high, low, space) + 3] - 1;
  }

  private locate(high: number, low: number, space: number): number {
    const { entries } = this;
    const mask = entries.length - 1;
    const mixed = Math.imul(low ^ Math.imul(high ^ (space << 16), 0x85ebca6b), 0x9e3779b1);
    let at = ((mixed ^ (mixed >>> 15)) * INTS_PER_ENTRY) & mask;
    while (entries[at + 3] !== 0 && (entries[at + 1] !== low || entries[at] !== high || entries[at + 2] !== space)) {
      at = (at + INTS_PER_ENTRY) & mask;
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
    for (let at = 0; at < old.length; at += INTS_PER_ENTRY) {
      if (old[at + 3] === 0) continue;
      this.put(this.locate(old[at], old[at + 1], old[at + 2]), old[at], old[at + 1], old[at + 2], old[at + 3]);
    }
  }
}

/** The C library's blocks start at multiples of this many bytes. */
const BLOCK_ALIGN = 8;
/** This many bytes before an unknown pointer are searched for a block that contains it. */
const SEARCH_BYTES = 1024;

/** Turns the heap addresses of a C program, in one or more processes, into the keys of blocks. */
export class HeapPointers {
  private readonly keys = new AddressKeys();

  constructor(private readonly blocks: BlockEventWriter) {}

  keyOf(high: number, low: number, pid = 0): number {
    return this.keys.intern(high, low, pid);
  }

  /** Frees the block at an address. A pointer a little way into a live block is an unaligned free of that block. */
  free(high: number, low: number, pid = 0): void {
    const key = this.keyOf(high, low, pid);
    const address = low >>> 0;
    const search = this.blocks.everAllocated(key) ? 0 : Math.min(SEARCH_BYTES, address);
    for (let offset = address % BLOCK_ALIGN || BLOCK_ALIGN; offset <= search; offset += BLOCK_ALIGN) {
      const holder = this.keys.find(high, (address - offset) | 0, pid);
      if (holder >= 0 && offset < this.blocks.liveSize(holder)) {
        this.blocks.free(holder, offset);
        return;
      }
    }
    this.blocks.free(key);
  }
}
