// Complex arithmetic for compiled code. Each function leaves its result in `pair`, so that none allocates.

import { copySign, magnitude, round } from './numbers.ts';

export const pair = new Float64Array(2);

function give(re: number, im: number, isSingle: boolean): void {
  pair[0] = round(re, isSingle);
  pair[1] = round(im, isSingle);
}

/** The operands are a + bi and c + di, here and below. */
export function multiply(a: number, b: number, c: number, d: number, isSingle: boolean): void {
  give(round(a * c, isSingle) - round(b * d, isSingle), round(a * d, isSingle) + round(b * c, isSingle), isSingle);
}

/** This is Smith's method, rounded at each step as gfortran's is. */
export function divide(a: number, b: number, c: number, d: number, isSingle: boolean): void {
  const isSteep = Math.abs(c) < Math.abs(d);
  const ratio = round(isSteep ? c / d : d / c, isSingle);
  const divisor = round(round((isSteep ? c : d) * ratio, isSingle) + (isSteep ? d : c), isSingle);
  const scaledA = round(a * ratio, isSingle);
  const scaledB = round(b * ratio, isSingle);
  const re = round(isSteep ? scaledA + b : scaledB + a, isSingle);
  const im = round(isSteep ? scaledB - a : b - scaledA, isSingle);
  give(re / divisor, im / divisor, isSingle);
}

export function wholePower(a: number, b: number, exponent: number, isSingle: boolean): void {
  if (exponent < 0) divide(1, 0, a, b, isSingle);
  else give(a, b, isSingle);
  let re = 1;
  let im = 0;
  for (let rest = Math.abs(exponent); rest !== 0; rest >>>= 1) {
    const c = pair[0];
    const d = pair[1];
    if (rest & 1) {
      multiply(re, im, c, d, isSingle);
      re = pair[0];
      im = pair[1];
    }
    multiply(c, d, c, d, isSingle);
  }
  give(re, im, isSingle);
}

export function power(a: number, b: number, c: number, d: number, isSingle: boolean): void {
  if (a === 0 && b === 0 && c > 0) give(0, 0, isSingle);
  else {
    log(a, b, isSingle);
    multiply(c, d, pair[0], pair[1], isSingle);
    exp(pair[0], pair[1], isSingle);
  }
}

export function sqrt(a: number, b: number, isSingle: boolean): void {
  const larger = Math.sqrt(0.5 * magnitude(a, b) + 0.5 * Math.abs(a));
  const smaller = a === 0 || larger === 0 ? larger : 0.5 * (Math.abs(b) / larger);
  give(a > 0 ? larger : smaller, copySign(a > 0 ? smaller : larger, b), isSingle);
}

export function exp(a: number, b: number, isSingle: boolean): void {
  const scale = round(Math.exp(a), isSingle);
  give(scale * round(Math.cos(b), isSingle), b === 0 ? b : scale * round(Math.sin(b), isSingle), isSingle);
}

export function log(a: number, b: number, isSingle: boolean): void {
  const size = magnitude(a, b);
  const large = Math.max(Math.abs(a), Math.abs(b));
  const small = Math.min(Math.abs(a), Math.abs(b));
  // Near the unit circle, the logarithm of the rounded magnitude would lose most of its digits.
  const re = size > 0.7 && size < 2 ? Math.log1p((large - 1) * (large + 1) + small * small) / 2 : Math.log(size);
  give(re, Math.atan2(b, a), isSingle);
}

/** The C library rounds each factor to the precision of the result. */
const product = (x: number, y: number, isSingle: boolean): number => round(x, isSingle) * round(y, isSingle);

export function sin(a: number, b: number, isSingle: boolean): void {
  give(product(Math.sin(a), Math.cosh(b), isSingle), product(Math.cos(a), Math.sinh(b), isSingle), isSingle);
}

export function cos(a: number, b: number, isSingle: boolean): void {
  give(product(Math.cos(a), Math.cosh(b), isSingle), -product(Math.sin(a), Math.sinh(b), isSingle), isSingle);
}
