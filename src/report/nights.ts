// Turns a suite's history into a headline and tables of its steps, drifts and failures.

import { abbreviate } from '../base/input-error.ts';
import { countOf, formatCount } from '../base/units.ts';
import { byMagnitude } from '../results/compare/delta.ts';
import type { History } from '../results/history/history.ts';
import { deltaCells, subjectNamer } from './differences.ts';
import type { Findings } from './grid.ts';

/** Returns a function that names a night by its UTC date, with as much of the time as it takes to tell nights apart. */
export function nightNamer(dates: readonly string[]): (date: string) => string {
  const cut = (date: string, length: number): string => new Date(date).toISOString().slice(0, length).replace('T', ' ');
  const tellsApart = (length: number): boolean => new Set(dates.map((date) => cut(date, length))).size === dates.length;
  const length = ['2000-01-01', '2000-01-01 00:00', '2000-01-01 00:00:00'].map((form) => form.length).find(tellsApart);
  return (date) => cut(date, length ?? -1);
}

/** Lists the steps with the newest night first, and within a night the largest step first. */
export function describeHistory({ suite, dates, subjects, trends, outages }: History): Findings {
  const name = subjectNamer(subjects);
  const night = nightNamer(dates);
  const [steps, drifts] = (['steps', 'drifts'] as const).map((kind) =>
    trends
      .flatMap(({ subject, metric, points, [kind]: changePoints }) =>
        changePoints.map((change) => {
          const passed = points.slice(change.from + 1, change.to + 1);
          const verdict = passed.some(({ newTrace }) => newTrace) ? `${change.verdict}, new trace` : change.verdict;
          const cells = [...name(subject), metric, verdict, ...deltaCells(metric, change)];
          return { ratio: change.ratio, first: points[change.from].date, last: points[change.to].date, cells };
        }),
      )
      .sort(byMagnitude),
  );
  steps.sort((a, b) => Date.parse(b.last) - Date.parse(a.last));
  const span = [...new Set([dates[0], dates[dates.length - 1]])].map(night).join(' to ');
  const found = `${countOf(steps.length, 'step')} and ${countOf(drifts.length, 'drift')} in ${countOf(trends.length, 'figure')}`;
  const head = ['Workload', 'Run', 'Metric', 'Verdict', 'Before', 'After', 'Change'];
  return {
    headline: `${suite || 'No suite'}: ${countOf(dates.length, 'night')}, ${span}; ${found}`,
    tables: [
      {
        title: 'Steps',
        head: ['Night', ...head],
        textColumns: 5,
        rows: steps.map(({ last, cells }) => [night(last), ...cells]),
      },
      {
        title: 'Drift',
        head: ['Nights', ...head],
        textColumns: 5,
        rows: drifts.map(({ first, last, cells }) => [`${night(first)} to ${night(last)}`, ...cells]),
      },
      {
        title: 'Failures',
        head: ['Workload', 'Run', 'Nights', 'First', 'Last', 'Error'],
        textColumns: 6,
        rows: outages.map(({ subject, dates: failed, message }) => [
          ...name(subject),
          formatCount(failed.length),
          night(failed[0]),
          night(failed[failed.length - 1]),
          abbreviate(message),
        ]),
      },
    ],
  };
}
