// The data that a report is rendered from. The page embeds it, so that the browser can render other views.

import { compareResults } from '../../results/compare/compare.ts';
import { groupRuns } from '../../results/compare/groups.ts';
import { historiesOf, type Night, type Trend, timeOf } from '../../results/history/history.ts';
import { definitionOf } from '../../results/metrics.ts';
import type { Results } from '../../results/result.ts';
import { deltaCells, describeDifferences, describeHistory, nightNamer } from '../differences.ts';

export type TrendLine = ReturnType<typeof lineOf>;
export type ReportHistory = ReturnType<typeof reportHistoryOf>;

export interface ReportData {
  readonly results: Results;
  readonly history?: ReportHistory;
  /** Warnings about the report itself, such as a night that could not be read. */
  readonly warnings?: readonly string[];
}

/** Batches this close together count as one night, so that running a batch again does not hide its regressions. */
const SAME_NIGHT_MS = 12 * 3600 * 1000;

/**
 * Reduces one metric of one config to a line. `run` is the index of the config's first run in the results, and each
 * `night` is an index into `dates`. A stretch of equal values has points only at its two ends.
 */
function lineOf({ metric, points, steps, drifts }: Trend, run: number, dates: readonly string[]) {
  const isLevel = (index: number): boolean =>
    [index - 1, index + 1].every((other) => points[other]?.value === points[index].value);
  return {
    run,
    metric,
    points: points.flatMap(({ date, value, interval }, index) =>
      isLevel(index) ? [] : { night: dates.indexOf(date), value, ...interval },
    ),
    steps: steps.map((step) => ({
      night: dates.indexOf(points[step.to].date),
      verdict: step.verdict,
      change: deltaCells(metric, step)[2],
    })),
    drifts: drifts.length > 0,
  };
}

/** Returns what the earlier nights of a suite, oldest first, add to tonight's results. */
export function reportHistoryOf(earlier: readonly Night[], tonight: Night) {
  const [history] = historiesOf([...earlier, tonight]);
  const groups = groupRuns(tonight.runs);
  const nameOf = nightNamer(history.dates);
  const last =
    earlier.findLast((night) => timeOf(tonight) - timeOf(night) >= SAME_NIGHT_MS) ?? earlier[earlier.length - 1];
  return {
    /** The nights' names, oldest first. There are at least two, and the last is tonight's. */
    nights: history.dates.map(nameOf),
    /** The name of the night that tonight is compared with. */
    lastNight: nameOf(last.provenance.date),
    sinceLastNight: describeDifferences(compareResults(last, tonight), 'regressions'),
    changePoints: describeHistory(history),
    trends: history.trends.flatMap((trend) => {
      const run = groups.get(trend.subject.key)?.runs[0];
      const isShown = definitionOf(trend.metric)?.better || trend.steps.length + trend.drifts.length > 0;
      return run && isShown ? lineOf(trend, tonight.runs.indexOf(run), history.dates) : [];
    }),
  };
}
