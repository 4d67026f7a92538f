// Reads the numbers on heaptrack's lines, which are in hex without `0x`.

import type { LineCursor } from '../../../lines/line-cursor.ts';

const HEX_WORD = /^[\da-f]{1,16}$/i;
const LETTER_X = 0x78;

/** Reads one number, whose halves stay in the cursor. `what` names it in an error. */
export function readHexField(line: LineCursor, what: string): number {
  line.skipBlanks();
  // mtrace's lines have the same signs, but their numbers begin with 0x.
  if (line.at + 1 < line.end && line.bytes[line.at + 1] === LETTER_X) line.rejectWord(`${what} without 0x`);
  line.expectHex(what);
  return line.hexValue;
}

export function readLastHexField(line: LineCursor, what: string): number {
  const value = readHexField(line, what);
  line.expectEnd();
  return value;
}

export function readOtherHexFields(line: LineCursor): number[] {
  const numbers = [];
  while (!line.atEnd) numbers.push(readHexField(line, 'a number in hex'));
  return numbers;
}

/** Splits a module's path from its base and its pairs of numbers. The path may have spaces, so this counts from the end. */
export function splitModuleFields(text: string): [path: string, base: number, ...segments: number[]] | undefined {
  const words = text.split(' ');
  const hexWords = words.length - 1 - words.findLastIndex((word, at) => at === 0 || !HEX_WORD.test(word));
  if (hexWords === 0) return undefined;
  const [base, ...segments] = words
    .splice(hexWords % 2 ? -hexWords : 1 - hexWords)
    .map((word) => Number.parseInt(word, 16));
  return [words.join(' '), base, ...segments];
}
