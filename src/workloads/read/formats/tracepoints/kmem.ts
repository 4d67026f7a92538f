// Parses the fields of Linux's kmem tracepoints: call_site=getname+0x2b ptr=0xffff8d15 bytes_req=64 gfp_flags=GFP_KERNEL

import { M_CANFAIL, M_NOWAIT, M_WAITOK, M_ZERO } from '../../../../kernel/malloc/flags.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { ascii, type LineCursor } from '../../lines/line-cursor.ts';
import { WordCache } from '../../lines/word-cache.ts';
import { type EventLog, RowKind } from './event-log.ts';

const CALL_SITE = ascii('call_site=');
const PTR = ascii('ptr=');
const NAME = ascii('name=');
const BYTES_REQ = ascii('bytes_req=');
const GFP_FLAGS = ascii('gfp_flags=');
const NULL_POINTERS = ['(nil)', '(null)'].map(ascii);
const HIDDEN_POINTERS = ['(____ptrval____)', '(ptrval)'].map(ascii);
const OPEN_PAREN = 0x28;
const LETTER_X = 0x78;
/** kmalloc returns this pointer for a request of zero bytes. */
const ZERO_SIZE_PTR = 0x10;

/** What `readPointer` finds. */
const BLOCK = 0;
const NULL = -1;
const ZERO_SIZE = -2;
const HIDDEN = -3;

const MAY_RECLAIM = /GFP_(?:KERNEL|NOFS|NOIO|USER|HIGHUSER|TEMPORARY|TRANSHUGE|WAIT|(?:DIRECT_)?RECLAIM(?!ABLE))/;

/** These bits have been the same since before ftrace had its `fields` option, but older kernels have others. */
const GFP_BITS = { GFP_ZERO: 0x100, GFP_DIRECT_RECLAIM: 0x400, GFP_NOFAIL: 0x8000 };

/** Translates Linux's GFP flags to malloc's. A request may wait if it allows direct reclaim. */
function mallocFlags(gfp: string): number {
  const waiting = gfp.includes('GFP_NOFAIL') ? M_WAITOK : M_WAITOK | M_CANFAIL;
  return (MAY_RECLAIM.test(gfp) ? waiting : M_NOWAIT) | (/GFP_ZERO(?!TAGS)/.test(gfp) ? M_ZERO : 0);
}

function mallocFlagsOfBits(bits: string): number {
  return mallocFlags(
    Object.entries(GFP_BITS)
      .flatMap(([name, bit]) => (Number(bits) & bit ? name : []))
      .join('|'),
  );
}

/** `(sym+off)`, `sym+off/len` and `sym+off` all become `sym+off`. */
const siteName = (text: string): string => text.replace(/^\((.*)\)$/, '$1').replace(/\/0x[0-9a-f]+$/, '');

/** Returns -1 if the word is no number, or is too large to be exact. */
const readHexSize = (line: LineCursor): number =>
  line.readHex() > 0 && line.hexValue <= Number.MAX_SAFE_INTEGER ? line.hexValue : -1;

export class KmemParser {
  hasEvents = false;
  private readonly flags = new WordCache((gfp) => (/^(?:0x)?\d/.test(gfp) ? this.assumeFlags() : mallocFlags(gfp)));
  private readonly flagBits = new WordCache(mallocFlagsOfBits);
  private readonly types: WordCache<number>;
  private readonly diagnostics: Diagnostics;
  /** The length of the previous pointer. A shorter one at the very end of the file has been cut. */
  private pointerDigits = 0;

  constructor(
    private readonly log: EventLog,
    trace: TraceBuilder,
  ) {
    this.diagnostics = trace.diagnostics;
    this.types = new WordCache((text) => trace.internType(siteName(text)));
  }

