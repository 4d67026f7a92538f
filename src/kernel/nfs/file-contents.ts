import type { StampedRange } from './protocol.ts';
import { endOf } from './ranges.ts';

/** The stamps of a file's data. Holes and data from before boot have none. A search finds each place, as there may be many. */
export class StampedContents {
  /** These are in the order of their offsets, and do not overlap. */
  private readonly ranges: StampedRange[] = [];

  read(start: number, end: number): StampedRange[] {
    const found: StampedRange[] = [];
    for (let at = this.firstEndingAfter(start); start < end && this.ranges[at]?.offset < end; at++) {
      const range = this.ranges[at];
      const offset = Math.max(start, range.offset);
      found.push({ offset, bytes: Math.min(end, endOf(range)) - offset, stamp: range.stamp });
    }
    return found;
  }

  write(range: StampedRange): void {
    if (range.bytes > 0) this.replace(range.offset, endOf(range), [range]);
  }

  erase(start: number, end = Number.POSITIVE_INFINITY): void {
    if (start < end) this.replace(start, end, []);
  }

  private replace(start: number, end: number, added: readonly StampedRange[]): void {
    const { ranges } = this;
    const first = this.firstEndingAfter(start);
    let last = first;
    while (ranges[last]?.offset < end) last++;
    const before = last > first ? this.read(ranges[first].offset, start) : [];
    const after = last > first ? this.read(end, endOf(ranges[last - 1])) : [];
    ranges.splice(first, last - first, ...before, ...added, ...after);
  }

  private firstEndingAfter(offset: number): number {
    let [low, high] = [0, this.ranges.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (endOf(this.ranges[middle]) > offset) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
