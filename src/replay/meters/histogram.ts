import { floorLog2, shiftRight } from '../../machine/bits.ts';

/** Values below 2^EXACT_BITS are counted exactly. Larger ones share a bin if their leading EXACT_BITS bits agree. */
const EXACT_BITS = 10;
const EXACT = 1 << EXACT_BITS;

/** The percentiles through which the report draws a distribution. */
export const CURVE_PERCENTS = [...Array.from({ length: 50 }, (_, step) => 2 * step), 99, 99.5, 100];

/** The place of a percentile among `count` values in rising order, counted from 1. */
export const rankOf = (percent: number, count: number): number => Math.max(1, Math.ceil((count * percent) / 100));

/** Counts whole, non-negative values in bounded space. A percentile is a value that was seen, at most 0.2% too high. */
export class Histogram {
  count = 0;
  sum = 0;
  /**
   * Row 0 has the exact values, and each further row covers one power of two. A bin is a pair: its count, and the
   * largest value that it has seen.
   */
  private readonly rows: (Float64Array | undefined)[] = [];

  add(value: number): void {
    this.count++;
    this.sum += value;
    const shift = value < EXACT ? 0 : floorLog2(value) + 1 - EXACT_BITS;
    this.rows[shift] ??= new Float64Array(shift === 0 ? 2 * EXACT : EXACT);
    const bins = this.rows[shift];
    const at = 2 * (shift === 0 ? value : shiftRight(value, shift) - EXACT / 2);
    bins[at]++;
    if (value > bins[at + 1]) bins[at + 1] = value;
  }

  get mean(): number {
    return this.sum / this.count;
  }

  /** For each percent, the least value that this share of the values does not exceed. There must be some values. */
  percentiles(percents: readonly number[]): number[] {
    return percents.map((percent) => this.valueOfRank(rankOf(percent, this.count)));
  }

  private valueOfRank(rank: number): number {
    let left = rank;
    for (const bins of this.rows) {
      for (let at = 0; bins && at < bins.length; at += 2) {
        left -= bins[at];
        if (left <= 0) return bins[at + 1];
      }
    }
    return Number.NaN;
  }
}
