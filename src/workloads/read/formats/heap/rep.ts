// The traces of Carnegie Mellon's malloc lab: four numbers, one a line, and then the calls.
//
//   a id size       r id size       f id

import { formatCount } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { ascii, HASH, isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import { AddressKeys } from '../address-keys.ts';
import type { Format } from '../format.ts';

const HEADER_NUMBERS = 4;
/** The position of the header's count of calls. The other numbers have meant different things in different years. */
const CALL_COUNT_INDEX = 2;
const NULL_ID = ascii('-1');
/** A line like this was meant as a call, so it is an error and not merely skipped. */
const MISTYPED_CALL = /^(?:\w*\s*-?\d|\w$)/;

async function read(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { blocks, diagnostics } = trace;
  const type = trace.internType('malloc');
  const keys = new AddressKeys();
  const header: number[] = [];
  let calls = 0;

  function readCall(op: string, line: LineCursor): void {
    line.skipBlanks();
    const id = op === 'f' && line.accept(NULL_ID) ? undefined : line.expectDecimal('a block id');
    const size = op === 'f' ? 0 : line.expectDecimal('a size in bytes');
    line.expectEnd();
    calls++;
    const key = id === undefined ? undefined : keys.intern((id / 2 ** 32) | 0, id | 0);
    if (key === undefined) diagnostics.skip('null free');
    else if (op === 'a') blocks.alloc(key, size, type);
    else if (op === 'r') blocks.realloc(key, key, size, type);
    else blocks.free(key);
  }

  await readLines(text, diagnostics, (line) => {
    line.skipBlanks();
    const from = line.at;
    if (line.byte === HASH) diagnostics.skip('comment');
    else if (calls === 0 && header.length < HEADER_NUMBERS && isDigit(line.byte)) {
      if (line.readDecimal() < 0 || !line.atEnd) return false;
      header.push(Number(line.text(from)));
      diagnostics.skip('header');
    } else {
      const op = String.fromCharCode(line.byte);
      line.at++;
      if ('afr'.includes(op) && line.atWordEnd) readCall(op, line);
      else if (!MISTYPED_CALL.test(line.text(from))) return false;
      else line.rejectWord('a, r or f', from);
    }
    return true;
  });
  // Headers are often wrong, so only too few calls get a warning. They suggest that the file is cut short.
  const expected = header[CALL_COUNT_INDEX];
  if (calls < expected)
    diagnostics.warn(`the header counts ${formatCount(expected)} calls, but the file ends after ${formatCount(calls)}`);
}

export const rep: Format = {
  name: 'rep',
  summary: "a .rep trace from Carnegie Mellon's malloc lab",
  origin: 'synthetic',
  showsAllAllocations: true,
  signature: /^[ \t]*(?:a[ \t]+\d+[ \t]+\d+[ \t\r]*$|\d+\s+^[ \t]*[arf][ \t]+-?\d)/m,
  countedLines: { pattern: /[ar] \d{1,9} \d{1,9}/, things: 'events' },
  read,
};
