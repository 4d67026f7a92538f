import { InputError, quote } from '../../base/input-error.ts';
import { MAX_NAMES, tooMany } from '../../base/limits.ts';
import { formatCount } from '../../base/units.ts';
import { APPENDED_UTF16 } from '../../io/encoding.ts';
import { locate, place, type Skipped, type SourceFile } from './workload.ts';

interface Tally {
  count: number;
  readonly firstLine: number;
  readonly detail: string;
  /** The lines of some later details, all different. */
  examples?: Map<string, number>;
}

const MORE_EXAMPLES = 2;

/** A line that claims to be an event but cannot be read as one. */
export class BadLine extends InputError {
  constructor(
    where: string,
    readonly reason: string,
  ) {
    super(`${where}: ${reason}`);
  }
}

/** Where a reader is in its file, and what it has to say about the lines that gave no event. */
export class Notes {
  line = 0;
  /** How many lines come before the first that is surely data. They may be a title. */
  linesAboveData = 0;
  private readonly skips = new Map<string, Tally>();
  private readonly cautions = new Map<string, Tally>();

  readonly files: SourceFile[] = [];

  constructor(private readonly strict = false) {}

  beginFile(name: string): void {
    this.files.push({ name, linesBefore: this.line });
  }

  fail(reason: string, line = this.line): never {
    throw new BadLine(place(this.files, line), reason);
  }

  /** Stops for a cause that no reader may excuse, as it may a line that is cut or spliced. */
  refuse(reason: string, line = this.line): never {
    throw new InputError(`${place(this.files, line)}: ${reason}`);
  }

  /** Gives back the size of a table of distinct things, if that may grow. */
  counted(size: number, things: string): number {
    return size < MAX_NAMES ? size : this.refuse(tooMany(MAX_NAMES, things));
  }

  /** Counts this line as one that rightly gives no event. */
  skip(reason: string): void {
    this.tally(this.skips, reason, '', this.line);
  }

  /** Counts something that may make the figures wrong. Only its first `detail` is shown. */
  warn(reason: string, detail = '', line = this.line): void {
    this.tally(this.cautions, reason, detail, line);
  }

  /** Warns, with examples, of text that was left out or guessed at. Strict reading refuses it. */
  doubt(reason: string, detail = '', line = this.line): void {
    if (this.strict) this.refuse(`--strict refuses what would be a warning: ${reason}${detail && `: ${detail}`}`, line);
    this.warn(reason, detail, line);
    const tally = this.cautions.get(reason) as Tally;
    tally.examples ??= new Map();
    const { examples } = tally;
    if (detail !== tally.detail && examples.size < MORE_EXAMPLES && !examples.has(detail)) examples.set(detail, line);
  }

  unrecognised(text: string, line = this.line): void {
    this.tally(this.skips, 'not recognised', '', line);
    if (APPENDED_UTF16.pattern.test(text)) this.doubt(`skipped text that ${APPENDED_UTF16.advice}`, '', line);
    else this.doubt('skipped a line that is not recognised', quote(text.trim()), line);
  }

  /** `text` is what has been made of bytes that are not UTF-8. */
  guessedEncoding(text: string, line = this.line): void {
    this.doubt(
      'text that is not UTF-8 was read as windows-1252; --encoding names its code page',
      quote(text.trim()),
      line,
    );
  }

  /** Takes a warning back, when it turns out to have an innocent cause. */
  retract(reason: string): void {
    this.cautions.delete(reason);
  }

  get skipped(): Skipped[] {
    return [...this.skips].map(([reason, { count, firstLine }]) => ({ reason, count, firstLine }));
  }

  get warnings(): string[] {
    return [...this.cautions].map(([reason, { count, firstLine, detail, examples = [] }]) => {
      const others = [...examples].map(([text, line]) => `${text} at line ${locate(this.files, line).line}`);
      const suchAs = others.length > 0 ? `, such as ${others.join(' and ')}` : '';
      const more = count > 1 ? ` (and ${formatCount(count - 1)} more${suchAs})` : '';
      return `${place(this.files, firstLine)}: ${reason}${detail && `: ${detail}`}${more}`;
    });
  }

  private tally(tallies: Map<string, Tally>, reason: string, detail: string, firstLine: number): void {
    const tally = tallies.get(reason);
    if (tally) tally.count++;
    else tallies.set(reason, { count: 1, firstLine, detail });
  }
}
