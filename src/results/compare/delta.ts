// Measures the change in one metric between two samples, and judges whether it is better, worse or insignificant.

import { mean } from 'simple-statistics';
import { directionOf } from '../metrics.ts';
import { type Sample, summarizeSample } from './groups.ts';
import { containsZero, differenceInterval, type Interval, meanInterval } from './intervals.ts';
import type { Tolerance } from './thresholds.ts';

/**
 * `changed` is for a metric with no good direction. A `tolerated` change is within its threshold, and `noise` is
 * beyond the threshold but has an interval that contains zero.
 */
export type ChangeKind = 'worse' | 'better' | 'changed' | 'noise' | 'tolerated' | 'same';

export interface Delta {
  readonly before: number;
  readonly after: number;
  /** After divided by before. It is absent for a change from zero. */
  readonly ratio?: number;
  /** `paired` and `unpaired` compare means over seeds, and `host` compares timings. */
  readonly method: 'exact' | 'paired' | 'unpaired' | 'host';
  /** The 95% interval of after minus before. An exact change has none. */
  readonly interval?: Interval;
  readonly verdict: ChangeKind;
}

type Difference = Omit<Delta, 'ratio' | 'verdict'>;

/** Keeps a change that equals the threshold from exceeding it by a rounding error. */
const ROUNDING = 1 + 1e-9;

/** If the two sides share any seeds, only those count, so that adding or removing a seed is not seen as a change. */
function differenceOverSeeds(before: ReadonlyMap<number, number>, after: ReadonlyMap<number, number>): Difference {
  const shared = [...before.keys()].filter((seed) => after.has(seed));
  const [was, is] = [before, after].map((side) =>
    shared.length > 0 ? shared.flatMap((seed) => side.get(seed) ?? []) : [...side.values()],
  );
  const means = { before: mean(was), after: mean(is) };
  if (was.length === 1 && is.length === 1) return { ...means, method: 'exact' };
  if (shared.length === 0) return { ...means, method: 'unpaired', interval: differenceInterval(was, is) };
  return { ...means, method: 'paired', interval: meanInterval(is.map((value, index) => value - was[index])) };
}

function differenceOf(before: Sample, after: Sample): Difference {
  if (before.kind === 'modelled' && after.kind === 'modelled') return differenceOverSeeds(before.bySeed, after.bySeed);
  const [was, is] = [before, after].map((sample) => {
    const { value, interval = { low: value, high: value } } = summarizeSample(sample);
    const margin = sample.kind === 'measured' ? sample.spread * value : 0;
    return { value, low: interval.low - margin, high: interval.high + margin };
  });
  const interval = { low: is.low - was.high, high: is.high - was.low };
  return { before: was.value, after: is.value, method: 'host', interval };
}

function kindOf(metric: string, { before, after, interval }: Difference, tolerance: Tolerance): ChangeKind {
  if (after === before) return 'same';
  if (Math.abs(after - before) <= tolerance(metric, before) * ROUNDING) return 'tolerated';
  if (interval && containsZero(interval)) return 'noise';
  if (directionOf(metric) === 0) return 'changed';
  return directionOf(metric) * (after - before) > 0 ? 'better' : 'worse';
}

export function classify(metric: string, difference: Difference, tolerance: Tolerance): Delta {
  const { before, after } = difference;
  const ratio = after === before ? 1 : after / before;
  return { ...difference, ...(Number.isFinite(ratio) && { ratio }), verdict: kindOf(metric, difference, tolerance) };
}

export const deltaBetween = (metric: string, before: Sample, after: Sample, tolerance: Tolerance): Delta =>
  classify(metric, differenceOf(before, after), tolerance);

/** Returns whether a change is beyond both its threshold and the noise. */
export const isSignificant = ({ verdict }: Delta): boolean => ['worse', 'better', 'changed'].includes(verdict);

/** Sorts the largest change first. Halving is as large as doubling, and a change from or to zero is the largest. */
export function byMagnitude(a: Pick<Delta, 'ratio'>, b: Pick<Delta, 'ratio'>): number {
  const [first, second] = [a, b].map(({ ratio = 0 }) => (ratio > 0 ? Math.abs(Math.log(ratio)) : Number.MAX_VALUE));
  return second - first;
}
