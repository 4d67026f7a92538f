// What a program has done since the kernel last caught up with it.

/** A string, or any other run of bytes, makes one reference to each piece of this size that it touches. */
export const PIECE_BYTES = 64;

/** The most references that a run of `length` bytes can make. */
export const mostReferences = (length: number): number => Math.ceil(length / PIECE_BYTES) + 1;

export class ReferenceBatch {
  /** These three are replaced when they grow, so read them again after each run. */
  addresses = new Uint32Array(0);
  /** One for a store, and zero for a load. */
  writes = new Uint8Array(0);
  /** The line of each reference, as an index into the executable's `places`. */
  lines = new Uint32Array(0);
  count = 0;
  /** Arithmetic, comparisons, branches and calls, in units of one simple operation. */
  operations = 0;

  /** Begins the next batch. Call it once the kernel has made the references and paid for the operations. */
  clear(): void {
    this.count = 0;
    this.operations = 0;
  }

  /** Makes room for this many more references. */
  reserve(references: number): void {
    if (this.count + references <= this.addresses.length) return;
    const { addresses, writes, lines } = this;
    const capacity = 2 * this.count + references;
    this.addresses = new Uint32Array(capacity);
    this.writes = new Uint8Array(capacity);
    this.lines = new Uint32Array(capacity);
    this.addresses.set(addresses);
    this.writes.set(writes);
    this.lines.set(lines);
  }

  /** Notes a load or a store of `length` bytes. */
  note(address: number, length: number, isWrite: boolean, line: number): void {
    this.reserve(mostReferences(length));
    for (let at = address; at < address + length; at += PIECE_BYTES - (at % PIECE_BYTES)) {
      this.addresses[this.count] = at;
      this.writes[this.count] = isWrite ? 1 : 0;
      this.lines[this.count++] = line;
    }
  }
}
