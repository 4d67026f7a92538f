import { stripVTControlCharacters } from 'node:util';
import { quote } from '../../input-error.ts';
import { formatBytes, MIB } from '../../units.ts';
import { BadLine, type Notes } from '../notes.ts';
import { Line, SPACE } from './line.ts';
import { type Chunks, NEWLINE } from './source.ts';

const ESCAPE = 0x1b;
const MAX_LINE_BYTES = 16 * MIB;

/** Reads one line that is not blank. Gives false for a line that is none of the format's. */
export type LineReader = (line: Line) => boolean;

/** Reads as many whole lines as it can from `start` in the cursor's bytes, counts them, and gives where it stopped. */
export type BulkReader = (line: Line, start: number) => number;

/** Notes a last line that could not be read because the file stops in the middle of it. */
export function noteCutLine(notes: Notes, reason = ''): void {
  notes.skip('cut short');
  notes.warn('the last line is cut short, and was left out', reason);
}

export function noteOpenLine(notes: Notes): void {
  notes.warn('the last line has no line end, so it may be cut short; it was read as it stands');
}

/** Feeds a file's lines to a reader, and accounts for those that it does not know and for a cut last line. */
class LineSplitter {
  private readonly line = new Line();
  /** The start of a line whose end is in a later chunk. */
  private pending: Buffer[] = [];
  private pendingBytes = 0;

  constructor(
    private readonly notes: Notes,
    private readonly read: LineReader,
    private readonly readBulk: BulkReader | undefined,
  ) {}

  push(chunk: Buffer): void {
    const last = chunk.lastIndexOf(NEWLINE);
    if (last >= 0) {
      const first = chunk.indexOf(NEWLINE);
      this.wholeLines(Buffer.concat([...this.pending, chunk.subarray(0, first + 1)]));
      this.wholeLines(chunk.subarray(first + 1, last + 1));
      this.pending = [];
      this.pendingBytes = 0;
    }
    this.pending.push(Buffer.from(chunk.subarray(last + 1)));
    this.pendingBytes += chunk.length - last - 1;
    if (this.pendingBytes > MAX_LINE_BYTES) {
      this.notes.line++;
      this.notes.fail(`the line is longer than ${formatBytes(MAX_LINE_BYTES)}`);
    }
  }

  finish(): void {
    const rest = this.plain(Buffer.concat(this.pending));
    if (rest.length === 0) return;
    this.line.whole = false;
    try {
      if (!this.moveTo(rest, 0, rest.length)) return;
      if (!this.read(this.line)) noteCutLine(this.notes);
      else noteOpenLine(this.notes);
    } catch (error) {
      if (!(error instanceof BadLine)) throw error;
      noteCutLine(this.notes, error.reason);
    }
  }

  private wholeLines(text: Buffer): void {
    const { line, notes } = this;
    const bytes = this.plain(text);
    for (let start = 0; start < bytes.length; ) {
      if (this.readBulk && start > 0) start = this.readBulk(line, start);
      if (start === bytes.length) break;
      const end = bytes.indexOf(NEWLINE, start);
      if (this.moveTo(bytes, start, end) && !this.read(line)) {
        notes.skip('not recognised');
        notes.warn('skipped a line that is not recognised', quote(line.text().trim()));
      }
      start = end + 1;
    }
  }

  /** Points the cursor at the next line; false if that is blank. */
  private moveTo(bytes: Buffer, start: number, lineEnd: number): boolean {
    const { line } = this;
    let end = lineEnd;
    while (end > start && bytes[end - 1] <= SPACE) end--;
    this.notes.line++;
    if (line.bytes !== bytes) line.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    line.bytes = bytes;
    line.start = start;
    line.at = start;
    line.end = end;
    return end > start;
  }

  private plain(bytes: Buffer): Buffer {
    if (!bytes.includes(ESCAPE)) return bytes;
    return Buffer.from(bytes.toString().split('\n').map(stripVTControlCharacters).join('\n'));
  }
}

export async function readLines(chunks: Chunks, notes: Notes, read: LineReader, readBulk?: BulkReader): Promise<void> {
  const splitter = new LineSplitter(notes, read, readBulk);
  for await (const chunk of chunks) splitter.push(chunk);
  splitter.finish();
}
