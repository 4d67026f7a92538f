// jemalloc. A request is rounded up to one of four classes in each doubling. Small classes are cut from slabs, and a
// large block has an extent of its own. Nothing is kept beside a block: a table of pages leads to its descriptor. Low
// addresses are reused first, a thread cache stands in front, and free pages are given back gradually.
//
// Source: jemalloc 5.3.0, with the defaults of Linux, and Evans, "A Scalable Concurrent malloc(3) Implementation for
// FreeBSD" (2006). Departs in having one arena and one thread cache for all threads, no arena for oversize requests,
// and no muzzy pages. When memory runs out, it empties its caches and tries again, where the original fails. A page
// is held from when a block that is given out first reaches it, as a process's page is resident.

import type { Allocator, AllocatorPolicy } from '../../allocator.ts';
import type { Arena } from '../../arena.ts';
import { Descriptors, Field, State } from './descriptors.ts';
import { PageAllocator } from './page-allocator.ts';
import { type JemallocSettings, jemallocParameters } from './parameters.ts';
import { SizeClasses } from './size-classes.ts';
import { Slabs } from './slabs.ts';
import { ThreadCache, type UncachedHeap } from './thread-cache.ts';

const CACHE_LINE = 64;

class JemallocAllocator implements Allocator, UncachedHeap {
  readonly headerBytes = 0;
  readonly structureBytes = 0;
  /** The quantum is two words, and three times that is the first class that is no power of two. */
  readonly powersOfTwoUpTo = 4 * this.arena.wordBytes;
  private readonly classes = new SizeClasses(2 * this.arena.wordBytes, this.arena.pageSize);
  private readonly descriptors = new Descriptors(this.arena);
  /** The state of the linear congruential generator that places large blocks within their first pages. */
  private offsetSeed = 1;
  private readonly padPages: number;
  private readonly pages: PageAllocator;
  private readonly slabs: Slabs;
  private readonly cache: ThreadCache;

  constructor(
    private readonly arena: Arena,
    settings: JemallocSettings,
  ) {
    const { classes, descriptors } = this;
    this.padPages = settings.cacheOblivious === 'true' ? 1 : 0;
    this.pages = new PageAllocator(arena, descriptors, this.padPages, settings);
    this.slabs = new Slabs(arena, classes, descriptors, this.pages);
    const cachedClasses = settings.tcache === 'true' ? classes.classOf(settings.tcacheMax) + 1 : 0;
    this.cache = new ThreadCache(arena, classes, this, cachedClasses);
  }

  allocate(size: number): number {
    if (size > this.arena.end - this.arena.base) return 0;
    const address = this.tryAllocate(size);
    if (address !== 0) return address;
    this.cache.flushAll();
    this.pages.releaseAll();
    return this.tryAllocate(size);
  }

  free(address: number): void {
    const { cache, descriptors } = this;
    const extent = descriptors.at(address);
    const sizeClass = descriptors.get(extent, Field.SizeClass);
    if (sizeClass < cache.classCount) cache.free(sizeClass, address);
    else this.freeInExtent(extent, sizeClass, address);
    cache.recordFree(this.classes.bytesOf(sizeClass));
  }

  /** A small block stays only within its class. A large one can also give up pages, or take those above it. */
  resizeBlock(address: number, size: number): number {
    const { classes, descriptors } = this;
    const extent = descriptors.at(address);
    const oldClass = descriptors.get(extent, Field.SizeClass);
    const sizeClass = classes.classOf(size);
    if (Math.min(oldClass, sizeClass) < classes.smallClasses) {
      if (sizeClass !== oldClass) return 0;
    } else if (!this.resizeLarge(extent, sizeClass, address, size)) return 0;
    this.pages.tick();
    this.cache.recordAllocation(classes.bytesOf(sizeClass));
    this.cache.recordFree(classes.bytesOf(oldClass));
    return address;
  }

  /** A large block is cut short at the first page that it does not hold. */
  blockBytes(address: number): number {
    const { arena, classes, descriptors } = this;
    const extent = descriptors.at(address);
    const sizeClass = descriptors.get(extent, Field.SizeClass);
    const bytes = classes.bytesOf(sizeClass);
    if (sizeClass < classes.smallClasses) return bytes;
    return Math.min(bytes, arena.addressOf(descriptors.get(extent, Field.HeldEnd)) - address);
  }

