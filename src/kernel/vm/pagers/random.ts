// Any page, drawn with the run's seed.

import type { DemandPager, PagerHost, PagerPolicy } from '../pager.ts';

function drawAtRandom({ random, frames }: PagerHost): DemandPager {
  const held: number[] = [];
  const placeOf = new Int32Array(frames);
  const remove = (frame: number): void => {
    const last = held.pop() as number;
    if (last === frame) return;
    held[placeOf[frame]] = last;
    placeOf[last] = placeOf[frame];
  };
  return {
    admit(frame) {
      placeOf[frame] = held.push(frame) - 1;
    },
    remove,
    evict() {
      const frame = held[random.below(held.length)];
      remove(frame);
      return frame;
    },
  };
}

export const random: PagerPolicy = {
  name: 'random',
  summary: 'any page, at random',
  parameters: {},
  create: drawAtRandom,
};
