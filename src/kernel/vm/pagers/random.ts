// Random replacement: the victim is any resident page, drawn with the run's seed.

import type { DemandPager, PagerHost, PagerPolicy } from '../pager.ts';

function createRandomPager({ random, frames }: PagerHost): DemandPager {
  const resident: number[] = [];
  const indexOf = new Int32Array(frames);
  const remove = (frame: number): void => {
    const last = resident.pop() as number;
    if (last === frame) return;
    resident[indexOf[frame]] = last;
    indexOf[last] = indexOf[frame];
  };
  return {
    admit(frame) {
      indexOf[frame] = resident.push(frame) - 1;
    },
    remove,
    evict() {
      const frame = resident[random.below(resident.length)];
      remove(frame);
      return frame;
    },
  };
}

export const random: PagerPolicy = {
  name: 'random',
  summary: 'any page, at random',
  parameters: {},
  create: createRandomPager,
};