  /** Lists the held parts of free regions, cached blocks, dirty extents and the space around large blocks. */
  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    const { arena, classes, descriptors } = this;
    const visitHeld = (start: number, end: number): void => {
      for (let from = start, to = start; from < end; from = to) {
        const held = arena.isMapped(arena.pageOf(from));
        while (to < end && arena.isMapped(arena.pageOf(to)) === held) to = arena.addressOf(arena.pageOf(to) + 1);
        if (held) visit(from, Math.min(to, end) - from);
      }
    };
    const endOf = (extent: number): number =>
      descriptors.addressOf(extent) + descriptors.get(extent, Field.Pages) * arena.pageSize;
    this.cache.forEachBlock((address) => visitHeld(address, address + this.blockBytes(address)));
    descriptors.forEach(State.Dirty, (extent) => visitHeld(descriptors.addressOf(extent), endOf(extent)));
    descriptors.forEach(State.Active, (extent) => {
      const start = descriptors.addressOf(extent);
      const sizeClass = descriptors.get(extent, Field.SizeClass);
      if (sizeClass < classes.smallClasses) this.slabs.forEachFreeRegion(extent, sizeClass, visitHeld);
      else {
        const block = start + descriptors.get(extent, Field.Offset);
        visitHeld(start, block);
        visitHeld(block + this.blockBytes(block), endOf(extent));
      }
    });
  }

  allocateUncached(sizeClass: number): number {
    const { arena, descriptors } = this;
    if (sizeClass < this.classes.smallClasses) return this.slabs.allocate(sizeClass);
    const extent = this.pages.allocate(this.extentPages(sizeClass));
    if (extent === 0) return 0;
    this.offsetSeed = (Math.imul(this.offsetSeed, 1_664_525) + 1_013_904_223) | 0;
    const offset = this.padPages * ((this.offsetSeed >>> 10) & (arena.pageSize - CACHE_LINE));
    descriptors.set(extent, Field.SizeClass, sizeClass);
    descriptors.set(extent, Field.Offset, offset);
    return descriptors.addressOf(extent) + offset;
  }

  freeUncached(address: number): void {
    const extent = this.descriptors.at(address);
    this.freeInExtent(extent, this.descriptors.get(extent, Field.SizeClass), address);
  }

  private tryAllocate(size: number): number {
    const { cache, classes } = this;
    const sizeClass = classes.classOf(size);
    const bytes = classes.bytesOf(sizeClass);
    const cached = sizeClass < cache.classCount;
    const address = cached ? cache.allocate(sizeClass) : this.allocateUncached(sizeClass);
    if (address === 0) return 0;
    if (!this.arena.touch(address, sizeClass < classes.smallClasses ? bytes : size)) {
      this.freeUncached(address);
      return 0;
    }
    if (sizeClass >= classes.smallClasses) this.recordHeldEnd(this.descriptors.at(address), address + size);
    if (!cached) this.pages.tick();
    cache.recordAllocation(bytes);
    return address;
  }

  private freeInExtent(extent: number, sizeClass: number, address: number): void {
    if (sizeClass < this.classes.smallClasses) this.slabs.free(extent, sizeClass, address);
    else this.pages.free(extent);
    this.pages.tick();
  }

  private resizeLarge(extent: number, sizeClass: number, address: number, size: number): boolean {
    const { arena, descriptors, pages } = this;
    const oldPages = descriptors.get(extent, Field.Pages);
    const newPages = this.extentPages(sizeClass);
    if (!descriptors.prepare(1) || (newPages > oldPages && !pages.canExpand(extent, newPages - oldPages))) return false;
    const heldEnd = arena.addressOf(descriptors.get(extent, Field.HeldEnd));
    if (address + size > heldEnd && !arena.touch(heldEnd, address + size - heldEnd)) return false;
    if (newPages > oldPages) pages.expand(extent, newPages - oldPages);
    else if (newPages < oldPages) pages.free(descriptors.split(extent, newPages));
    descriptors.set(extent, Field.SizeClass, sizeClass);
    this.recordHeldEnd(extent, Math.max(heldEnd, address + size));
    return true;
  }

  /** Notes where a large block's held pages end. Those up to `touchedEnd` are held, and dirty ones may follow. */
  private recordHeldEnd(extent: number, touchedEnd: number): void {
    const { arena, descriptors } = this;
    const end = descriptors.get(extent, Field.FirstPage) + descriptors.get(extent, Field.Pages);
    descriptors.set(extent, Field.HeldEnd, arena.firstAbsentPage(Math.min(arena.pageOf(touchedEnd - 1), end), end));
  }

  private extentPages(sizeClass: number): number {
    return this.arena.pagesFor(this.classes.bytesOf(sizeClass)) + this.padPages;
  }
}

export const jemalloc: AllocatorPolicy<JemallocSettings> = {
  name: 'jemalloc',
  summary: 'a model of jemalloc: four size classes to a doubling, slabs, a thread cache, and dirty pages that decay',
  parameters: jemallocParameters,
  create: (arena, settings) => new JemallocAllocator(arena, settings),
};
