// Bare numbers: one on each line, as in the traces of the LIRS paper and in libCacheSim's text format, or many on a line,
// as in a textbook's reference string. They are page numbers in decimal, or addresses in hex.

import { quote } from '../../../../base/input-error.ts';
import { CARRIAGE_RETURN, NEWLINE } from '../../../../io/chunks.ts';
import { PAGE_NUMBERS } from '../../../trace/events.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { InputOptions } from '../../options.ts';
import { WHOLE_NUMBER } from './number-evidence.ts';
import { type NumberReader, numberReaderFor } from './number-reader.ts';
import {
  isPageLetter,
  pageListDoubt,
  STRING_LABEL,
  STRING_START,
  surveyPageList,
  wordsOfString,
} from './page-lists.ts';
import type { ReferenceFormat } from './reference-format.ts';
import { mostLinesMatch, peekTopLines } from './top-lines.ts';

const ZERO = 0x30;
/** A number of this many digits fits in 31 bits. */
const MAX_FAST_DIGITS = 9;

/** The fast path, for lines that hold a short number and nothing else. Returns the start of the first line not read. */
function readPlainLines({ bytes }: LineCursor, from: number, { references, diagnostics }: TraceBuilder): number {
  const pages = references.roomInRun();
  let start = from;
  let lines = 0;
  while (lines < pages.length && start < bytes.length) {
    let page = 0;
    let end = start;
    for (let digit = bytes[end] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++end] - ZERO)
      page = (Math.imul(page, 10) + digit) | 0;
    const digits = end - start;
    if (bytes[end] === CARRIAGE_RETURN) end++;
    if (digits === 0 || digits > MAX_FAST_DIGITS || bytes[end] !== NEWLINE) break;
    pages[lines++] = page;
    start = end + 1;
  }
  diagnostics.line += lines;
  references.extendRun(lines);
  return start;
}

/** Skips a comment, and rejects a line that begins as a number does. Returns false for any other line. */
function readOtherLine(line: LineCursor, { diagnostics }: TraceBuilder, expected: string): boolean {
  const text = line.text().trim();
  if (/^[*#]/.test(text)) diagnostics.skip('comment');
  else if (/^[-+.]?\d/.test(text) || (WHOLE_NUMBER.test(text) && /\d/.test(text)))
    diagnostics.rejectLine(`expected ${expected}, not ${quote(text)}`);
  else return false;
  return true;
}

function readOneNumber(line: LineCursor, trace: TraceBuilder, numbers: NumberReader): boolean {
  line.skipBlanks();
  if (!(numbers.read(line) && line.atEnd)) return readOtherLine(line, trace, `one ${numbers.expected}`);
  numbers.add(false);
  return true;
}

function readNumberString(line: LineCursor, trace: TraceBuilder, numbers: NumberReader): boolean {
  const text = line.bytes.toString('latin1', line.start, line.end);
  const words = wordsOfString(text);
  const isNumber = (word: string): boolean =>
    WHOLE_NUMBER.test(word) && (numbers.notation.base === 16 || /^(?:\d+$|0x)/i.test(word));
  const wrong = words.find((word) => !isNumber(word));
  if (wrong !== undefined && /^\d/.test(words[0]))
    trace.diagnostics.rejectLine(`expected each word to be one ${numbers.expected}, not ${quote(wrong)}`);
  if (wrong !== undefined || words.length === 0) return readOtherLine(line, trace, `one ${numbers.expected}`);
  let at = (STRING_START.exec(text) as RegExpExecArray)[0].length;
  for (const word of words) {
    at = text.indexOf(word, at) + word.length;
    line.at = line.start + at - word.length;
    if (!numbers.read(line)) line.rejectWord(`one ${numbers.expected}`, line.start + at - word.length);
    numbers.add(false);
  }
  return true;
}

function readLetterString(line: LineCursor, trace: TraceBuilder): boolean {
  const words = wordsOfString(line.text());
  if (words.length === 0 || !words.every(isPageLetter))
    return readOtherLine(line, trace, 'letters that stand for pages');
  for (const word of words) trace.references.add(word.charCodeAt(0), false, PAGE_NUMBERS);
  return true;
}

function chooseReaders(lines: readonly string[], trace: TraceBuilder, options: InputOptions) {
  const { isString, hasLetters, evidence } = surveyPageList(lines);
  if (hasLetters && options.base === undefined && options.unit !== 'byte') {
    trace.diagnostics.assume('each letter stands for a page');
    return { read: (line: LineCursor) => readLetterString(line, trace) };
  }
  const isHex = (options.base ?? (evidence.base === 'hex' ? 16 : 10)) === 16;
  const numbers = numberReaderFor(trace, options, evidence, {
    base: 10,
    unit: isHex && !evidence.isInFirstPage ? 'byte' : 'page',
  });
  if (isString) {
    trace.diagnostics.assume('every number on a line is a reference; --column reads one column of a table');
    return { read: (line: LineCursor) => readNumberString(line, trace, numbers) };
  }
  return {
    read: (line: LineCursor) => readOneNumber(line, trace, numbers),
    readBulk: isHex ? undefined : (line: LineCursor, from: number) => readPlainLines(line, from, trace),
  };
}

/** A number in hex must have a digit here, so that a list of short words is not taken for one. */
const NUMBER_LINE = String.raw`[ \t]*(?:0x[\da-f]+|[a-f]{0,15}\d[\da-f]*)[ \t\r]*`;
const stringOf = (word: string, rest: string, least: number): string =>
  String.raw`${STRING_LABEL}[ \t]{0,9}(?:${word}[ \t,;]+){${least - 1}}${word}(?:[ \t,;][${rest} \t,;]*)?[\])}]?[.;]?[ \t\r]{0,99}$`;
const numberString = (least: number): string => stringOf(String.raw`(?:\d+|0x[\da-f]+)`, String.raw`\da-fx`, least);

export const pages: ReferenceFormat = {
  name: 'pages',
  summary: 'bare page numbers or addresses, one on each line or as a reference string',
  origin: 'synthetic',
  showsAllAllocations: true,
  // The signature is five numbers, because a .rep file begins with four lines of one, and ARC's lines have four.
  signature: new RegExp(String.raw`^(?:(?:${NUMBER_LINE}\n[\r\n]*){4}${NUMBER_LINE}$|${numberString(5)})`, 'im'),
  countedLines: { pattern: /\d{1,15}/, things: 'references' },
  takes: ['base', 'unit'],
  doubt: pageListDoubt,
  resembles: (text) =>
    mostLinesMatch(
      text,
      new RegExp(`^(?:${NUMBER_LINE}$|${numberString(2)}|${STRING_LABEL}(?:[a-z][ \\t,;]+){4}[a-z]\\b)`, 'i'),
    ),
  async read(text, trace, options) {
    const [lines, all] = await peekTopLines(text, trace.diagnostics);
    const { read, readBulk } = chooseReaders(lines, trace, options);
    await readLines(all, trace.diagnostics, read, readBulk);
  },
};
