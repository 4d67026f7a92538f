// Mattson, Gecsei, Slutz and Traiger (1970): a reference faults under LRU exactly if its page lies deeper in the
// stack than there are frames. So one pass that finds each depth gives the faults at every size.
//
// As in Bennett and Kruskal (1975), each reference takes the next slot of a line and leaves a hole where its page was.
// A page's depth is the number of slots from its own to the end, less the holes, which a Fenwick tree counts.

import { Owner, SparseTable } from '../machine/sparse-table.ts';

const LEAST_SLOTS = 1 << 14;
/** The line is this many times as long as the number of pages, so closing its holes is rare. */
const SLACK = 4;

function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export class LruStack {
  /** How many different pages there have been. */
  pages = 0;
  /** For each page, one more than its slot. */
  private readonly table = new SparseTable<Owner>(1);
  private cellIn = new Int32Array(0);
  private end = 0;
  /** A bit for each slot, and the tree of sums over those words, each of which covers words from its own upward. */
  private holes = new Int32Array(0);
  private sums = new Int32Array(0);

  /** Moves a page to the top. Gives the depth that it had, from one; zero if it is new. */
  reference(owner: Owner, page: number): number {
    if (this.end === this.cellIn.length) this.closeHoles();
    const cell = this.table.ensure(owner, page);
    const slots = this.table.columns[0];
    const slot = slots[cell] - 1;
    if (slot >= 0 && slot === this.end - 1) return 1;
    const depth = slot < 0 ? 0 : this.end - slot - this.makeHole(slot);
    if (slot < 0) this.pages++;
    this.cellIn[this.end] = cell;
    slots[cell] = ++this.end;
    return depth;
  }

  /** Gives the number of holes after it. */
  private makeHole(slot: number): number {
    const { holes, sums } = this;
    const word = slot >> 5;
    const lastNode = (this.end >> 5) + 1;
    let after = bitCount(holes[word] >>> (slot & 31));
    for (let node = word + 2; node <= lastNode; node += node & -node) after += sums[node];
    holes[word] |= 1 << (slot & 31);
    for (let node = word + 1; node > 0; node &= node - 1) sums[node]++;
    return after;
  }

  private closeHoles(): void {
    const { cellIn, holes, end } = this;
    const length = Math.max(LEAST_SLOTS, SLACK * this.pages);
    const slots = this.table.columns[0];
    if (length > cellIn.length) this.cellIn = new Int32Array(length);
    this.end = 0;
    for (let slot = 0; slot < end; slot++) {
      if (holes[slot >> 5] & (1 << (slot & 31))) continue;
      this.cellIn[this.end] = cellIn[slot];
      slots[cellIn[slot]] = ++this.end;
    }
    this.holes = new Int32Array((length >> 5) + 1);
    this.sums = new Int32Array((length >> 5) + 2);
  }
}

/** An owner for each thread, made when it is first asked for. */
export function ownersByThread(): (thread: number) => Owner {
  const owners: Owner[] = [];
  return (thread) => (owners[thread] ??= new Owner(thread + 1));
}
