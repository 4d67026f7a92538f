// Linux's active and inactive lists, one pair for anonymous pages and one for those of files. A new page is inactive,
// and becomes active if two scans in a row find it used. An evicted page leaves a shadow entry with the count of
// evictions and activations so far. When it returns, the growth of that count is its refault distance: the frames that
// it lacked. If the other lists have that many, it is active at once, and the active list must defend its pages.
//
// Source: Linux 6.1, mm/vmscan.c and mm/workingset.c, for mapped pages in one zone and one cgroup. Departs in having
// one reference bit for a page however many map it, no favour for executable pages, no file_is_tiny rule and no limit on
// shadow entries, and in stopping as soon as enough is free, where Linux ends its batch of 32 pages.

import { GIB, KIB } from '../../../base/units.ts';
import { SizedLists } from '../../common/lists.ts';
import type { DaemonPager, PagerHost, PagerPolicy } from '../pager.ts';
import { ANON, FILE, Reclaimed, Reclaimer, SWAPPINESS, watermarkGap, weightOf } from './kswapd.ts';
import { PageHistory } from './page-history.ts';

/** A type's lists are numbered by adding the type to these. */
const INACTIVE = 0;
const ACTIVE = 2;
const WRITING = 4;
/** The flags of a page: the last scan found it used (PG_referenced); it has been active (PG_workingset). */
const SEEN_USED = 1;
const WAS_ACTIVE = 2;
/** A round at priority p scans one part in 2^p of each list, in batches. Each round that falls short lowers p. */
const FIRST_PRIORITY = 12;
const BATCH = 32;
const FRAMES_PER_GIB = GIB / (4 * KIB);

class TwoListPager implements DaemonPager {
  private readonly lists = new SizedLists(WRITING + 1);
  private readonly sizes = this.lists.sizes;
  private readonly types = new Uint8Array(this.host.frames);
  private readonly flags = new Uint8Array(this.host.frames);
  /** A shadow entry is twice the `age` at the eviction, plus one if the page had been active. */
  private readonly shadows = new PageHistory();
  private age = 1;
  /** For each type: whether a refault has activated a page since the last sweep, and its recent writes and refaults. */
  private readonly refaulted = [false, false];
  private readonly costs = [0, 0];
  /** The pages of each list that the round has yet to scan. */
  private readonly toScan = new Int32Array(WRITING);
  private readonly reclaimer = new Reclaimer(
    this.host,
    this.lists,
    WRITING,
    (frame) => this.lists.listOf(frame) === INACTIVE + this.types[frame],
    (frame) => this.shadows.add(this.host.pageOf(frame), 2 * this.age++ + (this.flags[frame] & WAS_ACTIVE ? 1 : 0)),
  );

  constructor(
    private readonly host: PagerHost,
    private readonly swappiness: number,
  ) {}

  admit(frame: number, page: number): void {
    const { sizes } = this;
    const type = this.host.isFile?.(frame) ? FILE : ANON;
    const shadow = this.shadows.forget(page);
    const competing = sizes[ACTIVE + ANON] + sizes[ACTIVE + FILE] + sizes[INACTIVE + 1 - type];
    const isActive = shadow !== 0 && this.age - Math.floor(shadow / 2) <= competing;
    this.types[frame] = type;
    this.flags[frame] = isActive && shadow % 2 === 1 ? WAS_ACTIVE : 0;
    this.lists.add((isActive ? ACTIVE : INACTIVE) + type, frame);
    if (!isActive) return;
    this.age++;
    this.refaulted[type] = true;
    if (this.flags[frame] === WAS_ACTIVE) this.addCost(type);
  }

  remove(frame: number): void {
    this.lists.remove(frame);
  }

  forget(page: number): void {
    this.shadows.forget(page);
  }

  deactivate(frame: number): void {
    this.host.takeReferenced(frame);
    this.flags[frame] &= ~SEEN_USED;
    this.lists.move(INACTIVE + this.types[frame], frame);
  }

  inactive(): number {
    return this.sizes[INACTIVE + ANON] + this.sizes[INACTIVE + FILE] + this.sizes[WRITING];
  }

  lowWatermark(): number {
    return watermarkGap(this.host.capacity());
  }

