// Turns the differences between two sets of results into a headline and tables.

import { groupBy } from '../base/group-by.ts';
import { abbreviate } from '../base/input-error.ts';
import { countOf, formatCount } from '../base/units.ts';
import type { Change, Differences, Note } from '../results/compare/compare.ts';
import type { Delta, Verdict } from '../results/compare/delta.ts';
import type { Subject } from '../results/compare/groups.ts';
import { describeConfigs } from './configs.ts';
import type { Findings, TitledGrid } from './grid.ts';
import { formatMetric } from './metric-text.ts';

/** Returns a function that gives a subject's workload, and a label that tells it from the workload's other subjects. */
export function subjectNamer(subjects: readonly Subject[]): (subject: Subject) => [workload: string, label: string] {
  const names = new Map<string, string>();
  for (const group of groupBy(subjects, ({ workload }) => workload)) {
    const { labels } = describeConfigs(group.map(({ config }) => config));
    for (const [index, { key }] of group.entries()) names.set(key, labels[index]);
  }
  return ({ workload, key }) => [workload, names.get(key) ?? ''];
}

/** Keeps three digits of even the smallest change, because that change may be what fails a check. */
function signedPercent(share: number): string {
  const percent = Math.abs(100 * share);
  const size = percent >= 100 ? formatCount(percent) : Number(percent.toPrecision(3));
  return share === 0 ? '0%' : `${share < 0 ? '-' : '+'}${size}%`;
}

/** Returns three cells: the old value, the new value and the change. */
export const deltaCells = (metric: string, { before, after, ratio }: Delta): string[] => [
  formatMetric(metric, before),
  formatMetric(metric, after),
  ratio === undefined ? 'from zero' : signedPercent(ratio - 1),
];

function intervalCell({ metric, before, interval, method }: Change): string {
  if (!interval) return 'exact';
  const ends = [interval.low, interval.high].map((end) =>
    before === 0 ? formatMetric(metric, end) : signedPercent(end / Math.abs(before)),
  );
  return `${ends.join(' to ')}, ${method}`;
}

function headlineOf({ regressions, changes, notes, compared }: Differences): string {
  const tally = (verdict: Verdict): number => changes.filter((change) => change.verdict === verdict).length;
  const parts: [number, string][] = [
    [tally('better'), 'better'],
    [tally('changed'), 'changed with no good direction'],
    [tally('tolerated'), 'within the threshold'],
    [tally('noise'), 'within the noise'],
  ];
  const others = notes.filter(({ kind }) => kind !== 'newly failing').length;
  const clean = compared.figures > 0 ? 'No regressions' : 'No figure to compare';
  const found = [
    regressions > 0 ? countOf(regressions, 'regression') : clean,
    ...parts.filter(([count]) => count > 0).map(([count, words]) => `${formatCount(count)} ${words}`),
    ...(others > 0 ? [countOf(others, 'note')] : []),
  ];
  return `${found.join(', ')} (${countOf(compared.figures, 'figure')} of ${countOf(compared.subjects, 'config')} compared)`;
}

/** `notable` adds every significant change to the regressions, and `all` adds those within thresholds and noise too. */
export function describeDifferences(differences: Differences, extent: 'regressions' | 'notable' | 'all'): Findings {
  const name = subjectNamer(differences.subjects);
  const changeTable = (title: string, verdict: Verdict): TitledGrid => ({
    title,
    head: ['Workload', 'Run', 'Metric', 'Old', 'New', 'Change', '95% interval'],
    textColumns: 3,
    rows: differences.changes
      .filter((change) => change.verdict === verdict)
      .map((change) => [
        ...name(change.subject),
        change.metric,
        ...deltaCells(change.metric, change),
        intervalCell(change),
      ]),
  });
  const notes = (title: string, isWanted: (note: Note) => boolean): TitledGrid => ({
    title,
    head: ['Workload', 'Run', 'What', 'Detail'],
    textColumns: 4,
    rows: differences.notes
      .filter(isWanted)
      .map(({ subject, kind, detail }) => [...name(subject), kind, extent === 'all' ? detail : abbreviate(detail)]),
  });
  const summary: TitledGrid = {
    title: 'Geometric means across workloads',
    head: ['Metric', 'Change', 'Workloads', 'Zeros left out'],
    textColumns: 1,
    rows: differences.summaries.map(({ metric, ratio, workloads, leftOut }) => [
      metric,
      ratio === undefined ? '-' : signedPercent(ratio - 1),
      formatCount(workloads),
      formatCount(leftOut),
    ]),
  };
  const tables = [notes('Failures', ({ kind }) => kind === 'newly failing'), changeTable('Worse', 'worse')];
  if (extent !== 'regressions')
    tables.push(
      changeTable('Better', 'better'),
      changeTable('Changed, with no good direction', 'changed'),
      notes('Notes', ({ kind }) => kind !== 'newly failing'),
      summary,
    );
  if (extent === 'all')
    tables.push(changeTable('Within the noise', 'noise'), changeTable('Within the threshold', 'tolerated'));
  return { headline: headlineOf(differences), tables };
}
