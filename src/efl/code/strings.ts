// The operations on strings that compiled code calls. The shorter of two strings acts as if it ended in blanks.

const BLANK = 32;
/** Below this length, a loop is quicker than a call of copyWithin. */
const SHORT_BYTES = 32;

export function copyString(bytes: Uint8Array, to: number, toLength: number, from: number, fromLength: number): void {
  const length = Math.min(toLength, fromLength);
  if (length > SHORT_BYTES || (to > from && to < from + length)) bytes.copyWithin(to, from, from + length);
  else for (let index = 0; index < length; index++) bytes[to + index] = bytes[from + index];
  for (let index = length; index < toLength; index++) bytes[to + index] = BLANK;
}

/** The sign of the result orders the two strings by their bytes. */
export function compareStrings(bytes: Uint8Array, a: number, aLength: number, b: number, bLength: number): number {
  for (let index = 0; index < aLength || index < bLength; index++) {
    const difference = (index < aLength ? bytes[a + index] : BLANK) - (index < bLength ? bytes[b + index] : BLANK);
    if (difference !== 0) return difference;
  }
  return 0;
}