  sweep(): void {
    this.reclaimer.collectWritten((frame) => INACTIVE + this.types[frame]);
    for (let left = BATCH; left > 0 && this.isInactiveLow(ANON); left--) this.scanActive(ANON);
    for (let priority = FIRST_PRIORITY; priority >= 0 && this.reclaimer.isShort(); priority--) {
      this.planRound(priority);
      while (this.reclaimer.isShort() && this.toScan.some((left) => left > 0)) {
        this.scanBatch(ANON);
        this.scanBatch(FILE);
      }
    }
    this.refaulted.fill(false);
  }

  /** The active list may be as long as the inactive one, or with n GiB on the two, the root of 10n times as long. */
  private isInactiveLow(type: number): boolean {
    const inactive = this.sizes[INACTIVE + type];
    const active = this.sizes[ACTIVE + type];
    const gib = Math.floor((inactive + active) / FRAMES_PER_GIB);
    return inactive * Math.max(1, Math.floor(Math.sqrt(10 * gib))) < active;
  }

  private mayDeactivate(type: number): boolean {
    return this.refaulted[type] || this.isInactiveLow(type);
  }

  /** This is get_scan_count. While inactive pages of files are plenty and none refaults, only they are scanned. */
  private planRound(priority: number): void {
    const { sizes, costs, toScan } = this;
    const onlyFiles = sizes[INACTIVE + FILE] >> priority > 0 && !this.mayDeactivate(FILE);
    const pressureOn = (type: number): number =>
      weightOf(type, this.swappiness) / (costs[ANON] + costs[FILE] + costs[type] + 1);
    const anonShare = onlyFiles ? 0 : pressureOn(ANON) / (pressureOn(ANON) + pressureOn(FILE));
    for (let type = ANON; type <= FILE; type++) {
      const share = priority === 0 ? 1 : type === ANON ? anonShare : 1 - anonShare;
      toScan[INACTIVE + type] = (sizes[INACTIVE + type] >> priority) * share;
      toScan[ACTIVE + type] = this.mayDeactivate(type) ? (sizes[ACTIVE + type] >> priority) * share : 0;
    }
  }

  private scanBatch(type: number): void {
    for (let left = this.takeBatch(INACTIVE + type); left > 0 && this.reclaimer.isShort(); left--)
      this.scanInactive(type);
    for (let left = this.takeBatch(ACTIVE + type); left > 0; left--) this.scanActive(type);
  }

  private takeBatch(list: number): number {
    const batch = Math.min(BATCH, this.toScan[list]);
    this.toScan[list] -= batch;
    return batch;
  }

  /** The oldest active page becomes inactive even if it was used. */
  private scanActive(type: number): void {
    const frame = this.lists.oldest(ACTIVE + type);
    this.host.takeReferenced(frame);
    this.flags[frame] |= WAS_ACTIVE;
    this.lists.move(INACTIVE + type, frame);
  }

  private scanInactive(type: number): void {
    const { host, flags } = this;
    const frame = this.lists.oldest(INACTIVE + type);
    const wasSeenUsed = (flags[frame] & SEEN_USED) !== 0;
    if (host.takeReferenced(frame)) {
      flags[frame] |= SEEN_USED;
      if (wasSeenUsed) this.activate(frame);
      else this.lists.moveToNewest(INACTIVE + type, frame);
      return;
    }
    flags[frame] &= ~SEEN_USED;
    const isDirty = host.isDirty(frame);
    if (this.reclaimer.reclaim(frame) === Reclaimed.NoSwap) this.activate(frame);
    else if (isDirty) this.addCost(type);
  }

  private activate(frame: number): void {
    this.lists.move(ACTIVE + this.types[frame], frame);
    this.age++;
  }

  /** Costs fade: they are halved whenever they add up to a quarter of memory. */
  private addCost(type: number): void {
    const { costs } = this;
    costs[type]++;
    if (4 * (costs[ANON] + costs[FILE]) <= this.host.capacity()) return;
    costs[ANON] >>= 1;
    costs[FILE] >>= 1;
  }
}

export const linux: PagerPolicy<{ swappiness: number }> = {
  name: 'linux',
  summary: "Linux's active and inactive lists, with refault distance",
  parameters: { swappiness: SWAPPINESS },
  create: (host, { swappiness }) => new TwoListPager(host, swappiness),
};
