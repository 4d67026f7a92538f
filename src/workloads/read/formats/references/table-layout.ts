// Works out from the top lines of a table its delimiter, its width, its header and its rows.

import { decodeGuessing } from '../../../../io/encoding.ts';
import type { ReferenceUnit } from '../../options.ts';
import { BLANKS, CellSplitter } from './cells.ts';
import { WHOLE_NUMBER } from './number-evidence.ts';

/** A comma comes last, because it may be a decimal mark between the others. */
const DELIMITERS = Buffer.from('\t;,');
/** Matches the mark at the start of a comment. Rows may begin with a semicolon if that is their delimiter. */
const COMMENT_MARK = /^[ \t]*(?:[#%*]+|\/\/|;(?!.*;))/;

export interface TableLayout {
  readonly splitter: CellSplitter;
  /** The number of cells that most rows have. */
  readonly width: number;
  /** The share of the rows that have that many. */
  readonly evenShare: number;
  /** The names of the columns, if a line above the rows gives them. That line may be a comment. */
  readonly headings: readonly string[] | undefined;
  readonly headerLine: string | undefined;
  /** The lines above the first row that are neither comments nor the header. */
  readonly titles: ReadonlySet<string>;
  readonly rows: readonly (readonly string[])[];
}

export const isTableComment = (line: string): boolean => COMMENT_MARK.test(line);
/** A word of letters alone, such as `add`, is more likely to be a heading than a number in hex. */
const isValue = (cell: string): boolean =>
  /^[-+.]?\d[\d.,:]*$/.test(cell) || (WHOLE_NUMBER.test(cell) && /\d/.test(cell));

/** Returns the share of the items for which `test` holds. */
export const shareOf = <Item>(items: readonly Item[], test: (item: Item) => boolean): number =>
  items.length && items.filter(test).length / items.length;

/** Returns the most common number of cells. Comments and empty rows have none, and do not count. */
function commonWidth(rows: readonly (readonly string[])[]): number {
  const counts = new Map<number, number>();
  let best = 0;
  for (const { length } of rows.filter((row) => row.length > 0)) {
    const count = (counts.get(length) ?? 0) + 1;
    counts.set(length, count);
    if (count > (counts.get(best) ?? 0)) best = length;
  }
  return best;
}

/** Returns a splitter at the first delimiter that most lines have between cells, or else at blanks. */
function chooseSplitter(lines: readonly string[]): CellSplitter {
  const withDigits = lines.filter((line) => /\d/.test(line));
  const sample = (withDigits.length > 0 ? withDigits : lines).slice(-200);
  const splitters = [...DELIMITERS].map((delimiter) => new CellSplitter(delimiter));
  const chosen = splitters.find((splitter) => shareOf(sample, (line) => splitter.cellsOf(line).length > 1) > 0.5);
  // Tabs that merely align the cells leave empty ones between them, in some rows more than in others.
  const blanks = new CellSplitter(BLANKS);
  const widthsWith = (splitter: CellSplitter) => new Set(sample.map((line) => splitter.cellsOf(line).length)).size;
  return !chosen || (chosen === splitters[0] && widthsWith(blanks) < widthsWith(chosen)) ? blanks : chosen;
}

const canonicalName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/** Returns the numbers, from zero, of the columns that are called `name`, whatever the letter case and the blanks. */
export const columnsNamed = (headings: readonly string[], name: string): number[] =>
  headings.flatMap((heading, index) => (canonicalName(heading) === canonicalName(name) ? [index] : []));

/** Returns the index of the first row. A title may have numbers in it too, but fewer than the rows have. */
function findFirstRow(cells: readonly (readonly string[])[]): number {
  const valueCounts = cells.map((row) => row.filter(isValue).length);
  const later = valueCounts.filter((count, index) => count > 0 && 2 * (index + 1) > cells.length);
  const fewest = later.length > 0 ? Math.min(...later) : 0;
  const width = commonWidth(cells);
  // The first row may have lost a number or two, to a mark such as `n/a`.
  const isRow = (row: readonly string[], index: number): boolean =>
    row.length > 0 && valueCounts[index] >= (row.length === width ? fewest / 2 : fewest);
  return Math.max(0, cells.findIndex(isRow));
}

/** `name` is a heading that the header is known to have. It marks the header even if the rows hold no numbers. */
export function findTableLayout(lines: readonly string[], name?: string): TableLayout {
  const splitter = chooseSplitter(lines.filter((line) => !isTableComment(line)));
  const cells = lines.map((line) => (isTableComment(line) ? [] : splitter.cellsOf(line)));
  const firstRow = findFirstRow(cells);
  const width = commonWidth(cells.slice(firstRow));
  const headingsOf = (line: string): string[] =>
    splitter.cellsOf(line.replace(COMMENT_MARK, '')).map((cell) => decodeGuessing(Buffer.from(cell, 'latin1')));
  const isHeader = (line: string): boolean => {
    const headings = headingsOf(line);
    if (isTableComment(line) && headings.length !== width) return false;
    if (name !== undefined) return columnsNamed(headings, name).length > 0;
    return (
      !headings.some(isValue) &&
      (headings.length === width || (headings.length > width && splitter.delimiter !== BLANKS))
    );
  };
  const headers = lines.slice(0, name === undefined ? firstRow : firstRow + 1).filter(isHeader);
  const headerLine = headers.findLast((line) => !isTableComment(line)) ?? headers.at(-1);
  const rows = cells.filter((row, index) => index >= firstRow && row.length > 0 && lines[index] !== headerLine);
  return {
    splitter,
    width,
    evenShare: shareOf(rows, (row) => row.length === width),
    headings: headerLine === undefined ? undefined : headingsOf(headerLine),
    headerLine,
    titles: new Set(lines.slice(0, firstRow).filter((line, index) => line !== headerLine && cells[index].length > 0)),
    rows,
  };
}

/** Returns what a heading says of its column, if it is one that people give to references. */
export function unitNamedBy(heading = ''): ReferenceUnit | undefined {
  const name = canonicalName(heading);
  if (/^(?:page|block|sector|obj|object)(?:id|no|num|number)?$|^(?:lb[an]|[pv]pn|pfn|key|id)$/.test(name))
    return 'page';
  return /^(?:[vp]|virtual|physical|mem|memory|data)?addr(?:ess)?$|^(?:byte)?offset$/.test(name) ? 'byte' : undefined;
}
