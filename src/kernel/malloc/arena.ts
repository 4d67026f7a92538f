import { MIB } from '../../base/units.ts';
import { codeCounter } from '../../machine/code-counter.ts';
import { growArray } from '../../machine/grow-array.ts';
import type { Machine, Work } from '../../machine/machine.ts';
import { WiredSpace } from '../../machine/wired-space.ts';
import { PageMap } from '../extent/page-map.ts';

/** Where the arena starts. It is not null, and is aligned for any block. */
const ARENA_BASE = 16 * MIB;

/** An array that an allocator keeps outside its pages. Its size is bookkeeping, and each access is counted work. */
export class Table {
  private entries: Uint8Array | Uint32Array | Float64Array;

  constructor(
    private readonly work: Work,
    entryBits: number,
  ) {
    this.entries = new (entryBits <= 8 ? Uint8Array : entryBits <= 32 ? Uint32Array : Float64Array)(64);
  }

  /** An entry that was never set is zero. */
  get(index: number): number {
    this.work.reads++;
    return index < this.entries.length ? this.entries[index] : 0;
  }

  set(index: number, value: number): void {
    this.work.writes++;
    if (index >= this.entries.length) this.entries = growArray(this.entries, Math.min(2 * index, 2 ** 32));
    this.entries[index] = value;
  }
}

/**
 * The kernel addresses that one allocator manages (4.4BSD's kmem_map), and all that it can ask of the
 * machine: whole pages, the words in them, and tables outside them.
 */
export class Arena extends WiredSpace {
  readonly wordBytes = this.machine.profile.wordBytes;
  /** The number of frames that the allocator's tables take. */
  tableFrames = 0;
  /** The page at which the upper half begins. Memory has no more frames than either half has pages. */
  private readonly middle = this.pages / 2;
  /** The page after the highest that was ever taken from the start of the arena, and from its middle. */
  private lowerEnd = 0;
  private upperEnd = 0;
  private fixedTableBits = 0;
  private tableBitsPerPage = 0;
  private readonly addresses = new PageMap('kmem_map', this.pages);

  constructor(machine: Machine) {
    // Twice the memory, so that scattered free addresses rarely refuse what the frames could supply.
    super(machine, ARENA_BASE, 2 * machine.frames.total);
  }

  /** The length of the parts of the arena that have ever been used. Tables must cover that much. */
  get spanPages(): number {
    return this.spanOf(this.lowerEnd, this.upperEnd);
  }

  /** The unused pages between those parts. They end at the middle of the arena. */
  get gapPages(): number {
    return Math.max(this.lowerEnd, this.upperEnd) - this.spanPages;
  }

  /** The virtual time. */
  get nowNs(): number {
    return this.machine.clock.nowNs;
  }

  /** The size that the allocator's tables needed for this run. */
  get bookkeepingBytes(): number {
    return this.tableBytes(this.spanPages);
  }

  /** Creates a table with a fixed number of entries. An entry is one word unless `entryBits` says otherwise. */
  table(entries: number, entryBits = 8 * this.wordBytes): Table {
    this.fixedTableBits += entries * entryBits;
    return new Table(this.machine.work, entryBits);
  }

  /** Creates a table with an entry for every `unitBytes` of the arena. */
  tablePer(unitBytes: number, entryBits = 8 * this.wordBytes): Table {
    this.tableBitsPerPage += (entryBits * this.pageSize) / unitBytes;
    return new Table(this.machine.work, entryBits);
  }

  /** Pays for more entries in a table from `table`. Returns false if there are not enough frames. */
  growTable(entries: number, entryBits = 8 * this.wordBytes): boolean {
    this.fixedTableBits += entries * entryBits;
    const { tableFrames } = this;
    const fits = this.takeTableFrames(this.spanPages, 0);
    if (!fits) this.fixedTableBits -= entries * entryBits;
    if (!fits || this.tableFrames > tableFrames) this.machine.work.arenaCalls++;
    return fits;
  }

  // These three count as a shift and an addition or subtraction. The arena's own calls have a price that covers them.

  override pageOf(address: number): number {
    codeCounter.operations += 2;
    return super.pageOf(address);
  }

  override addressOf(page: number): number {
    codeCounter.operations += 2;
    return super.addressOf(page);
  }

  pagesFor(bytes: number): number {
    codeCounter.operations += 2;
    return Math.ceil(bytes / this.pageSize);
  }

  /**
   * Maps the lowest run of `count` free pages that starts at a multiple of `alignPages`. Returns its address, or zero
   * if there are not enough addresses or frames.
   */
  allocatePages(count: number, alignPages = 1): number {
    const { frames, work } = this.machine;
    work.arenaCalls++;
    const first = count > frames.free ? undefined : this.addresses.take(count, alignPages);
    if (first === undefined || !this.admit(first, count, count, false)) return 0;
    this.map(first, count);
    return super.addressOf(first);
  }

