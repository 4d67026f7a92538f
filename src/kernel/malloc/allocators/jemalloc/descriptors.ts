// An extent is a run of pages: a slab, a large block, or free. Its descriptor (edata_t) is kept outside its pages, and
// an extent is named here by the place of that descriptor in a table.

import type { Arena } from '../../arena.ts';

/** The fields of a descriptor, each of 32 bits. */
export const Field = {
  FirstPage: 0,
  Pages: 1,
  State: 2,
  /** Set if the extent begins one of the reservations. It never merges with the extent below. */
  IsHead: 3,
  SizeClass: 4,
  /** The links of a pairing heap. The first child's `Previous` is its parent. */
  Child: 5,
  Next: 6,
  Previous: 7,
  /** The links of the list of dirty extents. */
  Older: 8,
  Newer: 9,
  /** For a slab, its free regions, and the first word of its bitmap that may have one. */
  FreeRegions: 10,
  SearchFrom: 11,
  /** For a large block, its place in the first page, and the first page after that which it does not hold. */
  Offset: 12,
  HeldEnd: 13,
  /** For a slab, a bit for each region that is taken. */
  Bitmap: 16,
} as const;

/** A dirty extent is free and may hold pages. A retained one has only addresses. */
export const State = { Unused: 0, Active: 1, Dirty: 2, Retained: 3 } as const;

export class Descriptors {
  private readonly fields = this.arena.table(0, 32);
  /** The extent of each page (the radix tree). It is kept up for every page of a slab, and the ends of other extents. */
  private readonly byPage = this.arena.tablePer(this.arena.pageSize);
  /** The bitmap has room for regions of 8 bytes, which makes a descriptor 128 bytes for pages of 4 KiB. */
  private readonly length = Field.Bitmap + Math.ceil(this.arena.pageSize / 8 / 32);
  private made = 0;
  private firstUnused = 0;
  private unused = 0;

  constructor(private readonly arena: Arena) {}

  get(extent: number, field: number): number {
    return this.fields.get(extent + field);
  }

  set(extent: number, field: number, value: number): void {
    this.fields.set(extent + field, value);
  }

  /** Makes sure that `create` can be called `count` times. Returns false if memory is short. */
  prepare(count: number): boolean {
    while (this.unused < count) {
      if (!this.arena.growTable(this.length, 32)) return false;
      this.discard(++this.made * this.length);
    }
    return true;
  }

  /** Describes a run of pages as an active extent. */
  create(firstPage: number, pages: number, isHead: boolean): number {
    const extent = this.firstUnused;
    this.firstUnused = this.get(extent, Field.Next);
    this.unused--;
    this.set(extent, Field.FirstPage, firstPage);
    this.set(extent, Field.State, State.Active);
    this.set(extent, Field.IsHead, isHead ? 1 : 0);
    this.byPage.set(firstPage, extent);
    this.setPages(extent, pages);
    return extent;
  }

  discard(extent: number): void {
    this.set(extent, Field.State, State.Unused);
    this.set(extent, Field.Next, this.firstUnused);
    this.firstUnused = extent;
    this.unused++;
  }

  /** Keeps the first `pages` of an extent, and returns the rest as a new one. */
  split(extent: number, pages: number): number {
    const rest = this.create(this.get(extent, Field.FirstPage) + pages, this.get(extent, Field.Pages) - pages, false);
    this.setPages(extent, pages);
    return rest;
  }

  merge(lower: number, upper: number): void {
    this.setPages(lower, this.get(lower, Field.Pages) + this.get(upper, Field.Pages));
    this.discard(upper);
  }

  /** Lets `at` find a slab from any of its pages. */
  registerInterior(extent: number, pages: number): void {
    const firstPage = this.get(extent, Field.FirstPage);
    for (let page = 1; page < pages - 1; page++) this.byPage.set(firstPage + page, extent);
  }

  at(address: number): number {
    return this.byPage.get(this.arena.pageOf(address));
  }

  addressOf(extent: number): number {
    return this.arena.addressOf(this.get(extent, Field.FirstPage));
  }

  /** The extent just above, if it is in this state and may be merged; otherwise zero. */
  above(extent: number, state: number): number {
    const page = this.get(extent, Field.FirstPage) + this.get(extent, Field.Pages);
    const other = this.byPage.get(page);
    // Where addresses have gone back to the arena, the entry is out of date.
    const adjoins = other !== 0 && this.get(other, Field.State) === state && this.get(other, Field.FirstPage) === page;
    return adjoins && this.get(other, Field.IsHead) === 0 ? other : 0;
  }

  below(extent: number, state: number): number {
    if (this.get(extent, Field.IsHead) !== 0) return 0;
    const page = this.get(extent, Field.FirstPage);
    const other = this.byPage.get(page - 1);
    if (other === 0 || this.get(other, Field.State) !== state) return 0;
    return this.get(other, Field.FirstPage) + this.get(other, Field.Pages) === page ? other : 0;
  }

  isLower(extent: number, other: number): boolean {
    return this.get(extent, Field.FirstPage) < this.get(other, Field.FirstPage);
  }

  forEach(state: number, visit: (extent: number) => void): void {
    for (let extent = this.length; extent <= this.made * this.length; extent += this.length)
      if (this.get(extent, Field.State) === state) visit(extent);
  }

  private setPages(extent: number, pages: number): void {
    this.set(extent, Field.Pages, pages);
    this.byPage.set(this.get(extent, Field.FirstPage) + pages - 1, extent);
  }
}
