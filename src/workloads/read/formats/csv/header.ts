// The header row: finding it, and telling which of our columns each of its cells names.

import { distance } from 'fastest-levenshtein';
import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { COLUMN_NAMES } from './columns.ts';

export const HEADER = /^(?!"?#)(?:.{0,1000}[,;\t])? *(?:" *)?op *(?:" *)?(?:[,;\t].*)?$/im;

/** Tabs may also pad the cells of a file that has commas. */
export function delimiterOf(header: string): string {
  const [, before, after] = /([,;])op(?:\1|$)|(?:^|[,;])op([,;])/i.exec(header.replace(/[\s"]/g, '')) ?? [];
  return before ?? after ?? (header.includes('\t') ? '\t' : ',');
}

/** `Time Us`, `timeUs` and `time (µs)` are all `time_us`. */
const squeezed = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[µμ]/, 'u')
    .replace(/[\s_()[\]-]/g, '');

const KNOWN = new Map(COLUMN_NAMES.map((name) => [squeezed(name), name]));

/** A slip in a long name, or a time with no unit or another. */
function isNear(word: string, known: string): boolean {
  const isSameTime = known.endsWith('_us') && known.slice(0, -3) === word.replace(/[mn]?s$/, '');
  return isSameTime || (known.length > 4 && distance(word, squeezed(known)) === 1);
}

/** The index of each column that we know, and the heading that nearly names a missing one. The others are ignored. */
export function columnsOf(header: readonly string[], diagnostics: Diagnostics) {
  const columns = new Map<string, number>();
  const nearMisses = new Map<string, string>();
  const words = header.map(squeezed);
  for (const [index, word] of words.entries()) {
    const name = KNOWN.get(word);
    if (name && columns.has(name)) diagnostics.rejectLine(`two columns are named ${quote(name)}`);
    if (name) columns.set(name, index);
  }
  for (const [index, word] of words.entries()) {
    const meant = !KNOWN.has(word) && COLUMN_NAMES.find((name) => !columns.has(name) && isNear(word, name));
    if (!meant) continue;
    nearMisses.set(meant, header[index]);
    diagnostics.warnOrReject('a column is ignored', `${quote(header[index])}, which is not ${quote(meant)}`);
  }
  return { columns, nearMisses };
}
