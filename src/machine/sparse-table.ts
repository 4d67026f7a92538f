import { lowestBit } from './bits.ts';
import { grown } from './grown.ts';

/** A leaf has as many cells as a word has bits, so a shift by a cell's number gives its bit. */
const LEAF_SHIFT = 5;
const LEAF_CELLS = 1 << LEAF_SHIFT;
const EVERY_CELL = ~0;

/** An owner's low pages are listed directly while it has at least one leaf for so many places in the list. */
const LOW_SPARSENESS = 8;
const NO_LEAVES = new Int32Array(0);

/** One user of a sparse table, with the leaves that it has. */
export class Owner {
  readonly leaves: number[] = [];
  /** The leaves of the lowest pages, in order, if there are many. This spares them the hashing. */
  low = NO_LEAVES;

  constructor(readonly id: number) {}
}

/**
 * For any number of owners, a map from page numbers up to 2^53 to cells. Neighbouring pages share a leaf of 32 cells,
 * and leaves are found by hashing. A cell's number stays the same until its owner is released.
 * Leaf zero belongs to nobody and is all zeros, so a page that has no leaf reads as an empty cell.
 */
export class SparseTable<O extends Owner> {
  private readonly columns: Int32Array[] = [];
  /** Each cell's value, and for each leaf a bit for every cell that `set` has made other than zero. */
  private values = new Int32Array(32 * LEAF_CELLS);
  private marks = new Int32Array(32);
  private buckets = new Int32Array(64);
  private bucketShift = Math.clz32(this.buckets.length - 1);
  private nextLeaf = new Int32Array(32);
  private ownerIds = new Int32Array(32);
  private chunks = new Float64Array(32);
  private readonly owners: (O | undefined)[] = [undefined];
  private readonly spare: number[] = [];

  /** All cells are numbered below this. */
  get cells(): number {
    return this.owners.length * LEAF_CELLS;
  }

  /** One of any number of further words that each cell has. It is made when it is wanted, and is good until the next `ensure`. */
  column(index: number): Int32Array {
    const column = this.columns[index];
    if (column !== undefined && column.length === this.values.length) return column;
    this.columns[index] = grown(column ?? NO_LEAVES, this.values.length);
    return this.columns[index];
  }

  find(owner: O, page: number): number {
    const { low } = owner;
    const leaf =
      page < low.length * LEAF_CELLS
        ? low[page >> LEAF_SHIFT]
        : this.hashedLeaf(owner.id, Math.floor(page / LEAF_CELLS));
    return (leaf << LEAF_SHIFT) | (page & (LEAF_CELLS - 1));
  }

  /** In a large table most cells are zero and out of the host's cache, while the marks stay in it. */
  get(cell: number): number {
    return (this.marks[cell >> LEAF_SHIFT] & (1 << cell)) === 0 ? 0 : this.values[cell];
  }

  /** The value is not zero. */
  set(cell: number, value: number): void {
    this.marks[cell >> LEAF_SHIFT] |= 1 << cell;
    this.values[cell] = value;
  }

  clear(cell: number): void {
    this.marks[cell >> LEAF_SHIFT] &= ~(1 << cell);
  }

  exists(cell: number): boolean {
    return cell >= LEAF_CELLS;
  }

  ensure(owner: O, page: number): number {
    const cell = this.find(owner, page);
    return cell >= LEAF_CELLS ? cell : (this.addLeaf(owner, Math.floor(page / LEAF_CELLS)) << LEAF_SHIFT) | cell;
  }

  ownerOf(cell: number): O {
    return this.owners[cell >> LEAF_SHIFT] as O;
  }

  pageOf(cell: number): number {
    return this.chunks[cell >> LEAF_SHIFT] * LEAF_CELLS + (cell & (LEAF_CELLS - 1));
  }

  /** Visits the owner's cells for the pages from `first` up to `end`, in no set order. */
  forEach(owner: O, first: number, end: number, visit: (cell: number) => void): void {
    this.walk(owner, first, end, EVERY_CELL, visit);
  }

  /** As `forEach`, for the cells whose value is not zero. */
  forEachSet(owner: O, first: number, end: number, visit: (cell: number) => void): void {
    this.walk(owner, first, end, 0, visit);
  }

