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

function createS3Fifo(host: PagerHost, smallPercent: number): DemandPager {
  const frames = new SizedLists(2);
  const ghosts = new SizedLists(1);
  const uses = new Uint8Array(host.frames);
  /** The incoming page, if it was a ghost. It leaves the ghost queue first, or the eviction could push it out. */
  let returning = NONE;

  function forget(page: number): void {
    if (page === returning) returning = NONE;
    if (ghosts.listOf(page) !== NONE) ghosts.remove(page);
  }

  function evictSmall(maxGhosts: number): number {
    for (let frame = frames.takeOldest(SMALL); frame !== NONE; frame = frames.takeOldest(SMALL)) {
      if (uses[frame] < USES_FOR_MAIN) {
        const page = host.pageOf(frame);
        forget(page);
        ghosts.add(0, page);
        while (ghosts.sizes[0] > maxGhosts) ghosts.takeOldest(0);
        return frame;
      }
      uses[frame] = 0;
      frames.add(MAIN, frame);
    }
    return NONE;
  }

  function evictMain(): number {
    for (let frame = frames.oldest(MAIN); uses[frame] > 0; frame = frames.oldest(MAIN)) {
      uses[frame]--;
      frames.moveToNewest(MAIN, frame);
    }
    return frames.takeOldest(MAIN);
  }

  return {
    admit(frame, page) {
      frames.add(page === returning || ghosts.listOf(page) !== NONE ? MAIN : SMALL, frame);
      uses[frame] = 0;
      forget(page);
    },

    referenced(frame) {
      if (uses[frame] < MAX_USES) uses[frame]++;
    },

    remove: (frame) => frames.remove(frame),
    forget,

    evict(page) {
      const { sizes } = frames;
      const size = sizes[SMALL] + sizes[MAIN];
      if (ghosts.listOf(page) !== NONE) {
        forget(page);
        returning = page;
      }
      const mainIsFull = sizes[MAIN] > size - Math.floor((size * smallPercent) / 100);
      const frame = mainIsFull ? NONE : evictSmall(Math.floor((size * (100 - smallPercent)) / 100));
      return frame === NONE ? evictMain() : frame;
    },
  };
}

export const s3fifo: PagerPolicy<{ small: number }> = {
  name: 's3fifo',
  summary: 'a small queue that quickly drops pages used only once, ahead of a main queue',
  bound: SEES_EVERY_REFERENCE,
  parameters: { small: count("the small queue's share of memory, in percent", 10, 1, 99) },
  create: (host, { small }) => createS3Fifo(host, small),
};
