// The fields of Linux's kmem tracepoints.

import { M_CANFAIL, M_NOWAIT, M_WAITOK, M_ZERO } from '../../../../kernel/malloc/flags.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { KeyTable } from '../../lines/key-table.ts';
import { ascii, type Line } from '../../lines/line.ts';
import { WordCache } from '../../lines/word-cache.ts';

const CALL_SITE = ascii('call_site=');
const PTR = ascii('ptr=');
const NAME = ascii('name=');
const BYTES_REQ = ascii('bytes_req=');
const GFP_FLAGS = ascii('gfp_flags=');
const NULL_POINTERS = ['(nil)', '(null)'].map(ascii);
const HIDDEN_POINTERS = ['(____ptrval____)', '(ptrval)'].map(ascii);
const OPEN_PAREN = 0x28;
/** What kmalloc gives for a request of no bytes. */
const ZERO_SIZE_PTR = 0x10;

/** What `pointer` gives in place of a key. */
const NULL = -1;
const ZERO_SIZE = -2;
const HIDDEN = -3;

/** Linux's GFP flags as malloc's. A request may wait if it allows direct reclaim; bare numbers tell nothing. */
function mallocFlags(gfp: string): number {
  if (/^(?:0x)?\d/.test(gfp)) return DEFAULT_MALLOC_FLAGS;
  const mayWait = /GFP_(?:KERNEL|NOFS|NOIO|USER|HIGHUSER|TEMPORARY|TRANSHUGE|WAIT|(?:DIRECT_)?RECLAIM(?!ABLE))/.test(
    gfp,
  );
  const waiting = gfp.includes('GFP_NOFAIL') ? M_WAITOK : M_WAITOK | M_CANFAIL;
  return (mayWait ? waiting : M_NOWAIT) | (/GFP_ZERO(?!TAGS)/.test(gfp) ? M_ZERO : 0);
}

/** `(sym+off)`, `sym+off/len` and `sym+off` all become `sym+off`. */
const siteName = (text: string): string => text.replace(/^\((.*)\)$/, '$1').replace(/\/0x[0-9a-f]+$/, '');

export class KmemReader {
  private readonly flags = new WordCache(mallocFlags);
  private readonly types: WordCache<number>;
  private readonly keys = new KeyTable();
  private readonly diagnostics: Diagnostics;
  private pointerDigits = 0;

  constructor(private readonly trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.types = new WordCache((text) => trace.internType(siteName(text)));
  }

  readAlloc(line: Line): void {
    const { diagnostics } = this;
    line.skipBlanks();
    // The type is the cache's name, else the symbol in parentheses, else the call_site field.
    if (line.byte !== OPEN_PAREN && !line.take(CALL_SITE))
      diagnostics.rejectLine('an allocation with no call_site= field');
    let typeStart = line.at;
    line.skipWord();
    let typeEnd = line.at;
    const key = this.pointer(line);

    line.skipBlanks();
    const nameStart = line.take(NAME) ? line.at : -1;
    if (!line.seekWord(BYTES_REQ)) diagnostics.rejectLine('an allocation with no bytes_req= field');
    const sizeStart = line.at;
    if (nameStart >= 0) {
      typeStart = nameStart;
      typeEnd = sizeStart - BYTES_REQ.length - 1;
    }
    const size = line.decimal();
    if (!line.hasLineEnd && line.done) diagnostics.rejectLine('the size may be cut short');
    if (key < 0) {
      this.skipPointer(key, 'failed allocation');
      return;
    }
    if (size < 0) diagnostics.rejectLine(`bytes_req is ${line.quoteWord(sizeStart)}, not a number of bytes`);
    this.trace.blocks.alloc(key, size, this.types.get(line, typeStart, typeEnd), this.requestFlags(line));
  }

  readFree(line: Line): void {
    const key = this.pointer(line);
    if (key >= 0) this.trace.blocks.free(key);
    else this.skipPointer(key, 'null free');
  }

  private requestFlags(line: Line): number {
    if (!line.seekWord(GFP_FLAGS)) return DEFAULT_MALLOC_FLAGS;
    const from = line.at;
    line.skipWord();
    return this.flags.get(line, from, line.at);
  }

  /** Reads the ptr= field. */
  private pointer(line: Line): number {
    if (!line.seekWord(PTR)) this.diagnostics.rejectLine('a kmem event with no ptr= field');
    line.skipBlanks();
    const from = line.at;
    if (line.byte === OPEN_PAREN) {
      if (NULL_POINTERS.some((text) => line.take(text))) return NULL;
      if (HIDDEN_POINTERS.some((text) => line.take(text))) return HIDDEN;
    }
    const digits = line.hex();
    if (digits === 0) this.diagnostics.rejectLine(`ptr is ${line.quoteWord(from)}, not an address`);
    if (!line.hasLineEnd && line.done && digits < this.pointerDigits)
      this.diagnostics.rejectLine('the address is cut short');
    if (line.high === 0 && line.low === 0) return NULL;
    if (line.high === 0 && line.low === ZERO_SIZE_PTR) return ZERO_SIZE;
    this.pointerDigits = digits;
    return this.keys.intern(line.high, line.low);
  }

  private skipPointer(kind: number, nullReason: string): void {
    if (kind !== HIDDEN) this.diagnostics.skip(kind === NULL ? nullReason : 'zero-size pointer');
    else {
      this.diagnostics.skip('hidden pointer');
      this.diagnostics.warn('skipped an event whose pointer the kernel hid; boot with no_hash_pointers to see it');
    }
  }
}
