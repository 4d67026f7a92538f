/** Characters beyond this many are lost. */
export const TTYHOG = 1024;

/** What has been typed at a terminal and not yet read. */
export class InputQueue {
  /** The line that is being typed, or all input without ICANON: 4.4BSD's raw queue. */
  raw = '';
  /** The finished lines: the canonical queue. An empty line is read as the end of the file. */
  private lines: string[] = [];
  private lineCharacters = 0;

  constructor(readonly limit: number) {}

  get length(): number {
    return this.raw.length + this.lineCharacters;
  }

  get room(): number {
    return Math.max(0, this.limit - this.length);
  }

  ready(canonical: boolean): boolean {
    return (canonical ? this.lines : this.raw).length > 0;
  }

  /** How many characters reads could take now. */
  readable(canonical: boolean): number {
    return canonical ? this.lineCharacters : this.raw.length;
  }

  finishLine(): void {
    this.lines.push(this.raw);
    this.lineCharacters += this.raw.length;
    this.raw = '';
  }

  /** Removes the last character of the unfinished line, and returns it. */
  unput(): string {
    const last = this.raw.slice(-1);
    this.raw = this.raw.slice(0, -1);
    return last;
  }

  /** Empties the queues, and returns what they held. */
  flush(): string {
    const all = this.lines.join('') + this.raw;
    this.lines = [];
    this.lineCharacters = 0;
    this.raw = '';
    return all;
  }

  /** What the next read takes its characters from. In canonical mode that is one line. */
  peek(canonical: boolean): string {
    return canonical ? this.lines[0] : this.raw;
  }

  take(wanted: number, canonical: boolean): string {
    const from = this.peek(canonical);
    const [taken, rest] = [from.slice(0, wanted), from.slice(wanted)];
    if (!canonical) this.raw = rest;
    else if (rest) this.lines[0] = rest;
    else this.lines.shift();
    if (canonical) this.lineCharacters -= taken.length;
    return taken;
  }
}
