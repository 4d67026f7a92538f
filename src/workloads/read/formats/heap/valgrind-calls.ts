// Pairs the calls in valgrind's log with their results, and turns them into events.

import { quote } from '../../../../base/input-error.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { HeapPointers } from '../address-keys.ts';
import { findHeapFunction, type HeapAddress, type HeapFunction, parseHeapAddress } from './heap-functions.ts';

const QUERY = /^(?:malloc_usable_size|mallinfo2?)$/;
/** On macOS, these take a zone before their usual arguments. */
const ZONE_PREFIX = /^(?:malloc_)?zone_/;
/** Valgrind prints the result of these twice. */
const REPEATS_RESULT = /^realloc(?:f|array)$/;
const SMALLEST_PAGE_BYTES = 4096;
/** Valgrind runs at most this many threads by default, and each can be in the middle of only one call. */
const MAX_INTERRUPTED = 500;

/** A request whose result has not been read yet. */
interface PendingRequest {
  readonly called: HeapFunction;
  readonly size: number;
  readonly old: HeapAddress | undefined;
}

interface ProcessCalls {
  latest?: PendingRequest | 'query';
  /** The requests of threads that were switched out before their results, oldest first. */
  readonly interrupted: PendingRequest[];
  /** The result that is about to be printed a second time. */
  repeated?: string;
}

export const isValgrindCall = (name: string): boolean =>
  QUERY.test(name) || findHeapFunction(name.replace(ZONE_PREFIX, '')) !== undefined;

/** Tells whether a call is cut off by the next for a reason other than a switch of threads. */
function endsWithoutResult({ called, size, old }: PendingRequest): boolean {
  // Before 3.21, a realloc of null calls malloc, and one to zero calls free. A calloc that overflows just returns.
  return called.oldAt === undefined ? !Number.isSafeInteger(size) : !old || size === 0;
}

export class ValgrindCalls {
  private readonly diagnostics: Diagnostics;
  private readonly pointers: HeapPointers;
  private readonly processes = new Map<number, ProcessCalls>();

  constructor(private readonly trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.pointers = new HeapPointers(trace.blocks);
  }

  /** Returns false for an unknown function. */
  addCall(pid: number, name: string, args: string): boolean {
    const zoneless = name.replace(ZONE_PREFIX, '');
    const called = findHeapFunction(zoneless);
    if (!called && !QUERY.test(name)) return false;
    const process = this.processOf(pid);
    const { latest, interrupted } = process;
    if (typeof latest === 'object' && !endsWithoutResult(latest) && interrupted.length < MAX_INTERRUPTED)
      interrupted.push(latest);
    process.latest = called ? undefined : 'query';
    if (!called) return true;

    const words = args.split(',').slice(zoneless === name ? 0 : 1);
    const old = called.oldAt === undefined ? undefined : this.parsePointer(words[called.oldAt] ?? '');
    if (called.sizeAt) {
      // Older versions label an alignment and a size, and put them in either order.
      const labelled = /\bsize ([^,]*)/.exec(args);
      const factors = labelled ? [labelled[1]] : called.sizeAt.map((at) => words[at] ?? '');
      if (factors.some((factor) => !/^ ?\d+$/.test(factor)))
        this.diagnostics.rejectLine(`cannot find a size in ${quote(`${name}(${args})`)}`);
      process.latest = { called, old, size: factors.reduce((product, factor) => product * Number(factor), 1) };
    } else if (old) this.pointers.free(old.high, old.low, pid);
    else this.diagnostics.skip('null free');
    return true;
  }

  addResult(pid: number, text: string): void {
    const process = this.processOf(pid);
    const { latest, interrupted, repeated } = process;
    process.latest = undefined;
    if (latest === 'query' || (!latest && (text === repeated || !text.startsWith('0x')))) return;
    if (!latest && interrupted.length > 1)
      this.diagnostics.assume(
        'threads that were switched out in mid-call got their results in the order of their calls',
      );
    const request = latest ?? interrupted.shift();
    const block = this.parsePointer(text);
    if (request && REPEATS_RESULT.test(request.called.type)) process.repeated = text;
    if (request && block) this.addRequest(pid, request, block);
    else if (request) this.addNullResult(pid, request);
    else if (block) this.addBlockWithoutCall(pid, block);
  }

  finish(): void {
    for (const { latest, interrupted } of this.processes.values()) {
      if (typeof latest === 'object')
        this.diagnostics.warnOrReject('the log is cut short in the middle of a call, which was left out');
      if (interrupted.length > 0) this.diagnostics.warn('a request has no result, and was taken to have failed');
    }
  }

  private addRequest(pid: number, { called, size, old }: PendingRequest, block: HeapAddress): void {
    const { blocks } = this.trace;
    if (!Number.isSafeInteger(size)) this.diagnostics.rejectLine('the size is too large for a block that was granted');
    const [key, type] = [this.keyOf(block, pid), this.trace.internType(called.type)];
    if (old) blocks.realloc(this.keyOf(old, pid), key, size, type);
    else blocks.alloc(key, size, type, called.flags);
  }

  private addNullResult(pid: number, { size, old }: PendingRequest): void {
    const { blocks } = this.trace;
    if (old && size === 0) this.pointers.free(old.high, old.low, pid);
    else {
      this.diagnostics.skip('failed allocation');
      // Valgrind also gives null for a realloc of a block that is no longer live.
      if (old && blocks.liveSize(this.keyOf(old, pid)) < 0) blocks.free(this.keyOf(old, pid));
    }
  }

  /** Of a call to valloc, newer versions print only the result. */
  private addBlockWithoutCall(pid: number, block: HeapAddress): void {
    if (block.low % SMALLEST_PAGE_BYTES === 0) {
      this.diagnostics.warn('valgrind does not show the size of a valloc, so it counts as a request for zero bytes');
      const called = { type: 'valloc', flags: DEFAULT_MALLOC_FLAGS };
      this.addRequest(pid, { called, size: 0, old: undefined }, block);
    } else this.diagnostics.warnOrReject('skipped a result that has no call');
  }

  private processOf(pid: number): ProcessCalls {
    const process = this.processes.get(pid) ?? { interrupted: [] };
    this.processes.set(pid, process);
    return process;
  }

  private keyOf({ high, low }: HeapAddress, pid: number): number {
    return this.pointers.keyOf(high, low, pid);
  }

  /** Returns undefined for a null pointer. */
  private parsePointer(word: string): HeapAddress | undefined {
    const text = word.trim();
    if (/^(?:0x)?0+$/.test(text)) return undefined;
    return parseHeapAddress(text) ?? this.diagnostics.rejectLine(`expected an address, not ${quote(text)}`);
  }
}
