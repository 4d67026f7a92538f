// Recognises the header row, and matches its headings to the columns that kreplay knows.

import { distance } from 'fastest-levenshtein';
import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { COLUMN_NAMES } from './columns.ts';

/** Matches a line that is not a comment and has a cell `op`. */
export const HEADER = /^(?!"?#)(?:.{0,1000}[,;\t])? *(?:" *)?op *(?:" *)?(?:[,;\t].*)?$/im;

/** Finds the delimiter next to the heading `op`. A comma or a semicolon wins, because tabs may be mere padding. */
export function delimiterOf(header: string): string {
  const [, before, after] = /([,;])op(?:\1|$)|(?:^|[,;])op([,;])/i.exec(header.replace(/[\s"]/g, '')) ?? [];
  return before ?? after ?? (header.includes('\t') ? '\t' : ',');
}

/** Returns a form that is the same for all spellings of a heading, such as `Time Us`, `timeUs` and `time (µs)`. */
const canonicalHeading = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[µμ]/, 'u')
    .replace(/[\s_()[\]-]/g, '');

const COLUMN_BY_HEADING = new Map(COLUMN_NAMES.map((name) => [canonicalHeading(name), name]));

/** Returns the name of the column that has this heading, or undefined if kreplay does not know it. */
export const columnOfHeading = (heading: string): string | undefined =>
  COLUMN_BY_HEADING.get(canonicalHeading(heading));

/** Tells whether a heading is a known column's name with one typo, or names a time with the wrong unit or none. */
function isNearlyNamed(word: string, known: string): boolean {
  const isSameTime = known.endsWith('_us') && known.slice(0, -3) === word.replace(/[mn]?s$/, '');
  return isSameTime || (known.length > 4 && distance(word, canonicalHeading(known)) === 1);
}

/** Returns the index of each known column, and for a missing column any heading that nearly names it. */
export function matchColumns(header: readonly string[], diagnostics: Diagnostics) {
  const columns = new Map<string, number>();
  const nearMisses = new Map<string, string>();
  const words = header.map(canonicalHeading);
  for (const [index, word] of words.entries()) {
    const name = COLUMN_BY_HEADING.get(word);
    if (name && columns.has(name)) diagnostics.rejectLine(`two columns are named ${quote(name)}`);
    if (name) columns.set(name, index);
  }
  for (const [index, word] of words.entries()) {
    const meant =
      !COLUMN_BY_HEADING.has(word) && COLUMN_NAMES.find((name) => !columns.has(name) && isNearlyNamed(word, name));
    if (!meant) continue;
    nearMisses.set(meant, header[index]);
    diagnostics.warnOrReject('a column is ignored', `${quote(header[index])}, which is not ${quote(meant)}`);
  }
  return { columns, nearMisses };
}
