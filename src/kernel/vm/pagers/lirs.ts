// LIRS. Most of memory goes to the pages whose last two uses were closest together (LIR); the rest (HIR) pass
// through a small queue. A stack of recent uses, cut off below its oldest LIR page, tells when a HIR page has
// been used again sooner than that one, and the two then change places.
//
// Source: Jiang and Zhang (2002). The stack remembers at most twice as many absent pages as there are frames.

import { NONE, SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import { type DemandPager, type PagerHost, type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';

const GHOSTS_PER_FRAME = 2;

function createLirs(host: PagerHost, hirPercent: number): DemandPager {
  /** The stack is kept as times of last use: a page is on it if it was used after the oldest LIR page. */
  let now = 0;
  const lastUse = new Float64Array(host.frames);
  const lir = new SizedLists(1);
  const hir = new SizedLists(1);
  const ghosts = new SizedLists(1);
  const ghostUsedAt = new Map<number, number>();

  function forget(page: number): void {
    if (ghostUsedAt.delete(page)) ghosts.remove(page);
  }

  function isOnStack(usedAt: number): boolean {
    const bottom = lir.oldest(0);
    return bottom !== NONE && usedAt > lastUse[bottom];
  }

  /** Adds a page that is on neither list to the right one. `usedAt` is the time of its previous use. */
  function place(frame: number, usedAt: number): void {
    const capacity = host.capacity();
    const maxLir = capacity - Math.max(1, Math.floor((capacity * hirPercent) / 100));
    (lir.sizes[0] < maxLir || isOnStack(usedAt) ? lir : hir).add(0, frame);
    lastUse[frame] = ++now;
    while (lir.sizes[0] > Math.max(0, maxLir)) hir.add(0, lir.takeOldest(0));
  }

  return {
    admit(frame, page) {
      const usedAt = ghostUsedAt.get(page) ?? 0;
      forget(page);
      place(frame, usedAt);
    },

    referenced(frame) {
      if (lir.listOf(frame) === NONE) {
        hir.remove(frame);
        place(frame, lastUse[frame]);
      } else {
        lir.moveToNewest(0, frame);
        lastUse[frame] = ++now;
      }
    },

    remove(frame) {
      (lir.listOf(frame) === NONE ? hir : lir).remove(frame);
    },

    forget,

    evict() {
      const frame = (hir.sizes[0] > 0 ? hir : lir).takeOldest(0);
      if (!isOnStack(lastUse[frame])) return frame;
      const page = host.pageOf(frame);
      forget(page);
      ghosts.add(0, page);
      ghostUsedAt.set(page, lastUse[frame]);
      if (ghosts.sizes[0] > GHOSTS_PER_FRAME * host.capacity()) forget(ghosts.oldest(0));
      return frame;
    },
  };
}

export const lirs: PagerPolicy<{ hir: number }> = {
  name: 'lirs',
  summary: 'keeps the pages whose uses come closest together',
  bound: SEES_EVERY_REFERENCE,
  parameters: { hir: count('the share of memory for pages on trial, in percent', 1, 1, 99) },
  create: (host, { hir }) => createLirs(host, hir),
};
