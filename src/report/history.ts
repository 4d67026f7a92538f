// Reads a suite's earlier nights, and reduces them to what its report shows.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { compareResults } from '../results/compare/compare.ts';
import { groupRuns } from '../results/compare/groups.ts';
import { HISTORY_FOLDER } from '../results/files.ts';
import { readNights } from '../results/history/files.ts';
import { historiesOf, type Night, type Trend, timeOf } from '../results/history/history.ts';
import { definitionOf } from '../results/metrics.ts';
import type { Results } from '../results/result.ts';
import { deltaCells, describeDifferences } from './differences.ts';
import type { ReportData, ReportHistory, TrendLine } from './model/data.ts';
import { describeHistory, nightNamer } from './nights.ts';

/** The report shows this many nights at most. `kreplay history` has no such limit. */
const MAX_NIGHTS = 90;

/** Batches this close together count as one night, so that running a batch again does not hide its regressions. */
const SAME_NIGHT_MS = 12 * 3600 * 1000;

function lineOf({ metric, points, steps, drifts }: Trend, run: number, dates: readonly string[]): TrendLine {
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

/** `earlier` is oldest first. */
function reportHistoryOf(earlier: readonly Night[], tonight: Night): ReportHistory {
  const [history] = historiesOf([...earlier, tonight]);
  const groups = groupRuns(tonight.runs);
  const nameOf = nightNamer(history.dates);
  const last =
    earlier.findLast((night) => timeOf(tonight) - timeOf(night) >= SAME_NIGHT_MS) ?? earlier[earlier.length - 1];
  return {
    nights: history.dates.map(nameOf),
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

/** Adds the earlier nights from the history in `folder`, if there are any, to the results. */
export async function withHistory(results: Results, folder: string): Promise<ReportData> {
  const { provenance, suite } = results;
  const history = join(folder, HISTORY_FOLDER);
  if (!provenance || !suite || !existsSync(history)) return { results };
  const { nights, warnings } = await readNights([history], MAX_NIGHTS);
  const earlier = nights
    .filter((night) => night.suite?.name === suite.name && timeOf(night) < timeOf({ provenance }))
    .sort((a, b) => timeOf(a) - timeOf(b));
  return {
    results,
    warnings,
    ...(earlier.length > 0 && { history: reportHistoryOf(earlier, { ...results, provenance }) }),
  };
}
