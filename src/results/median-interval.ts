import { binomialDistribution, median } from 'simple-statistics';
import type { Estimate } from './result.ts';

/** The fewest samples whose extremes enclose the median with 95% confidence. */
export const MIN_SAMPLES = 6;

/**
 * Gives the median, and the narrowest pair of order statistics that enclose the true median with at least 95%
 * confidence. This assumes nothing about the noise, which on a busy host is far from normal.
 */
export function medianInterval(samples: readonly number[]): Estimate {
  const sorted = samples.toSorted((a, b) => a - b);
  const probabilities = binomialDistribution(sorted.length, 0.5) ?? [];
  let dropped = 0;
  for (let tail = probabilities[0] + probabilities[1]; tail <= 0.025; tail += probabilities[dropped + 1]) dropped++;
  return { median: median(sorted), low: sorted[dropped], high: sorted[sorted.length - 1 - dropped] };
}
