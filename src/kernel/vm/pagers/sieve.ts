// SIEVE: a hand moves from old pages to new, clearing the marks of those that were used again, and takes the
// first that is unmarked. Unlike in a clock, the survivors stay where they are, so new pages are judged quickly.
//
// Source: Zhang, Yang, Yue, Vigfusson and Rashmi (2024).

import { LinkedLists, NONE } from '../../common/lists.ts';
import { type DemandPager, type PagerHost, type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';

function createSieve({ frames }: PagerHost): DemandPager {
  const queue = new LinkedLists(1);
  const visited = new Uint8Array(frames);
  let hand = NONE;

  function remove(frame: number): void {
    if (frame === hand) hand = queue.after(frame);
    visited[frame] = 0;
    queue.remove(frame);
  }

  return {
    admit: (frame) => queue.add(0, frame),

    referenced(frame) {
      visited[frame] = 1;
    },

    remove,

    evict() {
      for (; ; hand = queue.after(hand)) {
        if (hand === NONE) hand = queue.oldest(0);
        if (visited[hand] === 0) break;
        visited[hand] = 0;
      }
      const victim = hand;
      remove(victim);
      return victim;
    },
  };
}

export const sieve: PagerPolicy = {
  name: 'sieve',
  summary: 'a hand that sifts out the pages which were not used again',
  bound: SEES_EVERY_REFERENCE,
  parameters: {},
  create: createSieve,
};
