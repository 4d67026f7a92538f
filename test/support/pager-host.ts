import { PAGERS } from '../../src/kernel/vm/pagers/index.ts';
import { times } from './kernel.ts';
import { createPolicy } from './prices.ts';

/** A pager, with a host whose frames the test can set and inspect in `state`. */
export function start(name, frames, settings = {}) {
  const [referenced, dirty, cleaning, files] = times(4, () => new Set());
  const state = {
    referenced,
    dirty,
    cleaning,
    files,
    pages: [],
    freed: [],
    looks: 0,
    capacity: frames,
    now: 0,
    wanted: 0,
    swapFull: false,
  };
  const host = {
    frames,
    capacity: () => state.capacity,
    references: () => state.now,
    pageOf: (frame) => state.pages[frame],
    takeReferenced(frame) {
      state.looks++;
      return referenced.delete(frame);
    },
    isFile: (frame) => files.has(frame),
    isDirty: (frame) => dirty.has(frame),
    isCleaning: (frame) => cleaning.has(frame),
    clean(frame, mayJoin) {
      if (state.swapFull) return 0;
      state.mayJoin = mayJoin;
      dirty.delete(frame);
      cleaning.add(frame);
      return 1;
    },
    shortage: () => state.wanted - state.freed.length,
    free(frame) {
      pager.remove(frame);
      state.freed.push(frame);
    },
  };
  const policy = PAGERS.find((each) => each.name === name);
  const pager = createPolicy(policy, host, settings);
  return { pager, state };
}

/** As `start`, with a page in every frame. All were referenced at time zero. */
export function startFull(name, frames, settings = {}) {
  const { pager, state } = start(name, frames, settings);
  for (let frame = 0; frame < frames; frame++) {
    state.pages[frame] = frame + 1;
    pager.admit(frame, frame + 1);
    state.referenced.add(frame);
  }
  /** Asks a daemon for so many frames, and gives those that one pass frees. */
  const sweep = (wanted) => {
    Object.assign(state, { wanted, freed: [] });
    pager.sweep();
    return state.freed;
  };
  return { pager, state, sweep };
}
