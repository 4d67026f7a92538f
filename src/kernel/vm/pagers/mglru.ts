// Linux's multi-generational LRU. Pages are kept in two to four generations, and a new page joins the youngest. Aging
// looks at every reference bit, moves the used pages to the youngest generation, and starts a new one. Eviction takes
// from the oldest, but never from the youngest two. Of its anonymous pages and its pages of files, those go first that
// have lately refaulted less.
//
// Source: Linux 6.1, mm/vmscan.c and mm/workingset.c, for one zone and one cgroup. Tiers count accesses through file
// descriptors, which here go to the buffer cache, so all pages are in the first tier. Departs in aging by frames, without
// the Bloom filters that let Linux skip page tables, and in not looking at the neighbours of a page found used.

import { NONE, SizedLists } from '../../common/lists.ts';
import type { DaemonPager, PagerHost, PagerPolicy } from '../pager.ts';
import { ANON, FILE, Reclaimed, Reclaimer, SWAPPINESS, watermarkGap, weightOf } from './kswapd.ts';
import { PageHistory } from './page-history.ts';

const MIN_GENERATIONS = 2;
const MAX_GENERATIONS = 4;
const WRITING = 2 * MAX_GENERATIONS;
/** Fewer refaults than this are no evidence (MIN_LRU_BATCH). */
const MIN_REFAULTS = 64;

const listFor = (generation: number, type: number): number => 2 * (generation % MAX_GENERATIONS) + type;

class MultiGenPager implements DaemonPager {
  private readonly lists = new SizedLists(WRITING + 1);
  private readonly types = new Uint8Array(this.host.frames);
  /** The numbers of the generations, min_seq and max_seq. */
  private oldest = 1;
  private youngest = MAX_GENERATIONS;
  /** The generation that each absent page was evicted from. */
  private readonly shadows = new PageHistory();
  /** For each type, the evictions and those of them that came back too soon. Both halve as a generation ends. */
  private readonly evictions = [0, 0];
  private readonly refaults = [0, 0];
  private readonly oldestListFor = (frame: number): number => listFor(this.oldest, this.types[frame]);
  private readonly reclaimer = new Reclaimer(
    this.host,
    this.lists,
    WRITING,
    (frame) => this.lists.listOf(frame) === this.oldestListFor(frame),
    (frame) => {
      this.shadows.add(this.host.pageOf(frame), this.oldest);
      this.evictions[this.types[frame]]++;
    },
  );

  constructor(
    private readonly host: PagerHost,
    private readonly swappiness: number,
  ) {}

  admit(frame: number, page: number): void {
    const type = this.host.isFile?.(frame) ? FILE : ANON;
    this.types[frame] = type;
    this.lists.add(listFor(this.youngest, type), frame);
    if (this.shadows.forget(page) === this.oldest) this.refaults[type]++;
  }

  remove(frame: number): void {
    this.lists.remove(frame);
  }

  forget(page: number): void {
    this.shadows.forget(page);
  }

  deactivate(frame: number): void {
    this.host.takeReferenced(frame);
    this.lists.move(this.oldestListFor(frame), frame);
  }

  inactive(): number {
    return this.pagesUpTo(this.youngest - MIN_GENERATIONS) + this.lists.sizes[WRITING];
  }

  lowWatermark(): number {
    return watermarkGap(this.host.capacity());
  }

  sweep(): void {
    this.reclaimer.collectWritten(this.oldestListFor);
    if (this.isUneven()) this.age();
    // After this many agings, every page has been through the oldest generation.
    for (let agings = MAX_GENERATIONS; this.reclaimer.isShort(); ) {
      if (this.youngest - this.oldest < MIN_GENERATIONS) {
        if (agings-- === 0 || this.pagesUpTo(this.youngest) === 0) return;
        this.age();
      } else if (this.sizeOf(this.oldest) > 0) this.scanOldest();
      else this.endOldest();
    }
  }

  private sizeOf(generation: number): number {
    return this.lists.sizes[listFor(generation, ANON)] + this.lists.sizes[listFor(generation, FILE)];
  }

  private pagesUpTo(last: number): number {
    let pages = 0;
    for (let generation = this.oldest; generation <= last; generation++) pages += this.sizeOf(generation);
    return pages;
  }

  /** With three generations, aging runs early if the youngest has over half of the pages, or the oldest under a quarter. */
  private isUneven(): boolean {
    if (this.youngest - this.oldest !== MIN_GENERATIONS) return false;
    const total = this.pagesUpTo(this.youngest);
    return 2 * this.sizeOf(this.youngest) > total || 4 * this.sizeOf(this.oldest) < total;
  }

  private age(): void {
    const { lists, host, youngest } = this;
    // The youngest comes first, so that a page which moves there is not looked at twice.
    for (let generation = youngest; generation >= this.oldest; generation--) {
      for (let type = ANON; type <= FILE; type++) {
        for (let frame = lists.oldest(listFor(generation, type)); frame !== NONE; ) {
          const next = lists.after(frame);
          if (host.takeReferenced(frame) && generation < youngest) lists.move(listFor(youngest, type), frame);
          frame = next;
        }
      }
    }
    this.youngest++;
  }

  private endOldest(): void {
    this.oldest++;
    for (let type = ANON; type <= FILE; type++) {
      this.evictions[type] >>= 1;
      this.refaults[type] >>= 1;
    }
  }

  /** This is get_type_to_scan. Pages of files go first unless they refault at a higher rate, as swappiness weighs it. */
  private preferredType(): number {
    const { refaults, evictions, swappiness } = this;
    const fileRate = refaults[FILE] * (evictions[ANON] + MIN_REFAULTS) * weightOf(ANON, swappiness);
    const anonRate = (refaults[ANON] + 1) * evictions[FILE] * weightOf(FILE, swappiness);
    return refaults[FILE] < MIN_REFAULTS || fileRate <= anonRate ? FILE : ANON;
  }

  private scanOldest(): void {
    const { lists } = this;
    const preferred = this.preferredType();
    const type = lists.sizes[listFor(this.oldest, preferred)] > 0 ? preferred : 1 - preferred;
    const frame = lists.oldest(listFor(this.oldest, type));
    if (this.host.takeReferenced(frame) || this.reclaimer.reclaim(frame) === Reclaimed.NoSwap)
      lists.move(listFor(this.youngest, type), frame);
  }
}

export const mglru: PagerPolicy<{ swappiness: number }> = {
  name: 'mglru',
  summary: "Linux's multi-generational LRU",
  parameters: { swappiness: SWAPPINESS },
  create: (host, { swappiness }) => new MultiGenPager(host, swappiness),
};
