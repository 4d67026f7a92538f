import { InputError } from '../../base/input-error.ts';
import { MAX_NAMES, tooMany } from '../../base/limits.ts';
import { formatCount } from '../../base/units.ts';

/** One input file of a workload. Line numbers run on from one file into the next, so one number identifies any line. */
export interface SourceFile {
  readonly name: string;
  readonly linesBefore: number;
}

/** Turns a workload's line number into a file and a line of that file. */
export function locate(files: readonly SourceFile[], line: number): { file: string; line: number } {
  const { name, linesBefore } = files.findLast((file) => file.linesBefore < line) ?? files[0];
  return { file: name, line: line - linesBefore };
}

/** Turns a workload's line number into `file:line`, for a message. */
export function formatLocation(files: readonly SourceFile[], line: number): string {
  return Object.values(locate(files, line)).join(':');
}

/** The lines that produced no event for one reason. */
export interface SkippedLines {
  readonly reason: string;
  readonly count: number;
  readonly firstLine: number;
}

/** Counts the occurrences of one reason to skip or to warn. */
interface Tally {
  count: number;
  readonly firstLine: number;
  readonly firstDetail: string;
  /** A few later details that differ from the first, each with its line. */
  readonly examples: Map<string, number>;
}

const MAX_EXTRA_EXAMPLES = 2;

/** Thrown for a line that looks like an event but cannot be read. Readers catch it if the line may be cut short. */
export class BadLineError extends InputError {
  constructor(
    location: string,
    readonly reason: string,
  ) {
    super(`${location}: ${reason}`);
  }
}

function countIn(tallies: Map<string, Tally>, reason: string, detail: string, line: number): Tally {
  let tally = tallies.get(reason);
  if (!tally) {
    tally = { count: 0, firstLine: line, firstDetail: detail, examples: new Map() };
    tallies.set(reason, tally);
  }
  tally.count++;
  return tally;
}

/** Tracks the current line of the input, throws errors that name it, and collects warnings and skipped lines. */
export class Diagnostics {
  line = 0;
  /** The number of lines above the first that is certainly data. A bad line among them is taken for a title. */
  titleLines = 0;
  blankLines = 0;
  /** In a trial of whether a text has some format, a line that cannot be read only counts against that format. */
  isTrial = false;
  readonly files: SourceFile[] = [];
  private readonly assumed = new Set<string>();
  private readonly skipTallies = new Map<string, Tally>();
  private readonly warningTallies = new Map<string, Tally>();

  constructor(private readonly strict = false) {}

  beginFile(name: string): void {
    this.files.push({ name, linesBefore: this.line });
  }

  rejectLine(reason: string, line = this.line): never {
    throw new BadLineError(formatLocation(this.files, line), reason);
  }

  /** Unlike `rejectLine`, throws an error that no reader catches. */
  rejectFile(reason: string, line = this.line): never {
    throw new InputError(`${formatLocation(this.files, line)}: ${reason}`);
  }

  /** Rejects the file if a table of `things` is full. Otherwise returns `size`, the number of its next entry. */
  checkTableSize(size: number, things: string): number {
    return size < MAX_NAMES ? size : this.rejectFile(tooMany(MAX_NAMES, things));
  }

  /** Counts a line that produces no event. */
  skip(reason: string, line = this.line): void {
    countIn(this.skipTallies, reason, '', line);
  }

  /** Notes something that the file does not say, and that the reader had to take as given. Every run states it. */
  assume(assumption: string): void {
    this.assumed.add(assumption);
  }

  /** Warns of something that may make the results wrong. Each reason is shown once, with its first `detail`. */
  warn(reason: string, detail = '', line = this.line): void {
    countIn(this.warningTallies, reason, detail, line);
  }

  /** Warns, with a few examples, of input that was left out or guessed at. Under `--strict`, rejects the file. */
  warnOrReject(reason: string, detail = '', line = this.line): void {
    if (this.strict)
      this.rejectFile(`--strict refuses what would be a warning: ${reason}${detail && `: ${detail}`}`, line);
    const { firstDetail, examples } = countIn(this.warningTallies, reason, detail, line);
    if (detail !== firstDetail && examples.size < MAX_EXTRA_EXAMPLES && !examples.has(detail))
      examples.set(detail, line);
  }

  /** Removes a warning that has turned out to have a harmless cause. */
  retractWarning(reason: string): void {
    this.warningTallies.delete(reason);
  }

  get assumptions(): string[] {
    return [...this.assumed];
  }

  get skipped(): SkippedLines[] {
    return [...this.skipTallies].map(([reason, { count, firstLine }]) => ({ reason, count, firstLine }));
  }

  get warnings(): string[] {
    return [...this.warningTallies].map(([reason, { count, firstLine, firstDetail, examples }]) => {
      const others = [...examples].map(([text, line]) => `${text} at line ${locate(this.files, line).line}`);
      const suchAs = others.length > 0 ? `, such as ${others.join(' and ')}` : '';
      const more = count > 1 ? ` (and ${formatCount(count - 1)} more${suchAs})` : '';
      return `${formatLocation(this.files, firstLine)}: ${reason}${firstDetail && `: ${firstDetail}`}${more}`;
    });
  }
}
