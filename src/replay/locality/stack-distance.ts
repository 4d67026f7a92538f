// Mattson, Gecsei, Slutz and Traiger (1970): a reference faults under LRU exactly if its page lies deeper in the
// stack than there are frames. So one pass that finds each depth gives the faults at every size.
//
// As in Bennett and Kruskal (1975), each reference takes the next slot of an array, and leaves a hole in its page's old slot.
// A page's depth is the number of slots from its own to the end, less the holes, which a binary tree counts.

import { growArray } from '../../machine/grow-array.ts';

const LEAST_WORDS = 1 << 9;
/** The array has at least this many slots for each page, so that it seldom needs compacting. */
const SLACK = 4;

function bitCount(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/**
 * Counts a new hole below `node` in its parent. If the node is a lower child, returns the holes under its upper
 * sibling, and otherwise zero. It avoids a branch, which the host could not predict.
 */
function climb(upperHoles: Int32Array, node: number): number {
  const isUpper = node & 1;
  const count = upperHoles[node >> 1];
  upperHoles[node >> 1] = count + isUpper;
  return count & (isUpper - 1);
}

/** An LRU stack that reports the depth of each reference. Pages must be small numbers, such as a table's cells. */
export class LruStack {
  /** How many different pages there have been. */
  pages = 0;
  /** For each page, one more than its slot. */
  private slots = new Int32Array(0);
  private end = 0;
  /** A bit for each slot. The words are the leaves of a tree, in which each node counts the holes in its upper half. */
  private holes = new Int32Array(LEAST_WORDS);
  private upperHoles = new Int32Array(LEAST_WORDS);

  /** Makes room for `references` more, to pages that are numbered below `limit`. */
  reserve(references: number, limit: number): void {
    if (limit > this.slots.length) this.slots = growArray(this.slots, Math.ceil(1.5 * limit));
    if (this.end + references > 32 * this.holes.length) this.compact(references);
  }

  /** Moves a page to the top. Returns the depth that it had, counted from one, or zero if it is new. */
  reference(page: number): number {
    const { slots, end } = this;
    const slot = slots[page] - 1;
    if (slot >= 0 && slot === end - 1) return 1;
    slots[page] = this.end = end + 1;
    if (slot >= 0) return end - slot - this.makeHole(slot);
    this.pages++;
    return 0;
  }

  /**
   * Marks a slot as a hole, and returns the number of holes after it. The loop climbs two levels at a time, and a step
   * above the root is harmless.
   */
  private makeHole(slot: number): number {
    const { holes, upperHoles } = this;
    const word = slot >> 5;
    const bits = holes[word];
    holes[word] = bits | (1 << (slot & 31));
    let after = bitCount(bits >>> (slot & 31));
    for (let node = upperHoles.length | word; node > 1; node >>= 2)
      after = (after + climb(upperHoles, node) + climb(upperHoles, node >> 1)) | 0;
    return after;
  }

  private compact(room: number): void {
    const { holes, slots } = this;
    const holesBefore = new Int32Array(holes.length);
    for (let word = 1; word < holes.length; word++)
      holesBefore[word] = holesBefore[word - 1] + bitCount(holes[word - 1]);
    for (let page = 0; page < slots.length; page++) {
      const slot = slots[page] - 1;
      if (slot >= 0) slots[page] -= holesBefore[slot >> 5] + bitCount(holes[slot >> 5] & ~(-1 << (slot & 31)));
    }
    let words = holes.length;
    while (32 * words < SLACK * (this.pages + room)) words *= 2;
    this.end = this.pages;
    this.holes = words > holes.length ? new Int32Array(words) : holes.fill(0);
    this.upperHoles = words > holes.length ? new Int32Array(words) : this.upperHoles.fill(0);
  }
}
