// jemalloc's source of extents. It reuses dirty extents first, then retained addresses, and then reserves more.

import { MIB, MS } from '../../../../base/units.ts';
import { pow2 } from '../../../../machine/counted-bits.ts';
import type { Arena } from '../../arena.ts';
import { Decay } from './decay.ts';
import { type Descriptors, Field, State } from './descriptors.ts';
import { ExtentSet } from './extent-heaps.ts';
import type { JemallocSettings } from './parameters.ts';
import { classOfUnits, unitsOfClass } from './size-classes.ts';

/** A dirty extent merges with its neighbours at once only if it is as long as a large block. */
const MIN_LARGE_PAGES = 4;
/** The clock is read once in this many requests and frees that pass the thread cache. */
const TICKS_PER_DECAY = 1000;

export class PageAllocator {
  private readonly dirty = new ExtentSet(this.arena, this.descriptors, State.Dirty, this.padPages);
  private readonly retained = new ExtentSet(this.arena, this.descriptors, State.Retained, this.padPages);
  private readonly decay: Decay | undefined;
  private readonly maxFit = pow2(this.settings.lgExtentMaxActiveFit);
  private readonly oversizePages = this.arena.pagesFor(this.settings.oversizeThreshold) || Infinity;
  private oldestDirty = 0;
  private newestDirty = 0;
  private dirtyPages = 0;
  private ticks = 0;
  /** Reservations begin at 2 MiB, and each is a class larger than the last. */
  private nextGrowth = classOfUnits(this.arena.pagesFor(2 * MIB));

  constructor(
    private readonly arena: Arena,
    private readonly descriptors: Descriptors,
    private readonly padPages: number,
    private readonly settings: JemallocSettings,
  ) {
    if (settings.dirtyDecayMs > 0) this.decay = new Decay(arena, settings.dirtyDecayMs * MS);
  }

  /** Returns an active extent, or zero if memory is short. Its pages are not held until they are touched. */
  allocate(pages: number): number {
    if (!this.descriptors.prepare(2)) return 0;
    const dirty = this.dirty.firstFit(pages, pages * this.maxFit);
    if (dirty !== 0) return this.take(this.dirty, dirty, pages);
    const retained = this.retained.firstFit(pages, Infinity) || this.reserve(pages);
    return retained && this.take(this.retained, retained, pages);
  }

  free(freed: number): void {
    const { descriptors } = this;
    const merges = descriptors.get(freed, Field.Pages) >= MIN_LARGE_PAGES;
    const extent = merges ? this.mergeNeighbours(this.dirty, freed) : freed;
    const oversize =
      merges && this.settings.dirtyDecayMs > 0 && descriptors.get(extent, Field.Pages) >= this.oversizePages;
    if (oversize || this.settings.dirtyDecayMs === 0) this.purge(extent);
    else this.add(this.dirty, extent);
  }

  /** Whether the extent above is free and has this many pages. */
  canExpand(extent: number, pages: number): boolean {
    const { descriptors } = this;
    const above = descriptors.above(extent, State.Dirty) || descriptors.above(extent, State.Retained);
    return above !== 0 && descriptors.get(above, Field.Pages) >= pages;
  }

  /** The caller has checked `canExpand`, and has prepared a descriptor. */
  expand(extent: number, pages: number): void {
    const { descriptors } = this;
    const set = descriptors.above(extent, State.Dirty) !== 0 ? this.dirty : this.retained;
    descriptors.merge(extent, this.take(set, descriptors.above(extent, set.state), pages));
  }

  tick(): void {
    if (++this.ticks < TICKS_PER_DECAY) return;
    this.ticks = 0;
    if (this.decay) this.purgeDownTo(this.decay.limit(this.dirtyPages));
  }

  /** Gives every free page and address back to the arena. */
  releaseAll(): void {
    const { descriptors, retained } = this;
    this.purgeDownTo(0);
    for (let extent = retained.firstFit(1, Infinity); extent !== 0; extent = retained.firstFit(1, Infinity)) {
      retained.remove(extent);
      this.arena.unreservePages(descriptors.addressOf(extent), descriptors.get(extent, Field.Pages));
      descriptors.discard(extent);
    }
  }

  /** Returns a new retained extent, or zero. A small machine may have room for only the pages that are needed. */
  private reserve(needed: number): number {
    const { arena } = this;
    const growth = Math.max(this.nextGrowth, classOfUnits(needed));
    let pages = unitsOfClass(growth);
    let address = arena.reservePages(pages);
    if (address !== 0) this.nextGrowth = growth + 1;
    else {
      pages = needed;
      address = arena.reservePages(pages);
    }
    if (address === 0) return 0;
    const extent = this.descriptors.create(arena.pageOf(address), pages, true);
    this.retained.add(extent);
    return extent;
  }

  private take(set: ExtentSet, extent: number, pages: number): number {
    this.remove(set, extent);
    if (this.descriptors.get(extent, Field.Pages) > pages) this.add(set, this.descriptors.split(extent, pages));
    return extent;
  }

  /** Purges the oldest dirty extents. One that can still merge does so instead, and becomes the newest. */
  private purgeDownTo(limit: number): void {
    const { descriptors, dirty } = this;
    while (this.dirtyPages > limit) {
      const extent = this.oldestDirty;
      this.remove(dirty, extent);
      if (descriptors.above(extent, State.Dirty) || descriptors.below(extent, State.Dirty))
        this.add(dirty, this.mergeNeighbours(dirty, extent));
      else this.purge(extent);
    }
  }

  private purge(extent: number): void {
    this.arena.purgePages(this.descriptors.addressOf(extent), this.descriptors.get(extent, Field.Pages));
    this.retained.add(this.mergeNeighbours(this.retained, extent));
  }

  /** Merges an extent with all of the set that adjoins it, and returns the whole. */
  private mergeNeighbours(set: ExtentSet, start: number): number {
    const { descriptors } = this;
    let extent = start;
    for (let above = descriptors.above(extent, set.state); above !== 0; above = descriptors.above(extent, set.state)) {
      this.remove(set, above);
      descriptors.merge(extent, above);
    }
    for (let below = descriptors.below(extent, set.state); below !== 0; below = descriptors.below(extent, set.state)) {
      this.remove(set, below);
      descriptors.merge(below, extent);
      extent = below;
    }
    return extent;
  }

  private add(set: ExtentSet, extent: number): void {
    set.add(extent);
    if (set !== this.dirty) return;
    this.dirtyPages += this.descriptors.get(extent, Field.Pages);
    this.joinDirty(this.newestDirty, extent);
    this.joinDirty(extent, 0);
  }

  private remove(set: ExtentSet, extent: number): void {
    const { descriptors } = this;
    set.remove(extent);
    descriptors.set(extent, Field.State, State.Active);
    if (set !== this.dirty) return;
    this.dirtyPages -= descriptors.get(extent, Field.Pages);
    this.joinDirty(descriptors.get(extent, Field.Older), descriptors.get(extent, Field.Newer));
  }

  private joinDirty(older: number, newer: number): void {
    if (older === 0) this.oldestDirty = newer;
    else this.descriptors.set(older, Field.Newer, newer);
    if (newer === 0) this.newestDirty = older;
    else this.descriptors.set(newer, Field.Older, older);
  }
}
