import { InputError } from '../input-error.ts';
import { formatCount } from '../units.ts';
import { place, type Skipped, type SourceFile } from './workload.ts';

interface Tally {
  count: number;
  readonly firstLine: number;
  readonly detail: string;
}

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
  private readonly skips = new Map<string, Tally>();
  private readonly cautions = new Map<string, Tally>();

  readonly files: SourceFile[] = [];

  beginFile(name: string): void {
    this.files.push({ name, linesBefore: this.line });
  }

  fail(reason: string, line = this.line): never {
    throw new BadLine(place(this.files, line), reason);
  }

  /** Counts this line as one that rightly gives no event. */
  skip(reason: string): void {
    this.tally(this.skips, reason, '', this.line);
  }

  /** Counts something that may make the figures wrong. Only its first `detail` is shown. */
  warn(reason: string, detail = '', line = this.line): void {
    this.tally(this.cautions, reason, detail, line);
  }

  /** Takes a warning back, when it turns out to have an innocent cause. */
  retract(reason: string): void {
    this.cautions.delete(reason);
  }

  get skipped(): Skipped[] {
    return [...this.skips].map(([reason, { count, firstLine }]) => ({ reason, count, firstLine }));
  }

  get warnings(): string[] {
    return [...this.cautions].map(([reason, { count, firstLine, detail }]) => {
      const more = count > 1 ? ` (and ${formatCount(count - 1)} more)` : '';
      return `${place(this.files, firstLine)}: ${reason}${detail && `: ${detail}`}${more}`;
    });
  }

  private tally(tallies: Map<string, Tally>, reason: string, detail: string, firstLine: number): void {
    const tally = tallies.get(reason);
    if (tally) tally.count++;
    else tallies.set(reason, { count: 1, firstLine, detail });
  }
}
