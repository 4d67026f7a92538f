// The log that glibc writes after mtrace(3):
//
//   [@ caller] + address size      malloc         [@ caller] < address           realloc: the old block,
//   [@ caller] - address           free           [@ caller] > address size      then the new one
//   [@ caller] ! address size      failed realloc

import { BadLineError, type Diagnostics } from '../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../trace/trace-builder.ts';
import { ascii, isBlank, type LineCursor } from '../lines/line-cursor.ts';
import { readLines } from '../lines/read-lines.ts';
import { WordCache } from '../lines/word-cache.ts';
import type { Format } from './format.ts';
import { HeapPointers } from './heap-pointers.ts';

const CALLER = ascii('@ ');
const MARKERS = ['= Start', '= End'].map(ascii);
const NIL = ascii('(nil)');
const CLOSE_BRACKET = 0x5d;
/** glibc flushes the log in multiples of this many bytes. */
const BUFFER_BYTES = 512;
const SIGNS = '+-<>!';

/** Shortens `path:(symbol+offset)[address]` to `symbol+offset`, or with no symbol to the file name and address. */
function siteName(caller: string): string {
  return /\(([^()+-][^()]*)\)\[[^[]*$/.exec(caller)?.[1] ?? caller.slice(caller.lastIndexOf('/') + 1);
}

class MtraceReader {
  private readonly diagnostics: Diagnostics;
  private readonly pointers: HeapPointers;
  private readonly sites: WordCache<number>;
  /** The key from a `<` line, while its `>` line is still to come. */
  private reallocOldKey: number | undefined = undefined;
  private fileOffset = 0;
  private markers = 0;
  private forked = false;

  constructor(private readonly trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.pointers = new HeapPointers(trace);
    this.sites = new WordCache((caller) => trace.internType(siteName(caller) || 'malloc'));
  }

  /** After a fork, both processes flush the same buffer, which may end in mid-line. A spliced line is skipped. */
  read(line: LineCursor): boolean {
    const start = this.fileOffset;
    this.fileOffset += line.end - line.start + 1;
    try {
      return this.readCall(line) || (this.forked && this.skipSpliced());
    } catch (error) {
      const spansFlush = Math.floor(start / BUFFER_BYTES) < Math.floor((this.fileOffset - 1) / BUFFER_BYTES);
      const spliced = this.forked || spansFlush || /.(?:@ |= Start)/.test(line.text());
      if (error instanceof BadLineError && line.hasLineEnd && spliced) return this.skipSpliced();
      throw error;
    }
  }

  finish(): void {
    this.dropUnfinishedRealloc();
    if (this.forked || this.trace.blocks.impliedFrees > 0) this.trace.blocks.markIncomplete();
  }

  private skipSpliced(): true {
    this.forked = true;
    this.diagnostics.skip('spliced');
    this.diagnostics.warnOrReject('skipped a damaged line; a fork leaves these, when two processes write one log');
    return true;
  }

  private readCall(line: LineCursor): boolean {
    line.skipBlanks();
    if (MARKERS.some((marker) => line.accept(marker))) {
      this.forked ||= ++this.markers > MARKERS.length;
      this.diagnostics.skip('header');
      return true;
    }
    const hasCaller = line.accept(CALLER);
    const callerStart = line.at;
    if (hasCaller) this.skipCaller(line);
    const callerEnd = line.at;
    line.skipBlanks();
    const sign = String.fromCharCode(line.byte);
    line.at++;
    if (!SIGNS.includes(sign) || !line.atWordEnd)
      return hasCaller && line.rejectWord('one of + - < > ! after the caller', line.at - 1);
    const isNull = this.readAddress(line);
    const { high, low } = line;
    if (sign === '-' || sign === '<') {
      line.expectEnd();
      this.addFree(sign, isNull, high, low);
    } else {
      line.expectHex('a size in hex');
      const size = line.hexValue;
      line.expectEnd();
      if (isNull || sign === '!') this.diagnostics.skip('failed allocation');
      else this.addRequest(sign, this.pointers.keyOf(high, low), size, this.sites.get(line, callerStart, callerEnd));
    }
    return true;
  }

  private dropUnfinishedRealloc(): void {
    if (this.reallocOldKey !== undefined) this.diagnostics.warn('a realloc has no > line; its old block stays live');
    this.reallocOldKey = undefined;
  }

  private addFree(sign: string, isNull: boolean, high: number, low: number): void {
    if (isNull) this.diagnostics.skip('null free');
    else if (sign === '-') this.pointers.free(high, low);
    else {
      this.dropUnfinishedRealloc();
      this.reallocOldKey = this.pointers.keyOf(high, low);
    }
  }

  private addRequest(sign: string, key: number, size: number, type: number): void {
    if (!Number.isSafeInteger(size)) this.diagnostics.rejectLine('the size is too large for a block that was granted');
    if (sign === '>' && this.reallocOldKey !== undefined) {
      this.trace.blocks.realloc(this.reallocOldKey, key, size, type);
      this.reallocOldKey = undefined;
    } else this.trace.blocks.alloc(key, size, type);
  }

  /** A caller's path may contain spaces, so this searches backward for the bracket that ends its address. */
  private skipCaller(line: LineCursor): void {
    let at = line.end - 2;
    while (at > line.at && !(line.bytes[at] === CLOSE_BRACKET && isBlank(line.bytes[at + 1]))) at--;
    if (at > line.at) line.at = at + 1;
    else line.skipWord();
  }

  /** Reads an address into the cursor's `high` and `low`, and tells whether it is null. */
  private readAddress(line: LineCursor): boolean {
    line.skipBlanks();
    if (line.accept(NIL)) return true;
    line.expectHex('an address');
    return line.high === 0 && line.low === 0;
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
