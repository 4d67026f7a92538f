// Exact conversions between binary floating point and decimal. JavaScript's own round a tie away from zero, where
// Fortran's run-times round it to the even digit.

const view = new DataView(new ArrayBuffer(8));
/** A double has no nonzero digit further than this from the point. */
const MAX_PLACES = 1100;

/** The numerator and denominator of `magnitude * 10 ** places`. */
function scaledFraction(magnitude: number, places: number): [bigint, bigint] {
  view.setFloat64(0, magnitude);
  const biased = view.getUint16(0) >> 4;
  const mantissa = BigInt.asUintN(52, view.getBigUint64(0)) + (biased > 0 ? 1n << 52n : 0n);
  const shift = Math.max(biased, 1) - 1075;
  const power = 10n ** BigInt(Math.abs(places));
  return [
    (places > 0 ? mantissa * power : mantissa) << BigInt(Math.max(shift, 0)),
    (places < 0 ? power : 1n) << BigInt(Math.max(-shift, 0)),
  ];
}

/** The digits of the integer nearest to `magnitude * 10 ** places`. Zero has none. */
export function roundedDigits(magnitude: number, places: number): string {
  if (magnitude === 0 || places < -MAX_PLACES) return '';
  if (places > MAX_PLACES) return roundedDigits(magnitude, MAX_PLACES) + '0'.repeat(places - MAX_PLACES);
  const [numerator, denominator] = scaledFraction(magnitude, places);
  const floor = numerator / denominator;
  const excess = 2n * (numerator - floor * denominator) - denominator;
  const nearest = excess > 0n || (excess === 0n && floor % 2n === 1n) ? floor + 1n : floor;
  return nearest === 0n ? '' : String(nearest);
}

/** Rounds a positive number to `0.digits * 10 ** exponent`, with `count` digits. */
export function significantDigits(magnitude: number, count: number): { digits: string; exponent: number } {
  // The logarithm may be a little too high just below a power of ten, so the search starts below it.
  for (let exponent = Math.floor(Math.log10(magnitude) - 1e-9) + 1; ; exponent++) {
    const digits = roundedDigits(magnitude, count - exponent);
    if (digits.length <= count) return { digits, exponent };
  }
}

/** The single nearest to `digits * 10 ** exponent`. Rounding the nearest double again could break a false tie. */
export function nearestSingle(digits: string, exponent: number): number {
  const double = Number(`${digits}e${exponent}`);
  const single = Math.fround(double);
  const other = 2 * double - single;
  if (single === double || !Number.isFinite(other) || Math.fround(other) !== other) return single;
  const [numerator, denominator] = scaledFraction(double, -exponent);
  const excess = BigInt(digits) * denominator - numerator;
  if (excess === 0n) return single;
  return excess > 0n ? Math.max(single, other) : Math.min(single, other);
}
