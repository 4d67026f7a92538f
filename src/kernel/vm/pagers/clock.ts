// The clock, or second chance (Corbató, 1968): a hand passes over the pages in the order they came,
// clears the reference bits that are set, and stops at the first that is not. A new page's bit is set.

import type { PagerHost, PagerPolicy } from '../pager.ts';
import { Fifo } from './fifo.ts';

class Clock extends Fifo {
  constructor(private readonly host: PagerHost) {
    super();
  }

  override evict(): number {
    const { queue } = this;
    while (this.host.takeReferenced(queue.oldest(0))) queue.moveToNewest(0, queue.oldest(0));
    return queue.takeOldest(0);
  }
}

export const clock: PagerPolicy = {
  name: 'clock',
  summary: 'one hand, which gives a referenced page a second chance',
  parameters: {},
  create: (host) => new Clock(host),
};
