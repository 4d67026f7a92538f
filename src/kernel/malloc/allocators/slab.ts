// The slab allocator, with a cache for each object size. A cache takes slabs of whole pages and cuts them
// into objects of exactly its size. A slab of small objects ends with its own descriptor; a slab of large
// ones keeps it in another cache, and has as few pages as waste no more than an eighth. Spare bytes shift
// each slab's objects by a different amount (its colour). Partly used slabs are filled before empty ones.
//
// Source: Bonwick, "The Slab Allocator" (1994). Departs as Linux does: a table finds the slab from the
// page, the free list runs through the objects, and a cache keeps a set number of empty slabs rather than
// a working set. There are no constructors, as traces do not record them.

import { MIB } from '../../../base/units.ts';
import { roundUp } from '../../../machine/counted-bits.ts';
import { byDefault, count, powerOfTwo } from '../../common/policy.ts';
import type { Allocator, AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { BlockLists, chainBlocks, walkChain } from '../block-list.ts';

/** The words of a slab's descriptor, after its two links. */
const SLAB = { cache: 2, base: 3, firstFree: 4, inUse: 5, words: 6 } as const;
/** The words of a cache's descriptor. Full slabs are on no list. */
const CACHE = { partial: 0, empty: 1, emptyCount: 2, size: 3, colour: 4, next: 5, words: 6 } as const;
/** An odd entry in the page table is twice the page count of a block too large for any cache, plus one. */
const LARGE = 1;

class SlabAllocator implements Allocator {
  readonly headerBytes = 0;
  readonly powersOfTwoUpTo = 0;
  structureBytes = 0;
  private readonly word = this.arena.wordBytes;
  /** For each multiple of `align`, the address of its cache's descriptor, once there is one. */
  private readonly caches = this.arena.table(this.maxObject / this.align);
  /** For each page, the descriptor of its slab. */
  private readonly slabOfPage = this.arena.tablePer(this.arena.pageSize);
  /** A list is named by the address of its head, in a cache's descriptor. */
  private readonly slabs = new BlockLists(this.arena, {
    get: (head) => this.arena.load(head),
    set: (head, slab) => this.arena.store(head, slab),
  });
  /** The cache from which descriptors are allocated. Its own descriptor is the first object of its first slab. */
  private descriptors = 0;
  /** The newest cache. Each cache links to the one created before it. */
  private lastCache = 0;
  private emptySlabs = 0;

  constructor(
    private readonly arena: Arena,
    private readonly align: number,
    private readonly maxObject: number,
    private readonly keep: number,
  ) {}

  allocate(size: number): number {
    return this.tryAllocate(size) || (this.reap() ? this.tryAllocate(size) : 0);
  }

  free(address: number): void {
    const entry = this.slabOfPage.get(this.arena.pageOf(address));
    if (entry & LARGE) this.arena.freePages(address, (entry - LARGE) / 2);
    else this.freeObject(entry, address);
  }

  /** As in Linux's krealloc, a block stays whenever it is large enough, and so never shrinks. */
  resizeBlock(address: number, size: number): number {
    return size <= this.blockBytes(address) ? address : 0;
  }

  blockBytes(address: number): number {
    const entry = this.slabOfPage.get(this.arena.pageOf(address));
    return entry & LARGE
      ? ((entry - LARGE) / 2) * this.arena.pageSize
      : this.get(this.get(entry, SLAB.cache), CACHE.size);
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    for (const cache of this.allCaches()) {
      const size = this.get(cache, CACHE.size);
      const visitSlab = (slab: number): void =>
        walkChain(this.arena, this.get(slab, SLAB.firstFree), (object) => visit(object, size));
      this.slabs.forEach(this.listHead(cache, CACHE.partial), visitSlab);
      this.slabs.forEach(this.listHead(cache, CACHE.empty), visitSlab);
    }
  }

  private tryAllocate(size: number): number {
    if (size > this.maxObject) {
      const pages = this.arena.pagesFor(size);
      const block = this.arena.allocatePages(pages);
      if (block !== 0) this.slabOfPage.set(this.arena.pageOf(block), 2 * pages + LARGE);
      return block;
    }
    const objectSize = roundUp(Math.max(size, 1), this.align);
    const index = objectSize / this.align - 1;
    const cache = this.caches.get(index) || this.createCache(index, objectSize);
    return cache && this.allocateObject(cache);
  }

  private allocateObject(cache: number): number {
    const partial = this.listHead(cache, CACHE.partial);
    let slab = this.slabs.first(partial);
    if (slab === 0) {
      slab = this.takeEmptySlab(cache) || this.createSlab(cache);
      if (slab === 0) return 0;
      this.slabs.push(partial, slab);
    }
    const object = this.get(slab, SLAB.firstFree);
    const next = this.arena.load(object);
    this.set(slab, SLAB.firstFree, next);
    this.add(slab, SLAB.inUse, 1);
    if (next === 0) this.slabs.remove(partial, slab);
    return object;
  }

  private freeObject(slab: number, object: number): void {
    const next = this.get(slab, SLAB.firstFree);
    this.arena.store(object, next);
    this.set(slab, SLAB.firstFree, object);
    const wasFull = next === 0;
    const isEmpty = this.add(slab, SLAB.inUse, -1) === 0;
    if (!wasFull && !isEmpty) return;

    const cache = this.get(slab, SLAB.cache);
    if (!wasFull) this.slabs.remove(this.listHead(cache, CACHE.partial), slab);
    if (!isEmpty) this.slabs.push(this.listHead(cache, CACHE.partial), slab);
    else if (this.get(cache, CACHE.emptyCount) < this.keep) {
      this.add(cache, CACHE.emptyCount, 1);
      this.emptySlabs++;
      this.slabs.push(this.listHead(cache, CACHE.empty), slab);
    } else this.destroySlab(cache, slab);
  }

  private takeEmptySlab(cache: number): number {
    const slab = this.slabs.first(this.listHead(cache, CACHE.empty));
    if (slab === 0) return 0;
    this.slabs.remove(this.listHead(cache, CACHE.empty), slab);
    this.add(cache, CACHE.emptyCount, -1);
    this.emptySlabs--;
    return slab;
  }

  private createCache(index: number, size: number): number {
    const cache = this.allocateDescriptor();
    if (cache === 0) return 0;
    this.initCache(cache, size);
    this.set(cache, CACHE.next, this.lastCache);
    this.lastCache = cache;
    this.caches.set(index, cache);
    return cache;
  }

  private initCache(cache: number, size: number): void {
    for (let field = 0; field < CACHE.words; field++) this.set(cache, field, field === CACHE.size ? size : 0);
  }

  /** The first call also creates the cache of descriptors, inside the first page of that same cache. */
  private allocateDescriptor(): number {
    if (this.descriptors !== 0) return this.allocateObject(this.descriptors);
    const size = SLAB.words * this.word;
    const page = this.arena.allocatePages(1);
    if (page === 0) return 0;
    this.descriptors = page;
    const slab = this.formatSlab(page, page, 0, size, 0);
    this.set(slab, SLAB.firstFree, page + size);
    this.set(slab, SLAB.inUse, 1);
    this.initCache(page, size);
    this.slabs.push(this.listHead(page, CACHE.partial), slab);
    return this.allocateObject(page);
  }

  private createSlab(cache: number): number {
    const size = this.get(cache, CACHE.size);
    const { pages, spareBytes, offSlab } = this.slabLayout(size);
    const slab = offSlab ? this.allocateDescriptor() : 0;
    const base = offSlab && slab === 0 ? 0 : this.arena.allocatePages(pages);
    if (base === 0) {
      if (slab !== 0) this.free(slab);
      return 0;
    }
    const colour = this.get(cache, CACHE.colour);
    this.set(cache, CACHE.colour, colour + this.align > spareBytes ? 0 : colour + this.align);
    return this.formatSlab(cache, base, colour, size, slab);
  }

  /**
   * Cuts new pages into objects, and returns the slab's descriptor. That is at `offSlab`, or if that is zero, at the
   * end of the page.
   */
  private formatSlab(cache: number, base: number, colour: number, size: number, offSlab: number): number {
    const { arena } = this;
    const { pages, objects } = this.slabLayout(size);
    const slab = offSlab || base + arena.pageSize - SLAB.words * this.word;
    chainBlocks(arena, base + colour, size, objects);
    this.set(slab, SLAB.cache, cache);
    this.set(slab, SLAB.base, base);
    this.set(slab, SLAB.firstFree, base + colour);
    this.set(slab, SLAB.inUse, 0);
    for (let page = 0; page < pages; page++) this.slabOfPage.set(arena.pageOf(base) + page, slab);
    this.structureBytes += this.overheadBytes(cache, size);
    return slab;
  }

  private destroySlab(cache: number, slab: number): void {
    const size = this.get(cache, CACHE.size);
    const { pages, offSlab } = this.slabLayout(size);
    this.arena.freePages(this.get(slab, SLAB.base), pages);
    this.structureBytes -= this.overheadBytes(cache, size);
    if (offSlab) this.free(slab);
  }

  /** Frees every empty slab, because memory is short. Returns whether there were any. */
  private reap(): boolean {
    if (this.emptySlabs === 0) return false;
    for (const cache of [...this.allCaches(), this.descriptors]) {
      for (let slab = this.takeEmptySlab(cache); slab !== 0; slab = this.takeEmptySlab(cache))
        this.destroySlab(cache, slab);
    }
    return true;
  }

  private slabLayout(size: number): { pages: number; objects: number; spareBytes: number; offSlab: boolean } {
    const { pageSize } = this.arena;
    const offSlab = size >= pageSize / 8;
    let pages = this.arena.pagesFor(size);
    while (offSlab && (pages * pageSize) % size > (pages * pageSize) / 8) pages++;
    const room = pages * pageSize - (offSlab ? 0 : SLAB.words * this.word);
    return { pages, objects: Math.floor(room / size), spareBytes: room % size, offSlab };
  }

  /** The part of one slab that clients can never have. */
  private overheadBytes(cache: number, size: number): number {
    const { pages, objects } = this.slabLayout(size);
    return pages * this.arena.pageSize - (cache === this.descriptors ? 0 : objects * size);
  }

  private *allCaches(): Generator<number> {
    for (let cache = this.lastCache; cache !== 0; cache = this.get(cache, CACHE.next)) yield cache;
  }

  private listHead(cache: number, field: number): number {
    return cache + field * this.word;
  }

  private get(descriptor: number, field: number): number {
    return this.arena.load(descriptor + field * this.word);
  }

  private set(descriptor: number, field: number, value: number): void {
    this.arena.store(descriptor + field * this.word, value);
  }

  private add(descriptor: number, field: number, change: number): number {
    const value = this.get(descriptor, field) + change;
    this.set(descriptor, field, value);
    return value;
  }
}

const defaultMaxObject = (pageSize: number): number => Math.min(4 * pageSize, MIB);

export const slab: AllocatorPolicy<{ align: number; maxObject: number | undefined; keep: number }> = {
  name: 'slab',
  summary: 'a cache of slabs for each object size',
  parameters: {
    align: powerOfTwo('object sizes are rounded up to a multiple of this', 8, 8, 512),
    maxObject: byDefault(
      '4 pages',
      defaultMaxObject,
      powerOfTwo('the largest cached size; above it, whole pages', 0, 8, MIB),
    ),
    keep: count('empty slabs that each cache holds on to', 1, 0),
  },
  create: (arena, { align, maxObject = defaultMaxObject(arena.pageSize), keep }) =>
    new SlabAllocator(arena, align, Math.max(maxObject, align), keep),
};
