// Sizes and addresses can exceed 2^32, where JavaScript's bit operators stop working. These helpers work up to 2^53.

const TWO_32 = 2 ** 32;

/** The position of the highest set bit; -1 for zero. */
export function floorLog2(value: number): number {
  return value < TWO_32 ? 31 - Math.clz32(value) : 63 - Math.clz32(value / TWO_32);
}

/** The position of the lowest set bit of a 32-bit word; -1 for zero. */
export function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/** The least n with 2^n >= value. */
export function ceilLog2(value: number): number {
  return value <= 1 ? 0 : floorLog2(value - 1) + 1;
}

/** Returns 2^exponent. A shift is used where it fits, so that V8 keeps the result as a small integer. */
export function pow2(exponent: number): number {
  return exponent < 31 ? 1 << exponent : 2 ** exponent;
}

/** Divides by 2^bits and rounds down. A real shift is used where the value fits, because it is much faster. */
export function shiftRight(value: number, bits: number): number {
  return value >>> 0 === value && bits < 32 ? value >>> bits : Math.floor(value / pow2(bits));
}

/** Hashes a whole number to a value of `bits` bits, where `bits` is from 1 to 32. */
export function fibonacciHash(value: number, bits: number): number {
  return Math.imul(value ^ (value / TWO_32), 0x9e3779b1) >>> (32 - bits);
}

export function isPowerOfTwo(value: number): boolean {
  return value >= 1 && pow2(floorLog2(value)) === value;
}

/** `unit` must be a power of two, at most 2^31. */
export function roundDown(value: number, unit: number): number {
  return value - (value & (unit - 1));
}

/** `unit` must be a power of two, at most 2^31. */
export function roundUp(value: number, unit: number): number {
  return roundDown(value + unit - 1, unit);
}

export function hex(value: number | bigint): string {
  return `0x${value.toString(16)}`;
}
