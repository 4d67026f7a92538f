// One decimal page number a line, as in the traces of the LIRS paper and in libCacheSim's text format.

import { quote } from '../../../../base/input-error.ts';
import { CARRIAGE_RETURN, NEWLINE } from '../../../../io/chunks.ts';
import { PAGE_NUMBERS } from '../../../trace/events.ts';
import { RENUMBERED_BASE } from '../../../trace/reference-writer.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';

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

function readOtherLine(line: LineCursor, { references, diagnostics }: TraceBuilder): boolean {
  line.skipBlanks();
  const page = line.readDecimal();
  if (page >= 0 && page < RENUMBERED_BASE && line.atEnd) {
    references.add(page, false, PAGE_NUMBERS);
    return true;
  }
  const text = line.text().trim();
  if (/^\d{1,20}$/.test(text)) references.add(references.encodePage(BigInt(text)), false, PAGE_NUMBERS);
  else if (/^[*#]/.test(text)) diagnostics.skip('comment');
  else if (/^[-+.]?\d/.test(text)) diagnostics.rejectLine(`expected one page number in decimal, not ${quote(text)}`);
  else return false;
  return true;
}

export const pages: Format = {
  name: 'pages',
  summary: 'one page number a line',
  origin: 'synthetic',
  showsAllAllocations: true,
  // The signature is five lines of numbers, because a .rep file begins with four.
  signature: /^(?:[ \t]*\d+[ \t\r]*\n[\r\n]*){4}[ \t]*\d+[ \t\r]*$/m,
  countedLines: { pattern: /\d{1,15}/, things: 'references' },
  resembles(text) {
    const lines = text.match(/^[ \t]*[^\s*#].*/gm) ?? [];
    const numbers = lines.filter((line) => /^\s*\d+\s*$/.test(line));
    return numbers.length > 0 && 2 * numbers.length >= lines.length;
  },
  read(text, trace) {
    const readBulk = (line: LineCursor, from: number): number => readPlainLines(line, from, trace);
    return readLines(text, trace.diagnostics, (line) => readOtherLine(line, trace), readBulk);
  },
};
