/** Values below this are counted in an array; the rarer large ones, in a map. */
const DENSE = 1 << 16;

/** Exact counts of whole, non-negative values. */
export class Histogram {
  count = 0;
  sum = 0;
  private readonly small = new Float64Array(DENSE);
  private readonly large = new Map<number, number>();

  add(value: number): void {
    this.count++;
    this.sum += value;
    if (value < DENSE) this.small[value]++;
    else this.large.set(value, (this.large.get(value) ?? 0) + 1);
  }

  /** The least value that `percent` of all the values do not exceed. There must be at least one. */
  percentile(percent: number): number {
    let wanted = Math.ceil((this.count * percent) / 100);
    for (let value = 0; value < DENSE; value++) {
      wanted -= this.small[value];
      if (wanted <= 0) return value;
    }
    for (const [value, count] of [...this.large].sort(([a], [b]) => a - b)) {
      wanted -= count;
      if (wanted <= 0) return value;
    }
    throw new RangeError(`no percentile ${percent} of ${this.count} values`);
  }
}
