// Feeds a text to a format's reader, line by line.

import { MAX_LINE_BYTES, tooLong } from '../../../base/limits.ts';
import { type Chunks, NEWLINE } from '../../../io/chunks.ts';
import { decodeGuessing, nonUtf8Lines } from '../../../io/encoding.ts';
import { heapExhaustedMessage } from '../../../io/heap.ts';
import { hasPastedSpaces, normalizeSpaces, PROMPT_OR_FENCE, stripColours } from '../../../io/pasted-text.ts';
import { BadLineError, type Diagnostics } from '../../trace/diagnostics.ts';
import { LineCursor } from './line-cursor.ts';
import { skipCutLine, skipUnrecognisedLine, warnGuessedEncoding, warnNoLineEnd } from './warnings.ts';

/** Pasted text is short, so only two chunks are checked for it: the first line, and the rest of the first read. */
const CHUNKS_CHECKED_FOR_PASTING = 2;
const CHUNKS_BETWEEN_HEAP_CHECKS = 16;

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
    const heapMessage = ++count % CHUNKS_BETWEEN_HEAP_CHECKS === 0 && heapExhaustedMessage();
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

/** Makes a reader that returns false for a line which `read` rejects. */
const leniently =
  (read: (line: LineCursor) => boolean) =>
  (line: LineCursor): boolean => {
    try {
      return read(line);
    } catch (error) {
      if (error instanceof BadLineError) return false;
      throw error;
    }
  };

/**
 * Passes each line that is not blank to `readLine`, which returns false if the line does not belong to the format. Titles,
 * unrecognised lines and a cut last line are dealt with here.
 *
 * `readBulk` is an optional fast path. It reads as many whole lines as it can from index `start` of the cursor's bytes,
 * adds them to the line count, and returns the index at which it stopped.
 */
export async function readLines(
  chunks: Chunks,
  diagnostics: Diagnostics,
  readLine: (line: LineCursor) => boolean,
  readBulk?: (line: LineCursor, start: number) => number,
): Promise<void> {
  const read = diagnostics.isTrial ? leniently(readLine) : readLine;
  const line = new LineCursor(diagnostics);
  let chunksSeen = 0;
  let isPasted = false;
  let inTitle = true;

  /** A title may look like an event, so a bad line above the data is no error. Returns the index of the next line. */
  function readTitleLines(bytes: Buffer): number {
    let start = 0;
    while (inTitle && start < bytes.length && diagnostics.line < diagnostics.titleLines) {
      const end = bytes.indexOf(NEWLINE, start);
      if (!line.moveTo(start, end)) diagnostics.blankLines++;
      else if (leniently(readLine)(line)) inTitle = false;
      else skipUnrecognisedLine(diagnostics, line.text());
      start = end + 1;
    }
    return start;
  }

  function readWholeLines(bytes: Buffer, from: number): void {
    for (let start = from; start < bytes.length; ) {
      if (readBulk) start = readBulk(line, start);
      if (start === bytes.length) break;
      const end = bytes.indexOf(NEWLINE, start);
      if (!line.moveTo(start, end)) diagnostics.blankLines++;
      else if (!read(line)) skipUnrecognisedLine(diagnostics, line.text());
      start = end + 1;
    }
  }

  function readUnterminatedLine(bytes: Buffer): void {
    line.hasLineEnd = false;
    try {
      if (!line.moveTo(0, bytes.length)) return;
      if (read(line)) warnNoLineEnd(diagnostics);
      else if (PROMPT_OR_FENCE.test(line.text())) skipUnrecognisedLine(diagnostics, line.text());
      else skipCutLine(diagnostics);
    } catch (error) {
      if (!(error instanceof BadLineError)) throw error;
      skipCutLine(diagnostics, error.reason);
    }
  }

  const rejectNextLine = (reason: string) => diagnostics.rejectFile(reason, diagnostics.line + 1);
  for await (const chunk of chunksOfWholeLines(chunks, rejectNextLine)) {
    isPasted ||= ++chunksSeen <= CHUNKS_CHECKED_FOR_PASTING && hasPastedSpaces(chunk);
    const bytes = isPasted ? normalizeSpaces(chunk) : chunk;
    line.bytes = bytes;
    line.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (bytes.at(-1) === NEWLINE) readWholeLines(bytes, readTitleLines(bytes));
    else readUnterminatedLine(bytes);
  }
}
