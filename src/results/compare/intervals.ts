// 95% confidence intervals for means over seeds.

import { mean, sampleVariance, sumNthPowerDeviations } from 'simple-statistics';
import tQuantile from './t-quantile.cts';

export interface Interval {
  readonly low: number;
  readonly high: number;
}

export const containsZero = ({ low, high }: Interval): boolean => low <= 0 && high >= 0;

function tInterval(centre: number, variance: number, degreesOfFreedom: number): Interval {
  const halfWidth = variance > 0 ? tQuantile(0.975, degreesOfFreedom) * Math.sqrt(variance) : 0;
  return { low: centre - halfWidth, high: centre + halfWidth };
}

const varianceOfMean = (values: number[]): number => sampleVariance(values) / values.length;

/** Returns the interval for the mean of two or more values. */
export const meanInterval = (values: number[]): Interval =>
  tInterval(mean(values), varianceOfMean(values), values.length - 1);

/**
 * Returns the interval for the mean of `after` minus the mean of `before`. The samples are independent, and have three
 * or more values between them. This is Welch's interval with its degrees of freedom rounded down. A sample of one value
 * has no variance of its own, so the pooled variance is used then.
 */
export function differenceInterval(before: number[], after: number[]): Interval {
  const difference = mean(after) - mean(before);
  if (before.length === 1 || after.length === 1) {
    const degrees = before.length + after.length - 2;
    const pooled = (sumNthPowerDeviations(before, 2) + sumNthPowerDeviations(after, 2)) / degrees;
    return tInterval(difference, pooled * (1 / before.length + 1 / after.length), degrees);
  }
  const [first, second] = [before, after].map(varianceOfMean);
  const degrees = (first + second) ** 2 / (first ** 2 / (before.length - 1) + second ** 2 / (after.length - 1));
  return tInterval(difference, first + second, Math.floor(degrees + 1e-9));
}
