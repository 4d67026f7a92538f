// The adaptive replacement cache. T1 holds pages seen once lately and T2 those seen more often; B1 and B2
// remember what each has lost. A fault on a remembered page moves the target size of T1 in favour of its list.
//
// Source: Megiddo and Modha (2003), figure 4. The size of the cache is whatever memory pages have at the moment.

import { NONE, SizedLists } from '../../common/lists.ts';
import { type DemandPager, type PagerHost, type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';

/** The lists T1 (in `frames`) and B1 (in `ghosts`) are RECENT, and T2 and B2 are FREQUENT. */
const RECENT = 0;
const FREQUENT = 1;

function createArc(host: PagerHost): DemandPager {
  const frames = new SizedLists(2);
  const ghosts = new SizedLists(2);
  /** The size that T1 should have. */
  let target = 0;

  function forget(page: number): void {
    if (ghosts.listOf(page) !== NONE) ghosts.remove(page);
  }

  return {
    admit(frame, page) {
      frames.add(ghosts.listOf(page) === NONE ? RECENT : FREQUENT, frame);
      forget(page);
    },

    referenced: (frame) => frames.move(FREQUENT, frame),
    remove: (frame) => frames.remove(frame),
    forget,

    evict(page) {
      const t1 = frames.sizes[RECENT];
      const size = t1 + frames.sizes[FREQUENT];
      const b1 = ghosts.sizes[RECENT];
      const b2 = ghosts.sizes[FREQUENT];
      const ghostList = ghosts.listOf(page);
      if (ghostList === RECENT) target = Math.min(size, target + Math.max(1, b2 / b1));
      else if (ghostList === FREQUENT) target = Math.max(0, target - Math.max(1, b1 / b2));
      else if (t1 + b1 >= size) {
        if (b1 === 0) return frames.takeOldest(RECENT);
        ghosts.takeOldest(RECENT);
      } else if (b1 + b2 >= size) ghosts.takeOldest(FREQUENT);

      const overTarget = t1 > target || (t1 === target && ghostList === FREQUENT);
      const list = (t1 > 0 && overTarget) || t1 === size ? RECENT : FREQUENT;
      const frame = frames.takeOldest(list);
      const evicted = host.pageOf(frame);
      forget(evicted);
      ghosts.add(list, evicted);
      return frame;
    },
  };
}

export const arc: PagerPolicy = {
  name: 'arc',
  summary: 'adapts between recency and frequency',
  bound: SEES_EVERY_REFERENCE,
  parameters: {},
  create: createArc,
};
