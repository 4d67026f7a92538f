// One decimal page number a line, as the traces of the LIRS paper and libCacheSim's text format have.

import { quote } from '../../../input-error.ts';
import { PAGE_NUMBERS } from '../../events.ts';
import type { Line } from '../../input/line.ts';
import { readLines } from '../../input/lines.ts';
import { NEWLINE } from '../../input/source.ts';
import { HIGH_BASE } from '../../references.ts';
import type { TraceBuilder } from '../../trace-builder.ts';
import type { Format } from '../format.ts';

const ZERO = 0x30;
const RETURN = 0x0d;

/** Takes lines for as long as they are nothing but digits, and gives the start of the first that is not. */
function readPlainLines(bytes: Buffer, from: number, { references, notes }: TraceBuilder): number {
  let start = from;
  while (start < bytes.length) {
    let page = 0;
    let at = start;
    for (let digit = bytes[at] - ZERO; digit >>> 0 <= 9; digit = bytes[++at] - ZERO) page = page * 10 + digit;
    if (at === start || page >= HIGH_BASE) break;
    if (bytes[at] === RETURN) at++;
    if (bytes[at] !== NEWLINE) break;
    notes.line++;
    references.add(page, false, PAGE_NUMBERS);
    start = at + 1;
  }
  return start;
}

function readOtherLine(line: Line, { references, notes }: TraceBuilder): boolean {
  const text = line.text().trim();
  if (/^\d+$/.test(text)) references.add(references.page(BigInt(text)), false, PAGE_NUMBERS);
  else if (/^[*#]/.test(text)) notes.skip('comment');
  else if (/^[-+.]?\d/.test(text)) notes.fail(`expected one page number in decimal, not ${quote(text)}`);
  else return false;
  return true;
}

export const pages: Format = {
  name: 'pages',
  summary: 'one page number a line',
  origin: 'synthetic',
  complete: true,
  // Five lines, since a .rep file begins with four.
  signature: /^(?:[ \t]*\d+[ \t\r]*\n[\r\n]*){4}[ \t]*\d+[ \t\r]*$/m,
  read: (text, trace) =>
    readLines(
      text,
      trace.notes,
      (line) => readOtherLine(line, trace),
      (bytes, from) => readPlainLines(bytes, from, trace),
    ),
};
