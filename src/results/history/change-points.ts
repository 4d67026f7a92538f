// Finds where one metric changed over a series of nights: suddenly (a step) or gradually (a drift).

import { median } from 'simple-statistics';
import { classify, type Delta, deltaBetween, isSignificant } from '../compare/delta.ts';
import type { Sample } from '../compare/groups.ts';
import type { Tolerance } from '../compare/thresholds.ts';
import type { Estimate } from '../result.ts';
import { hasTrend, LEVEL_NIGHTS, levelChanges, theilSenLine } from './robust-fit.ts';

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

/** The noise in a host timing grows with the timing, so levels and lines are fitted to logarithms. */
export function measuredChangePoints(metric: string, estimates: readonly Estimate[], tolerance: Tolerance) {
  const logs = estimates.map((estimate) => Math.log(estimate.median));
  const deltaOfLogs = (before: number, after: number): Delta =>
    classify(metric, { before: Math.exp(before), after: Math.exp(after), method: 'host' }, tolerance);
  const minNoise = median(estimates.map((each) => (each.high - each.low) / each.median)) / INTERVAL_WIDTH;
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
