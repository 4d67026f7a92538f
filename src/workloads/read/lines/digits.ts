// Parses decimal numbers of up to eight digits, four bytes at a time and without branches. A plain loop over the digits
// is slower, because the host's CPU cannot predict where each number ends.

/**
 * By the count of digits: the masks that keep their values in the last four bytes and in the four before,
 * little-endian.
 */
const LOW_WORD_MASKS = Int32Array.of(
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
const HIGH_WORD_MASKS = Int32Array.of(0, 0, 0, 0, 0, 0x0f000000, 0x0f0f0000, 0x0f0f0f00, 0x0f0f0f0f);

export const MAX_DIGITS = 8;

/** Counts the digits at the start of four little-endian bytes. */
function leadingDigits(word: number): number {
  // A byte's top bit is set by the sum if it is above '9', and by the difference if it is below '0'.
  const others = ((word + 0x46464646) | (word - 0x30303030) | word) & 0x80808080;
  return (32 - Math.clz32(~others & (others - 1))) >> 3;
}

/** Combines the values of four digits, one in each byte, into a number. */
function valueOfFour(digits: number): number {
  const pairs = (Math.imul(digits, 1 + (10 << 8)) >> 8) & 0x00ff00ff;
  return Math.imul(pairs, 1 + (100 << 16)) >>> 16;
}

/** Counts the digits that begin at `at`, up to eight. */
export function countDigits(view: DataView, at: number): number {
  const first = leadingDigits(view.getInt32(at, true));
  return first + Math.imul(first >> 2, leadingDigits(view.getInt32(at + 4, true)));
}

/** Returns the number whose `count` digits end just before index `end`, which must be at least eight. */
export function digitsBefore(view: DataView, end: number, count: number): number {
  const high = valueOfFour(view.getInt32(end - 8, true) & HIGH_WORD_MASKS[count]);
  return Math.imul(high, 10_000) + valueOfFour(view.getInt32(end - 4, true) & LOW_WORD_MASKS[count]);
}
