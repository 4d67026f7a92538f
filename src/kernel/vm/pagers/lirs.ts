// LIRS. Most of memory goes to the pages whose last two uses were closest together (LIR); the rest (HIR) pass
// through a small queue. A stack of recent uses, cut off below its oldest LIR page, tells when a HIR page has
// been used again sooner than that one, and the two then change places.
//
// Source: Jiang and Zhang (2002). The stack remembers at most twice as many absent pages as there are frames.

import { NONE, SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import { type DemandPager, type PagerHost, type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';

const GHOSTS_PER_FRAME = 2;

class Lirs implements DemandPager {
  /** The stack is kept as times of last use: a page is on it if it was used after the oldest LIR page. */
  private now = 0;
  private readonly usedAt: Float64Array;
  private readonly lir = new SizedLists(1);
  private readonly hir = new SizedLists(1);
  private readonly ghosts = new SizedLists(1);
  private readonly ghostUsedAt = new Map<number, number>();

  constructor(
    private readonly host: PagerHost,
    private readonly hirPercent: number,
  ) {
    this.usedAt = new Float64Array(host.frames);
  }

  admit(frame: number, page: number): void {
    const usedAt = this.ghostUsedAt.get(page) ?? 0;
    this.forget(page);
    this.place(frame, usedAt);
  }

  referenced(frame: number): void {
    if (this.lir.listOf(frame) === NONE) {
      this.hir.remove(frame);
      this.place(frame, this.usedAt[frame]);
    } else {
      this.lir.moveToNewest(0, frame);
      this.usedAt[frame] = ++this.now;
    }
  }

  remove(frame: number): void {
    (this.lir.listOf(frame) === NONE ? this.hir : this.lir).remove(frame);
  }

  forget(page: number): void {
    if (this.ghostUsedAt.delete(page)) this.ghosts.remove(page);
  }

  evict(): number {
    const { hir, lir, ghosts } = this;
    const frame = (hir.sizes[0] > 0 ? hir : lir).takeOldest(0);
    if (!this.isOnStack(this.usedAt[frame])) return frame;
    const page = this.host.pageOf(frame);
    this.forget(page);
    ghosts.add(0, page);
    this.ghostUsedAt.set(page, this.usedAt[frame]);
    if (ghosts.sizes[0] > GHOSTS_PER_FRAME * this.host.capacity()) this.forget(ghosts.oldest(0));
    return frame;
  }

  private isOnStack(usedAt: number): boolean {
    const bottom = this.lir.oldest(0);
    return bottom !== NONE && usedAt > this.usedAt[bottom];
  }

  /** Adds a page that is on neither list to the right one. `usedAt` is the time of its previous use. */
  private place(frame: number, usedAt: number): void {
    const { lir, hir } = this;
    const capacity = this.host.capacity();
    const maxLir = capacity - Math.max(1, Math.floor((capacity * this.hirPercent) / 100));
    (lir.sizes[0] < maxLir || this.isOnStack(usedAt) ? lir : hir).add(0, frame);
    this.usedAt[frame] = ++this.now;
    while (lir.sizes[0] > Math.max(0, maxLir)) hir.add(0, lir.takeOldest(0));
  }
}

export const lirs: PagerPolicy<{ hir: number }> = {
  name: 'lirs',
  summary: 'keeps the pages whose uses come closest together',
  bound: SEES_EVERY_REFERENCE,
  parameters: { hir: count('the share of memory for pages on trial, in percent', 1, 1, 99) },
  create: (host, { hir }) => new Lirs(host, hir),
};
