// 95% intervals by Student's t.

import { bisect, mean, sampleVariance, sumNthPowerDeviations } from 'simple-statistics';

export interface Interval {
  readonly low: number;
  readonly high: number;
}

const CONFIDENCE = 0.95;

/** The chance that |t| < √freedom · tan(angle). For whole degrees of freedom it is a finite series in the cosine. */
function chanceWithin(angle: number, freedom: number): number {
  const cosine = Math.cos(angle);
  const isOdd = freedom % 2 === 1;
  let series = 0;
  for (let power = freedom % 2, term = cosine ** power; power <= freedom - 2; power += 2) {
    series += term;
    term *= (cosine ** 2 * (power + 1)) / (power + 2);
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * series) : Math.sin(angle) * series;
}

const criticalValues: number[] = [];

/** The two-sided 95% point of t, for whole degrees of freedom from one. */
export function criticalT(freedom: number): number {
  const excess = (angle: number): number => chanceWithin(angle, freedom) - CONFIDENCE;
  criticalValues[freedom] ??= Math.sqrt(freedom) * Math.tan(bisect(excess, 0, Math.PI / 2, 100, 1e-12));
  return criticalValues[freedom];
}

function around(centre: number, variance: number, freedom: number): Interval {
  const reach = variance > 0 ? criticalT(freedom) * Math.sqrt(variance) : 0;
  return { low: centre - reach, high: centre + reach };
}

const varianceOfMean = (values: number[]): number => sampleVariance(values) / values.length;

/** For the mean of two or more values. */
export const meanInterval = (values: number[]): Interval =>
  around(mean(values), varianceOfMean(values), values.length - 1);

/**
 * For the mean of `after` less that of `before`, which are independent and have three or more values between them.
 * This is Welch's interval with its degrees of freedom rounded down. A lone value borrows the other side's variance.
 */
export function differenceInterval(before: number[], after: number[]): Interval {
  const difference = mean(after) - mean(before);
  if (before.length === 1 || after.length === 1) {
    const freedom = before.length + after.length - 2;
    const pooled = (sumNthPowerDeviations(before, 2) + sumNthPowerDeviations(after, 2)) / freedom;
    return around(difference, pooled * (1 / before.length + 1 / after.length), freedom);
  }
  const [first, second] = [before, after].map(varianceOfMean);
  const freedom = (first + second) ** 2 / (first ** 2 / (before.length - 1) + second ** 2 / (after.length - 1));
  return around(difference, first + second, Math.floor(freedom + 1e-9));
}
