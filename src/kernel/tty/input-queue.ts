/** Characters beyond this many are lost: TTYHOG. */
const MOST_CHARACTERS = 1024;

/** What has been typed and not yet read. Only the number of characters is kept. */
export class InputQueue {
  /** The lengths of the finished lines. An empty one is the end of the file. */
  private lines: number[] = [];
  private unfinished = 0;
  private held = 0;

  /** The last character of a line gets through even when there is no room, so that the line can be read. */
  add(characters: number, endsLine: boolean): void {
    const added = Math.max(Math.min(characters, MOST_CHARACTERS - this.held), endsLine ? 1 : 0);
    this.unfinished += added;
    this.held += added;
    if (endsLine) this.eof();
  }

  /** Finishes the line without adding to it. */
  eof(): void {
    this.lines.push(this.unfinished);
    this.unfinished = 0;
  }

  erase(): void {
    this.forget(Math.min(1, this.unfinished));
  }

  kill(): void {
    this.forget(this.unfinished);
  }

  flush(): void {
    this.lines = [];
    this.unfinished = 0;
    this.held = 0;
  }

  ready(byLine: boolean): boolean {
    return byLine ? this.lines.length > 0 : this.held > 0;
  }

  /** Takes up to `wanted` characters, but `byLine` from one line only. Gives their number. */
  take(wanted: number, byLine: boolean): number {
    if (!byLine) {
      const taken = Math.min(wanted, this.held);
      this.lines = [];
      this.unfinished = this.held;
      this.forget(taken);
      return taken;
    }
    const taken = Math.min(wanted, this.lines[0]);
    this.held -= taken;
    this.lines[0] -= taken;
    if (this.lines[0] === 0) this.lines.shift();
    return taken;
  }

  private forget(characters: number): void {
    this.unfinished -= characters;
    this.held -= characters;
  }
}
