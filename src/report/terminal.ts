import { createRequire } from 'node:module';
import type CliTable from 'cli-table3';
import { besidePaper } from './calibration.ts';
import type { Comparison, LabelledRun } from './comparison.ts';
import { bucketGrid, disagreementGrid, type Grid, rankingGrid, typeGrid } from './grid.ts';

const DISAGREEMENTS_SHOWN = 5;
const WRAP_ABOVE_COLUMNS = 7;
const BORDERS = ['top', 'bottom', 'left', 'right', 'mid'].flatMap((side) =>
  ['', '-mid', '-left', '-right'].map((part) => [side + part, '']),
);

/** Makes control characters visible, so that a name from a trace cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** A long heading breaks at its last space, to keep a wide table within a terminal. */
const onTwoLines = (name: string): string =>
  name.length > 10 && name.includes(' ') ? name.replace(/ (?=\S*$)/, '\n') : `\n${name}`;

/** Columns with no borders. The first `textColumns` are set flush left, and the rest flush right. */
export function gridText({ head, rows }: Grid, textColumns = 1): string {
  const Table: typeof CliTable = createRequire(import.meta.url)('cli-table3'); // not loaded for --json
  const table = new Table({
    head: head.length > WRAP_ABOVE_COLUMNS ? head.map(onTwoLines) : [...head],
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

function disagreementText(comparison: Comparison): string[] {
  const { head, rows } = disagreementGrid(comparison);
  const more = rows.length > DISAGREEMENTS_SHOWN ? '\nThe report lists more.' : '';
  return rows.length > 0 ? [gridText({ head, rows: rows.slice(0, DISAGREEMENTS_SHOWN) }, head.length) + more] : [];
}

function paperText(comparison: Comparison): string[] {
  const paper = besidePaper(comparison);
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
  const { workload, origin, setting, fidelity, pagingNotes, finished, rankings, failed } = comparison;
  const withTables = withVmstat ? finished.filter(({ tables }) => tables.types) : [];
  return [
    [`${workload} (${origin})`, setting, ...(fidelity ? [fidelity] : []), ...pagingNotes].map(printable).join('\n'),
    ...rankings.map((ranking) => gridText(rankingGrid(ranking))),
    ...paperText(comparison),
    ...disagreementText(comparison),
    ...(failed.length > 0 ? [`Failed: ${printable(failed.map(({ label }) => label).join('; '))}`] : []),
    ...withTables.map((run) => `== ${printable(run.label)} ==\n${vmstatText(run)}`),
  ].join('\n\n');
}
