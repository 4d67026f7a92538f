// Formats the runs of one workload for a terminal.

import { compareWithPaper } from './calibration.ts';
import type { Comparison } from './comparison.ts';
import { bucketGrid, disagreementGrid, runTableGrid, typeGrid } from './grid.ts';
import type { LabelledRun } from './run-tables.ts';
import { gridText, printable } from './terminal.ts';

const DISAGREEMENTS_SHOWN = 5;

/** Formats the statistics by bucket size and by type as `vmstat -m` prints them. */
export function vmstatText({ tables: { buckets = [], types = [] } }: Pick<LabelledRun, 'tables'>): string {
  const bySize = gridText(bucketGrid(buckets), 0);
  return `Memory statistics by bucket size\n${bySize}\n\nMemory statistics by type\n${gridText(typeGrid(types), 0)}`;
}

function disagreementText(comparison: Comparison): string[] {
  const { head, rows } = disagreementGrid(comparison);
  const more = rows.length > DISAGREEMENTS_SHOWN ? '\nThe report lists more.' : '';
  return rows.length > 0 ? [gridText({ head, rows: rows.slice(0, DISAGREEMENTS_SHOWN) }, head.length) + more] : [];
}

function paperText(comparison: Comparison): string[] {
  const paper = compareWithPaper(comparison);
  return paper
    ? [
        printable(paper.note).replaceAll('. ', '.\n'),
        gridText(paper.buckets, 0),
        gridText(paper.types),
        gridText(paper.claims, paper.claims.head.length),
      ]
    : [];
}

export function comparisonText(comparison: Comparison, withVmstat: boolean): string {
  const { workload, origin, setting, fidelity, pagingNotes, caveats, finished, runTables, failed } = comparison;
  const withTables = withVmstat ? finished.filter(({ tables }) => tables.types) : [];
  const heading = [`${workload} (${origin})`, setting, ...(fidelity?.sentences ?? []), ...pagingNotes];
  const blocks = [heading.map(printable), ...runTables.map((table) => [gridText(runTableGrid(table))])];
  // The caveats go under the table that shows utilization, or under the heading if no table does.
  blocks[1 + runTables.findIndex(({ columns }) => columns.includes('alloc.utilization'))].push(
    ...caveats.map(printable),
  );
  return [
    ...blocks.map((lines) => lines.join('\n')),
    ...paperText(comparison),
    ...disagreementText(comparison),
    ...(failed.length > 0 ? [`Failed: ${printable(failed.map(({ label }) => label).join('; '))}`] : []),
    ...withTables.map((run) => `== ${printable(run.label)} ==\n${vmstatText(run)}`),
  ].join('\n\n');
}
