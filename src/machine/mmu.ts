import type { Core, TlbSpec } from './core.ts';
import type { PageTables, TableTree } from './page-tables.ts';
import { SparseTable, TableOwner } from './sparse-table.ts';

/** A page-table entry is a frame's number above these three bits. */
const READABLE = 1;
const WRITABLE = 2;
const WIRED = 4;
const FRAME_SHIFT = 3;
/** Two extra columns of the page table. They link together all the entries that map one frame. */
const NEXT = 0;
const PREVIOUS = 1;

/** The flags that the MMU keeps for each frame, in `bits`. */
export const REFERENCED = 1;
export const MODIFIED = 2;

export const NO_FAULT = -1;

export type Addresses = Uint32Array | Float64Array;

/** A sequence of memory references that a program is making. */
export class References {
  addresses: Addresses = new Uint32Array(0);
  /** One for a write, and zero for a read. */
  writes: Uint8Array = new Uint8Array(0);
  /** The index of the next reference to make, and the index after the last. */
  at = 0;
  end = 0;
  /** An address is multiplied by this to give its page number. It is 1 if the addresses are page numbers already. */
  pagesPerUnit = 1;
  /** The value that a write stores in the frame's `contents`. */
  value = 0;
  /** The references lie within recorded CPU time, which already includes their TLB misses. */
  missesArePaid = false;
}

/** The page table of one address space. */
export class Pmap extends TableOwner {
  mappedPages = 0;

  /** Without a `tree`, its tables take no memory. */
  constructor(
    id: number,
    readonly tree: TableTree | undefined,
  ) {
    super(id);
  }
}

interface MmuMachine {
  readonly profile: { readonly tlb: TlbSpec };
  readonly cores: readonly Core[];
  /** The core that is executing. */
  readonly core: Core;
}

/** Translates addresses through each core's TLB and sparse page tables, and keeps each frame's reference and modify bits. */
export class Mmu {
  tlbMisses = 0;
  shootdowns = 0;
  /**
   * Is told of every reference to a mapped page that is not wired. A real MMU cannot do this, so only pagers that are
   * bounds use it.
   */
  watcher: { referenced(frame: number): void } | undefined = undefined;
  readonly bits = new Uint8Array(this.frames);
  /** Page contents are not emulated. One word for each frame stands in for them, so that tests can follow data. */
  readonly contents = new Int32Array(this.frames);
  private readonly table = new SparseTable<Pmap>();
  /**
   * For each frame, the cell of the first entry that maps it, or zero. The cell is negated if the frame's entries are
   * linked through the NEXT and PREVIOUS columns, which the common frame with one mapping never touches.
   */
  private readonly firstMapping = new Int32Array(this.frames);
  private pmapsCreated = 0;

  /** `interruptCores` is given the other cores that must drop an entry from their TLBs at once. */
  constructor(
    private readonly frames: number,
    private readonly machine: MmuMachine,
    private readonly interruptCores: (cores: readonly Core[]) => void,
    private readonly tables?: PageTables,
  ) {}

  createPmap(hasTables = true): Pmap {
    return new Pmap(++this.pmapsCreated, hasTables ? this.tables?.createTree() : undefined);
  }

  /**
   * Makes references up to the index `stop`, and returns NO_FAULT. If one faults first, this leaves `references.at` at
   * that reference and returns its page.
   */
  run(pmap: Pmap, references: References, stop: number): number {
    const { core } = this.machine;
    if (pmap !== core.pmap) this.switchTo(pmap);
    core.usesPmap = true;
    const tlbCells = core.tlb;
    const { table, bits, watcher } = this;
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
      // The TLB only counts misses, which the caller prices. The host cannot predict them, so this has no branch.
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
    const old = table.get(cell);
    if (pmap.tree) this.tables?.hold(pmap.tree, page);
    if (old !== 0) this.unmap(cell);
    // A stale entry for the same frame has fewer rights, and costs the other CPU no more than a fault.
    if (old !== 0 && old >>> FRAME_SHIFT !== frame) this.shootDown(pmap);
    table.set(cell, (frame << FRAME_SHIFT) | READABLE | (writable ? WRITABLE : 0) | (wired ? WIRED : 0));
    pmap.mappedPages++;
    if (firstMapping[frame] === 0) firstMapping[frame] = cell;
    else this.chain(cell, frame);
    const { core } = this.machine;
    if (pmap === core.pmap) core.tlb[page & (core.tlb.length - 1)] = cell;
  }

