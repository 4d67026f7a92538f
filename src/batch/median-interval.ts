import { binomialDistribution, median } from 'simple-statistics';
import type { Estimate } from '../results/result.ts';

/** The fewest samples whose extremes hold the median with 95% confidence. */
export const MIN_SAMPLES = 6;

/**
 * The median, with the narrowest pair of order statistics that hold the true one with at least 95%
 * confidence. This assumes nothing about the noise, which on a busy host is far from normal.
 */
export function medianInterval(samples: readonly number[]): Estimate {
  const sorted = samples.toSorted((a, b) => a - b);
  const chances = binomialDistribution(sorted.length, 0.5) ?? [];
  let dropped = 0;
  for (let tail = chances[0] + chances[1]; tail <= 0.025; tail += chances[dropped + 1]) dropped++;
  return { median: median(sorted), low: sorted[dropped], high: sorted[sorted.length - 1 - dropped] };
}
