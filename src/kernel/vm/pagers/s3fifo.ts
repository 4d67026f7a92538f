// S3-FIFO: a small queue tries new pages out, and those used twice more there go on to the main queue, which
// gives a page up to three further laps. A third queue remembers the rejects; one that returns goes straight to main.
//
// Source: Yang, Zhang, Qiu, Yue and Rashmi (2023), algorithm 1.

import { NONE, SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import { type DemandPager, type PagerHost, type PagerPolicy, SEES_EVERY_REFERENCE } from '../pager.ts';

const SMALL = 0;
const MAIN = 1;
const MAX_USES = 3;
const USES_FOR_MAIN = 2;

class S3Fifo implements DemandPager {
  private readonly frames = new SizedLists(2);
  private readonly ghosts = new SizedLists(1);
  private readonly uses: Uint8Array;
  /**
   * The incoming page, if it was a ghost. It leaves the ghost queue before the eviction, which could otherwise push it
   * out.
   */
  private returning = NONE;

  constructor(
    private readonly host: PagerHost,
    private readonly smallPercent: number,
  ) {
    this.uses = new Uint8Array(host.frames);
  }

  admit(frame: number, page: number): void {
    this.frames.add(page === this.returning || this.ghosts.listOf(page) !== NONE ? MAIN : SMALL, frame);
    this.uses[frame] = 0;
    this.forget(page);
  }

  referenced(frame: number): void {
    if (this.uses[frame] < MAX_USES) this.uses[frame]++;
  }

  remove(frame: number): void {
    this.frames.remove(frame);
  }

  forget(page: number): void {
    if (page === this.returning) this.returning = NONE;
    if (this.ghosts.listOf(page) !== NONE) this.ghosts.remove(page);
  }

  evict(page: number): number {
    const { sizes } = this.frames;
    const size = sizes[SMALL] + sizes[MAIN];
    if (this.ghosts.listOf(page) !== NONE) {
      this.forget(page);
      this.returning = page;
    }
    const mainIsFull = sizes[MAIN] > size - Math.floor((size * this.smallPercent) / 100);
    const frame = mainIsFull ? NONE : this.evictSmall(Math.floor((size * (100 - this.smallPercent)) / 100));
    return frame === NONE ? this.evictMain() : frame;
  }

  private evictSmall(maxGhosts: number): number {
    const { frames, ghosts, uses } = this;
    for (let frame = frames.takeOldest(SMALL); frame !== NONE; frame = frames.takeOldest(SMALL)) {
      if (uses[frame] < USES_FOR_MAIN) {
        const page = this.host.pageOf(frame);
        this.forget(page);
        ghosts.add(0, page);
        while (ghosts.sizes[0] > maxGhosts) ghosts.takeOldest(0);
        return frame;
      }
      uses[frame] = 0;
      frames.add(MAIN, frame);
    }
    return NONE;
  }

  private evictMain(): number {
    const { frames, uses } = this;
    for (let frame = frames.oldest(MAIN); uses[frame] > 0; frame = frames.oldest(MAIN)) {
      uses[frame]--;
      frames.moveToNewest(MAIN, frame);
    }
    return frames.takeOldest(MAIN);
  }
}

export const s3fifo: PagerPolicy<{ small: number }> = {
  name: 's3fifo',
  summary: 'a small queue that quickly drops pages used only once, ahead of a main queue',
  bound: SEES_EVERY_REFERENCE,
  parameters: { small: count("the small queue's share of memory, in percent", 10, 1, 99) },
  create: (host, { small }) => new S3Fifo(host, small),
};
