// 4.3BSD's two-handed clock. The front hand clears reference bits, and the back hand, a fixed distance behind, takes
// the pages whose bits are still clear. So a page is judged on that stretch, not on a whole lap of a large memory. The
// hands go round the pages in the order they came in. Departs from 4.3BSD in moving them whenever memory is short, with
// 4.4BSD's thresholds, and not at a rate set four times a second.

import { SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import type { DaemonPager, PagerHost, PagerPolicy } from '../pager.ts';

/**
 * The two arcs of the circle. The front hand is at the old end of the first, and the back hand at that of the second.
 */
const AHEAD = 0;
const BETWEEN = 1;

class TwoHanded implements DaemonPager {
  private readonly circle = new SizedLists(2);
  /** The pages that the back hand has sent to the disk, to be freed if they are still unused when it is done. */
  private readonly written = new Set<number>();
  private readonly isBetween = (frame: number): boolean => this.circle.listOf(frame) === BETWEEN;

  constructor(
    private readonly host: PagerHost,
    private readonly spreadPercent: number,
  ) {}

  admit(frame: number): void {
    this.circle.add(AHEAD, frame);
  }

  remove(frame: number): void {
    this.circle.remove(frame);
    this.written.delete(frame);
  }

  deactivate(frame: number): void {
    this.host.takeReferenced(frame);
    this.circle.move(BETWEEN, frame);
  }

  inactive(): number {
    return this.circle.sizes[BETWEEN];
  }

  sweep(): void {
    const { host, circle } = this;
    const { sizes } = circle;
    for (const frame of this.written) {
      if (host.isCleaning(frame)) continue;
      this.written.delete(frame);
      if (!host.takeReferenced(frame) && !host.isDirty(frame)) host.free(frame);
    }

    const spread = Math.ceil((host.capacity() * this.spreadPercent) / 100);
    for (let lap = sizes[AHEAD] + sizes[BETWEEN]; lap > 0 && host.shortage() > this.written.size; lap--) {
      while (sizes[BETWEEN] < spread && sizes[AHEAD] > 0) this.deactivate(circle.oldest(AHEAD));
      const frame = circle.oldest(BETWEEN);
      circle.move(AHEAD, frame);
      if (host.takeReferenced(frame) || host.isCleaning(frame)) continue;
      if (!host.isDirty(frame)) host.free(frame);
      else if (host.clean(frame, this.isBetween) > 0) this.written.add(frame);
    }
  }
}

export const twoHanded: PagerPolicy<{ spread: number }> = {
  name: 'two-handed',
  summary: "4.3BSD's clock: one hand clears reference bits, and another follows to free",
  parameters: { spread: count('the distance between the hands, in percent of memory', 25, 1, 100) },
  create: (host, { spread }) => new TwoHanded(host, spread),
};
