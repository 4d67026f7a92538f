import { MAX_LINE_BYTES, tooLong } from '../../../base/limits.ts';
import { type Chunks, NEWLINE } from '../../../io/chunks.ts';
import { foreignLines, guessedText } from '../../../io/encoding.ts';
import { heapShortage } from '../../../io/heap.ts';
import { withoutColours } from '../../../io/terminal-codes.ts';
import type { Notes } from '../../trace/notes.ts';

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
    const shortage = ++count % CHUNKS_BETWEEN_CHECKS === 0 && heapShortage();
    if (shortage) refuse(shortage);
    const [first, last] = [chunk.indexOf(NEWLINE), chunk.lastIndexOf(NEWLINE)];
    if (pendingBytes + (first < 0 ? chunk.length : first) > MAX_LINE_BYTES) refuse(tooLong('the line', MAX_LINE_BYTES));
    if (first >= 0) {
      yield withoutColours(Buffer.concat([...pending, chunk.subarray(0, first + 1)]));
      if (last > first) yield withoutColours(chunk.subarray(first + 1, last + 1));
      pending = [];
      pendingBytes = 0;
    }
    pending.push(Buffer.from(chunk.subarray(last + 1)));
    pendingBytes += chunk.length - last - 1;
  }
  const rest = withoutColours(Buffer.concat(pending));
  if (rest.length > 0) yield rest;
}

/** For a reader that takes text: a block's lines, without their ends. */
export function linesOf(block: Buffer, linesBefore: number, notes: Notes): string[] {
  const lines = block
    .toString()
    .replaceAll('\ufeff', '')
    .split(/\r?\r?\n/);
  for (const [index, bytes] of foreignLines(block)) {
    lines[index] = guessedText(bytes).replace(/\r\r?$/, '');
    notes.guessedEncoding(lines[index], linesBefore + index + 1);
  }
  return lines;
}
