import { GapTree } from './gap-tree.ts';
import { type Constraints, findStart, max, min, type Range } from './placement.ts';

/** Up to this many candidates in a subregion are compared one by one; with more, searching by size is quicker. */
const FEW_GAPS = 128;

const lower = (a: Range, b: Range): boolean => a.start < b.start;

function smaller(a: Range, b: Range): boolean {
  const difference = a.end - a.start - (b.end - b.start);
  return difference === 0n ? lower(a, b) : difference < 0n;
}

function firstStartIn(tree: GapTree, constraints: Constraints): bigint | undefined {
  let start: bigint | undefined;
  tree.search(constraints, (gap) => {
    start = findStart(gap, constraints);
    return start !== undefined;
  });
  return start;
}

/** The unallocated parts of an extent. Adjacent gaps are always merged. */
export class FreeSpace {
  gapCount = 0;
  freeSize = 0n;
  private readonly byAddress = new GapTree(lower);
  /** Built at the first best-fit search, so that a map that only uses EX_FAST does not pay for it. */
  private bySize: GapTree | undefined = undefined;

  /** All of `whole` starts out allocated. */
  constructor(private readonly whole: Range) {}

  get usedShare(): number {
    return 1 - Number(this.freeSize) / Number(this.whole.end - this.whole.start + 1n);
  }

  /** The share of the free addresses that lie outside the largest gap. */
  get fragmentation(): number {
    return this.freeSize === 0n ? 0 : 1 - Number(this.byAddress.longest) / Number(this.freeSize);
  }

  gaps(range: Range): Range[] {
    return this.byAddress.overlapping(range);
  }

  /** The number of gaps that a walk from the lowest address meets, up to `address`. */
  gapsUpTo(address: bigint): number {
    return this.byAddress.countUpTo(address);
  }

  isFree(range: Range): boolean {
    const [gap] = this.gaps({ start: range.start, end: range.start });
    return gap !== undefined && gap.end >= range.end;
  }

  /** The maximal runs of allocated addresses within `range`. */
  allocated(range: Range): Range[] {
    const stretches: Range[] = [];
    let start = range.start;
    for (const gap of this.gaps(range)) {
      if (gap.start > start) stretches.push({ start, end: gap.start - 1n });
      start = gap.end + 1n;
    }
    if (start <= range.end) stretches.push({ start, end: range.end });
    return stretches;
  }

  /** Extends `range` by one address on each side, but not beyond the extent. */
  widened(range: Range): Range {
    return { start: max(range.start - 1n, this.whole.start), end: min(range.end + 1n, this.whole.end) };
  }

  firstFit(constraints: Constraints): bigint | undefined {
    return firstStartIn(this.byAddress, constraints);
  }

  /** Returns a start in the smallest gap that meets the constraints. Of equal gaps, the lowest wins. */
  bestFit(constraints: Constraints): bigint | undefined {
    if (constraints.within.start > this.whole.start || constraints.within.end < this.whole.end) {
      const candidates: Range[] = [];
      const tooMany = this.byAddress.search(constraints, (gap) => candidates.push(gap) > FEW_GAPS);
      if (!tooMany) {
        const [best] = candidates
          .filter((gap) => findStart(gap, constraints) !== undefined)
          .sort((a, b) => (smaller(a, b) ? -1 : 1));
        return best && findStart(best, constraints);
      }
    }
    if (!this.bySize) {
      this.bySize = new GapTree(smaller);
      for (const gap of this.gaps(this.whole)) this.bySize.add(gap);
    }
    return firstStartIn(this.bySize, constraints);
  }

  /** Marks all of `range` as allocated, whatever it was. */
  take(range: Range): void {
    for (const gap of this.gaps(range)) {
      this.remove(gap);
      if (gap.start < range.start) this.add({ start: gap.start, end: range.start - 1n });
      if (gap.end > range.end) this.add({ start: range.end + 1n, end: gap.end });
    }
  }

  /** Marks all of `range` as free. */
  give(range: Range): void {
    let { start, end } = range;
    for (const gap of this.gaps(this.widened(range))) {
      this.remove(gap);
      start = min(start, gap.start);
      end = max(end, gap.end);
    }
    this.add({ start, end });
  }

  private add(gap: Range): void {
    this.gapCount++;
    this.freeSize += gap.end - gap.start + 1n;
    this.byAddress.add(gap);
    this.bySize?.add(gap);
  }

  private remove(gap: Range): void {
    this.gapCount--;
    this.freeSize -= gap.end - gap.start + 1n;
    this.byAddress.remove(gap);
    this.bySize?.remove(gap);
  }
}
