import { type Chunks, NEWLINE } from '../../../io/chunks.ts';
import { hasOddSpaces, PROMPT_OR_FENCE, withPlainSpaces } from '../../../io/terminal-codes.ts';
import { BadLine, type Notes } from '../../trace/notes.ts';
import { lineBlocks } from './blocks.ts';
import { Line, SPACE } from './line.ts';

/** Text that was pasted together is short, so only the first line and the rest of its chunk are searched for the signs. */
const BLOCKS_SEARCHED = 2;

/** Reads one line that is not blank. Gives false for a line that is none of the format's. */
export type LineReader = (line: Line) => boolean;

/** Reads as many whole lines as it can from `start` in the cursor's bytes, counts them, and gives where it stopped. */
export type BulkReader = (line: Line, start: number) => number;

/** Notes a last line that could not be read because the file stops in the middle of it. */
export function noteCutLine(notes: Notes, reason = ''): void {
  notes.skip('cut short');
  notes.doubt('the last line is cut short, and was left out', reason);
}

export function noteOpenLine(notes: Notes): void {
  notes.warn('the last line has no line end, so it may be cut short; it was read as it stands');
}

/** Feeds a file's lines to a reader, and accounts for those that it does not know and for a cut last line. */
class LineSplitter {
  private readonly line = new Line((text) => this.noteGuess(text));
  private lastGuessAt = 0;
  private blocks = 0;
  private pasted = false;
  private inTitle = true;

  constructor(
    private readonly notes: Notes,
    private readonly read: LineReader,
    private readonly readBulk: BulkReader | undefined,
  ) {}

  push(block: Buffer): void {
    this.pasted ||= ++this.blocks <= BLOCKS_SEARCHED && hasOddSpaces(block);
    const bytes = this.pasted ? withPlainSpaces(block) : block;
    this.line.bytes = bytes;
    this.line.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (bytes.at(-1) === NEWLINE) this.wholeLines(bytes, this.inTitle ? this.title(bytes) : 0);
    else this.lastLine(bytes);
  }

  /** A title may begin like an event, so above the data a bad line is no error. Gives where the next line starts. */
  private title(bytes: Buffer): number {
    const { line, notes } = this;
    let start = 0;
    while (this.inTitle && start < bytes.length && notes.line < notes.linesAboveData) {
      const end = bytes.indexOf(NEWLINE, start);
      try {
        if (this.moveTo(bytes, start, end)) this.inTitle = !this.read(line);
      } catch (error) {
        if (!(error instanceof BadLine)) throw error;
      }
      if (this.inTitle && line.end > start) notes.unrecognised(line.text());
      start = end + 1;
    }
    return start;
  }

  private wholeLines(bytes: Buffer, from: number): void {
    const { line, notes } = this;
    for (let start = from; start < bytes.length; ) {
      if (this.readBulk && start > 0) start = this.readBulk(line, start);
      if (start === bytes.length) break;
      const end = bytes.indexOf(NEWLINE, start);
      if (this.moveTo(bytes, start, end) && !this.read(line)) notes.unrecognised(line.text());
      start = end + 1;
    }
  }

  private lastLine(bytes: Buffer): void {
    const { line, notes } = this;
    line.whole = false;
    try {
      if (!this.moveTo(bytes, 0, bytes.length)) return;
      if (this.read(line)) noteOpenLine(notes);
      else if (PROMPT_OR_FENCE.test(line.text())) notes.unrecognised(line.text());
      else noteCutLine(notes);
    } catch (error) {
      if (!(error instanceof BadLine)) throw error;
      noteCutLine(notes, error.reason);
    }
  }

  /** A reader may ask for a line's text more than once. */
  private noteGuess(text: string): void {
    if (this.notes.line !== this.lastGuessAt) this.notes.guessedEncoding(text);
    this.lastGuessAt = this.notes.line;
  }

  /** Points the cursor at the next line; false if that is blank. */
  private moveTo(bytes: Buffer, start: number, lineEnd: number): boolean {
    const { line } = this;
    let end = lineEnd;
    while (end > start && bytes[end - 1] <= SPACE) end--;
    this.notes.line++;
    line.start = start;
    line.at = start;
    line.end = end;
    return end > start;
  }
}

export async function readLines(chunks: Chunks, notes: Notes, read: LineReader, readBulk?: BulkReader): Promise<void> {
  const splitter = new LineSplitter(notes, read, readBulk);
  for await (const block of lineBlocks(chunks, (reason) => notes.refuse(reason, notes.line + 1))) splitter.push(block);
}
