// Mattson, Gecsei, Slutz and Traiger (1970): a reference faults under LRU exactly if its page lies deeper in the
// stack than there are frames. So one pass that finds each depth gives the faults at every size.
//
// As in Bennett and Kruskal (1975), each reference takes the next slot of a line and leaves a hole where its page was.
// A page's depth is the number of slots from its own to the end, less the holes, which a binary tree counts.

import { Owner, SparseTable } from '../machine/sparse-table.ts';

const LEAST_WORDS = 1 << 9;
/** The line is at least this many times as long as the number of pages, so closing its holes is rare. */
const SLACK = 4;

function bitCount(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export class LruStack {
  /** How many different pages there have been. */
  pages = 0;
  /** For each page, one more than its slot. */
  private readonly table = new SparseTable<Owner>();
  private end = 0;
  /** A bit for each slot. The words are the leaves of a tree, in which each node counts the holes in its upper half. */
  private holes = new Int32Array(LEAST_WORDS);
  private upperHoles = new Int32Array(LEAST_WORDS);

  /** Moves a page to the top. Gives the depth that it had, from one; zero if it is new. */
  reference(owner: Owner, page: number): number {
    if (this.end === 32 * this.holes.length) this.closeHoles();
    const cell = this.table.ensure(owner, page);
    const slots = this.table.column(0);
    const slot = slots[cell] - 1;
    if (slot >= 0 && slot === this.end - 1) return 1;
    const depth = slot < 0 ? 0 : this.end - slot - this.makeHole(slot);
    if (slot < 0) this.pages++;
    slots[cell] = ++this.end;
    return depth;
  }

  /** Gives the number of holes after it. */
  private makeHole(slot: number): number {
    const { holes, upperHoles } = this;
    const word = slot >> 5;
    let after = bitCount(holes[word] & (-1 << (slot & 31)));
    holes[word] |= 1 << (slot & 31);
    for (let node = (upperHoles.length + word) | 0; node > 1; ) {
      const isUpper = node & 1;
      node >>= 1;
      const count = upperHoles[node];
      after = (after + (count & (isUpper - 1))) | 0;
      upperHoles[node] = count + isUpper;
    }
    return after;
  }

  private closeHoles(): void {
    const { holes } = this;
    const slots = this.table.column(0);
    const holesBefore = new Int32Array(holes.length);
    for (let word = 1; word < holes.length; word++)
      holesBefore[word] = holesBefore[word - 1] + bitCount(holes[word - 1]);
    for (let cell = this.table.cells - 1; cell >= 0; cell--) {
      const slot = slots[cell] - 1;
      if (slot >= 0) slots[cell] -= holesBefore[slot >> 5] + bitCount(holes[slot >> 5] & ~(-1 << (slot & 31)));
    }
    let words = holes.length;
    while (32 * words < SLACK * this.pages) words *= 2;
    this.end = this.pages;
    this.holes = new Int32Array(words);
    this.upperHoles = new Int32Array(words);
  }
}

/** An owner for each thread, made when it is first asked for. */
export function ownersByThread(): (thread: number) => Owner {
  const owners: Owner[] = [];
  return (thread) => (owners[thread] ??= new Owner(thread + 1));
}
