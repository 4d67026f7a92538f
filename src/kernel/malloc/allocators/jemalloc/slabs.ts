// The bins of the small classes. Each takes the lowest free region of its current slab, and prefers the lowest slab.

import { lowestBit } from '../../../../machine/counted-bits.ts';
import type { Arena } from '../../arena.ts';
import { type Descriptors, Field } from './descriptors.ts';
import { ExtentHeaps } from './extent-heaps.ts';
import type { PageAllocator } from './page-allocator.ts';
import type { SizeClasses } from './size-classes.ts';

export class Slabs {
  private readonly current = this.arena.table(this.classes.smallClasses);
  /** For each class, the other slabs that have a free region. */
  private readonly nonfull = new ExtentHeaps(this.arena, this.descriptors, this.classes.smallClasses);

  constructor(
    private readonly arena: Arena,
    private readonly classes: SizeClasses,
    private readonly descriptors: Descriptors,
    private readonly pages: PageAllocator,
  ) {}

  /** Returns the address of a region, or zero if memory is short. Its pages may not be held yet. */
  allocate(sizeClass: number): number {
    const { descriptors } = this;
    let slab = this.current.get(sizeClass);
    if (slab === 0 || descriptors.get(slab, Field.FreeRegions) === 0) slab = this.replaceCurrent(sizeClass);
    if (slab === 0) return 0;
    let index = descriptors.get(slab, Field.SearchFrom);
    let taken = descriptors.get(slab, Field.Bitmap + index);
    while (~taken === 0) taken = descriptors.get(slab, Field.Bitmap + ++index);
    const bit = lowestBit(~taken);
    descriptors.set(slab, Field.Bitmap + index, taken | (1 << bit));
    descriptors.set(slab, Field.SearchFrom, index);
    descriptors.set(slab, Field.FreeRegions, descriptors.get(slab, Field.FreeRegions) - 1);
    return descriptors.addressOf(slab) + (32 * index + bit) * this.classes.bytesOf(sizeClass);
  }

  free(slab: number, sizeClass: number, address: number): void {
    const { descriptors, current, nonfull } = this;
    const region = (address - descriptors.addressOf(slab)) / this.classes.bytesOf(sizeClass);
    const index = region >> 5;
    descriptors.set(slab, Field.Bitmap + index, descriptors.get(slab, Field.Bitmap + index) & ~(1 << (region & 31)));
    if (index < descriptors.get(slab, Field.SearchFrom)) descriptors.set(slab, Field.SearchFrom, index);
    const freeRegions = descriptors.get(slab, Field.FreeRegions) + 1;
    descriptors.set(slab, Field.FreeRegions, freeRegions);

    if (freeRegions === this.classes.slabRegions(sizeClass)) {
      if (slab === current.get(sizeClass)) current.set(sizeClass, 0);
      else if (freeRegions > 1) nonfull.remove(sizeClass, slab);
      this.pages.free(slab);
    } else if (freeRegions === 1) this.offer(slab, sizeClass);
  }

  forEachFreeRegion(slab: number, sizeClass: number, visit: (start: number, end: number) => void): void {
    const { descriptors } = this;
    const start = descriptors.addressOf(slab);
    const bytes = this.classes.bytesOf(sizeClass);
    for (let region = 0, left = descriptors.get(slab, Field.FreeRegions); left > 0; region++) {
      if (descriptors.get(slab, Field.Bitmap + (region >> 5)) & (1 << (region & 31))) continue;
      visit(start + region * bytes, start + (region + 1) * bytes);
      left--;
    }
  }

  /** A slab that was full has a free region again. It becomes the current one if it is lower. */
  private offer(slab: number, sizeClass: number): void {
    const { descriptors, nonfull } = this;
    const current = this.current.get(sizeClass);
    if (slab === current) return;
    if (current !== 0 && descriptors.isLower(slab, current)) {
      if (descriptors.get(current, Field.FreeRegions) > 0) nonfull.add(sizeClass, current);
      this.current.set(sizeClass, slab);
    } else nonfull.add(sizeClass, slab);
  }

  private replaceCurrent(sizeClass: number): number {
    let slab = this.nonfull.first(sizeClass);
    if (slab !== 0) this.nonfull.remove(sizeClass, slab);
    else slab = this.createSlab(sizeClass);
    this.current.set(sizeClass, slab);
    return slab;
  }

  /** A slab is freed only when its bitmap is clear, so that of any descriptor is clear already. */
  private createSlab(sizeClass: number): number {
    const { descriptors, classes } = this;
    const regions = classes.slabRegions(sizeClass);
    const pages = this.arena.pagesFor(regions * classes.bytesOf(sizeClass));
    const slab = this.pages.allocate(pages);
    if (slab === 0) return 0;
    descriptors.registerInterior(slab, pages);
    descriptors.set(slab, Field.SizeClass, sizeClass);
    descriptors.set(slab, Field.FreeRegions, regions);
    descriptors.set(slab, Field.SearchFrom, 0);
    return slab;
  }
}
