import { lowestBit } from './bits.ts';
import { growArray } from './grow-array.ts';

/** A leaf has 32 cells. Shift counts are taken modulo 32, so `1 << cell` is the cell's bit in its leaf's bitmap. */
const LEAF_SHIFT = 5;
const LEAF_CELLS = 1 << LEAF_SHIFT;
const EVERY_CELL = ~0;

/** An owner's low pages get a direct index, as long as about one in this many of its entries would be in use. */
const DIRECT_INDEX_SPARSENESS = 8;
const NO_LEAVES = new Int32Array(0);

/** One user of a sparse table, such as an address space, with the leaves that belong to it. */
export class TableOwner {
  readonly leaves: number[] = [];
  /** The leaves of the lowest pages, indexed by chunk, so that looking them up needs no hashing. */
  directIndex = NO_LEAVES;

  constructor(readonly id: number) {}
}

/**
 * Maps each owner's page numbers, up to 2^53, to cells. A cell is a small integer that indexes the table's values, and
 * it stays the same until its owner is released. Each chunk of 32 neighbouring pages has one leaf of 32 cells, which is
 * found by hashing. Leaf zero belongs to nobody and is all zeros, so a page that has no leaf reads as empty.
 */
export class SparseTable<O extends TableOwner> {
  private readonly columns: Int32Array[] = [];
  /** The value of each cell, and for each leaf a bitmap of the cells whose value is set. */
  private values = new Int32Array(32 * LEAF_CELLS);
  private nonZero = new Int32Array(32);
  /** The hash table: the first leaf of each bucket. `nextLeaf` links the rest. */
  private buckets = new Int32Array(64);
  private bucketShift = Math.clz32(this.buckets.length - 1);
  private nextLeaf = new Int32Array(32);
  /** Each leaf's key: the id of its owner, and its chunk, which is its first page divided by 32. */
  private ownerIds = new Int32Array(32);
  private chunks = new Float64Array(32);
  private readonly owners: (O | undefined)[] = [undefined];
  private readonly freeLeaves: number[] = [];

  /** All cells are numbered below this. */
  get cells(): number {
    return this.owners.length * LEAF_CELLS;
  }

  /** Returns an array with an extra word for each cell. It is made on first use, and valid until the next `ensure`. */
  column(index: number): Int32Array {
    const column = this.columns[index];
    if (column !== undefined && column.length === this.values.length) return column;
    this.columns[index] = growArray(column ?? NO_LEAVES, this.values.length);
    return this.columns[index];
  }

  /** Returns the page's cell, or a cell of leaf zero if the page has none. */
  find(owner: O, page: number): number {
    const { directIndex } = owner;
    const leaf =
      page < directIndex.length * LEAF_CELLS
        ? directIndex[page >> LEAF_SHIFT]
        : this.hashedLeaf(owner.id, Math.floor(page / LEAF_CELLS));
    return (leaf << LEAF_SHIFT) | (page & (LEAF_CELLS - 1));
  }

  /** Checks the bitmap first, because that stays in the host's cache and most values of a large table do not. */
  get(cell: number): number {
    return (this.nonZero[cell >> LEAF_SHIFT] & (1 << cell)) === 0 ? 0 : this.values[cell];
  }

  /** The value must not be zero. */
  set(cell: number, value: number): void {
    this.nonZero[cell >> LEAF_SHIFT] |= 1 << cell;
    this.values[cell] = value;
  }

  clear(cell: number): void {
    this.nonZero[cell >> LEAF_SHIFT] &= ~(1 << cell);
  }

  /** Whether a cell from `find` really belongs to the page. */
  exists(cell: number): boolean {
    return cell >= LEAF_CELLS;
  }

  /** Returns the page's cell, and adds a leaf for it if necessary. */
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
    return owner.leaves.every((leaf) => this.nonZero[leaf] === 0);
  }

  /** Frees an owner's leaves. The owner must have cleared their cells. */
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
      this.freeLeaves.push(leaf);
    }
    owner.leaves.length = 0;
    owner.directIndex = NO_LEAVES;
  }

  /** Visits the cells that are set, and also those whose bit is in `extraCells`. */
  private walk(owner: O, first: number, end: number, extraCells: number, visit: (cell: number) => void): void {
    if (end - first <= owner.leaves.length) {
      for (let page = first; page < end; page++) {
        const cell = this.find(owner, page);
        if (this.exists(cell) && (this.nonZero[cell >> LEAF_SHIFT] | extraCells) & (1 << cell)) visit(cell);
      }
      return;
    }
    for (const leaf of owner.leaves) {
      const base = this.chunks[leaf] * LEAF_CELLS;
      if (base >= end || base + LEAF_CELLS <= first) continue;
      for (
        let left = this.nonZero[leaf] | extraCells;
        left !== 0;
        left &= (left - 1) & (this.nonZero[leaf] | extraCells)
      ) {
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
    const leaf = this.freeLeaves.pop() ?? this.owners.length;
    if (leaf === this.chunks.length) this.grow();
    this.owners[leaf] = owner;
    this.ownerIds[leaf] = owner.id;
    this.chunks[leaf] = chunk;
    owner.leaves.push(leaf);
    this.link(leaf);
    if (chunk < owner.directIndex.length) owner.directIndex[chunk] = leaf;
    else if (2 * chunk < DIRECT_INDEX_SPARSENESS * owner.leaves.length) this.buildDirectIndex(owner, 2 * chunk + 1);
    return leaf;
  }

  private buildDirectIndex(owner: O, chunks: number): void {
    owner.directIndex = new Int32Array(chunks);
    for (const leaf of owner.leaves) if (this.chunks[leaf] < chunks) owner.directIndex[this.chunks[leaf]] = leaf;
  }

  private link(leaf: number): void {
    const bucket = this.bucketOf(this.ownerIds[leaf], this.chunks[leaf]);
    this.nextLeaf[leaf] = this.buckets[bucket];
    this.buckets[bucket] = leaf;
  }

  /** Quadruples the room, since untouched room is free and copying is not. Every leaf is in use when this is called. */
  private grow(): void {
    const leaves = 4 * this.chunks.length;
    this.values = growArray(this.values, leaves * LEAF_CELLS);
    this.nonZero = growArray(this.nonZero, leaves);
    this.ownerIds = growArray(this.ownerIds, leaves);
    this.chunks = growArray(this.chunks, leaves);
    this.nextLeaf = new Int32Array(leaves);
    this.buckets = new Int32Array(2 * leaves);
    this.bucketShift = Math.clz32(this.buckets.length - 1);
    for (let leaf = 1; leaf < this.owners.length; leaf++) this.link(leaf);
  }
}
