// The log that glibc writes after mtrace(3):
//
//   [@ caller] + address size      malloc         [@ caller] < address           realloc: the old block,
//   [@ caller] - address           free           [@ caller] > address size      then the new one
//   [@ caller] ! address size      failed realloc

import type { Chunks } from '../../../../io/chunks.ts';
import { BadLineError } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { ascii, isBlank, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import { WordCache } from '../../lines/word-cache.ts';
import { HeapPointers } from '../address-keys.ts';
import type { Format } from '../format.ts';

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

/** A caller's path may contain spaces, so this searches backward for the bracket that ends its address. */
function skipCaller(line: LineCursor): void {
  let at = line.end - 2;
  while (at > line.at && !(line.bytes[at] === CLOSE_BRACKET && isBlank(line.bytes[at + 1]))) at--;
  if (at > line.at) line.at = at + 1;
  else line.skipWord();
}

/** Reads an address into the cursor's `high` and `low`, and tells whether it is null. */
function readAddress(line: LineCursor): boolean {
  line.skipBlanks();
  if (line.accept(NIL)) return true;
  line.expectHex('an address');
  return line.high === 0 && line.low === 0;
}

async function read(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { blocks, diagnostics } = trace;
  const pointers = new HeapPointers(blocks);
  const sites = new WordCache((caller) => trace.internType(siteName(caller) || 'malloc'));
  /** The key from a `<` line, while its `>` line is still to come. */
  let reallocOldKey: number | undefined;
  let fileOffset = 0;
  let markers = 0;
  let forked = false;

  /** After a fork, both processes flush the same buffer, which may end in mid-line and so splice two lines. */
  function skipSpliced(): true {
    forked = true;
    diagnostics.skip('spliced');
    diagnostics.warnOrReject('skipped a damaged line; a fork leaves these, when two processes write one log');
    return true;
  }

  function readCall(line: LineCursor): boolean {
    line.skipBlanks();
    if (MARKERS.some((marker) => line.accept(marker))) {
      forked ||= ++markers > MARKERS.length;
      diagnostics.skip('header');
      return true;
    }
    const hasCaller = line.accept(CALLER);
    const callerStart = line.at;
    if (hasCaller) skipCaller(line);
    const callerEnd = line.at;
    line.skipBlanks();
    const sign = String.fromCharCode(line.byte);
    line.at++;
    if (!SIGNS.includes(sign) || !line.atWordEnd)
      return hasCaller && line.rejectWord('one of + - < > ! after the caller', line.at - 1);
    const isNull = readAddress(line);
    const { high, low } = line;
    if (sign === '-' || sign === '<') {
      line.expectEnd();
      addFree(sign, isNull, high, low);
    } else {
      line.expectHex('a size in hex');
      const size = line.hexValue;
      line.expectEnd();
      if (isNull || sign === '!') diagnostics.skip('failed allocation');
      else addRequest(sign, pointers.keyOf(high, low), size, sites.get(line, callerStart, callerEnd));
    }
    return true;
  }

  function dropUnfinishedRealloc(): void {
    if (reallocOldKey !== undefined) diagnostics.warn('a realloc has no > line; its old block stays live');
    reallocOldKey = undefined;
  }

  function addFree(sign: string, isNull: boolean, high: number, low: number): void {
    if (isNull) diagnostics.skip('null free');
    else if (sign === '-') pointers.free(high, low);
    else {
      dropUnfinishedRealloc();
      reallocOldKey = pointers.keyOf(high, low);
    }
  }

  function addRequest(sign: string, key: number, size: number, type: number): void {
    if (!Number.isSafeInteger(size)) diagnostics.rejectLine('the size is too large for a block that was granted');
    if (sign === '>' && reallocOldKey !== undefined) {
      blocks.realloc(reallocOldKey, key, size, type);
      reallocOldKey = undefined;
    } else blocks.alloc(key, size, type);
  }

  await readLines(text, diagnostics, (line) => {
    const start = fileOffset;
    fileOffset += line.end - line.start + 1;
    try {
      return readCall(line) || (forked && skipSpliced());
    } catch (error) {
      const spansFlush = Math.floor(start / BUFFER_BYTES) < Math.floor((fileOffset - 1) / BUFFER_BYTES);
      const spliced = forked || spansFlush || /.(?:@ |= Start)/.test(line.text());
      if (error instanceof BadLineError && line.hasLineEnd && spliced) return skipSpliced();
      throw error;
    }
  });
  dropUnfinishedRealloc();
  if (forked || blocks.impliedFrees > 0) blocks.markIncomplete();
}

export const mtrace: Format = {
  name: 'mtrace',
  summary: "glibc's MALLOC_TRACE log",
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /^[ \t]*(?:= Start\s*$|(?:@ .{1,4096} )?[-+<>] 0x[0-9a-f]+(?: 0x[0-9a-f]+| 0)?\s*$)/m,
  // A free is an event only if its block is live, so only requests can be counted.
  countedLines: { pattern: /(?:@ [!-~]+\] )?[+>] 0x[1-9a-f][\da-f]{0,15} 0x[\da-f]{1,12}/, things: 'events' },
  read,
};
