// SIEVE: a hand moves from old pages to new, clearing the marks of those that were used again, and takes the
// first that is unmarked. Unlike in a clock, the survivors stay where they are, so new pages are judged quickly.
//
// Source: Zhang, Yang, Yue, Vigfusson and Rashmi (2024).

import { NONE } from '../../common/lists.ts';
import { type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';
import { Fifo } from './fifo.ts';

class Sieve extends Fifo {
  private readonly visited: Uint8Array;
  private hand = NONE;

  constructor(frames: number) {
    super();
    this.visited = new Uint8Array(frames);
  }

  referenced(frame: number): void {
    this.visited[frame] = 1;
  }

  override remove(frame: number): void {
    if (frame === this.hand) this.hand = this.queue.after(frame);
    this.visited[frame] = 0;
    super.remove(frame);
  }

  override evict(): number {
    for (; ; this.hand = this.queue.after(this.hand)) {
      if (this.hand === NONE) this.hand = this.queue.oldest(0);
      if (this.visited[this.hand] === 0) break;
      this.visited[this.hand] = 0;
    }
    const victim = this.hand;
    this.remove(victim);
    return victim;
  }
}

export const sieve: PagerPolicy = {
  name: 'sieve',
  summary: 'a hand that sifts out the pages which were not used again',
  bound: SEES_EVERY_REFERENCE,
  parameters: {},
  create: ({ frames }) => new Sieve(frames),
};
