import { MAX_LINE_BYTES, tooLong } from '../../../base/limits.ts';
import { type Chunks, NEWLINE } from '../../../io/chunks.ts';
import { decodeGuessing, nonUtf8Lines } from '../../../io/encoding.ts';
import { heapExhaustedMessage } from '../../../io/heap.ts';
import { stripColours } from '../../../io/pasted-text.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import { warnGuessedEncoding } from './warnings.ts';

const CHUNKS_BETWEEN_CHECKS = 16;

/**
 * Cuts a text into chunks that hold whole lines, without colour codes. Only the last chunk may lack a line end. If the
 * line after the latest chunk cannot be read, `reject` is called with the reason.
 */
export async function* chunksOfWholeLines(chunks: Chunks, reject: (reason: string) => never): Chunks {
  /** The start of a line whose end is in a later chunk. */
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let count = 0;
  for await (const chunk of chunks) {
    const heapMessage = ++count % CHUNKS_BETWEEN_CHECKS === 0 && heapExhaustedMessage();
    if (heapMessage) reject(heapMessage);
    const [first, last] = [chunk.indexOf(NEWLINE), chunk.lastIndexOf(NEWLINE)];
    if (pendingBytes + (first < 0 ? chunk.length : first) > MAX_LINE_BYTES) reject(tooLong('the line', MAX_LINE_BYTES));
    if (first >= 0) {
      yield stripColours(Buffer.concat([...pending, chunk.subarray(0, first + 1)]));
      if (last > first) yield stripColours(chunk.subarray(first + 1, last + 1));
      pending = [];
      pendingBytes = 0;
    }
    pending.push(Buffer.from(chunk.subarray(last + 1)));
    pendingBytes += chunk.length - last - 1;
  }
  const rest = stripColours(Buffer.concat(pending));
  if (rest.length > 0) yield rest;
}

/** Decodes a chunk into lines without their line ends, for a reader that parses strings instead of bytes. */
export function decodeLines(chunk: Buffer, linesBefore: number, diagnostics: Diagnostics): string[] {
  const lines = chunk
    .toString()
    .replaceAll('\ufeff', '')
    .split(/\r?\r?\n/);
  for (const [index, bytes] of nonUtf8Lines(chunk)) {
    lines[index] = decodeGuessing(bytes).replace(/\r\r?$/, '');
    warnGuessedEncoding(diagnostics, lines[index], linesBefore + index + 1);
  }
  return lines;
}
