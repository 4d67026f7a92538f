// Finds where one metric changed over a series of nights: suddenly (a step) or gradually (a drift). The levels and
// slopes of host timings are fitted with medians and ranks, so that one outlier cannot mislead them.

import { median, sum } from 'simple-statistics';
import { classify, type Delta, deltaBetween, isSignificant } from '../compare/delta.ts';
import type { Sample } from '../compare/groups.ts';
import type { Tolerance } from '../compare/thresholds.ts';
import type { Estimate } from '../result.ts';

/** A level must last for at least this many values. */
const LEVEL_NIGHTS = 3;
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
function hasTrend(values: readonly number[]): boolean {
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
function levelChanges(values: readonly number[], minNoise: number): number[] {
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

/** A change between two indexes of a series. They are adjacent for a step, and a drift never spans a step. */
export interface ChangePoint extends Delta {
  readonly from: number;
  readonly to: number;
}

/** The size of a step is measured over at most this many nights on each side. */
const STEP_NIGHTS = 2 * LEVEL_NIGHTS + 1;
/** A 95% interval is about this many standard deviations wide. */
const INTERVAL_WIDTH = 4;

/** Returns the first and last index of each stretch between steps that is long enough to drift. */
function stretches(steps: readonly ChangePoint[], length: number): [number, number][] {
  const starts = [0, ...steps.map(({ to }) => to)];
  return starts
    .map((from, index): [number, number] => [from, (starts[index + 1] ?? length) - 1])
    .filter(([from, to]) => to - from >= 2);
}

/** A step is what `compare` would find between two nights, and drift what it would find only over several. */
export function modelledChangePoints(metric: string, samples: readonly Sample[], tolerance: Tolerance) {
  const deltaOver = (from: number, to: number): Delta => deltaBetween(metric, samples[from], samples[to], tolerance);
  const changePoint = (from: number, to: number): ChangePoint => ({ from, to, ...deltaOver(from, to) });
  const nightly = samples.slice(1).map((_, index) => changePoint(index, index + 1));
  const steps = nightly.filter(isSignificant);
  const drifts = stretches(steps, samples.length).flatMap(([first, last]) => {
    const changes = nightly.slice(first, last).filter(({ verdict }) => verdict !== 'same');
    return changes.length > 1 ? changePoint(changes[0].from, changes[changes.length - 1].to) : [];
  });
  return { steps, drifts: drifts.filter(isSignificant) };
}

/**
 * The noise in a host timing grows with the timing, so levels and lines are fitted to logarithms. A growth of resident
 * memory may be zero, which counts as one byte.
 */
export function measuredChangePoints(metric: string, estimates: readonly Estimate[], tolerance: Tolerance) {
  const logs = estimates.map((estimate) => Math.log(estimate.median || 1));
  const deltaOfLogs = (before: number, after: number): Delta =>
    classify(metric, { before: Math.exp(before), after: Math.exp(after), method: 'host' }, tolerance);
  const minNoise = median(estimates.map((each) => (each.high - each.low) / (each.median || 1))) / INTERVAL_WIDTH;
  const steps = levelChanges(logs, minNoise)
    .map((start, index, starts) => {
      const before = logs.slice(starts[index - 1], start).slice(-STEP_NIGHTS);
      const after = logs.slice(start, starts[index + 1]).slice(0, STEP_NIGHTS);
      return { from: start - 1, to: start, ...deltaOfLogs(median(before), median(after)) };
    })
    .filter(isSignificant);
  const drifts = stretches(steps, logs.length).flatMap(([from, to]) => {
    const stretch = logs.slice(from, to + 1);
    if (!hasTrend(stretch)) return [];
    const { start, slope } = theilSenLine(stretch);
    return { from, to, ...deltaOfLogs(start, start + slope * (to - from)) };
  });
  return { steps, drifts: drifts.filter(isSignificant) };
}
