// The first lines of a file, from which a reader of references learns how the rest is written.

import type { Chunks } from '../../../../io/chunks.ts';
import { normalizeSpaces, stripColours } from '../../../../io/pasted-text.ts';
import { peekText } from '../../../../io/read-text.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';

/** This much is enough to judge a file by, and takes about a millisecond to look through. */
const TOP_LINES = 500;
const TOP_BYTES = 32_768;

/** Returns the lines at the top of a text that are not blank. Only in a text of very long lines can the last be cut. */
export function topLinesOf(text: string): string[] {
  const top = text.slice(0, TOP_BYTES);
  const end = top.lastIndexOf('\n');
  const lines = (top.length === TOP_BYTES && end > TOP_BYTES / 2 ? top.slice(0, end) : top).split('\n', 4 * TOP_LINES);
  // Comments do not count towards the number of lines, so that a long preamble cannot hide the references.
  let count = 0;
  const last = lines.findIndex((line) => /^[^#\r]/.test(line) && ++count === TOP_LINES);
  // Unlike `trimEnd`, this leaves byte 0xa0, which can be the last of a character.
  return lines
    .slice(0, last + 1 || undefined)
    .map((line) => line.replace(/(?<![ \t\r])[ \t\r]+$/, ''))
    .filter(Boolean);
}

export const currentFileName = ({ files }: Diagnostics): string => files[files.length - 1].name;

/** Returns the top lines of a text, as Latin-1, and the whole of the text to read from its start. */
export async function peekTopLines(text: Chunks, diagnostics: Diagnostics): Promise<[lines: string[], all: Chunks]> {
  const [head, all] = await peekText(text, currentFileName(diagnostics), TOP_BYTES);
  return [topLinesOf(normalizeSpaces(stripColours(head.subarray(0, 2 * TOP_BYTES))).toString('latin1')), all];
}

/** Tells whether at least half of a short text's lines match `pattern`, comments apart. */
export function mostLinesMatch(text: string, pattern: RegExp): boolean {
  const lines = topLinesOf(text).filter((line) => !/^[ \t]*[#*]/.test(line));
  const count = lines.filter((line) => pattern.test(line)).length;
  return count > 0 && 2 * count >= lines.length;
}
