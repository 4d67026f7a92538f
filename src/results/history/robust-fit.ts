// Fits levels and slopes to a noisy series. The methods use medians and ranks, so one outlier cannot mislead them.

import { median, sum } from 'simple-statistics';

/** A level must last for at least this many values. */
export const LEVEL_NIGHTS = 3;
/** The median distance between two draws from a normal distribution, in standard deviations: √2 × 0.6745. */
const MEDIAN_GAP = 0.9539;
/** Pure noise gives a Mann-Kendall score beyond this about three times in a thousand. */
const TREND_SCORE = 3;

const slopesOf = (values: readonly number[]): number[] =>
  values.flatMap((from, index) => values.slice(index + 1).map((to, gap) => (to - from) / (gap + 1)));

/** Fits a line to two or more values. Its slope is the median of the slopes between all pairs of them. */
export function theilSenLine(values: readonly number[]): { start: number; slope: number } {
  const slope = median(slopesOf(values));
  return { slope, start: median(values.map((value, index) => value - slope * index)) };
}

/** The Mann-Kendall test. It makes no allowance for ties, which only makes it stricter. */
export function hasTrend(values: readonly number[]): boolean {
  const count = values.length;
  const deviation = Math.sqrt((count * (count - 1) * (2 * count + 5)) / 18);
  return Math.abs(sum(slopesOf(values).map(Math.sign))) - 1 > TREND_SCORE * deviation;
}

/** Element n of the result is the sum of the distances of the first n values from their median. */
function levelCosts(values: readonly number[]): number[] {
  const sorted: number[] = [];
  const costs = [0];
  for (const [count, value] of values.entries()) {
    const [low = value, high = value] = [sorted[(count - 1) >> 1], sorted[count >> 1]];
    costs.push(costs[count] + Math.max(0, low - value, value - high));
    sorted.splice(sorted.findLastIndex((other) => other < value) + 1, 0, value);
  }
  return costs;
}

/**
 * Returns the indexes at which a new level begins. Dynamic programming finds the split into levels with the least total
 * distance from their medians, with a penalty for each cut that noise is unlikely to repay. The result is empty if one
 * sloping line fits as well. `minNoise` is a floor for the standard deviation, which few values estimate poorly.
 */
export function levelChanges(values: readonly number[], minNoise: number): number[] {
  if (values.length < 2 * LEVEL_NIGHTS) return [];
  const gaps = values.slice(1).map((value, index) => Math.abs(value - values[index]));
  const penalty = Math.max(minNoise, median(gaps) / MEDIAN_GAP) * (4 + 2 * Math.log(values.length));
  const best = [{ cost: 0, starts: [] as number[] }];
  for (let start = 0; start < values.length; start++) {
    if (!best[start]) continue;
    const costs = levelCosts(values.slice(start));
    const starts = [...best[start].starts, start];
    for (let end = start + LEVEL_NIGHTS; end <= values.length; end++) {
      const cost = best[start].cost + penalty + costs[end - start];
      if (!best[end] || cost < best[end].cost) best[end] = { cost, starts };
    }
  }
  const { start, slope } = theilSenLine(values);
  const lineCost = 2 * penalty + sum(values.map((value, index) => Math.abs(value - start - slope * index)));
  const { cost, starts } = best[values.length];
  return cost < lineCost ? starts.slice(1) : [];
}
