// A clock with credit: a page gains one each time that the hand finds it referenced, and loses one each time that it
// does not. A page with none leaves. So one that is used often outlasts a scan of pages that are used once.

import { type DemandPager, type PagerHost, type PagerModule, parameter } from 'kreplay';

function creditClock(host: PagerHost, limit: number): DemandPager {
  /** Each frame's credit. A Map keeps the order of insertion, so the hand is at its first entry. */
  const credits = new Map<number, number>();
  return {
    admit(frame) {
      credits.set(frame, 0);
    },
    remove(frame) {
      credits.delete(frame);
    },
    evict() {
      for (;;) {
        const [[frame, credit]] = credits;
        credits.delete(frame);
        if (host.takeReferenced(frame)) credits.set(frame, Math.min(limit, credit + 1));
        else if (credit > 0) credits.set(frame, credit - 1);
        else return frame;
      }
    },
  };
}

export default {
  parameters: { limit: parameter.count('the most credit that a page can have', 3, 0, 100) },
  create: (host, { limit }) => creditClock(host, limit),
} satisfies PagerModule<{ limit: number }>;
