// Levels and slopes in a noisy series. All of it rests on medians and ranks, so that a busy night misleads none of it.

import { median, sum } from 'simple-statistics';

/** The fewest values that make a level. */
export const LEVEL_NIGHTS = 3;
/** The median distance between two draws from a normal distribution, in standard deviations: √2 × 0.6745. */
const MEDIAN_GAP = 0.9539;
/** Pure noise gives a Mann-Kendall score beyond this about three times in a thousand. */
const TREND_SCORE = 3;

export interface Line {
  readonly start: number;
  readonly slope: number;
}

const slopesOf = (values: readonly number[]): number[] =>
  values.flatMap((from, at) => values.slice(at + 1).map((to, gap) => (to - from) / (gap + 1)));

/** The Theil-Sen line through two or more values: its slope is the median of those between all pairs. */
export function theilSenLine(values: readonly number[]): Line {
  const slope = median(slopesOf(values));
  return { slope, start: median(values.map((value, at) => value - slope * at)) };
}

/** The Mann-Kendall test. It makes no tolerance for ties, which only makes it stricter. */
export function hasTrend(values: readonly number[]): boolean {
  const count = values.length;
  const deviation = Math.sqrt((count * (count - 1) * (2 * count + 5)) / 18);
  return Math.abs(sum(slopesOf(values).map(Math.sign))) - 1 > TREND_SCORE * deviation;
}

/** For each first so many values, the sum of their distances from their median. */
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
 * The places where a new level begins. Of all ways to cut the series into levels, this takes the one with the least
 * distance from their medians, where each cut costs more than noise is likely to gain by it. There are none if one
 * sloping line does as well. `leastNoise` is a floor for the standard deviation, which few values show poorly.
 */
export function levelChanges(values: readonly number[], leastNoise: number): number[] {
  if (values.length < 2 * LEVEL_NIGHTS) return [];
  const gaps = values.slice(1).map((value, at) => Math.abs(value - values[at]));
  const penalty = Math.max(leastNoise, median(gaps) / MEDIAN_GAP) * (4 + 2 * Math.log(values.length));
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
  const lineCost = 2 * penalty + sum(values.map((value, at) => Math.abs(value - start - slope * at)));
  const { cost, starts } = best[values.length];
  return cost < lineCost ? starts.slice(1) : [];
}
