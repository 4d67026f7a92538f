// The traces of Carnegie Mellon's malloc lab: four numbers, one a line, and then the calls.
//
//   a id size       r id size       f id

import { formatCount } from '../../../base/units.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../trace/trace-builder.ts';
import { KeyTable } from '../lines/key-table.ts';
import { ascii, isDigit, type Line } from '../lines/line.ts';
import { readLines } from '../lines/lines.ts';
import type { Format } from './format.ts';

const HEADER_NUMBERS = 4;
/** Which of the header's numbers counts the calls. The others mean different things in different years. */
const CALL_COUNT = 2;
const NULL_ID = ascii('-1');
const HASH = 0x23;
const MISTYPED_CALL = /^(?:\w*\s*-?\d|\w$)/;

class RepReader {
  private readonly diagnostics: Diagnostics;
  private readonly keys = new KeyTable();
  private readonly type: number;
  private readonly header: number[] = [];
  private calls = 0;

  constructor(private readonly trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.type = trace.internType('malloc');
  }

  read(line: Line): boolean {
    line.skipBlanks();
    const from = line.at;
    if (line.byte === HASH) this.diagnostics.skip('comment');
    else if (this.calls === 0 && this.header.length < HEADER_NUMBERS && isDigit(line.byte)) {
      if (line.decimal() < 0 || !line.done) return false;
      this.header.push(Number(line.text(from)));
      this.diagnostics.skip('header');
    } else {
      const op = String.fromCharCode(line.byte);
      line.at++;
      if ('afr'.includes(op) && line.atWordEnd) this.call(op, line);
      else if (!MISTYPED_CALL.test(line.text(from))) return false;
      else this.diagnostics.rejectLine(`expected a, r or f, not ${line.quoteWord(from)}`);
    }
    return true;
  }

  /** Headers are often wrong, so only too few calls, the sign of a cut file, is worth a word. */
  finish(): void {
    const promised = this.header[CALL_COUNT];
    if (this.calls < promised) {
      this.diagnostics.warn(
        `the header counts ${formatCount(promised)} calls, but the file ends after ${formatCount(this.calls)}`,
      );
    }
  }

  private call(op: string, line: Line): void {
    const { trace } = this;
    line.skipBlanks();
    const id = op === 'f' && line.take(NULL_ID) ? undefined : this.number(line, 'a block id');
    const size = op === 'f' ? 0 : this.number(line, 'a size in bytes');
    line.skipBlanks();
    if (!line.done) this.diagnostics.rejectLine(`expected the end of the line, not ${line.quoteWord(line.at)}`);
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

  private number(line: Line, what: string): number {
    line.skipBlanks();
    const from = line.at;
    const value = line.decimal();
    return value >= 0 ? value : this.diagnostics.rejectLine(`expected ${what}, not ${line.quoteWord(from)}`);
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