  readAlloc(line: LineCursor): void {
    const { diagnostics } = this;
    line.skipBlanks();
    // The type is the cache's name, else the symbol in parentheses, else the call_site field.
    if (line.byte !== OPEN_PAREN && !line.accept(CALL_SITE))
      diagnostics.rejectLine('an allocation with no call_site= field');
    let typeStart = line.at;
    line.skipWord();
    let typeEnd = line.at;
    const pointer = this.readPointer(line);
    const { high, low } = line;

    line.skipBlanks();
    const nameStart = line.accept(NAME) ? line.at : -1;
    if (!line.seekWord(BYTES_REQ)) diagnostics.rejectLine('an allocation with no bytes_req= field');
    const sizeStart = line.at;
    if (nameStart >= 0) {
      typeStart = nameStart;
      typeEnd = sizeStart - BYTES_REQ.length - 1;
    }
    // ftrace's `fields` option prints a number in hex, and then in decimal.
    const isHex = line.bytes[sizeStart + 1] === LETTER_X;
    const size = isHex ? readHexSize(line) : line.readDecimal();
    if (!line.hasLineEnd && line.atEnd) diagnostics.rejectLine('the size may be cut short');
    if (pointer !== BLOCK) this.skipPointer(pointer, 'failed allocation');
    else if (size < 0) diagnostics.rejectLine(`bytes_req is ${line.quoteWord(sizeStart)}, not a number of bytes`);
    else {
      const row = this.log.addRowWithAddress(RowKind.Alloc, high, low);
      const { block } = this.log;
      block.size[row] = size;
      block.operand[row] = this.types.get(line, typeStart, typeEnd);
      block.flags[row] = this.readFlags(line);
    }
  }

  readFree(line: LineCursor): void {
    const pointer = this.readPointer(line);
    if (pointer === BLOCK) this.log.addRowWithAddress(RowKind.Free, line.high, line.low);
    else this.skipPointer(pointer, 'null free');
  }

  private assumeFlags(): number {
    this.diagnostics.assume('a request may wait if its gfp_flags are a number, whose bits differ between kernels');
    return DEFAULT_MALLOC_FLAGS;
  }

  private readFlags(line: LineCursor): number {
    if (!line.seekWord(GFP_FLAGS)) return DEFAULT_MALLOC_FLAGS;
    const from = line.at;
    line.skipWord();
    const hasBothBases = line.at + 1 < line.end && line.bytes[line.at + 1] === OPEN_PAREN;
    return (hasBothBases ? this.flagBits : this.flags).get(line, from, line.at);
  }

  /** Reads the ptr= field into the cursor, and returns what kind of pointer it is. */
  private readPointer(line: LineCursor): number {
    if (!line.seekWord(PTR)) this.diagnostics.rejectLine('a kmem event with no ptr= field');
    line.skipBlanks();
    const from = line.at;
    if (line.byte === OPEN_PAREN) {
      if (NULL_POINTERS.some((text) => line.accept(text))) return NULL;
      if (HIDDEN_POINTERS.some((text) => line.accept(text))) return HIDDEN;
    }
    const digits = line.readHex();
    if (digits === 0) this.diagnostics.rejectLine(`ptr is ${line.quoteWord(from)}, not an address`);
    if (!line.hasLineEnd && line.atEnd && digits < this.pointerDigits)
      this.diagnostics.rejectLine('the address is cut short');
    if (line.high === 0 && line.low === 0) return NULL;
    if (line.high === 0 && line.low === ZERO_SIZE_PTR) return ZERO_SIZE;
    this.pointerDigits = digits;
    this.hasEvents = true;
    return BLOCK;
  }

  private skipPointer(kind: number, nullReason: string): void {
    if (kind !== HIDDEN) this.diagnostics.skip(kind === NULL ? nullReason : 'zero-size pointer');
    else {
      this.diagnostics.skip('hidden pointer');
      this.diagnostics.warn('skipped an event whose pointer the kernel hid; boot with no_hash_pointers to see it');
    }
  }
}
