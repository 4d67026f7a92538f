// CLOCK-Pro: LIRS on reference bits. Most frames hold hot pages, and only cold ones are evicted. A new page is cold, and
// on test until the hot hand passes it, even after it has left memory. If it is used again while on test, it changes
// places with the first hot page that the hot hand finds unused before the hand reaches the cold one.
//
// Source: Jiang, Chen and Zhang (2005), as Jiang's simulator, clock-pro.c, has it. Like that, and unlike the paper, it
// evicts a cold page that is not on test whatever its bit, and its cold share is fixed unless `maxcold` allows more.
// The one circle is kept as three queues in order of time, so that no hand steps over another's pages.
// Departs in one thing: the simulator does not let the faulting reference set the bit. Hardware does, so this clears a
// new page's bit at the next fault, and misses a second use that comes before then.

import { NONE, SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import type { DemandPager, PagerHost, PagerPolicy } from '../pager.ts';
import { PageHistory } from './page-history.ts';

const HOT = 0;
const COLD = 1;
const MIN_COLD_FRAMES = 2;
/** The state of a cold page. With `Reused`, its bit was found set and still counts in its favour. */
const Test = { Over: 0, Running: 1, Reused: 2 } as const;

interface Settings {
  readonly cold: number;
  readonly maxcold: number;
}

function createClockPro(host: PagerHost, { cold, maxcold }: Settings): DemandPager {
  const frames = new SizedLists(2);
  const { sizes } = frames;
  /** The time at which each page was put at the head of the circle. `absent` has it for those on test that have left. */
  const placedAt = new Float64Array(host.frames);
  const absent = new PageHistory();
  const tests = new Uint8Array(host.frames);
  let now = 0;
  /** The frames that the cold share should gain: one for each absent page that returns, less one for each that expires. */
  let credit = 0;
  /** The frame whose bit the last fault set. */
  let faulted = NONE;

  const hotFramesBeside = (coldPercent: number): number =>
    Math.max(0, host.capacity() - Math.max(MIN_COLD_FRAMES, Math.floor((host.capacity() * coldPercent) / 100)));
  const mostHot = (): number => hotFramesBeside(cold);
  const leastHot = (): number => hotFramesBeside(Math.max(cold, maxcold));
  const hotHand = (): number => (sizes[HOT] > 0 ? placedAt[frames.oldest(HOT)] : now + 1);

  function place(list: number, frame: number, test: number = Test.Over): void {
    if (frames.listOf(frame) !== NONE) frames.remove(frame);
    frames.add(list, frame);
    placedAt[frame] = ++now;
    tests[frame] = test;
  }

  function noteFault(frame: number): void {
    if (faulted !== NONE) host.takeReferenced(faulted);
    faulted = frame;
  }

  /** Moves the hot hand until it has made a page cold, or has passed the time `limit`. Returns whether it made one cold. */
  function runHotHand(limit: number): boolean {
    let demoted = false;
    while (!demoted && sizes[HOT] > 0 && hotHand() < limit) {
      const frame = frames.oldest(HOT);
      demoted = !host.takeReferenced(frame);
      place(demoted ? COLD : HOT, frame);
      credit -= absent.trim(host.capacity(), hotHand());
    }
    return demoted;
  }

  /** Deals with a cold page that was used while on test. If it stays where it is, its test has ended. */
  function promote(frame: number): void {
    if (credit > 0 ? sizes[HOT] <= leastHot() : sizes[HOT] >= mostHot()) credit = 0;
    if (credit < 0 || sizes[HOT] < leastHot()) {
      if (credit < 0) credit++;
      place(HOT, frame);
      return;
    }
    const coldShouldGrow = credit > 0;
    if (!runHotHand(placedAt[frame])) return;
    if (!coldShouldGrow) place(HOT, frame);
    else {
      credit--;
      if (hotHand() < placedAt[frame]) place(COLD, frame, Test.Reused);
    }
  }

  return {
    admit(frame, page) {
      noteFault(frame);
      const hasRoom = sizes[HOT] + sizes[COLD] < mostHot() || sizes[HOT] < leastHot();
      const leftAt = absent.timeOf(page);
      const passedTest = !hasRoom && leftAt !== 0 && runHotHand(leftAt);
      if (passedTest) credit++;
      absent.forget(page);
      if (hasRoom || passedTest) place(HOT, frame);
      else place(COLD, frame, Test.Running);
    },

    firstUsed: noteFault,

    remove(frame) {
      if (frame === faulted) faulted = NONE;
      frames.remove(frame);
    },

    forget: (page) => void absent.forget(page),

    evict() {
      noteFault(NONE);
      // Memory may have shrunk.
      while (sizes[COLD] === 0 || sizes[HOT] > mostHot()) runHotHand(Number.POSITIVE_INFINITY);
      for (;;) {
        const frame = frames.oldest(COLD);
        const isOnTest = tests[frame] !== Test.Over && placedAt[frame] > hotHand();
        if (isOnTest && (host.takeReferenced(frame) || tests[frame] === Test.Reused)) {
          promote(frame);
          if (sizes[COLD] === 0) runHotHand(Number.POSITIVE_INFINITY);
          continue;
        }
        if (isOnTest) absent.add(host.pageOf(frame), placedAt[frame]);
        credit -= absent.trim(host.capacity());
        return frames.takeOldest(COLD);
      }
    },
  };
}

export const clockPro: PagerPolicy<Settings> = {
  name: 'clock-pro',
  summary: 'CLOCK-Pro: hot and cold pages, told apart by how soon they are used again',
  parameters: {
    cold: count("the cold pages' share of memory, in percent", 5, 1, 99),
    maxcold: count('the share to which that may grow by adapting, in percent', 5, 1, 99),
  },
  create: createClockPro,
};
