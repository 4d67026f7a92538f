// Feeds a text to a format's reader, line by line.

import { type Chunks, NEWLINE } from '../../../io/chunks.ts';
import { hasPastedSpaces, normalizeSpaces, PROMPT_OR_FENCE } from '../../../io/pasted-text.ts';
import { BadLineError, type Diagnostics } from '../../trace/diagnostics.ts';
import { LineCursor, SPACE } from './line-cursor.ts';
import { skipCutLine, skipUnrecognisedLine, warnNoLineEnd } from './warnings.ts';
import { chunksOfWholeLines } from './whole-lines.ts';

/** Pasted text is short, so only two chunks are checked for it: the first line, and the rest of the first read. */
const CHUNKS_CHECKED_FOR_PASTING = 2;

/** Reads one line, which is not blank. Returns false if the line does not belong to the format. */
export type LineReader = (line: LineCursor) => boolean;

/**
 * An optional fast path. It reads as many whole lines as it can from index `start` of the cursor's bytes, adds them to
 * the line count, and returns the index at which it stopped.
 */
export type BulkReader = (line: LineCursor, start: number) => number;

/** Splits chunks into lines for a reader, and deals with titles, unrecognised lines and a cut last line. */
class LineSplitter {
  private readonly line: LineCursor;
  private chunksSeen = 0;
  private isPasted = false;
  private inTitle = true;

  constructor(
    private readonly diagnostics: Diagnostics,
    private readonly read: LineReader,
    private readonly readBulk: BulkReader | undefined,
  ) {
    this.line = new LineCursor(diagnostics);
  }

  push(chunk: Buffer): void {
    this.isPasted ||= ++this.chunksSeen <= CHUNKS_CHECKED_FOR_PASTING && hasPastedSpaces(chunk);
    const bytes = this.isPasted ? normalizeSpaces(chunk) : chunk;
    this.line.bytes = bytes;
    this.line.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (bytes.at(-1) === NEWLINE) this.readWholeLines(bytes, this.inTitle ? this.readTitleLines(bytes) : 0);
    else this.readUnterminatedLine(bytes);
  }

  /** A title may look like an event, so a bad line above the data is no error. Returns the index of the next line. */
  private readTitleLines(bytes: Buffer): number {
    const { line, diagnostics } = this;
    let start = 0;
    while (this.inTitle && start < bytes.length && diagnostics.line < diagnostics.titleLines) {
      const end = bytes.indexOf(NEWLINE, start);
      try {
        if (this.moveTo(bytes, start, end)) this.inTitle = !this.read(line);
      } catch (error) {
        if (!(error instanceof BadLineError)) throw error;
      }
      if (this.inTitle && line.end > start) skipUnrecognisedLine(diagnostics, line.text());
      start = end + 1;
    }
    return start;
  }

  private readWholeLines(bytes: Buffer, from: number): void {
    const { line, diagnostics } = this;
    for (let start = from; start < bytes.length; ) {
      if (this.readBulk) start = this.readBulk(line, start);
      if (start === bytes.length) break;
      const end = bytes.indexOf(NEWLINE, start);
      if (this.moveTo(bytes, start, end) && !this.read(line)) skipUnrecognisedLine(diagnostics, line.text());
      start = end + 1;
    }
  }

  private readUnterminatedLine(bytes: Buffer): void {
    const { line, diagnostics } = this;
    line.hasLineEnd = false;
    try {
      if (!this.moveTo(bytes, 0, bytes.length)) return;
      if (this.read(line)) warnNoLineEnd(diagnostics);
      else if (PROMPT_OR_FENCE.test(line.text())) skipUnrecognisedLine(diagnostics, line.text());
      else skipCutLine(diagnostics);
    } catch (error) {
      if (!(error instanceof BadLineError)) throw error;
      skipCutLine(diagnostics, error.reason);
    }
  }

  /** Points the cursor at the next line. Returns false if that line is blank. */
  private moveTo(bytes: Buffer, start: number, lineEnd: number): boolean {
    const { line } = this;
    let end = lineEnd;
    while (end > start && bytes[end - 1] <= SPACE) end--;
    this.diagnostics.line++;
    line.start = start;
    line.at = start;
    line.end = end;
    return end > start;
  }
}

export async function readLines(
  chunks: Chunks,
  diagnostics: Diagnostics,
  read: LineReader,
  readBulk?: BulkReader,
): Promise<void> {
  const splitter = new LineSplitter(diagnostics, read, readBulk);
  for await (const chunk of chunksOfWholeLines(chunks, (reason) =>
    diagnostics.rejectFile(reason, diagnostics.line + 1),
  ))
    splitter.push(chunk);
}
