// First in, first out: the page that has been in memory longest leaves.

import { LinkedLists } from '../../common/lists.ts';
import type { DemandPager, PagerPolicy } from '../pager.ts';

/** Keeps the frames in list 0 of `queue`, in the order they came. Other pagers build on this one. */
export function createFifo(queue: LinkedLists): DemandPager {
  return {
    admit: (frame) => queue.add(0, frame),
    remove: (frame) => queue.remove(frame),
    evict: () => queue.takeOldest(0),
  };
}

export const fifo: PagerPolicy = {
  name: 'fifo',
  summary: 'the page that came in first leaves first',
  parameters: {},
  create: () => createFifo(new LinkedLists(1)),
};
