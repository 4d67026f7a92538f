import { floorLog2, hex, shiftRight } from './bits.ts';
import type { Machine } from './machine.ts';

/** The trap that the hardware raises for an address with no page behind it. */
export class PageFault extends Error {
  constructor(readonly address: number) {
    super(`page fault at unmapped address ${hex(address)}`);
  }
}

/** A range of kernel addresses and its page table. Its pages are wired: mapped to a frame, or absent. */
export class WiredSpace {
  readonly pageSize = this.machine.profile.pageSize;
  /** The number of pages that are mapped now. */
  heldPages = 0;
  /** One more than the frame behind each page; zero where there is none. */
  private readonly pageTable = new Int32Array(this.pages);
  private readonly pageShift = floorLog2(this.pageSize);
  private readonly memory = this.machine.memory;
  private readonly work = this.machine.work;

  constructor(
    protected readonly machine: Machine,
    readonly base: number,
    readonly pages: number,
  ) {}

  get end(): number {
    return this.addressOf(this.pages);
  }

  pageOf(address: number): number {
    return shiftRight(address - this.base, this.pageShift);
  }

  addressOf(page: number): number {
    return this.base + page * this.pageSize;
  }

  isMapped(page: number): boolean {
    return this.pageTable[page] !== 0;
  }

  /** Maps each page to a new frame. The caller must have checked that enough frames are free. */
  map(firstPage: number, count: number): void {
    for (let page = firstPage; page < firstPage + count; page++) this.pageTable[page] = this.machine.frames.take() + 1;
    this.work.pagesMapped += count;
    this.heldPages += count;
  }

  unmap(firstPage: number, count: number): void {
    for (let page = firstPage; page < firstPage + count; page++) {
      this.machine.frames.give(this.frameAt(this.base + page * this.pageSize));
      this.pageTable[page] = 0;
    }
    this.work.pagesUnmapped += count;
    this.heldPages -= count;
  }

  /** Gives the frames of some pages, and so their contents, to other pages. The two runs may overlap. */
  protected move(firstPage: number, toPage: number, count: number): void {
    const end = firstPage + count;
    this.pageTable.copyWithin(toPage, firstPage, end);
    if (toPage < firstPage) this.pageTable.fill(0, Math.max(firstPage, toPage + count), end);
    else this.pageTable.fill(0, firstPage, Math.min(toPage, end));
  }

  /** Reads one aligned word, as counted work. */
  load(address: number): number {
    this.work.reads++;
    return this.memory.readWord(this.frameAt(address), address & (this.pageSize - 1));
  }

  /** Writes one aligned word, as counted work. */
  store(address: number, value: number): void {
    this.work.writes++;
    this.memory.writeWord(this.frameAt(address), address & (this.pageSize - 1), value);
  }

  /** Sets a range of bytes. This is a client's use of its block, so it is not counted as the allocator's work. */
  fill(address: number, length: number, byte: number): void {
    for (let at = address; at < address + length; ) {
      const offset = at & (this.pageSize - 1);
      const step = Math.min(address + length - at, this.pageSize - offset);
      this.memory.fill(this.frameAt(at), offset, step, byte);
      at += step;
    }
  }

  /** Copies bytes as memmove does, as counted work. */
  copy(to: number, from: number, length: number): void {
    const mask = this.pageSize - 1;
    this.work.copiedBytes += length;
    // A copy to a higher address starts at the end, so that it overwrites nothing that it has yet to read.
    const backwards = to > from;
    for (let left = length; left > 0; ) {
      const edge = backwards ? left - 1 : length - left;
      const [a, b] = [(to + edge) & mask, (from + edge) & mask];
      const step = Math.min(left, backwards ? Math.min(a, b) + 1 : this.pageSize - Math.max(a, b));
      const at = backwards ? left - step : edge;
      this.memory.copy(this.frameAt(to + at), (to + at) & mask, this.frameAt(from + at), (from + at) & mask, step);
      left -= step;
    }
  }

  /** Faults unless every byte of the range can be read. */
  probe(address: number, length: number): void {
    for (let at = address; at < address + length; at = this.addressOf(this.pageOf(at) + 1)) this.frameAt(at);
  }

  private frameAt(address: number): number {
    const entry = this.pageTable[shiftRight(address - this.base, this.pageShift)];
    if (!entry) throw new PageFault(address);
    return entry - 1;
  }
}
