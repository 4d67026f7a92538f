import { lowestBit } from './bits.ts';
import { ChunkIndex, type TableOwner } from './chunk-index.ts';
import { growArray } from './grow-array.ts';

export { TableOwner } from './chunk-index.ts';

/** A block has 32 cells. Shift counts are taken modulo 32, so `1 << cell` is the cell's bit in its block's bitmap. */
const BLOCK_SHIFT = 5;
const BLOCK_CELLS = 1 << BLOCK_SHIFT;
const IN_BLOCK = BLOCK_CELLS - 1;
/** An owner's low chunks get a direct index, as long as about one in this many of its entries would be in use. */
const DIRECT_INDEX_SPARSENESS = 8;
const NO_CELLS = new Int32Array(0);

/** The host cannot predict which page of a chunk came first, so this uses arithmetic in place of a branch. */
function cellOf(leaves: Int32Array, leaf: number, place: number): number {
  const first = leaves[2 * leaf];
  const cell = (first & ~IN_BLOCK) | place;
  const isFirst = ((cell ^ first) - 1) >> 31;
  return cell ^ ((cell ^ leaves[2 * leaf + 1]) & isFirst);
}

/**
 * Maps each owner's page numbers, up to 2^53, to cells. A cell is a small integer that indexes the table's values, and
 * it stays the same until its owner is released.
 *
 * Each chunk of 32 neighbouring pages has a leaf. The first page that is used in a chunk takes a single cell, in a block
 * that 32 leaves share. Only a second page gives the leaf a block of its own, so an isolated page costs one cell here
 * and in every array that is indexed by cells. Leaf zero and block zero belong to nobody and are all zeros, so a page
 * that has no cell reads as empty.
 */
export class SparseTable<O extends TableOwner> {
  private readonly index = new ChunkIndex<O>();
  private readonly columns: Int32Array[] = [];
  /** The value of each cell, and for each block bitmaps of the cells whose value is set and of those with a mark. */
  private values = new Int32Array(32 * BLOCK_CELLS);
  private nonZero = new Int32Array(32);
  private marks = new Int32Array(32);
  /**
   * Two words for each leaf. The first is the place that the leaf's first page would have in its own block, or in block
   * zero while it has none. The second is the single cell which that page has instead.
   */
  private leaves = new Int32Array(64);
  /** The leaf of each block. A shared block has the negated number of the first of its 32 leaves. */
  private leafOfBlock = new Int32Array(32);
  private blocks = 1;
  private readonly freeBlocks: number[] = [];

  /** All cells are numbered below this. */
  get cells(): number {
    return this.blocks * BLOCK_CELLS;
  }

  /** Returns an array with an extra word for each cell. It is made on first use, and valid until the next `ensure`. */
  column(index: number): Int32Array {
    const column = this.columns[index];
    if (column !== undefined && column.length === this.values.length) return column;
    this.columns[index] = growArray(column ?? NO_CELLS, this.values.length);
    return this.columns[index];
  }

  /** Returns the page's cell, or a cell of block zero if the page has none. */
  find(owner: O, page: number): number {
    const { directIndex } = owner;
    if (2 * page < directIndex.length * BLOCK_CELLS) return cellOf(directIndex, page >> BLOCK_SHIFT, page & IN_BLOCK);
    return this.findByHash(owner, page);
  }

  /** Checks the bitmap first, because that stays in the host's cache and most values of a large table do not. */
  get(cell: number): number {
    return (this.nonZero[cell >> BLOCK_SHIFT] & (1 << cell)) === 0 ? 0 : this.values[cell];
  }

  /** The value must not be zero. */
  set(cell: number, value: number): void {
    this.nonZero[cell >> BLOCK_SHIFT] |= 1 << cell;
    this.values[cell] = value;
  }

  clear(cell: number): void {
    this.nonZero[cell >> BLOCK_SHIFT] &= ~(1 << cell);
  }

  /** Gives a cell a mark, which lasts until its owner is released. Returns whether it had one already. */
  mark(cell: number): boolean {
    const before = this.marks[cell >> BLOCK_SHIFT];
    this.marks[cell >> BLOCK_SHIFT] = before | (1 << cell);
    return (before & (1 << cell)) !== 0;
  }

  /** Whether a cell from `find` really belongs to the page. */
  exists(cell: number): boolean {
    return cell >= BLOCK_CELLS;
  }

  /** Returns the page's cell, and adds one if necessary. */
  ensure(owner: O, page: number): number {
    const cell = this.find(owner, page);
    return cell >= BLOCK_CELLS ? cell : this.addCell(owner, page);
  }

  ownerOf(cell: number): O {
    return this.index.ownerOf(this.leafOf(cell));
  }

  pageOf(cell: number): number {
    const leaf = this.leafOf(cell);
    const place = cell === this.leaves[2 * leaf + 1] ? this.leaves[2 * leaf] : cell;
    return this.index.chunkOf(leaf) * BLOCK_CELLS + (place & IN_BLOCK);
  }

  /** Visits the owner's cells for the pages from `first` up to `end`, in no set order. */
  forEach(owner: O, first: number, end: number, visit: (cell: number) => void): void {
    this.walk(owner, first, end, false, visit);
  }

