// The log that glibc writes after mtrace(3):
//
//   [@ caller] + address size      malloc         [@ caller] < address           realloc: the old block,
//   [@ caller] - address           free           [@ caller] > address size      then the new one
//   [@ caller] ! address size      failed realloc

import { BadLineError, type Diagnostics } from '../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../trace/trace-builder.ts';
import { ascii, isBlank, type Line } from '../lines/line.ts';
import { readLines } from '../lines/lines.ts';
import { WordCache } from '../lines/word-cache.ts';
import type { Format } from './format.ts';
import { HeapPointers } from './heap-pointers.ts';

const CALLER = ascii('@ ');
const MARKERS = ['= Start', '= End'].map(ascii);
const NIL = ascii('(nil)');
const CLOSE_BRACKET = 0x5d;
/** glibc writes the log in multiples of this. */
const BUFFER_BYTES = 512;
const SIGNS = '+-<>!';

/** `path:(symbol+offset)[address]` becomes `symbol+offset`; with no symbol, the file's name and the address. */
function siteName(caller: string): string {
  return /\(([^()+-][^()]*)\)\[[^[]*$/.exec(caller)?.[1] ?? caller.slice(caller.lastIndexOf('/') + 1);
}

class MtraceReader {
  private readonly diagnostics: Diagnostics;
  private readonly pointers: HeapPointers;
  private readonly sites: WordCache<number>;
  /** The key from a `<` line, until its `>` line comes. */
  private resizing: number | undefined = undefined;
  private offset = 0;
  private markers = 0;
  private forked = false;

  constructor(private readonly trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.pointers = new HeapPointers(trace);
    this.sites = new WordCache((caller) => trace.internType(siteName(caller) || 'malloc'));
  }

  /** After a fork both processes write out the same buffer, which may end in mid-line. Such a line is lost. */
  read(line: Line): boolean {
    const start = this.offset;
    this.offset += line.end - line.start + 1;
    try {
      return this.readCall(line) || (this.forked && this.skipSpliced());
    } catch (error) {
      const spansFlush = Math.floor(start / BUFFER_BYTES) < Math.floor((this.offset - 1) / BUFFER_BYTES);
      const spliced = this.forked || spansFlush || /.(?:@ |= Start)/.test(line.text());
      if (error instanceof BadLineError && line.hasLineEnd && spliced) return this.skipSpliced();
      throw error;
    }
  }

  finish(): void {
    this.dropResize();
    if (this.forked || this.trace.blocks.impliedFrees > 0) this.trace.blocks.markIncomplete();
  }

  private skipSpliced(): true {
    this.forked = true;
    this.diagnostics.skip('spliced');
    this.diagnostics.warnOrReject('skipped a damaged line; a fork leaves these, when two processes write one log');
    return true;
  }

  private readCall(line: Line): boolean {
    line.skipBlanks();
    if (MARKERS.some((marker) => line.take(marker))) {
      this.forked ||= ++this.markers > MARKERS.length;
      this.diagnostics.skip('header');
      return true;
    }
    const hasCaller = line.take(CALLER);
    const callerStart = line.at;
    if (hasCaller) this.skipCaller(line);
    const callerEnd = line.at;
    line.skipBlanks();
    const sign = String.fromCharCode(line.byte);
    line.at++;
    if (!SIGNS.includes(sign) || !line.atWordEnd) {
      return (
        hasCaller &&
        this.diagnostics.rejectLine(`expected one of + - < > ! after the caller, not ${line.quoteWord(line.at - 1)}`)
      );
    }
    const isNull = this.address(line);
    const { high, low } = line;
    if (sign === '-' || sign === '<') {
      this.expectEnd(line);
      this.release(sign, isNull, high, low);
    } else {
      const size = this.size(line);
      if (isNull || sign === '!') this.diagnostics.skip('failed allocation');
      else this.request(sign, this.pointers.key(high, low), size, this.sites.get(line, callerStart, callerEnd));
    }
    return true;
  }

  private dropResize(): void {
    if (this.resizing !== undefined) this.diagnostics.warn('a realloc has no > line; its old block stays live');
    this.resizing = undefined;
  }

  private release(sign: string, isNull: boolean, high: number, low: number): void {
    if (isNull) this.diagnostics.skip('null free');
    else if (sign === '-') this.pointers.free(high, low);
    else {
      this.dropResize();
      this.resizing = this.pointers.key(high, low);
    }
  }

  private request(sign: string, key: number, size: number, type: number): void {
    if (!Number.isSafeInteger(size)) this.diagnostics.rejectLine('the size is too large for a block that was granted');
    if (sign === '>' && this.resizing !== undefined) {
      this.trace.blocks.realloc(this.resizing, key, size, type);
      this.resizing = undefined;
    } else this.trace.blocks.alloc(key, size, type);
  }

  /** A caller ends with its address in brackets; its path may hold spaces. */
  private skipCaller(line: Line): void {
    let at = line.end - 2;
    while (at > line.at && !(line.bytes[at] === CLOSE_BRACKET && isBlank(line.bytes[at + 1]))) at--;
    if (at > line.at) line.at = at + 1;
    else line.skipWord();
  }

  /** Leaves the address in the line's `high` and `low`, and tells whether it is null. */
  private address(line: Line): boolean {
    line.skipBlanks();
    const from = line.at;
    if (line.take(NIL)) return true;
    if (line.hex() === 0) this.diagnostics.rejectLine(`expected an address, not ${line.quoteWord(from)}`);
    return line.high === 0 && line.low === 0;
  }

  private size(line: Line): number {
    line.skipBlanks();
    const from = line.at;
    if (line.hex() === 0) this.diagnostics.rejectLine(`expected a size in hex, not ${line.quoteWord(from)}`);
    this.expectEnd(line);
    return line.hexValue;
  }

  private expectEnd(line: Line): void {
    line.skipBlanks();
    if (!line.done) this.diagnostics.rejectLine(`expected the end of the line, not ${line.quoteWord(line.at)}`);
  }
}

export const mtrace: Format = {
  name: 'mtrace',
  summary: "glibc's MALLOC_TRACE log",
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /^[ \t]*(?:= Start\s*$|(?:@ .{1,4096} )?[-+<>] 0x[0-9a-f]+(?: 0x[0-9a-f]+| 0)?\s*$)/m,
  async read(text, trace) {
    const reader = new MtraceReader(trace);
    await readLines(text, trace.diagnostics, (line) => reader.read(line));
    reader.finish();
  },
};
