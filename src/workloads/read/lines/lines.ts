import { type Chunks, NEWLINE } from '../../../io/chunks.ts';
import { hasPastedSpaces, normalizeSpaces, PROMPT_OR_FENCE } from '../../../io/terminal-codes.ts';
import { BadLineError, type Diagnostics } from '../../trace/diagnostics.ts';
import { lineBlocks } from './blocks.ts';
import { Line, SPACE } from './line.ts';
import { skipCutLine, skipUnrecognisedLine, warnGuessedEncoding, warnNoLineEnd } from './warnings.ts';

/** Text that was pasted together is short, so only the first line and the rest of its chunk are searched for the signs. */
const BLOCKS_SEARCHED = 2;

/** Reads one line that is not blank. Gives false for a line that is none of the format's. */
export type LineReader = (line: Line) => boolean;

/** Reads as many whole lines as it can from `start` in the cursor's bytes, counts them, and gives where it stopped. */
export type BulkReader = (line: Line, start: number) => number;

/** Feeds a file's lines to a reader, and accounts for those that it does not know and for a cut last line. */
class LineSplitter {
  private readonly line = new Line((text) => this.noteGuess(text));
  private lastGuessAt = 0;
  private blocks = 0;
  private pasted = false;
  private inTitle = true;

  constructor(
    private readonly diagnostics: Diagnostics,
    private readonly read: LineReader,
    private readonly readBulk: BulkReader | undefined,
  ) {}

  push(block: Buffer): void {
    this.pasted ||= ++this.blocks <= BLOCKS_SEARCHED && hasPastedSpaces(block);
    const bytes = this.pasted ? normalizeSpaces(block) : block;
    this.line.bytes = bytes;
    this.line.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (bytes.at(-1) === NEWLINE) this.wholeLines(bytes, this.inTitle ? this.title(bytes) : 0);
    else this.lastLine(bytes);
  }

  /** A title may begin like an event, so above the data a bad line is no error. Gives where the next line starts. */
  private title(bytes: Buffer): number {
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

  private wholeLines(bytes: Buffer, from: number): void {
    const { line, diagnostics } = this;
    for (let start = from; start < bytes.length; ) {
      if (this.readBulk && start > 0) start = this.readBulk(line, start);
      if (start === bytes.length) break;
      const end = bytes.indexOf(NEWLINE, start);
      if (this.moveTo(bytes, start, end) && !this.read(line)) skipUnrecognisedLine(diagnostics, line.text());
      start = end + 1;
    }
  }

  private lastLine(bytes: Buffer): void {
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

  /** A reader may ask for a line's text more than once. */
  private noteGuess(text: string): void {
    if (this.diagnostics.line !== this.lastGuessAt) warnGuessedEncoding(this.diagnostics, text);
    this.lastGuessAt = this.diagnostics.line;
  }

  /** Points the cursor at the next line; false if that is blank. */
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
  for await (const block of lineBlocks(chunks, (reason) => diagnostics.rejectFile(reason, diagnostics.line + 1)))
    splitter.push(block);
}
