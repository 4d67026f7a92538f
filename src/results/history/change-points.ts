// The steps and the drift of one figure over the nights.

import { median } from 'simple-statistics';
import { classify, type Delta, deltaBetween, isSignificant } from '../compare/delta.ts';
import type { Sample } from '../compare/groups.ts';
import type { Tolerance } from '../compare/thresholds.ts';
import type { Estimate } from '../result.ts';
import { hasTrend, LEVEL_NIGHTS, levelChanges, theilSenLine } from './robust-fit.ts';

/** A move between two places in a series. A step's are neighbours; drift is looked for between steps. */
export interface ChangePoint extends Delta {
  readonly from: number;
  readonly to: number;
}

export interface ChangePoints {
  readonly steps: readonly ChangePoint[];
  readonly drifts: readonly ChangePoint[];
}

/** How many nights on each side of a step give its size, at the most. */
const STEP_NIGHTS = 2 * LEVEL_NIGHTS + 1;
/** A 95% interval is about this many standard deviations wide. */
const INTERVAL_WIDTH = 4;

/** The first and last place of each stretch between steps that is long enough to drift. */
function stretches(steps: readonly ChangePoint[], length: number): [number, number][] {
  const starts = [0, ...steps.map(({ to }) => to)];
  return starts
    .map((from, at): [number, number] => [from, (starts[at + 1] ?? length) - 1])
    .filter(([from, to]) => to - from >= 2);
}

/** A step is what `compare` would find between two nights, and drift what it would find only over several. */
export function modelledChangePoints(metric: string, samples: readonly Sample[], tolerance: Tolerance): ChangePoints {
  const shift = (from: number, to: number): ChangePoint => ({
    from,
    to,
    ...deltaBetween(metric, samples[from], samples[to], tolerance),
  });
  const nightly = samples.slice(1).map((_, at) => shift(at, at + 1));
  const steps = nightly.filter(isSignificant);
  const drifts = stretches(steps, samples.length).flatMap(([first, last]) => {
    const moves = nightly.slice(first, last).filter(({ verdict }) => verdict !== 'same');
    return moves.length > 1 ? shift(moves[0].from, moves[moves.length - 1].to) : [];
  });
  return { steps, drifts: drifts.filter(isSignificant) };
}

/** Noise on a host grows with the figure, so levels and lines are fitted to logarithms. */
export function measuredChangePoints(
  metric: string,
  estimates: readonly Estimate[],
  tolerance: Tolerance,
): ChangePoints {
  const logs = estimates.map((estimate) => Math.log(estimate.median));
  const shift = (from: number, to: number, before: number, after: number): ChangePoint => ({
    from,
    to,
    ...classify(metric, { before: Math.exp(before), after: Math.exp(after), method: 'host' }, tolerance),
  });
  const leastNoise = median(estimates.map((each) => (each.high - each.low) / each.median)) / INTERVAL_WIDTH;
  const steps = levelChanges(logs, leastNoise)
    .map((start, at, starts) => {
      const before = logs.slice(starts[at - 1], start).slice(-STEP_NIGHTS);
      const after = logs.slice(start, starts[at + 1]).slice(0, STEP_NIGHTS);
      return shift(start - 1, start, median(before), median(after));
    })
    .filter(isSignificant);
  const drifts = stretches(steps, logs.length).flatMap(([from, to]) => {
    const stretch = logs.slice(from, to + 1);
    if (!hasTrend(stretch)) return [];
    const { start, slope } = theilSenLine(stretch);
    return shift(from, to, start, start + slope * (to - from));
  });
  return { steps, drifts: drifts.filter(isSignificant) };
}
