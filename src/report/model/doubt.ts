// What the doubt in a tracer's overhead does to a figure, and to one run's lead over another.

import { logAverage, mean } from 'simple-statistics';
import type { Interval } from '../../results/compare/intervals.ts';
import { isReplayTime } from '../../results/metrics.ts';
import type { Entry } from './entry.ts';

/** Values that differ by less than this share are a tie. */
export const TIE_MARGIN = 0.005;

export const DOUBT_ENDS = ['ifLess', 'ifMore'] as const;
export type DoubtEnd = (typeof DOUBT_ENDS)[number];

/** Gives an entry's mean over its seeds at one end of the doubt, or at the estimate. It is NaN if it was not replayed there. */
export const valueAt = ({ seeds, metrics }: Entry, metric: string, end?: DoubtEnd): number =>
  end ? mean(seeds.map(({ overhead }) => overhead?.[end]?.[metric] ?? Number.NaN)) : metrics[metric];

const isChecked = (metric: string, entries: readonly Entry[]): boolean =>
  entries.every((entry) => DOUBT_ENDS.every((end) => !Number.isNaN(valueAt(entry, metric, end))));

/** Averages each side over its settings, as a ranking does. */
function scoresAt(metric: string, sides: readonly (readonly Entry[])[], end?: DoubtEnd): number[] {
  const values = sides.map((entries) => entries.map((entry) => valueAt(entry, metric, end)));
  const isGeometric = values[0].length > 1 && values.flat().every((value) => value > 0);
  return values.map(isGeometric ? logAverage : mean);
}

/** Gives the least and the most of a policy's score at the estimate and at both ends. It has an entry for each setting. */
export function rangeInDoubt(metric: string, entries: readonly Entry[]): Interval | undefined {
  if (!isChecked(metric, entries)) return undefined;
  const scores = [undefined, ...DOUBT_ENDS].flatMap((end) => scoresAt(metric, [entries], end));
  return { low: Math.min(...scores), high: Math.max(...scores) };
}

/**
 * Whether two times of requests differ by less than the tracer's cost of one call. A request spans four calls or more, and
 * only the usual cost is taken out of each, so what is left of the stops can make such a gap.
 */
export function isBelowOneCall(metric: string, ones: readonly Entry[], others: readonly Entry[]): boolean {
  const costs = [...ones, ...others].map(({ overhead }) => overhead?.perCallUs ?? 0);
  if (!metric.startsWith('net.') || !isReplayTime(metric)) return false;
  const [one, other] = scoresAt(metric, [ones, others]);
  return Math.abs(one - other) < Math.min(...costs);
}

/** Whether one side's lead turns into a tie or a loss at either end of the doubt, or is too small to tell from the tracer. */
export function isWithinDoubt(metric: string, ones: readonly Entry[], others: readonly Entry[]): boolean {
  if (isBelowOneCall(metric, ones, others)) return true;
  if (!isChecked(metric, [...ones, ...others])) return false;
  const [margin, ...atEnds] = [undefined, ...DOUBT_ENDS].map((end) => {
    const [one, other] = scoresAt(metric, [ones, others], end);
    return one === other ? 0 : (one - other) / Math.max(one, other);
  });
  return margin !== 0 && atEnds.some((atEnd) => Math.sign(margin) * atEnd < TIE_MARGIN);
}

/** Explains the mark that a table puts on such a margin, if its runs can have one. */
export const doubtClause = (entries: readonly Entry[]): string | false =>
  entries.length > 1 &&
  entries.some(({ overhead }) => overhead) &&
  `a margin "in doubt" may come from the tracer's overhead, and is no lead`;
