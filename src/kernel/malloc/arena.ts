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
  /** The length of the part of the arena that has ever been used. Tables must cover that much. */
  spanPages = 0;
  private fixedTableBits = 0;
  private tableBitsPerPage = 0;
  private readonly addresses = new PageMap('kmem_map', this.pages);

  constructor(machine: Machine) {
    // Twice the memory, so that scattered free addresses rarely refuse what the frames could supply.
    super(machine, ARENA_BASE, 2 * machine.frames.total);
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
    if (first === undefined) return 0;

    // The tables are wired too, so they take frames as the arena's used part grows.
    const spanPages = Math.max(this.spanPages, first + count);
    const tableFrames = Math.ceil(this.tableBytes(spanPages) / this.pageSize);
    if (count + tableFrames - this.tableFrames > frames.free) {
      this.addresses.give(first, count);
      return 0;
    }
    for (; this.tableFrames < tableFrames; this.tableFrames++) frames.take();
    this.spanPages = spanPages;
    this.map(first, count);
    return super.addressOf(first);
  }

  /** Frees any run of held pages. It need not be a run that one call to `allocatePages` returned. */
  freePages(address: number, count: number): void {
    const first = super.pageOf(address);
    this.machine.work.arenaCalls++;
    this.addresses.give(first, count);
    this.unmap(first, count);
  }

  private tableBytes(spanPages: number): number {
    return Math.ceil((this.fixedTableBits + spanPages * this.tableBitsPerPage) / 8);
  }
}
