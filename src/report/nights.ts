// Words for what happened over a suite's nights.

import { abbreviate } from '../base/input-error.ts';
import { countOf, formatCount } from '../base/units.ts';
import { byMagnitude } from '../results/compare/delta.ts';
import type { History } from '../results/history/history.ts';
import { deltaCells, subjectNamer } from './differences.ts';
import type { Findings } from './grid.ts';

/** Names a night by its day in UTC, with the time only where two nights share a day. */
export function nightNamer(dates: readonly string[]): (date: string) => string {
  const cut = (date: string, length: number): string => new Date(date).toISOString().slice(0, length).replace('T', ' ');
  const tellsApart = (length: number): boolean => new Set(dates.map((date) => cut(date, length))).size === dates.length;
  const length = ['2000-01-01', '2000-01-01 00:00', '2000-01-01 00:00:00'].map((form) => form.length).find(tellsApart);
  return (date) => cut(date, length ?? -1);
}

/** Steps come newest night first, and within a night largest first. */
export function describeHistory({ suite, dates, subjects, trends, outages }: History): Findings {
  const name = subjectNamer(subjects);
  const night = nightNamer(dates);
  const [steps, drifts] = (['steps', 'drifts'] as const).map((kind) =>
    trends
      .flatMap(({ subject, metric, points, [kind]: shifts }) =>
        shifts.map((shift) => {
          const passed = points.slice(shift.from + 1, shift.to + 1);
          const verdict = passed.some(({ newTrace }) => newTrace) ? `${shift.verdict}, new trace` : shift.verdict;
          const cells = [...name(subject), metric, verdict, ...deltaCells(metric, shift)];
          return { ratio: shift.ratio, first: points[shift.from].date, last: points[shift.to].date, cells };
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
