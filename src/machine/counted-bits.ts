// The helpers of bits.ts, for allocators. Each counts as the instructions that a machine needs for it, whatever
// JavaScript needs to get past 32 bits.

import * as bits from './bits.ts';
import { codeCounter } from './code-counter.ts';

/** The position of the highest set bit; -1 for zero. It is one bit scan. */
export function floorLog2(value: number): number {
  codeCounter.operations += 1;
  return bits.floorLog2(value);
}

/** The position of the lowest set bit of a 32-bit word; -1 for zero. It is one bit scan. */
export function lowestBit(word: number): number {
  codeCounter.operations += 1;
  return bits.lowestBit(word);
}

/** The least n with 2^n >= value. It is a decrement, a bit scan and an increment. */
export function ceilLog2(value: number): number {
  codeCounter.operations += 3;
  return bits.ceilLog2(value);
}

/** Returns 2^exponent. It is one shift. */
export function pow2(exponent: number): number {
  codeCounter.operations += 1;
  return bits.pow2(exponent);
}

/** Rounds down to a multiple of `unit`, a power of two up to 2^31. It is one mask. */
export function roundDown(value: number, unit: number): number {
  codeCounter.operations += 1;
  return bits.roundDown(value, unit);
}

/** Rounds up to a multiple of `unit`, a power of two up to 2^31. It is an addition and a mask. */
export function roundUp(value: number, unit: number): number {
  codeCounter.operations += 2;
  return bits.roundUp(value, unit);
}
