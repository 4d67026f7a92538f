// Finds the formats whose signatures a text has.

import { KIB } from '../../../base/units.ts';
import { normalizeSpaces, stripColours } from '../../../io/pasted-text.ts';
import { TEXT_FORMATS, type TextFormat } from '../formats/index.ts';

/** Nearly every file shows its format within this many bytes, which are quick to search and to read for a trial. */
const SAMPLE_BYTES = 32 * KIB;
/** A title ends within this many bytes. */
const TITLE_BYTES = 4 * KIB;

export const plainText = (lines: Buffer): string => normalizeSpaces(stripColours(lines)).toString('latin1');

/** Returns the lines that begin within the first `bytes`. */
export const topLines = (head: Buffer, bytes = SAMPLE_BYTES): Buffer =>
  head.subarray(0, head.indexOf('\n', bytes) + 1 || undefined);

/** `at` is the start of the first line that has the signature. */
export interface Candidate {
  readonly format: TextFormat;
  readonly at: number;
}

/** Lists the candidates, earliest first. Of several formats that share one reader, only the earliest is kept. */
export function candidatesIn(text: string): Candidate[] {
  const all = TEXT_FORMATS.flatMap((format) => {
    const found = text.search(format.signature);
    return found < 0 ? [] : { format, at: text.lastIndexOf('\n', found) + 1 };
  }).sort((a, b) => a.at - b.at);
  return all.filter(({ format }, index) => all.findIndex((other) => shareReader(format, other.format)) === index);
}

export const shareReader = (one: TextFormat, other: TextFormat): boolean =>
  one === other || ('read' in one && 'read' in other && one.read === other.read);

/** Counts the lines before the format's signature. Returns zero unless the signature is near the top. */
export function countTitleLines(head: Buffer, { signature }: TextFormat): number {
  const text = plainText(topLines(head, TITLE_BYTES));
  return text.slice(0, Math.max(0, text.search(signature))).split('\n').length - 1;
}
