import { Owner, SparseTable } from './sparse-table.ts';

/** A page-table entry is a frame's number above these three bits. */
const READABLE = 1;
const WRITABLE = 2;
const WIRED = 4;
const FRAME_SHIFT = 3;
/** The table's further columns, which chain together the entries of a frame that has several. */
const NEXT = 0;
const PREVIOUS = 1;

/** What the hardware notes about a frame. */
export const REFERENCED = 1;
export const MODIFIED = 2;

export const NO_FAULT = -1;

export type Addresses = Uint32Array | Float64Array;

/** A stretch of references that a program makes. */
export class References {
  addresses: Addresses = new Uint32Array(0);
  /** One for a write, and zero for a read. */
  writes: Uint8Array = new Uint8Array(0);
  /** The next to make, and the one after the last. */
  at = 0;
  end = 0;
  /** What turns an address into a page number: one if it is that already. */
  pagesPerUnit = 1;
  /** What a write leaves in its page. */
  value = 0;
}

/** The page table of one address space. */
export type Pmap = Owner;

export interface TlbShape {
  /** A power of two. The TLB is direct-mapped. */
  readonly entries: number;
  /** Whether entries carry their address space, and so outlive a switch. */
  readonly tagged: boolean;
}

/** Translates addresses through a TLB and sparse page tables, and keeps each frame's reference and modify bits. */
export class Mmu {
  tlbMisses = 0;
  /** Told of every reference that finds an unwired page mapped. No real MMU can do that. */
  watcher: { referenced(frame: number): void } | undefined = undefined;
  readonly bits: Uint8Array;
  /** One word stands for the contents of each frame. */
  readonly contents: Int32Array;
  private readonly table = new SparseTable<Pmap>();
  /** By frame: the first of its entries, negated if there have been others. */
  private readonly firstMapping: Int32Array;
  /** A cell stands for both the address space and the page, so it serves as an entry's tag. */
  private readonly tlbCells: Int32Array;
  private pmaps = 0;
  private loaded: Pmap | undefined = undefined;

  constructor(
    frames: number,
    private readonly tlb: TlbShape,
  ) {
    this.bits = new Uint8Array(frames);
    this.contents = new Int32Array(frames);
    this.firstMapping = new Int32Array(frames);
    this.tlbCells = new Int32Array(tlb.entries);
  }

  createPmap(): Pmap {
    return new Owner(++this.pmaps);
  }

  /** Makes references up to `stop`, or up to the first that faults; `at` is left there. Gives the page that faulted. */
  run(pmap: Pmap, references: References, stop: number): number {
    if (pmap !== this.loaded) this.load(pmap);
    const { tlbCells, table, bits, watcher } = this;
    const { addresses, writes, pagesPerUnit } = references;
    const slotMask = tlbCells.length - 1;
    let { at } = references;
    let misses = 0;
    let faulted = NO_FAULT;
    for (; at < stop; at++) {
      const page = Math.floor(addresses[at] * pagesPerUnit);
      const write = writes[at];
      const cell = table.find(pmap, page);
      const entry = table.get(cell);
      if ((entry & (READABLE << write)) === 0) {
        misses++;
        faulted = page;
        break;
      }
      // The host cannot predict a hit in the TLB, so it is quicker to walk the table always, and count without a branch.
      const difference = tlbCells[page & slotMask] ^ cell;
      misses += (difference | (~difference + 1)) >>> 31;
      tlbCells[page & slotMask] = cell;
      const frame = entry >>> FRAME_SHIFT;
      if (write === 0) bits[frame] |= REFERENCED;
      else this.write(frame, references.value);
      if (watcher !== undefined && (entry & WIRED) === 0) watcher.referenced(frame);
    }
    this.tlbMisses += misses;
    references.at = at;
    return faulted;
  }

  write(frame: number, value: number): void {
    this.bits[frame] = REFERENCED | MODIFIED;
    this.contents[frame] = value;
  }

  /** Maps a page, in place of whatever was there, and loads it into the TLB. */
  enter(pmap: Pmap, page: number, frame: number, writable: boolean, wired: boolean): void {
    const { table, firstMapping } = this;
    const cell = table.ensure(pmap, page);
    if (table.get(cell) !== 0) this.unmap(cell);
    table.set(cell, (frame << FRAME_SHIFT) | READABLE | (writable ? WRITABLE : 0) | (wired ? WIRED : 0));
    if (firstMapping[frame] === 0) firstMapping[frame] = cell;
    else this.chain(cell, frame);
    if (pmap === this.loaded) this.tlbCells[page & (this.tlbCells.length - 1)] = cell;
  }

  isMapped(frame: number): boolean {
    return this.firstMapping[frame] !== 0;
  }

  mapsNothing(pmap: Pmap): boolean {
    return this.table.isEmpty(pmap);
  }

  /** Removes every mapping of a frame. */
  unmapFrame(frame: number): void {
    const { firstMapping } = this;
    const only = firstMapping[frame];
    if (only > 0) this.clear(only, frame);
    else while (firstMapping[frame] !== 0) this.clear(-firstMapping[frame], frame);
  }

  /** Removes the mappings of the pages from `first` up to `end`, and tells `removed` of their frames. */
  remove(pmap: Pmap, first: number, end: number, removed?: (frame: number) => void): void {
    this.table.forEachSet(pmap, first, end, (cell) => {
      const frame = this.unmap(cell);
      removed?.(frame);
    });
  }

  writeProtect(pmap: Pmap, first: number, end: number): void {
    const { table } = this;
    table.forEachSet(pmap, first, end, (cell) => table.set(cell, table.get(cell) & ~WRITABLE));
  }

  destroy(pmap: Pmap): void {
    this.remove(pmap, 0, Number.POSITIVE_INFINITY);
    this.table.release(pmap);
  }

  private chain(cell: number, frame: number): void {
    const [nextOf, previousOf] = [this.table.column(NEXT), this.table.column(PREVIOUS)];
    const first = this.firstMapping[frame];
    if (first > 0) nextOf[first] = 0;
    nextOf[cell] = Math.abs(first);
    previousOf[Math.abs(first)] = cell;
    this.firstMapping[frame] = -cell;
  }

  /** Gives the frame that the cell mapped. */
  private unmap(cell: number): number {
    const frame = this.table.get(cell) >>> FRAME_SHIFT;
    this.clear(cell, frame);
    return frame;
  }

  /** A TLB entry for a cleared cell leads to an invalid entry, so it need not be shot down. */
  private clear(cell: number, frame: number): void {
    const { table, firstMapping } = this;
    table.clear(cell);
    if (firstMapping[frame] === cell) firstMapping[frame] = 0;
    else this.unchain(cell, frame);
  }

  private unchain(cell: number, frame: number): void {
    const [nextOf, previousOf] = [this.table.column(NEXT), this.table.column(PREVIOUS)];
    const [previous, next] = [previousOf[cell], nextOf[cell]];
    if (this.firstMapping[frame] === -cell) this.firstMapping[frame] = 0 - next;
    else {
      nextOf[previous] = next;
      previousOf[next] = previous;
    }
  }

  private load(pmap: Pmap): void {
    this.loaded = pmap;
    if (!this.tlb.tagged) this.tlbCells.fill(0);
  }
}
