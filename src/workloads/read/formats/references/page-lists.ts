// Works out from the top of a file of bare numbers how they are laid out, and whether they could be something else.

import type { InputOptions } from '../../options.ts';
import { type NumberEvidence, WHOLE_NUMBER, weighNumbers } from './number-evidence.ts';
import { orAsTable } from './table-advice.ts';
import { shareOf } from './table-layout.ts';
import { topLinesOf } from './top-lines.ts';

/** The pattern of what may come before the numbers of a reference string, such as `Reference string: [`. */
export const STRING_LABEL = String.raw`[ \t]*(?:(?:[a-z]{1,12}[ _-]){0,3}(?:string|sequence|references|refs|pages)[ \t]*[:=][ \t]*)?[[({]?`;
export const STRING_START = new RegExp(`^${STRING_LABEL}`, 'i');
/** A reference string that someone has typed has no more lines than this. */
const MAX_TYPED_LINES = 8;

export const isPageLetter = (word: string): boolean => /^[a-z]$/i.test(word);

/** Returns the words of a line of a reference string, without its label, its brackets and its full stop. */
export function wordsOfString(line: string): string[] {
  const words = line.replace(STRING_START, '').replace(/[\])}]?[.;]?$/, '');
  return words.split(/[ \t,;]+/).filter(Boolean);
}

export interface PageList {
  /** The words of each line that holds nothing but references. */
  readonly rows: readonly string[][];
  /** The file is a reference string, with several references on a line. */
  readonly isString: boolean;
  /** The pages are called A, B and so on. */
  readonly hasLetters: boolean;
  readonly evidence: NumberEvidence;
}

export function surveyPageList(lines: readonly string[]): PageList {
  const all = lines
    .map((line) => (WHOLE_NUMBER.test(line) ? [line] : wordsOfString(line)))
    .filter((words) => words.length > 0);
  const numeric = all.filter((words) => words.every((word) => WHOLE_NUMBER.test(word)) && /\d/.test(words.join('')));
  const lettered = all.filter((words) => words.every(isPageLetter));
  const hasLetters = lettered.flat().length > 2 * numeric.flat().length;
  const rows = hasLetters ? lettered : numeric;
  const words = rows.flat();
  const isString = hasLetters || words.length > 2 * rows.filter((row) => row.length === 1).length;
  return { rows, isString, hasLetters, evidence: weighNumbers(hasLetters ? [] : words) };
}

/** A typed string is a few long lines, and a page comes back in other places of a line. A table's columns differ in kind. */
function isTypedString(rows: readonly string[][]): boolean {
  if (rows.length === 1) return true;
  if (rows.length > MAX_TYPED_LINES || rows.length >= rows[0].length) return false;
  // A number alone on its line may be the count of frames or of references.
  if (rows.some((row) => row.length === 1)) return false;
  const places = new Map<string, Set<number>>();
  for (const row of rows)
    for (const [place, word] of row.entries()) places.set(word, (places.get(word) ?? new Set()).add(place));
  return shareOf(rows.flat(), (word) => places.get(word)?.size !== 1) >= 0.5;
}

export function pageListDoubt(text: string, { base, unit }: InputOptions): string | undefined {
  const { rows, isString, evidence } = surveyPageList(topLinesOf(text));
  if (isString && !isTypedString(rows))
    return `this has several numbers on a line, and could be a reference string or a table; --format pages reads every number as a page${orAsTable(text)}`;
  if (unit === 'page') return undefined;
  if (base === undefined && evidence.isMixed)
    return `a few of these numbers are in hex, such as ${rows.flat().find((word) => /\D/.test(word))}, and the rest could be decimal; mend those lines, or give --base 16 --unit byte for hex addresses, or --base 16 --unit page for hex page numbers`;
  if (unit === undefined && (base === 16 || evidence.base === 'hex') && evidence.isInFirstPage)
    return 'these seem to be numbers in hex, but as addresses they would all be in one page; --unit page reads page numbers, and --unit byte addresses';
  const couldBeAddresses = unit === 'byte' || (rows.some(([word]) => word.length > 4) && !evidence.isInFirstPage);
  if (base === undefined && evidence.base === 'open' && evidence.isPadded && couldBeAddresses)
    return 'these numbers have zeros on the left, as hex addresses do, but no letters; --base 16 --unit byte reads hex addresses, --base 10 --unit byte decimal addresses, and --unit page page numbers';
  return undefined;
}
