// Decimal numbers of up to eight digits, read four bytes at a time. The host cannot predict where a number ends,
// so a loop over its digits spends most of its time on the last one. Nothing here branches.

/** For each count of digits: what keeps their values in the last four bytes, and in the four before, as little-endian words. */
const LAST_BYTES = Int32Array.of(
  0,
  0x0f000000,
  0x0f0f0000,
  0x0f0f0f00,
  0x0f0f0f0f,
  0x0f0f0f0f,
  0x0f0f0f0f,
  0x0f0f0f0f,
  0x0f0f0f0f,
);
const BEFORE_THOSE = Int32Array.of(0, 0, 0, 0, 0, 0x0f000000, 0x0f0f0000, 0x0f0f0f00, 0x0f0f0f0f);

export const MAX_DIGITS = 8;

function leadingDigits(word: number): number {
  // A byte's top bit is set by the sum if it is above '9', and by the difference if it is below '0'.
  const others = ((word + 0x46464646) | (word - 0x30303030) | word) & 0x80808080;
  return (32 - Math.clz32(~others & (others - 1))) >> 3;
}

function valueOfFour(digits: number): number {
  const pairs = (Math.imul(digits, 1 + (10 << 8)) >> 8) & 0x00ff00ff;
  return Math.imul(pairs, 1 + (100 << 16)) >>> 16;
}

/** How many of the eight bytes from `at` are digits before one is not. */
export function countDigits(view: DataView, at: number): number {
  const first = leadingDigits(view.getInt32(at, true));
  return first + Math.imul(first >> 2, leadingDigits(view.getInt32(at + 4, true)));
}

/** The number whose `count` digits come just before `end`, which is at least eight. */
export function digitsBefore(view: DataView, end: number, count: number): number {
  const high = valueOfFour(view.getInt32(end - 8, true) & BEFORE_THOSE[count]);
  return Math.imul(high, 10_000) + valueOfFour(view.getInt32(end - 4, true) & LAST_BYTES[count]);
}
