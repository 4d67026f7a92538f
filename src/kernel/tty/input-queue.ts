/** Characters beyond this many are lost. */
const TTYHOG = 1024;

/** What has been typed at a terminal and not yet read. Only the numbers of characters are kept. */
export class InputQueue {
  /** The lengths of the finished lines. An empty line is read as the end of the file. */
  private lines: number[] = [];
  /** The characters of the line that is being typed, and of all lines together. */
  private unfinished = 0;
  private total = 0;

  /** The last character of a line gets through even when there is no room, so that the line can be read. */
  add(characters: number, endsLine: boolean): void {
    const added = Math.max(Math.min(characters, TTYHOG - this.total), endsLine ? 1 : 0);
    this.unfinished += added;
    this.total += added;
    if (endsLine) this.eof();
  }

  /** Finishes the line without adding to it. */
  eof(): void {
    this.lines.push(this.unfinished);
    this.unfinished = 0;
  }

  /** Deletes the last character of the unfinished line. */
  erase(): void {
    this.dropUnfinished(Math.min(1, this.unfinished));
  }

  /** Deletes the whole unfinished line. */
  kill(): void {
    this.dropUnfinished(this.unfinished);
  }

  flush(): void {
    this.lines = [];
    this.unfinished = 0;
    this.total = 0;
  }

  ready(canonical: boolean): boolean {
    return canonical ? this.lines.length > 0 : this.total > 0;
  }

  /** Takes up to `wanted` characters and returns their number. In canonical mode they come from one line only. */
  take(wanted: number, canonical: boolean): number {
    if (!canonical) {
      const taken = Math.min(wanted, this.total);
      this.lines = [];
      this.unfinished = this.total;
      this.dropUnfinished(taken);
      return taken;
    }
    const taken = Math.min(wanted, this.lines[0]);
    this.total -= taken;
    this.lines[0] -= taken;
    if (this.lines[0] === 0) this.lines.shift();
    return taken;
  }

  private dropUnfinished(characters: number): void {
    this.unfinished -= characters;
    this.total -= characters;
  }
}
