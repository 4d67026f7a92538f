import { createRequire } from 'node:module';
import type CliTable from 'cli-table3';
import type { Grid } from './grid.ts';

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
