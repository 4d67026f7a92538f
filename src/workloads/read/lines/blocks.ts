import { MAX_LINE_BYTES, tooLong } from '../../../base/limits.ts';
import { type Chunks, NEWLINE } from '../../../io/chunks.ts';
import { decodeGuessing, nonUtf8Lines } from '../../../io/encoding.ts';
import { heapExhaustedMessage } from '../../../io/heap.ts';
import { stripColours } from '../../../io/terminal-codes.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import { warnGuessedEncoding } from './warnings.ts';

const CHUNKS_BETWEEN_CHECKS = 16;

/**
 * A text in blocks of whole lines, without colour codes. Only the last block may lack a line end. `refuse` is told
 * why the line after the latest block cannot be read.
 */
export async function* lineBlocks(chunks: Chunks, refuse: (reason: string) => never): Chunks {
  /** The start of a line whose end is in a later chunk. */
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let count = 0;
  for await (const chunk of chunks) {
    const shortage = ++count % CHUNKS_BETWEEN_CHECKS === 0 && heapExhaustedMessage();
    if (shortage) refuse(shortage);
    const [first, last] = [chunk.indexOf(NEWLINE), chunk.lastIndexOf(NEWLINE)];
    if (pendingBytes + (first < 0 ? chunk.length : first) > MAX_LINE_BYTES) refuse(tooLong('the line', MAX_LINE_BYTES));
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

/** For a reader that takes text: a block's lines, without their ends. */
export function decodeLines(block: Buffer, linesBefore: number, diagnostics: Diagnostics): string[] {
  const lines = block
    .toString()
    .replaceAll('\ufeff', '')
    .split(/\r?\r?\n/);
  for (const [index, bytes] of nonUtf8Lines(block)) {
    lines[index] = decodeGuessing(bytes).replace(/\r\r?$/, '');
    warnGuessedEncoding(diagnostics, lines[index], linesBefore + index + 1);
  }
  return lines;
}
