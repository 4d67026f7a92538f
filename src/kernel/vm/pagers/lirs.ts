// LIRS. Most of memory goes to the pages whose last two uses were closest together (LIR); the rest (HIR) pass
// through a small queue. A stack of recent uses, cut off below its oldest LIR page, tells when a HIR page has
// been used again sooner than that one, and the two then change places.
//
// Source: Jiang and Zhang (2002), with three rules from their simulator, lirs.c: HIR pages have at least two frames, a
// reference that repeats the one before it is ignored, and a stack that grows too long loses its oldest HIR page.
// That simulator refuses fewer than ten frames. This goes on by the same rules, and is LRU with one frame or two.

import { NONE, SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import { type DemandPager, type PagerHost, type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';
import { PageHistory } from './page-history.ts';

const LIR = 0;
const HIR = 1;
const MIN_HIR_FRAMES = 2;

function createLirs(host: PagerHost, hirPercent: number, stackPerFrame: number): DemandPager {
  const frames = new SizedLists(2);
  /** The stack is kept as times of last use: those of the LIR pages by frame, and those of the HIR pages by page. */
  const lastUse = new Float64Array(host.frames);
  const hirOnStack = new PageHistory();
  let now = 0;
  let lastFrame = NONE;

  /** Cuts the stack off below its oldest LIR page. */
  function prune(mostHir: number): void {
    const bottom = frames.oldest(LIR);
    hirOnStack.trim(mostHir, bottom === NONE ? Number.POSITIVE_INFINITY : lastUse[bottom]);
  }

  /** Adds a page that is on neither list to the right one. */
  function place(frame: number, page: number): void {
    const capacity = host.capacity();
    const maxLir = Math.max(0, capacity - Math.max(MIN_HIR_FRAMES, Math.floor((capacity * hirPercent) / 100)));
    // Hits on LIR pages leave their pruning until now, when it first matters.
    prune(Number.POSITIVE_INFINITY);
    const isLir = hirOnStack.forget(page) !== 0 || frames.sizes[LIR] < maxLir;
    frames.add(isLir ? LIR : HIR, frame);
    lastFrame = frame;
    lastUse[frame] = ++now;
    if (!isLir) hirOnStack.add(page, now);
    while (frames.sizes[LIR] > maxLir) frames.move(HIR, frames.oldest(LIR));
    prune(stackPerFrame * capacity - frames.sizes[LIR]);
  }

  return {
    admit: place,

    referenced(frame) {
      if (frame === lastFrame) return;
      if (frames.listOf(frame) === LIR) {
        frames.moveToNewest(LIR, frame);
        lastFrame = frame;
        lastUse[frame] = ++now;
      } else {
        frames.remove(frame);
        place(frame, host.pageOf(frame));
      }
    },

    remove: (frame) => frames.remove(frame),
    forget: (page) => void hirOnStack.forget(page),
    evict: () => frames.takeOldest(frames.sizes[HIR] > 0 ? HIR : LIR),
  };
}

export const lirs: PagerPolicy<{ hir: number; stack: number }> = {
  name: 'lirs',
  summary: 'keeps the pages whose uses come closest together',
  bound: SEES_EVERY_REFERENCE,
  parameters: {
    hir: count('the share of memory for pages on trial, in percent', 1, 1, 99),
    stack: count('the most pages that the stack remembers, for each frame', 2500, 1),
  },
  create: (host, { hir, stack }) => createLirs(host, hir, stack),
};