  /** Whether a reference to the page would not fault. */
  allows(pmap: Pmap, page: number, write: boolean): boolean {
    return (this.table.get(this.table.find(pmap, page)) & (write ? WRITABLE : READABLE)) !== 0;
  }

  isMapped(frame: number): boolean {
    return this.firstMapping[frame] !== 0;
  }

  /** Lists what a page table maps, in no set order. */
  mappingsOf(pmap: Pmap): { page: number; frame: number }[] {
    const { table } = this;
    const mappings: { page: number; frame: number }[] = [];
    table.forEachSet(pmap, 0, Number.POSITIVE_INFINITY, (cell) => {
      mappings.push({ page: table.pageOf(cell), frame: table.get(cell) >>> FRAME_SHIFT });
    });
    return mappings;
  }

  mapsNothing(pmap: Pmap): boolean {
    return this.table.isEmpty(pmap);
  }

  /** Removes every mapping of a frame. */
  unmapFrame(frame: number): void {
    while (this.isMapped(frame)) {
      const cell = Math.abs(this.firstMapping[frame]);
      this.clear(cell, frame);
      if (this.machine.cores.length > 1) this.shootDown(this.table.ownerOf(cell));
    }
  }

  /** Removes the mappings of the pages from `first` up to `end`, and calls `removed` with each one's frame. */
  remove(pmap: Pmap, first: number, end: number, removed?: (frame: number) => void): void {
    this.changeMappings(pmap, first, end, (cell) => {
      const frame = this.unmap(cell);
      removed?.(frame);
    });
  }

  writeProtect(pmap: Pmap, first: number, end: number): void {
    const { table } = this;
    this.changeMappings(pmap, first, end, (cell) => table.set(cell, table.get(cell) & ~WRITABLE));
  }

  destroy(pmap: Pmap): void {
    this.remove(pmap, 0, Number.POSITIVE_INFINITY);
    this.table.release(pmap);
  }

  /** Changes each mapping in a range. One shootdown serves for them all. */
  private changeMappings(pmap: Pmap, first: number, end: number, change: (cell: number) => void): void {
    let changed = false;
    this.table.forEachSet(pmap, first, end, (cell) => {
      changed = true;
      change(cell);
    });
    if (changed) this.shootDown(pmap);
  }

  /** Interrupts the other cores whose running threads make references through this page table. */
  private shootDown(pmap: Pmap): void {
    const { cores, core: self } = this.machine;
    let others: Core[] | undefined;
    for (const core of cores) {
      if (core.pmap !== pmap || !core.usesPmap || core === self) continue;
      others ??= [];
      others.push(core);
    }
    if (!others) return;
    this.shootdowns++;
    this.interruptCores(others);
  }

  private chain(cell: number, frame: number): void {
    const [nextOf, previousOf] = [this.table.column(NEXT), this.table.column(PREVIOUS)];
    const first = this.firstMapping[frame];
    if (first > 0) nextOf[first] = 0;
    nextOf[cell] = Math.abs(first);
    previousOf[Math.abs(first)] = cell;
    this.firstMapping[frame] = -cell;
  }

  /** Removes one mapping, and returns the frame that it mapped. */
  private unmap(cell: number): number {
    const frame = this.table.get(cell) >>> FRAME_SHIFT;
    this.clear(cell, frame);
    return frame;
  }

  /** The TLB needs no flush here, because `run` always reads the page table too. */
  private clear(cell: number, frame: number): void {
    const { table, firstMapping } = this;
    table.clear(cell);
    if (firstMapping[frame] === cell) firstMapping[frame] = 0;
    else this.unchain(cell, frame);
    const pmap = table.ownerOf(cell);
    pmap.mappedPages--;
    if (pmap.tree) this.tables?.release(pmap.tree, table.pageOf(cell));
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

  private switchTo(pmap: Pmap): void {
    const { core, profile } = this.machine;
    core.pmap = pmap;
    if (!profile.tlb.tagged) core.tlb.fill(0);
  }
}
