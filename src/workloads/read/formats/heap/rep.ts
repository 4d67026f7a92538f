// The traces of Carnegie Mellon's malloc lab: four numbers, one a line, and then the calls.
//
//   a id size       r id size       f id
//
// People's own tracers write the same lines with no header, with addresses for ids, and with the size in a free too.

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
const WIDE_ID = /^(?:\d{1,20}|0x[\da-f]{1,16})$/i;
const ID_LIMIT = 2n ** 64n;
/** A line like this was meant as a call, so it is an error and not merely skipped. */
const MISTYPED_CALL = /^(?:\w*\s*-?\d|\w$)/;

async function read(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { blocks, diagnostics } = trace;
  const type = trace.internType('malloc');
  const keys = new AddressKeys();
  const header: number[] = [];
  let calls = 0;
  let lastSize: number | undefined;

  /** Returns the key of the id at the cursor, which may be an address of 64 bits, in decimal or with `0x`. */
  function readKey(line: LineCursor): number {
    const from = line.at;
    const id = line.readDecimal();
    if (id >= 0) return keys.intern((id / 2 ** 32) | 0, id | 0);
    line.skipWord();
    const word = line.text(from, line.at);
    const address = WIDE_ID.test(word) ? BigInt(word) : ID_LIMIT;
    if (address >= ID_LIMIT) line.rejectWord('a block id', from);
    return keys.intern(Number(address >> 32n) | 0, Number(BigInt.asIntN(32, address)));
  }

  /** The lab's driver scans a size into one variable and ignores a failure, so a missing size is the one before. */
  function readSize(line: LineCursor): number {
    // A last line with no line end has more likely been cut, unless the header counts it as the last call.
    const isWhole = line.hasLineEnd || calls + 1 === header[CALL_COUNT_INDEX];
    if (line.atEnd && isWhole && lastSize !== undefined)
      diagnostics.assume("a request with no size repeats the size before it, as in the malloc lab's driver");
    else lastSize = line.expectDecimal('a size in bytes');
    line.expectEnd();
    return lastSize;
  }

  function readFree(line: LineCursor): void {
    const key = line.accept(NULL_ID) ? undefined : readKey(line);
    const size = line.atEnd ? undefined : line.expectDecimal("the block's size, or the end of the line");
    line.expectEnd();
    const liveSize = key === undefined ? -1 : blocks.liveSize(key);
    // Some tracers write a zero, only to give every line three words.
    if (size && liveSize >= 0 && size !== liveSize)
      diagnostics.warn("a free's size differs from its block's, and was ignored", `${size}, not ${liveSize}`);
    if (key === undefined) diagnostics.skip('null free');
    else blocks.free(key);
  }

  function readCall(op: string, line: LineCursor): void {
    line.skipBlanks();
    if (op === 'f') readFree(line);
    else {
      const [key, size] = [readKey(line), readSize(line)];
      if (op === 'a') blocks.alloc(key, size, type);
      else blocks.realloc(key, key, size, type);
    }
    calls++;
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
  signature: /^[ \t]*(?:a[ \t]+(?:\d+|0x[\da-fA-F]+)[ \t]+\d+[ \t\r]*$|\d+\s+^[ \t]*[arf][ \t]+-?\d)/m,
  countedLines: { pattern: /[ar] \d{1,9} \d{1,9}/, things: 'events' },
  read,
};
