// 4.3BSD's two-handed clock. The front hand clears reference bits, and the back hand, a fixed distance behind, takes
// the pages whose bits are still clear. So a page is judged on that stretch, not on a whole lap of a large memory. The
// hands go round the pages in the order they came in. Departs from 4.3BSD in moving them whenever memory is short, with
// 4.4BSD's thresholds, and not at a rate set four times a second.

import { SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import type { DaemonPager, PagerHost, PagerPolicy } from '../pager.ts';

/** The circle's two arcs. The front hand is at the old end of AHEAD, and the back hand at the old end of BETWEEN. */
const AHEAD = 0;
const BETWEEN = 1;

function createTwoHanded(host: PagerHost, spreadPercent: number): DaemonPager {
  const circle = new SizedLists(2);
  /** The pages that the back hand has sent to the disk, to be freed if they are still unused when it is done. */
  const written = new Set<number>();
  const isBetween = (frame: number): boolean => circle.listOf(frame) === BETWEEN;

  function deactivate(frame: number): void {
    host.takeReferenced(frame);
    circle.move(BETWEEN, frame);
  }

  return {
    admit: (frame) => circle.add(AHEAD, frame),

    remove(frame) {
      circle.remove(frame);
      written.delete(frame);
    },

    deactivate,
    inactive: () => circle.sizes[BETWEEN],

    sweep() {
      const { sizes } = circle;
      for (const frame of written) {
        if (host.isCleaning(frame)) continue;
        written.delete(frame);
        if (!host.takeReferenced(frame) && !host.isDirty(frame)) host.free(frame);
      }

      const spread = Math.ceil((host.capacity() * spreadPercent) / 100);
      for (let lap = sizes[AHEAD] + sizes[BETWEEN]; lap > 0 && host.shortage() > written.size; lap--) {
        while (sizes[BETWEEN] < spread && sizes[AHEAD] > 0) deactivate(circle.oldest(AHEAD));
        const frame = circle.oldest(BETWEEN);
        circle.move(AHEAD, frame);
        if (host.takeReferenced(frame) || host.isCleaning(frame)) continue;
        if (!host.isDirty(frame)) host.free(frame);
        else if (host.clean(frame, isBetween) > 0) written.add(frame);
      }
    },
  };
}

export const twoHanded: PagerPolicy<{ spread: number }> = {
  name: 'two-handed',
  summary: "4.3BSD's clock: one hand clears reference bits, and another follows to free",
  parameters: { spread: count('the distance between the hands, in percent of memory', 25, 1, 100) },
  create: (host, { spread }) => createTwoHanded(host, spread),
};
