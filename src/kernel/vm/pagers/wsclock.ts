// WSClock: a clock that takes only pages which have left the working set, by going unreferenced for a whole
// window. An old page that is dirty is written in the background, and the hand moves on.
//
// Source: Carr and Hennessy (1981). Time is the whole workload's count of references, not each process's own.
// Where the original would suspend a process after a fruitless lap, this takes the oldest page of a bounded search.

import { SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import type { DemandPager, PagerHost, PagerPolicy } from '../pager.ts';

function createWsClock(host: PagerHost, window: number, search: number): DemandPager {
  const queue = new SizedLists(1);
  const lastUse = new Float64Array(host.frames);

  return {
    remove: (frame) => queue.remove(frame),

    admit(frame) {
      queue.add(0, frame);
      lastUse[frame] = host.references();
    },

    evict() {
      const now = host.references();
      let victim = queue.oldest(0);
      for (let left = Math.min(queue.sizes[0], search); left > 0; left--) {
        const frame = queue.oldest(0);
        queue.moveToNewest(0, frame);
        if (host.takeReferenced(frame)) lastUse[frame] = now;
        if (lastUse[frame] < lastUse[victim]) victim = frame;
        if (now - lastUse[frame] <= window || host.isCleaning(frame)) continue;
        if (host.isDirty(frame)) host.clean(frame);
        else {
          victim = frame;
          break;
        }
      }
      queue.remove(victim);
      return victim;
    },
  };
}

export const wsclock: PagerPolicy<{ window: number; search: number }> = {
  name: 'wsclock',
  summary: 'a clock that spares the working set, and cleans old pages in the background',
  parameters: {
    window: count('the references for which a page stays in the working set', 10_000, 1),
    search: count('the most frames that one fault looks at', 128, 1),
  },
  create: (host, { window, search }) => createWsClock(host, window, search),
};
