// First in, first out: the page that has been in memory longest leaves.

import { LinkedLists } from '../../common/lists.ts';
import type { DemandPager, PagerPolicy } from '../pager.ts';

export class Fifo implements DemandPager {
  protected readonly queue = new LinkedLists(1);

  admit(frame: number): void {
    this.queue.add(0, frame);
  }

  remove(frame: number): void {
    this.queue.remove(frame);
  }

  evict(): number {
    return this.queue.takeOldest(0);
  }
}

export const fifo: PagerPolicy = {
  name: 'fifo',
  summary: 'the page that came in first leaves first',
  parameters: {},
  create: () => new Fifo(),
};
