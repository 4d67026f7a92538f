/** A range of the extent's space; both ends belong to it. */
export interface Range {
  readonly start: bigint;
  readonly end: bigint;
}

/** An aligned address lies `skew` above a multiple of `alignment`, which is a power of two. */
export interface Alignment {
  readonly alignment: bigint;
  readonly skew: bigint;
}

/** Everything that decides where a region may go. */
export interface Constraints extends Alignment {
  readonly size: bigint;
  readonly within: Range;
  /** The distance between lines that the region must not cross; zero for none. */
  readonly boundary: bigint;
  /** The position of one such line, at or below the extent's start. */
  readonly origin: bigint;
}

export const min = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const max = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** The first aligned address at or after `address`. */
export function alignUp(address: bigint, { alignment, skew }: Alignment): bigint {
  return alignment === 1n ? address : address + ((skew - address) & (alignment - 1n));
}

/** Whether any aligned address is far enough from the next boundary line for the region to fit. */
function alignmentFitsBoundary({ alignment, skew, boundary, origin, size }: Constraints): boolean {
  const commonStep = min(alignment, boundary & -boundary);
  return ((skew - origin) & (commonStep - 1n)) + size <= boundary;
}

/**
 * The lowest address in `gap` that meets the constraints. Where every aligned address would cross a boundary
 * line, the line wins and the region starts on it; OpenBSD's regression cases require that.
 */
export function findStart(gap: Range, constraints: Constraints): bigint | undefined {
  const lastStart = min(gap.end, constraints.within.end) - constraints.size + 1n;
  let start = alignUp(max(gap.start, constraints.within.start), constraints);
  while (constraints.boundary !== 0n && start <= lastStart) {
    const nextLine = start + constraints.boundary - ((start - constraints.origin) % constraints.boundary);
    if (start + constraints.size <= nextLine) break;
    start = alignmentFitsBoundary(constraints) ? alignUp(nextLine, constraints) : nextLine;
  }
  return start <= lastStart ? start : undefined;
}
