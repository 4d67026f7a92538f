// Says how to read a table that has no format of its own.

import { WHOLE_NUMBER, weighNumbers } from './number-evidence.ts';
import { findTableLayout, shareOf, type TableLayout, unitNamedBy } from './table-layout.ts';
import { topLinesOf } from './top-lines.ts';

const MAX_SUGGESTIONS = 3;
/** A file is a table if this share of its lines have the same number of cells. */
const EVEN_SHARE = 0.8;

/** Well-known traces that have no header, with the pattern of a row whose cells are joined by commas. */
const KNOWN_TABLES = [
  {
    name: 'a block trace of MSR Cambridge',
    row: /^\d+,[^,]+,\d+,(?:Read|Write),\d+,\d+,\d+$/,
    flags: '--column 5 --base 10 --unit byte',
  },
  {
    name: 'a block trace of the SPC',
    row: /^\d+,\d+,\d+,[rw],\d+\.\d+(?:,|$)/i,
    flags: '--column 2 --base 10 --unit page',
  },
  { name: "a cache trace of Twitter's", row: /^\d+,[^,]+,\d+,\d+,\d+,[a-z]+,\d+$/, flags: '--column 2' },
];

/** Returns the columns of whole numbers, with the likeliest to hold references first. */
function rankColumns({ width, headings, rows }: TableLayout): { index: number; numbers: string[] }[] {
  const columns = Array.from({ length: width }, (_, index) => {
    const numbers = rows.map((row) => row[index] ?? '').filter((cell) => WHOLE_NUMBER.test(cell));
    const values = numbers.map((number) => Number.parseInt(number, 16));
    const distinct = new Set(numbers).size;
    // Times and counts of lines only rise. Sizes and kinds take few values, and short ones.
    const isRising = values.length > 4 && values.every((value, at) => at === 0 || value >= values[at - 1]);
    // Where a row has an instruction's address too, that of the data comes after the R or W.
    const followsAccess = shareOf(rows, (row) => /^(?:r|w|read|write)$/i.test(row[index - 1] ?? '')) > 0.5;
    const score = (Math.log2(distinct) * numbers.join('').length * (followsAccess ? 2 : 1)) / (isRising ? 10 : 1);
    const isNumeric = numbers.length >= 0.9 * rows.length && numbers.some((number) => /\d/.test(number));
    return { index, numbers, score, isNumeric, isNamed: unitNamedBy(headings?.[index]) !== undefined };
  });
  const usable = columns.filter(({ isNumeric, isNamed, score }) => isNumeric && (score > 0 || isNamed));
  const named = usable.filter(({ isNamed }) => isNamed);
  return (named.length > 0 ? named : usable).sort((a, b) => b.score - a.score);
}

/** Returns the flags that read a likely column of a table, and names the next likeliest. */
export function columnAdvice(layout: TableLayout): string | undefined {
  const { headings, rows } = layout;
  const known = KNOWN_TABLES.find(({ row }) => shareOf(rows, (cells) => row.test(cells.join())) >= EVEN_SHARE);
  if (known) return `it seems to be ${known.name}, which --format columns ${known.flags} reads`;
  const ranked = rankColumns(layout).slice(0, MAX_SUGGESTIONS);
  if (ranked.length === 0) return undefined;
  const [best, ...others] = ranked.map(({ index }) => {
    const heading = headings?.[index] ?? '';
    const isUsable = /^[a-z]\w*$/i.test(heading) && headings?.filter((each) => each === heading).length === 1;
    return `--column ${isUsable ? heading : index + 1}`;
  });
  const { index, numbers } = ranked[0];
  const { base, isAligned, isPadded } = weighNumbers(numbers);
  const isHex = base === 'hex' || (base === 'open' && isPadded);
  const unit = unitNamedBy(headings?.[index]) ?? (isHex || isAligned ? 'byte' : 'page');
  const meaning = `${isHex ? 'hex' : 'decimal'} ${unit === 'byte' ? 'addresses' : 'page numbers'}`;
  const alternatives = others.length > 0 ? `; the references could also be in ${others.join(' or ')}` : '';
  return `--format columns ${best} --base ${isHex ? 16 : 10} --unit ${unit} reads ${meaning} such as ${numbers[0]} from a table${alternatives}`;
}

/**
 * Given the first lines of a file, returns a clause with the flags that read it as a table of references. Returns
 * undefined unless it is a table with a column of whole numbers.
 */
export function tableAdvice(lines: string): string | undefined {
  const layout = findTableLayout(topLinesOf(lines));
  const { rows, width, evenShare, titles } = layout;
  const isTable = width > 1 && rows.length > Math.max(1, titles.size) && evenShare >= EVEN_SHARE;
  return isTable ? columnAdvice(layout) : undefined;
}

/** Returns `tableAdvice` as the last of several choices, or nothing if the text is no table. */
export function orAsTable(lines: string): string {
  const advice = tableAdvice(lines);
  return advice ? `, or ${advice}` : '';
}
