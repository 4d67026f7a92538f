// What a file's numbers show of their base, and of whether they count bytes or pages.

/** Ten of the sixteen hex digits are not letters, so each such digit in a row makes hex this many bits less likely. */
const BITS_A_DIGIT = Math.log2(16 / 10);
/** Odds of a thousand to one against hex are enough to ask the user, and a million million to one are certainty. */
const LIKELY_BITS = 10;
const SURE_BITS = 40;
/** If fewer of the numbers than this have letters, those are more likely to be damage than hex. */
const STRAY_SHARE = 0.02;
/** Of numbers in hex that have even one digit at random, 6 in 16 have a letter. */
const MIXED_SHARE = 0.25;
/** Nearly all addresses in a program's trace are multiples of this many bytes. Page numbers are only by chance. */
const WORD_BYTES = 4;
const USUAL_PAGE_BYTES = 4096;

/** Matches a whole number of up to 64 bits in either base. */
export const WHOLE_NUMBER = /^(?:(?:0x)?[\da-f]{1,16}|\d{17,20})$/i;

export interface NumberEvidence {
  /** `hex` and `decimal` are sure. `open` means that the numbers fit both bases. */
  readonly base: 'hex' | 'decimal' | 'likely decimal' | 'open';
  /** So few of the numbers are plainly hex that they could be slips among decimal ones. */
  readonly isMixed: boolean;
  /** Some numbers are filled with zeros on the left, as hex addresses often are, and decimal numbers seldom. */
  readonly isPadded: boolean;
  /** They have no letters, but end alike, as addresses in hex do that are whole pages apart. */
  readonly isRoundInHex: boolean;
  /** Read in decimal, nearly all are multiples of a word, and there are too many for that to be chance. */
  readonly isAligned: boolean;
  /** There are several numbers, and as addresses they would all be in the first page, even in hex. */
  readonly isInFirstPage: boolean;
  /** As addresses, they fill several pages in either base, but not with the same neighbours. */
  readonly doesBaseMatter: boolean;
}

/** Counts the digits that were free to be letters: those after what a number shares with the one before, and before its last zeros. */
function countFreeDigits(numbers: readonly string[]): number {
  const sorted = numbers.toSorted((a, b) => a.length - b.length || (a < b ? -1 : 1));
  let count = 0;
  for (const [index, number] of sorted.entries()) {
    const before = sorted[index - 1]?.length === number.length ? sorted[index - 1] : '';
    let shared = 0;
    while (shared < before.length && before[shared] === number[shared]) shared++;
    count += Math.max(0, number.replace(/0+$/, '').length - shared);
  }
  return count;
}

/** Returns the exponent of the greatest power of two that divides all the numbers. */
function alignmentBits(numbers: readonly string[], prefix: '' | '0x'): number {
  const all = numbers.reduce((bits, number) => bits | BigInt(prefix + number), 0n);
  return all === 0n ? 0 : Math.log2(Number(all & -all));
}

/** Returns how many of their last digits most of the numbers have in common, up to those of an offset in a page. */
function sharedEndDigits(numbers: readonly string[]): number {
  for (let digits = Math.log2(USUAL_PAGE_BYTES) / 4; digits > 0; digits--) {
    // An ending that most have is in the middle once they are sorted.
    const endings = numbers.map((number) => number.slice(-digits)).sort();
    const middle = endings[endings.length >> 1];
    if (2 * endings.filter((ending) => ending === middle).length > Math.max(2, endings.length)) return digits;
  }
  return 0;
}

/** Returns the odds against hex, in bits, of distinct numbers that have no letters and no zeros on the left. */
function bitsAgainstHex(numbers: readonly string[]): number {
  // Numbers such as 4096 and 12288 are round only in decimal. Each bit of that is one more coincidence for hex.
  const rounder = Math.max(0, alignmentBits(numbers, '') - alignmentBits(numbers, '0x'));
  // In hex, a shared ending such as 000 or 008 is one offset in many pages. In decimal, each of its digits needs a
  // factor of five in the strides.
  const sharedBits = sharedEndDigits(numbers) * Math.log2(5);
  return BITS_A_DIGIT * countFreeDigits(numbers) + (rounder - sharedBits) * numbers.length;
}

function arePagedDifferently(numbers: readonly string[]): boolean {
  const [hex, decimal] = [16, 10].map((base) =>
    numbers.map((number) => Math.floor(Number.parseInt(number, base) / USUAL_PAGE_BYTES)),
  );
  const pairs = new Set(hex.map((page, index) => `${page} ${decimal[index]}`)).size;
  return decimal.some((page) => page > 0) && pairs > Math.min(new Set(hex).size, new Set(decimal).size);
}

/** `words` match `WHOLE_NUMBER`. */
export function weighNumbers(words: readonly string[]): NumberEvidence {
  const digitsOnly = words.filter((word) => /^\d+$/.test(word));
  const distinct = [...new Set(digitsOnly.map((word) => word.replace(/^0+(?=\d)/, '')))];
  const isPadded = digitsOnly.some((word) => /^0\d{3}/.test(word));
  const isHex = words.length - digitsOnly.length > STRAY_SHARE * words.length;
  const bits = isHex ? 0 : bitsAgainstHex(distinct);
  const isLikelyDecimal = bits >= LIKELY_BITS && !isPadded;
  const aligned = distinct.filter((number) => Number(number.slice(-2)) % WORD_BYTES === 0).length;
  return {
    base: isHex ? 'hex' : bits >= SURE_BITS ? 'decimal' : isLikelyDecimal ? 'likely decimal' : 'open',
    isMixed: isHex && !isPadded && words.length - digitsOnly.length < MIXED_SHARE * words.length,
    isPadded,
    isRoundInHex: bits <= -LIKELY_BITS,
    doesBaseMatter: !isHex && bits < SURE_BITS && arePagedDifferently(distinct),
    isAligned: aligned >= 0.9 * distinct.length && aligned * Math.log2(WORD_BYTES) >= LIKELY_BITS,
    isInFirstPage: new Set(words).size > 1 && words.every((word) => Number.parseInt(word, 16) < USUAL_PAGE_BYTES),
  };
}
