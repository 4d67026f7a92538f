// The data of one running program. Addresses are those of the process, and values are little-endian.

export class Memory {
  /** Both views are indexed by address, and are replaced when the memory grows. */
  bytes: Uint8Array;
  view: DataView;

  /** The program may use the addresses from `start` up to `end`. */
  constructor(
    readonly start: number,
    public end: number,
  ) {
    this.bytes = new Uint8Array(end);
    this.view = new DataView(this.bytes.buffer);
  }

  holds(address: number, length: number): boolean {
    return address >= this.start && address + length <= this.end;
  }

  /** Moves the end, as brk does. What is gained holds zeros. */
  resize(end: number): void {
    const { bytes, start } = this;
    if (end > bytes.length) {
      this.bytes = new Uint8Array(Math.max(end, Math.ceil(1.5 * bytes.length)));
      this.bytes.set(bytes.subarray(start, this.end), start);
      this.view = new DataView(this.bytes.buffer);
    } else bytes.fill(0, end, this.end);
    this.end = end;
  }

  copy(): Memory {
    const { start, end } = this;
    const copy = new Memory(start, end);
    copy.bytes.set(this.bytes.subarray(start, end), start);
    return copy;
  }
}
