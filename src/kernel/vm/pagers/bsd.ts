// 4.4BSD's pageout daemon. Pages move from the active list to the inactive one, oldest first, until that holds a
// third of memory. The daemon takes from its old end: a page that was used meanwhile goes back, a clean one is
// freed, and a dirty one is written, with its inactive neighbours, and freed on a later pass.
//
// Source: McKusick, Bostic, Karels and Quarterman (1996), section 5.12. Departs in ending a pass once the writes
// that it has started will meet the target, where the original goes on through the whole list.

import { NONE, SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import type { DaemonPager, PagerHost, PagerPolicy } from '../pager.ts';

const ACTIVE = 0;
const INACTIVE = 1;

class BsdPager implements DaemonPager {
  private readonly lists = new SizedLists(2);
  private readonly isInactive = (frame: number): boolean => this.lists.listOf(frame) === INACTIVE;

  constructor(
    private readonly host: PagerHost,
    private readonly inactivePercent: number,
  ) {}

  admit(frame: number): void {
    this.lists.add(ACTIVE, frame);
  }

  remove(frame: number): void {
    this.lists.remove(frame);
  }

  deactivate(frame: number): void {
    this.host.takeReferenced(frame);
    this.lists.move(INACTIVE, frame);
  }

  inactive(): number {
    return this.lists.sizes[INACTIVE];
  }

  sweep(): void {
    const { host, lists } = this;
    let beingWritten = 0;
    for (let frame = lists.oldest(INACTIVE); frame !== NONE && host.shortage() > beingWritten; ) {
      const next = lists.after(frame);
      if (host.takeReferenced(frame)) lists.move(ACTIVE, frame);
      else if (host.isCleaning(frame)) beingWritten++;
      else if (!host.isDirty(frame)) host.free(frame);
      else if (host.clean(frame, this.isInactive) > 0) beingWritten++;
      else lists.move(ACTIVE, frame); // there is no swap space for it
      frame = next;
    }
    const target = Math.ceil((host.capacity() * this.inactivePercent) / 100);
    while (lists.sizes[INACTIVE] < target && lists.sizes[ACTIVE] > 0) this.deactivate(lists.oldest(ACTIVE));
  }
}

export const bsd: PagerPolicy<{ inactive: number }> = {
  name: 'bsd',
  summary: "4.4BSD's pageout daemon, with active and inactive lists",
  parameters: { inactive: count("the inactive list's share of memory, in percent", 33, 1, 100) },
  create: (host, { inactive }) => new BsdPager(host, inactive),
};
