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

function createBsdPager(host: PagerHost, inactivePercent: number): DaemonPager {
  const lists = new SizedLists(2);
  const isInactive = (frame: number): boolean => lists.listOf(frame) === INACTIVE;

  function deactivate(frame: number): void {
    host.takeReferenced(frame);
    lists.move(INACTIVE, frame);
  }

  return {
    admit: (frame) => lists.add(ACTIVE, frame),
    remove: (frame) => lists.remove(frame),
    deactivate,
    inactive: () => lists.sizes[INACTIVE],

    sweep() {
      let beingWritten = 0;
      for (let frame = lists.oldest(INACTIVE); frame !== NONE && host.shortage() > beingWritten; ) {
        const next = lists.after(frame);
        if (host.takeReferenced(frame)) lists.move(ACTIVE, frame);
        else if (host.isCleaning(frame)) beingWritten++;
        else if (!host.isDirty(frame)) host.free(frame);
        else if (host.clean(frame, isInactive) > 0) beingWritten++;
        else lists.move(ACTIVE, frame); // there is no swap space for it
        frame = next;
      }
      const target = Math.ceil((host.capacity() * inactivePercent) / 100);
      while (lists.sizes[INACTIVE] < target && lists.sizes[ACTIVE] > 0) deactivate(lists.oldest(ACTIVE));
    },
  };
}

export const bsd: PagerPolicy<{ inactive: number }> = {
  name: 'bsd',
  summary: "4.4BSD's pageout daemon, with active and inactive lists",
  parameters: { inactive: count("the inactive list's share of memory, in percent", 33, 1, 100) },
  create: (host, { inactive }) => createBsdPager(host, inactive),
};
