// The clock, or second chance (Corbató, 1968): a hand passes over the pages in the order they came,
// clears the reference bits that are set, and stops at the first that is not. A new page's bit is set.

import { LinkedLists } from '../../common/lists.ts';
import type { PagerPolicy } from '../pager.ts';
import { createFifo } from './fifo.ts';

export const clock: PagerPolicy = {
  name: 'clock',
  summary: 'one hand, which gives a referenced page a second chance',
  parameters: {},
  create(host) {
    const queue = new LinkedLists(1);
    return {
      ...createFifo(queue),
      evict() {
        while (host.takeReferenced(queue.oldest(0))) queue.moveToNewest(0, queue.oldest(0));
        return queue.takeOldest(0);
      },
    };
  },
};
