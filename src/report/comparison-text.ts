// Formats the runs of one workload for a terminal.

import { labelOf } from '../results/metrics.ts';
import { compareWithPaper } from './calibration.ts';
import type { Comparison } from './comparison.ts';
import type { LabelledRun } from './configs.ts';
import { disagreementGrid } from './fidelity.ts';
import { bucketGrid, typeGrid } from './grid.ts';
import { capitalized } from './markup.ts';
import { formatMetric } from './metric-text.ts';
import { gridText, printable } from './terminal.ts';

const DISAGREEMENTS_SHOWN = 5;

/** Formats the statistics by bucket size and by type as `vmstat -m` prints them. */
export function vmstatText({ tables: { buckets = [], types = [] } }: Pick<LabelledRun, 'tables'>): string {
  const bySize = gridText(bucketGrid(buckets), 0);
  return `Memory statistics by bucket size\n${bySize}\n\nMemory statistics by type\n${gridText(typeGrid(types), 0)}`;
}

function runTableText({ kind, runs, columns }: Comparison['runTables'][number]): string {
  const namesPolicy = runs.every(({ label, config }) => label.includes(config[kind]));
  return gridText({
    head: [namesPolicy ? capitalized(kind) : 'Run', ...columns.map(labelOf)],
    rows: runs.map(({ label, metrics }) => [label, ...columns.map((name) => formatMetric(name, metrics[name]))]),
  });
}

function disagreementText({ finished }: Comparison): string[] {
  const { head, rows } = disagreementGrid(finished);
  const more = rows.length > DISAGREEMENTS_SHOWN ? '\nThe report lists more.' : '';
  return rows.length > 0 ? [gridText({ head, rows: rows.slice(0, DISAGREEMENTS_SHOWN) }, head.length) + more] : [];
}

function paperText(comparison: Comparison): string[] {
  const paper = compareWithPaper(comparison);
  if (!paper) return [];
  const { note, buckets, types, claims } = paper;
  const sentences = printable(note).replaceAll('. ', '.\n');
  return [sentences, gridText(buckets, 0), gridText(types), gridText(claims, claims.head.length)];
}

export function comparisonText(comparison: Comparison, withVmstat: boolean): string {
  const { workload, origin, setting, fidelity, pagingNotes, caveats, finished, runTables, failed } = comparison;
  const withTables = withVmstat ? finished.filter(({ tables }) => tables.types) : [];
  const heading = [`${workload} (${origin})`, setting, ...(fidelity?.sentences ?? []), ...pagingNotes];
  const blocks = [heading.map(printable), ...runTables.map((table) => [runTableText(table)])];
  // The caveats go under the table that shows utilization, or under the heading if no table does.
  const place = 1 + runTables.findIndex(({ columns }) => columns.includes('alloc.utilization'));
  blocks[place].push(...caveats.map(printable));
  return [
    ...blocks.map((lines) => lines.join('\n')),
    ...paperText(comparison),
    ...disagreementText(comparison),
    ...(failed.length > 0 ? [`Failed: ${printable(failed.map(({ label }) => label).join('; '))}`] : []),
    ...withTables.map((run) => `== ${printable(run.label)} ==\n${vmstatText(run)}`),
  ].join('\n\n');
}