  /** As `forEach`, for the cells whose value is not zero. */
  forEachSet(owner: O, first: number, end: number, visit: (cell: number) => void): void {
    this.walk(owner, first, end, true, visit);
  }

  isEmpty(owner: O): boolean {
    return owner.leaves.every((leaf) => this.setPlaces(leaf) === 0);
  }

  /** Frees an owner's cells. The owner must have cleared them. */
  release(owner: O): void {
    for (const leaf of owner.leaves) {
      const block = this.leaves[2 * leaf] >> BLOCK_SHIFT;
      const single = this.leaves[2 * leaf + 1];
      this.marks[single >> BLOCK_SHIFT] &= ~(1 << single);
      this.marks[block] = 0;
      if (block !== 0) this.freeBlocks.push(block);
    }
    this.index.release(owner);
  }

  private findByHash(owner: O, page: number): number {
    return cellOf(this.leaves, this.index.hashedLeaf(owner.id, Math.floor(page / BLOCK_CELLS)), page & IN_BLOCK);
  }

  private isSet(cell: number): boolean {
    return (this.nonZero[cell >> BLOCK_SHIFT] & (1 << cell)) !== 0;
  }

  private leafOf(cell: number): number {
    const leaf = this.leafOfBlock[cell >> BLOCK_SHIFT];
    return leaf < 0 ? (cell & IN_BLOCK) - leaf : leaf;
  }

  /** A bitmap of the pages in a leaf's chunk whose value is set. */
  private setPlaces(leaf: number): number {
    const first = this.leaves[2 * leaf];
    return this.nonZero[first >> BLOCK_SHIFT] | (this.isSet(this.leaves[2 * leaf + 1]) ? 1 << first : 0);
  }

  private walk(owner: O, first: number, end: number, onlySet: boolean, visit: (cell: number) => void): void {
    const visitIfWanted = (cell: number): void => {
      if (onlySet ? this.isSet(cell) : this.exists(cell)) visit(cell);
    };
    if (end - first <= owner.leaves.length) {
      for (let page = first; page < end; page++) visitIfWanted(this.find(owner, page));
      return;
    }
    for (const leaf of owner.leaves) {
      const base = this.index.chunkOf(leaf) * BLOCK_CELLS;
      if (base >= end || base + BLOCK_CELLS <= first) continue;
      const existing = this.exists(this.leaves[2 * leaf]) ? ~0 : 1 << this.leaves[2 * leaf];
      for (let left = onlySet ? this.setPlaces(leaf) : existing; left !== 0; left &= left - 1) {
        const place = lowestBit(left);
        if (base + place >= first && base + place < end) visitIfWanted(cellOf(this.leaves, leaf, place));
      }
    }
  }

  private addCell(owner: O, page: number): number {
    const chunk = Math.floor(page / BLOCK_CELLS);
    const place = page & IN_BLOCK;
    let leaf = this.index.hashedLeaf(owner.id, chunk);
    if (leaf !== 0) this.leaves[2 * leaf] |= this.addBlock(leaf);
    else {
      leaf = this.index.addLeaf(owner, chunk);
      if (2 * leaf >= this.leaves.length) this.leaves = growArray(this.leaves, 8 * leaf);
      this.leaves[2 * leaf] = place;
      // New leaves are numbered in order, and one that is used again keeps its single cell.
      this.leaves[2 * leaf + 1] ||= (leaf - 1) & IN_BLOCK ? this.leaves[2 * leaf - 1] + 1 : this.addBlock(-leaf);
    }
    if (2 * chunk < owner.directIndex.length) this.copyLeaf(leaf, owner.directIndex, chunk);
    else if (2 * chunk < DIRECT_INDEX_SPARSENESS * owner.leaves.length) this.buildDirectIndex(owner, 2 * chunk + 1);
    return cellOf(this.leaves, leaf, place);
  }

  private buildDirectIndex(owner: O, chunks: number): void {
    owner.directIndex = new Int32Array(2 * chunks);
    for (const leaf of owner.leaves) {
      const chunk = this.index.chunkOf(leaf);
      if (chunk < chunks) this.copyLeaf(leaf, owner.directIndex, chunk);
    }
  }

  private copyLeaf(leaf: number, directIndex: Int32Array, chunk: number): void {
    directIndex[2 * chunk] = this.leaves[2 * leaf];
    directIndex[2 * chunk + 1] = this.leaves[2 * leaf + 1];
  }

  /** Returns the first cell of a new block. The room is quadrupled, since untouched room is free and copying is not. */
  private addBlock(leaf: number): number {
    const block = this.freeBlocks.pop() ?? this.blocks++;
    if (block === this.nonZero.length) {
      this.values = growArray(this.values, 4 * block * BLOCK_CELLS);
      this.nonZero = growArray(this.nonZero, 4 * block);
      this.marks = growArray(this.marks, 4 * block);
      this.leafOfBlock = growArray(this.leafOfBlock, 4 * block);
    }
    this.leafOfBlock[block] = leaf;
    return block << BLOCK_SHIFT;
  }
}