  isEmpty(owner: O): boolean {
    return owner.leaves.every((leaf) => this.marks[leaf] === 0);
  }

  /** Takes back an owner's leaves. It has emptied their cells. */
  release(owner: O): void {
    for (const leaf of owner.leaves) {
      const bucket = this.bucketOf(owner.id, this.chunks[leaf]);
      let before = this.buckets[bucket];
      if (before === leaf) this.buckets[bucket] = this.nextLeaf[leaf];
      else {
        while (this.nextLeaf[before] !== leaf) before = this.nextLeaf[before];
        this.nextLeaf[before] = this.nextLeaf[leaf];
      }
      this.owners[leaf] = undefined;
      this.spare.push(leaf);
    }
    owner.leaves.length = 0;
    owner.low = NO_LEAVES;
  }

  /** Visits the cells that are set, and those whose bit is in `besides`. */
  private walk(owner: O, first: number, end: number, besides: number, visit: (cell: number) => void): void {
    if (end - first <= owner.leaves.length) {
      for (let page = first; page < end; page++) {
        const cell = this.find(owner, page);
        if (this.exists(cell) && (this.marks[cell >> LEAF_SHIFT] | besides) & (1 << cell)) visit(cell);
      }
      return;
    }
    for (const leaf of owner.leaves) {
      const base = this.chunks[leaf] * LEAF_CELLS;
      if (base >= end || base + LEAF_CELLS <= first) continue;
      for (let left = this.marks[leaf] | besides; left !== 0; left &= (left - 1) & (this.marks[leaf] | besides)) {
        const at = lowestBit(left);
        if (base + at >= first && base + at < end) visit((leaf << LEAF_SHIFT) | at);
      }
    }
  }

  private hashedLeaf(id: number, chunk: number): number {
    let leaf = this.buckets[this.bucketOf(id, chunk)];
    while (leaf !== 0 && (this.chunks[leaf] !== chunk || this.ownerIds[leaf] !== id)) leaf = this.nextLeaf[leaf];
    return leaf;
  }

  /** Fibonacci hashing, which spreads a run of chunks so evenly that they seldom collide. */
  private bucketOf(id: number, chunk: number): number {
    const key = (chunk | 0) + Math.imul(id + ((chunk * 2 ** -32) | 0), 0x85ebca6b);
    return Math.imul(key, 0x9e3779b1) >>> this.bucketShift;
  }

  private addLeaf(owner: O, chunk: number): number {
    const leaf = this.spare.pop() ?? this.owners.length;
    if (leaf === this.chunks.length) this.grow();
    this.owners[leaf] = owner;
    this.ownerIds[leaf] = owner.id;
    this.chunks[leaf] = chunk;
    owner.leaves.push(leaf);
    this.link(leaf);
    if (chunk < owner.low.length) owner.low[chunk] = leaf;
    else if (2 * chunk < LOW_SPARSENESS * owner.leaves.length) this.listLow(owner, 2 * chunk + 1);
    return leaf;
  }

  private listLow(owner: O, chunks: number): void {
    owner.low = new Int32Array(chunks);
    for (const leaf of owner.leaves) if (this.chunks[leaf] < chunks) owner.low[this.chunks[leaf]] = leaf;
  }

  private link(leaf: number): void {
    const bucket = this.bucketOf(this.ownerIds[leaf], this.chunks[leaf]);
    this.nextLeaf[leaf] = this.buckets[bucket];
    this.buckets[bucket] = leaf;
  }

  /** Only called when no leaf is spare, so every one is in use. Room costs nothing until it is touched, but copying does. */
  private grow(): void {
    const leaves = 4 * this.chunks.length;
    this.values = grown(this.values, leaves * LEAF_CELLS);
    this.marks = grown(this.marks, leaves);
    this.ownerIds = grown(this.ownerIds, leaves);
    this.chunks = grown(this.chunks, leaves);
    this.nextLeaf = new Int32Array(leaves);
    this.buckets = new Int32Array(2 * leaves);
    this.bucketShift = Math.clz32(this.buckets.length - 1);
    for (let leaf = 1; leaf < this.owners.length; leaf++) this.link(leaf);
  }
}
