// Chains of labelled stretches of time, and sums over many spans of them.
//
// Ten thousand requests may be under way at once, each across ten thousand turns. So a span is never walked: its two
// ends are found by a search, and one pass over all the segments then serves every span.

import { growArray } from '../../../machine/grow-array.ts';

/** Every chain begins with this empty segment, which ends at time zero. */
export const ORIGIN = 0;
const FIRST_CAPACITY = 1024;

/** A segment begins where its previous one ends. Chains may share their beginnings, and so form a tree. */
export class Segments {
  length = 1;
  previous = new Int32Array(FIRST_CAPACITY);
  endNs = new Float64Array(FIRST_CAPACITY);
  label = new Int32Array(FIRST_CAPACITY);
  /** Skew-binary jump pointers, with which a search along a chain takes a logarithmic number of steps. */
  private jump = new Int32Array(FIRST_CAPACITY);
  private depth = new Int32Array(FIRST_CAPACITY);

  /** Returns the new last segment of a chain. That is still `last` if the chain already reaches `endNs`. */
  extend(last: number, endNs: number, label: number): number {
    if (endNs <= this.endNs[last]) return last;
    if (this.length === this.label.length) this.grow();
    const { jump, depth } = this;
    const added = this.length++;
    const far = jump[last];
    jump[added] = depth[last] - depth[far] === depth[far] - depth[jump[far]] ? jump[far] : last;
    depth[added] = depth[last] + 1;
    this.previous[added] = last;
    this.endNs[added] = endNs;
    this.label[added] = label;
    return added;
  }

  /** Finds the first segment of a chain that ends at or after `ns`. The chain must reach that far. */
  find(last: number, ns: number): number {
    const { previous, jump, endNs } = this;
    let at = last;
    while (at !== ORIGIN && endNs[previous[at]] >= ns) at = endNs[jump[at]] >= ns ? jump[at] : previous[at];
    return at;
  }

  private grow(): void {
    const capacity = 2 * this.length;
    this.previous = growArray(this.previous, capacity);
    this.endNs = growArray(this.endNs, capacity);
    this.label = growArray(this.label, capacity);
    this.jump = growArray(this.jump, capacity);
    this.depth = growArray(this.depth, capacity);
  }
}

/** Receives a piece of one segment, which `times` of the spans cover. */
type PieceSink = (label: number, fromNs: number, toNs: number, times: number) => void;

/** Cuts spans of chains into pieces of single segments. The sink has had them all once `finish` has returned. */
export class Spans {
  /** How many spans cover a segment whole, less how many cover whole the segments that follow it. */
  private readonly changes: Float64Array;

  constructor(
    private readonly segments: Segments,
    private readonly sink: PieceSink,
  ) {
    this.changes = new Float64Array(segments.length);
  }

  /** The chain that ends with `last` must reach `toNs`. */
  add(last: number, fromNs: number, toNs: number, times = 1): void {
    if (toNs <= fromNs) return;
    const { segments, changes } = this;
    const { previous, endNs, label } = segments;
    const final = segments.find(last, toNs);
    const first = segments.find(final, fromNs);
    this.sink(label[first], fromNs, Math.min(toNs, endNs[first]), times);
    if (first === final) return;
    this.sink(label[final], endNs[previous[final]], toNs, times);
    changes[previous[final]] += times;
    changes[first] -= times;
  }

  finish(): void {
    const { changes } = this;
    const { previous, endNs, label } = this.segments;
    for (let at = changes.length - 1; at > ORIGIN; at--) {
      if (changes[at] === 0) continue;
      this.sink(label[at], endNs[previous[at]], endNs[at], changes[at]);
      changes[previous[at]] += changes[at];
    }
  }
}
