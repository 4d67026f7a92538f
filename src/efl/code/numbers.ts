// The arithmetic that compiled code calls and JavaScript lacks. Each function gives what gfortran's does on x86-64.

export const round = (x: number, isSingle: boolean): number => (isSingle ? Math.fround(x) : x);

/** A value that no integer can hold becomes the least integer. */
export const toInteger = (x: number): number => (Math.abs(x) < 2 ** 31 ? x | 0 : -(2 ** 31) | 0);

/** Halves go away from zero. */
export const nearestWhole = (x: number): number => (x < 0 ? -Math.round(-x) : Math.round(x));

export const copySign = (x: number, sign: number): number => (sign < 0 || 1 / sign < 0 ? -Math.abs(x) : Math.abs(x));

/** The caller rules out a negative power of zero. */
export function integerPower(base: number, exponent: number): number {
  if (exponent < 0 && Math.abs(base) !== 1) return 0;
  let power = 1;
  for (let rest = Math.abs(exponent), square = base; rest !== 0; rest >>>= 1) {
    if (rest & 1) power = Math.imul(power, square);
    square = Math.imul(square, square);
  }
  return power;
}

/** Multiplies repeated squares, and rounds each product. */
export function wholePower(base: number, exponent: number, isSingle: boolean): number {
  let power = 1;
  for (let rest = Math.abs(exponent), square = base; rest !== 0; rest >>>= 1) {
    if (rest & 1) power = round(power * square, isSingle);
    square = round(square * square, isSingle);
  }
  return exponent < 0 ? round(1 / power, isSingle) : power;
}

/** JavaScript gives NaN for 1 or -1 to an infinite power, where C gives 1. */
export const realPower = (base: number, exponent: number): number =>
  base === 1 || (base === -1 && Math.abs(exponent) === Number.POSITIVE_INFINITY) ? 1 : base ** exponent;

/** The rounding error of `x * x`, found by splitting `x` into halves whose products are exact. */
function errorOfSquare(x: number): number {
  const scaled = x * (2 ** 27 + 1);
  const high = scaled - (scaled - x);
  const low = x - high;
  return high * high - x * x + 2 * high * low + low * low;
}

/** Math.hypot is often wrong in its last place, so one step of Newton's method corrects the plain formula. */
export function magnitude(re: number, im: number): number {
  const root = Math.sqrt(re * re + im * im);
  if (!(root > 1e-140 && root < 1e140)) return Math.hypot(re, im);
  const large = Math.max(Math.abs(re), Math.abs(im));
  const small = Math.min(Math.abs(re), Math.abs(im));
  const errors = errorOfSquare(large) + errorOfSquare(small) - errorOfSquare(root);
  return root + (large * large - root * root + small * small + errors) / (2 * root);
}
