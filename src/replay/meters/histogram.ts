import { floorLog2, pow2 } from '../../machine/bits.ts';

/** Values below 2^this are counted exactly. Larger ones share a bin when that many leading bits are the same. */
const EXACT_BITS = 10;
const EXACT = 1 << EXACT_BITS;

/** Counts whole, non-negative values in bounded space. A percentile is a value that was seen, at most 0.2% too high. */
export class Histogram {
  count = 0;
  sum = 0;
  private readonly small: number[] = [];
  private readonly large = new Map<number, { count: number; most: number }>();

  add(value: number): void {
    this.count++;
    this.sum += value;
    if (value < EXACT) {
      while (this.small.length <= value) this.small.push(0);
      this.small[value]++;
      return;
    }
    const shift = floorLog2(value) + 1 - EXACT_BITS;
    const key = shift * EXACT + Math.floor(value / pow2(shift));
    const bin = this.large.get(key);
    if (!bin) this.large.set(key, { count: 1, most: value });
    else {
      bin.count++;
      if (value > bin.most) bin.most = value;
    }
  }

  get mean(): number {
    return this.sum / this.count;
  }

  /** For each percent, the least value that so many of all the values do not exceed. There must be at least one. */
  percentiles(percents: readonly number[]): number[] {
    const large = [...this.large.values()].sort((a, b) => a.most - b.most);
    const bins = [...this.small.map((count, most) => ({ count, most })), ...large];
    return percents.map((percent) => {
      let wanted = Math.max(1, Math.ceil((this.count * percent) / 100));
      let at = 0;
      for (; wanted > bins[at].count; at++) wanted -= bins[at].count;
      return bins[at].most;
    });
  }
}
