import type { StampedRange } from './protocol.ts';

export const endOf = ({ offset, bytes }: StampedRange): number => offset + bytes;

/** The parts of some ranges that lie between two offsets. */
export function slice(ranges: readonly StampedRange[], start: number, end: number): StampedRange[] {
  return ranges
    .filter((range) => range.offset < end && endOf(range) > start)
    .map((range) => {
      const offset = Math.max(start, range.offset);
      return { offset, bytes: Math.min(end, endOf(range)) - offset, stamp: range.stamp };
    });
}

/** Lays a range over others that are in order. One that comes after them all is added in place. */
export function overwrite(ranges: StampedRange[], range: StampedRange): StampedRange[] {
  const last = ranges.at(-1);
  if (last && endOf(last) > range.offset)
    return [...slice(ranges, 0, range.offset), range, ...slice(ranges, endOf(range), Number.POSITIVE_INFINITY)];
  ranges.push(range);
  return ranges;
}
