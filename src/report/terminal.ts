import Table from 'cli-table3';
import type { Comparison, LabelledRun } from './comparison.ts';
import { bucketGrid, type Grid, rankingGrid, typeGrid } from './grid.ts';

const BORDERS = ['top', 'bottom', 'left', 'right', 'mid'].flatMap((side) =>
  ['', '-mid', '-left', '-right'].map((part) => [side + part, '']),
);

/** Makes control characters visible, so that a name from a trace cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** Columns with no borders. The first `textColumns` are set flush left, and the rest flush right. */
export function gridText({ head, rows }: Grid, textColumns = 1): string {
  const table = new Table({
    head: [...head],
    chars: { ...Object.fromEntries(BORDERS), middle: '  ' },
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
    colAligns: head.map((_, column) => (column < textColumns ? 'left' : 'right')),
  });
  for (const row of rows) table.push(row.map(printable));
  return table.toString().replace(/ +$/gm, '');
}

/** The two tables of the paper's Figure 1, as `vmstat -m` prints them. */
export function vmstatText({ tables: { buckets = [], types = [] } }: Pick<LabelledRun, 'tables'>): string {
  const bySize = gridText(bucketGrid(buckets), 0);
  return `Memory statistics by bucket size\n${bySize}\n\nMemory statistics by type\n${gridText(typeGrid(types), 0)}`;
}

export function comparisonText(comparison: Comparison, withVmstat: boolean): string {
  const { workload, origin, setting, ranked, failed } = comparison;
  return [
    `${printable(workload)} (${origin})\n${printable(setting)}`,
    ...(ranked.length > 0 ? [gridText(rankingGrid(comparison))] : []),
    ...(failed.length > 0 ? [`Failed: ${printable(failed.map(({ label }) => label).join('; '))}`] : []),
    ...(withVmstat ? ranked.map((run) => `== ${printable(run.label)} ==\n${vmstatText(run)}`) : []),
  ].join('\n\n');
}
