// 2Q. A new page passes through a queue (A1in), where further references to it do not count. Its number is then
// remembered for a while (A1out), and only a page that faults again in that time joins the main list (Am), which is LRU.
//
// Source: Johnson and Shasha (1994), the full version, with libCacheSim's sizes. As there, a page that returns leaves
// A1out before the eviction that makes room for it.

import { NONE, SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import { type DemandPager, type PagerHost, type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';
import { PageHistory } from './page-history.ts';

const IN = 0;
const MAIN = 1;

function createTwoQ(host: PagerHost, inPercent: number, outPercent: number): DemandPager {
  const frames = new SizedLists(2);
  const out = new PageHistory();
  /** The incoming page, if `evict` found it in A1out. */
  let returning = NONE;

  /** Returns whether the page was remembered. */
  function forget(page: number): boolean {
    if (page !== returning) return out.forget(page) !== 0;
    returning = NONE;
    return true;
  }

  return {
    admit: (frame, page) => frames.add(forget(page) ? MAIN : IN, frame),

    referenced(frame) {
      if (frames.listOf(frame) === MAIN) frames.moveToNewest(MAIN, frame);
    },

    remove: (frame) => frames.remove(frame),
    forget,

    evict(page) {
      const size = frames.sizes[IN] + frames.sizes[MAIN];
      if (out.forget(page) !== 0) returning = page;
      if (frames.sizes[IN] <= Math.floor((size * inPercent) / 100)) return frames.takeOldest(MAIN);
      const frame = frames.takeOldest(IN);
      out.add(host.pageOf(frame), 1);
      out.trim(Math.floor((size * outPercent) / 100));
      return frame;
    },
  };
}

export const twoq: PagerPolicy<{ in: number; out: number }> = {
  name: 'twoq',
  summary: '2Q: a page joins the main LRU list only if it is needed again soon after it left',
  bound: SEES_EVERY_REFERENCE,
  parameters: {
    in: count("the first queue's share of memory, in percent", 25, 1, 99),
    out: count('the pages that are remembered after they leave it, in percent of memory', 50, 1),
  },
  create: (host, settings) => createTwoQ(host, settings.in, settings.out),
};