  /**
   * Like `allocatePages`, in the upper half of the arena. These pages are never in the way of a heap that grows from
   * the start of the arena, as mmap's are not in the way of sbrk.
   */
  allocateUpperPages(count: number): number {
    const { frames, work } = this.machine;
    work.arenaCalls++;
    const first = count > frames.free ? undefined : this.addresses.takeWithin(count, this.middle, this.pages);
    if (first === undefined || !this.admit(first, count, count, true)) return 0;
    this.map(first, count);
    return super.addressOf(first);
  }

  /**
   * Lengthens a run from `allocateUpperPages`, as mremap does. If the pages above it are taken, it moves with its
   * contents, and is never held twice. Returns its address, or zero if it is unchanged for lack of room.
   */
  growUpperPages(address: number, count: number, newCount: number): number {
    const { addresses, machine } = this;
    machine.work.arenaCalls++;
    const old = super.pageOf(address);
    addresses.give(old, count);
    const first =
      addresses.takeWithin(newCount, old, old + newCount) ?? addresses.takeWithin(newCount, this.middle, this.pages);
    if (first === undefined || !this.admit(first, newCount, newCount - count, true)) {
      addresses.takeWithin(count, old, old + count);
      return 0;
    }
    if (first !== old) this.move(old, first, count);
    this.map(first + count, newCount - count);
    return super.addressOf(first);
  }

  /** Frees any run of held pages. It need not be a run that one call to `allocatePages` returned. */
  freePages(address: number, count: number): void {
    const first = super.pageOf(address);
    this.machine.work.arenaCalls++;
    this.addresses.give(first, count);
    this.unmap(first, count);
  }

  /** Takes the lowest run of free addresses, and holds no page of it until `touch`. Returns zero if there is none. */
  reservePages(count: number): number {
    this.machine.work.arenaCalls++;
    const first = this.addresses.take(count);
    return first !== undefined && this.admit(first, count, 0, false) ? super.addressOf(first) : 0;
  }

  /**
   * Holds every reserved page that has one of these bytes, as a process's first use of them would. It costs nothing if
   * they are held already. Returns false, and takes none, if there are not enough frames.
   */
  touch(address: number, bytes: number): boolean {
    const first = super.pageOf(address);
    const last = super.pageOf(address + bytes - 1);
    let absent = 0;
    for (let page = first; page <= last; page++) if (!this.isMapped(page)) absent++;
    if (absent === 0) return true;
    this.machine.work.arenaCalls++;
    if (absent > this.machine.frames.free) return false;
    for (let page = first; page <= last; page++) if (!this.isMapped(page)) this.map(page, 1);
    return true;
  }

  /** The first of these pages that is not held, or `endPage` if all are. */
  firstAbsentPage(firstPage: number, endPage: number): number {
    let page = firstPage;
    while (page < endPage && this.isMapped(page)) page++;
    return page;
  }

  /** Gives back the frames of any of these reserved pages that are held, as MADV_DONTNEED does. */
  purgePages(address: number, count: number): void {
    const first = super.pageOf(address);
    this.machine.work.arenaCalls++;
    for (let page = first; page < first + count; page++) if (this.isMapped(page)) this.unmap(page, 1);
  }

  /** Purges any run of reserved pages, and gives back its addresses. */
  unreservePages(address: number, count: number): void {
    this.purgePages(address, count);
    this.addresses.give(super.pageOf(address), count);
  }

  /** Extends the tables over a run that was just taken, if that leaves `frames` free. Otherwise gives the run back. */
  private admit(first: number, count: number, frames: number, upper: boolean): boolean {
    const lowerEnd = upper ? this.lowerEnd : Math.max(this.lowerEnd, first + count);
    const upperEnd = upper ? Math.max(this.upperEnd, first + count) : this.upperEnd;
    if (!this.takeTableFrames(this.spanOf(lowerEnd, upperEnd), frames)) {
      this.addresses.give(first, count);
      return false;
    }
    this.lowerEnd = lowerEnd;
    this.upperEnd = upperEnd;
    return true;
  }

  /** The tables are wired too, so they take frames as they grow. Takes none unless `spareFrames` would be left. */
  private takeTableFrames(spanPages: number, spareFrames: number): boolean {
    const { frames } = this.machine;
    const tableFrames = Math.ceil(this.tableBytes(spanPages) / this.pageSize);
    if (spareFrames + tableFrames - this.tableFrames > frames.free) return false;
    for (; this.tableFrames < tableFrames; this.tableFrames++) frames.take();
    return true;
  }

  private spanOf(lowerEnd: number, upperEnd: number): number {
    return lowerEnd + Math.max(0, upperEnd - Math.max(lowerEnd, this.middle));
  }

  private tableBytes(spanPages: number): number {
    return Math.ceil((this.fixedTableBits + spanPages * this.tableBitsPerPage) / 8);
  }
}
