// Sizes and addresses may pass 2^32, where JavaScript's bit operators stop; these hold up to 2^53.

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

/** 2^exponent, kept as a small integer where it fits in one. */
export function pow2(exponent: number): number {
  return exponent < 31 ? 1 << exponent : 2 ** exponent;
}

/** `value` over 2^bits, rounded down. Where a shift can do that, it takes the host a fraction of the time. */
export function shiftDown(value: number, bits: number): number {
  return value >>> 0 === value && bits < 32 ? value >>> bits : Math.floor(value / pow2(bits));
}

/** Fibonacci hashing of a whole number, to between 1 and 32 `bits`. */
export function hashOf(value: number, bits: number): number {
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
