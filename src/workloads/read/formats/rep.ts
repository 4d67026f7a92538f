// The traces of Carnegie Mellon's malloc lab: four numbers, one a line, and then the calls.
//
//   a id size       r id size       f id

import { formatCount } from '../../../base/units.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../trace/trace-builder.ts';
import { ascii, isDigit, type LineCursor } from '../lines/line-cursor.ts';
import { readLines } from '../lines/read-lines.ts';
import { AddressKeys } from './address-keys.ts';
import type { Format } from './format.ts';

const HEADER_NUMBERS = 4;
/** The position of the header's count of calls. The other numbers have meant different things in different years. */
const CALL_COUNT_INDEX = 2;
const NULL_ID = ascii('-1');
const HASH = 0x23;
/** A line like this was meant as a call, so it is an error and not merely skipped. */
const MISTYPED_CALL = /^(?:\w*\s*-?\d|\w$)/;

class RepReader {
  private readonly diagnostics: Diagnostics;
  private readonly keys = new AddressKeys();
  private readonly type: number;
  private readonly header: number[] = [];
  private calls = 0;

  constructor(private readonly trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.type = trace.internType('malloc');
  }

  read(line: LineCursor): boolean {
    line.skipBlanks();
    const from = line.at;
    if (line.byte === HASH) this.diagnostics.skip('comment');
    else if (this.calls === 0 && this.header.length < HEADER_NUMBERS && isDigit(line.byte)) {
      if (line.readDecimal() < 0 || !line.atEnd) return false;
      this.header.push(Number(line.text(from)));
      this.diagnostics.skip('header');
    } else {
      const op = String.fromCharCode(line.byte);
      line.at++;
      if ('afr'.includes(op) && line.atWordEnd) this.readCall(op, line);
      else if (!MISTYPED_CALL.test(line.text(from))) return false;
      else line.rejectWord('a, r or f', from);
    }
    return true;
  }

  /** Headers are often wrong, so this warns only of too few calls, which suggests that the file is cut short. */
  finish(): void {
    const expected = this.header[CALL_COUNT_INDEX];
    if (this.calls < expected) {
      this.diagnostics.warn(
        `the header counts ${formatCount(expected)} calls, but the file ends after ${formatCount(this.calls)}`,
      );
    }
  }

  private readCall(op: string, line: LineCursor): void {
    const { trace } = this;
    line.skipBlanks();
    const id = op === 'f' && line.accept(NULL_ID) ? undefined : line.expectDecimal('a block id');
    const size = op === 'f' ? 0 : line.expectDecimal('a size in bytes');
    line.expectEnd();
    this.calls++;
    if (id === undefined) {
      this.diagnostics.skip('null free');
      return;
    }
    const key = this.keys.intern((id / 2 ** 32) | 0, id | 0);
    if (op === 'a') trace.blocks.alloc(key, size, this.type);
    else if (op === 'r') trace.blocks.realloc(key, key, size, this.type);
    else trace.blocks.free(key);
  }
}

export const rep: Format = {
  name: 'rep',
  summary: "a .rep trace from Carnegie Mellon's malloc lab",
  origin: 'synthetic',
  showsAllAllocations: true,
  signature: /^[ \t]*(?:a[ \t]+\d+[ \t]+\d+[ \t\r]*$|\d+\s+^[ \t]*[arf][ \t]+-?\d)/m,
  async read(text, trace) {
    const reader = new RepReader(trace);
    await readLines(text, trace.diagnostics, (line) => reader.read(line));
    reader.finish();
  },
};
