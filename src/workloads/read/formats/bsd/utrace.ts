// The records that BSD's malloc writes with utrace(2). Each holds the old block, the size and the new block.
//
//   0x801006000 = malloc(16)      0x801007000 = realloc(0x801006000, 32)      free(0x801007000)
//   24  00 00 00 00 00 00 00 00 10 00 00 00 00 00 00 00 00 60 00 01 08 00 00 00

import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { AddressKeys } from '../address-keys.ts';

export interface UtraceRequest {
  readonly old: number;
  readonly size: number;
  readonly block: number;
}

const POINTER = String.raw`(0x[\da-f]{1,16}|0|\(nil\))`;
const DECODED = new RegExp(
  String.raw`^(?:${POINTER} = (?:malloc\(|realloc\(${POINTER}, ?)(\d{1,20})|free\(${POINTER})\)$`,
);
const DAMAGED = /^(?:\S+ = (?:m|re)alloc|free)\b/;
/** Three words of 32 or 64 bits, as bytes in hex or in decimal, or as NetBSD's one run of digits. */
const RAW = /^(12|24)(?::|,)? +([\da-f ]{23,100})$/;
/** A null free writes three zeros, and so do some mallocs when they start. Neither is evidence of a new heap. */
const NO_REQUEST: UtraceRequest = { old: 0, size: 0, block: 0 };

function rawRequest(length: number, data: string, diagnostics: Diagnostics): UtraceRequest | undefined {
  const words = data.includes(' ') ? data.split(/ +/) : (data.match(/../g) ?? []);
  const radix = words.every((word) => word.length === 2) ? 16 : 10;
  const bytes = words.map((word) => Number.parseInt(word, radix));
  if (bytes.length !== length)
    diagnostics.rejectLine(`the record should have ${length} bytes, and has ${bytes.length}`);
  const width = length / 3;
  // FreeBSD's older jemalloc marks its start with an old block of -1.
  if (bytes.slice(0, width).every((byte) => byte === 0xff)) return NO_REQUEST;
  const [old, size, block] = [0, width, 2 * width].map((at) =>
    bytes.slice(at, at + width).reduceRight((sum, byte) => sum * 256 + byte, 0),
  );
  // Any program may write records of its own, and those of malloc have addresses that are aligned.
  if (![old, block].every((address) => Number.isSafeInteger(address) && address % 2 === 0)) return undefined;
  diagnostics.assume(`a USER record of ${length} bytes is malloc's, from a little-endian machine`);
  return { old, size, block };
}

/** Returns undefined for a record that is not malloc's. */
export function utraceRequest(record: string, diagnostics: Diagnostics): UtraceRequest | undefined {
  const text = record.replace(/^malloc: /, '');
  if (text === 'malloc_init()') return NO_REQUEST;
  const [, length, data] = RAW.exec(text) ?? [];
  if (length) return rawRequest(Number(length), data, diagnostics);
  const [whole, block, old, size, freed] = DECODED.exec(text) ?? [];
  if (!whole && DAMAGED.test(text)) diagnostics.rejectLine(`cannot read ${quote(text)} as a call of malloc`);
  if (!whole) return undefined;
  const request = { old: Number(old ?? freed) || 0, size: Number(size ?? 0), block: Number(block) || 0 };
  if (Number.isSafeInteger(request.old) && Number.isSafeInteger(request.block)) return request;
  return diagnostics.rejectLine(`${quote(text)} has an address beyond any process's heap`);
}

/** Adds requests to a trace. Each program has a heap of its own, so one address may be a block in several. */
export class UtraceHeaps {
  private readonly keys = new AddressKeys();
  private readonly heapsByPid = new Map<number | undefined, number>();
  private heapCount = 0;

  constructor(private readonly trace: TraceBuilder) {}

  /** Notes that a pid has a new heap from here on, because of an exec or because it is another process. */
  renew(pid: number | undefined): void {
    this.heapsByPid.delete(pid);
  }

  add(pid: number | undefined, { old, size, block }: UtraceRequest): void {
    const { blocks, diagnostics } = this.trace;
    const keyOf = (address: number): number =>
      this.keys.intern(Math.floor(address / 2 ** 32), address | 0, this.heapOf(pid));
    if (block !== 0) {
      if (!Number.isSafeInteger(size)) diagnostics.rejectLine('the size is too large for a block that was granted');
      if (old === 0) blocks.alloc(keyOf(block), size, this.trace.internType('malloc'));
      else blocks.realloc(keyOf(old), keyOf(block), size, this.trace.internType('realloc'));
    } else if (size > 0) diagnostics.skip('failed allocation');
    else if (old === 0) diagnostics.skip('null free, or the start of malloc');
    else blocks.free(keyOf(old));
  }

  private heapOf(pid: number | undefined): number {
    if (!this.heapsByPid.has(pid)) this.heapsByPid.set(pid, this.heapCount++);
    return this.heapsByPid.get(pid) as number;
  }
}

/** Requests with no calls around them are one stream, in the order of the file. */
export function addRequestsAlone(
  requests: Iterable<UtraceRequest & { readonly pid: number | undefined; readonly line: number }>,
  trace: TraceBuilder,
): void {
  const { diagnostics } = trace;
  const [heaps, lastLine] = [new UtraceHeaps(trace), diagnostics.line];
  for (const request of requests) {
    diagnostics.line = request.line;
    heaps.add(request.pid, request);
  }
  diagnostics.line = lastLine;
}
