// Least recently used: a queue in which every reference sends its page to the back.

import { type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';
import { Fifo } from './fifo.ts';

class Lru extends Fifo {
  referenced(frame: number): void {
    this.queue.moveToNewest(0, frame);
  }
}

export const lru: PagerPolicy = {
  name: 'lru',
  summary: 'the least recently used page leaves',
  bound: SEES_EVERY_REFERENCE,
  parameters: {},
  create: () => new Lru(),
};
