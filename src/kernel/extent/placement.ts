/** A range of the extent's space; both ends belong to it. */
export interface Range {
  readonly start: bigint;
  readonly end: bigint;
}

/** Addresses that lie `skew` above a multiple of `alignment`, a power of two. */
export interface Grid {
  readonly alignment: bigint;
  readonly skew: bigint;
}

/** Everything that decides where a region may go. */
export interface Wish extends Grid {
  readonly size: bigint;
  readonly within: Range;
  /** The distance between lines that the region must not cross; zero for none. */
  readonly boundary: bigint;
  /** The position of one such line, at or below the extent's start. */
  readonly origin: bigint;
}

export const min = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const max = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** The first address on the grid at or after `address`. */
export function alignUp(address: bigint, { alignment, skew }: Grid): bigint {
  return alignment === 1n ? address : address + ((skew - address) & (alignment - 1n));
}

/** Whether any address is both on the grid and far enough from the next boundary line. */
function gridSuitsBoundary({ alignment, skew, boundary, origin, size }: Wish): boolean {
  const commonStep = min(alignment, boundary & -boundary);
  return ((skew - origin) & (commonStep - 1n)) + size <= boundary;
}

/**
 * The lowest address in `gap` that meets the wish. Where every aligned address would cross a boundary
 * line, the line wins and the region starts on it; OpenBSD's regression cases require that.
 */
export function place(gap: Range, wish: Wish): bigint | undefined {
  const lastStart = min(gap.end, wish.within.end) - wish.size + 1n;
  let start = alignUp(max(gap.start, wish.within.start), wish);
  while (wish.boundary !== 0n && start <= lastStart) {
    const nextLine = start + wish.boundary - ((start - wish.origin) % wish.boundary);
    if (start + wish.size <= nextLine) break;
    start = gridSuitsBoundary(wish) ? alignUp(nextLine, wish) : nextLine;
  }
  return start <= lastStart ? start : undefined;
}
