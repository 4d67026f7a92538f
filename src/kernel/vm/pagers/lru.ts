// Least recently used: a queue in which every reference sends its page to the back.

import { LinkedLists } from '../../common/lists.ts';
import { type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';
import { createFifo } from './fifo.ts';

export const lru: PagerPolicy = {
  name: 'lru',
  summary: 'the least recently used page leaves',
  bound: SEES_EVERY_REFERENCE,
  parameters: {},
  create() {
    const queue = new LinkedLists(1);
    const referenced = (frame: number): void => queue.moveToNewest(0, frame);
    return { ...createFifo(queue), referenced, firstUsed: referenced };
  },
};
