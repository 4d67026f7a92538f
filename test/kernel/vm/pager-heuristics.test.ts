// The pagers' rules and default settings, through the interface that a user's pager also has.
import { describe, expect, test } from 'vitest';
import { PAGERS } from '../../../src/kernel/vm/pagers/index.ts';
import { Random } from '../../../src/machine/random.ts';
import { times } from '../../support/kernel.ts';
import { createPolicy } from '../../support/prices.ts';

/** A pager, with a host whose frames the test can set and inspect in `state`. */
function start(name, frames, settings = {}) {
  const [referenced, dirty, cleaning] = times(3, () => new Set());
  const state = { referenced, dirty, cleaning, pages: [], freed: [], looks: 0, now: 0, wanted: 0, swapFull: false };
  const host = {
    frames,
    capacity: () => frames,
    references: () => state.now,
    pageOf: (frame) => state.pages[frame],
    takeReferenced(frame) {
      state.looks++;
      return referenced.delete(frame);
    },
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
function startFull(name, frames, settings = {}) {
  const { pager, state } = start(name, frames, settings);
  for (let frame = 0; frame < frames; frame++) {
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

describe('bsd', () => {
  test('keeps the oldest 33% inactive, and frees from there only what is wanted', () => {
    const { pager, sweep } = startFull('bsd', 150);
    expect([sweep(2), pager.inactive()]).toEqual([[], 50]);
    expect([sweep(2), pager.inactive()]).toEqual([[0, 1], 50]);
  });

  test('reactivates a page that was used, and frees a dirty one once it has been written', () => {
    const { state, sweep } = startFull('bsd', 100);
    sweep(3);
    state.referenced.add(0);
    state.dirty.add(1);
    expect([sweep(3), [...state.cleaning]]).toEqual([[2, 3], [1]]);
    expect([0, 4, 50].map((frame) => state.mayJoin(frame))).toEqual([false, true, false]);
    expect(sweep(2)).toEqual([4]); // the write in progress counts toward the two
    state.cleaning.clear();
    expect(sweep(2)).toEqual([1, 5]);
  });

  test('reactivates a dirty page for which swap has no room', () => {
    const { state, sweep } = startFull('bsd', 100);
    sweep(1);
    Object.assign(state, { swapFull: true }).dirty.add(0);
    expect(sweep(1)).toEqual([1]);
    state.dirty.clear();
    expect(sweep(1)).toEqual([2]);
  });
});

describe('two-handed', () => {
  test('clears bits 25% of memory ahead of the hand that frees', () => {
    const { state, sweep } = startFull('two-handed', 102);
    expect([sweep(1), Math.min(...state.referenced)]).toEqual([[0], 26]);
    state.referenced.add(1);
    expect([sweep(1), Math.min(...state.referenced)]).toEqual([[2], 28]);
  });

  test('frees a page that it wrote, unless that was used or changed meanwhile', () => {
    const { state, sweep } = startFull('two-handed', 100);
    for (const frame of [0, 1, 2]) state.dirty.add(frame);
    expect([sweep(4), [...state.cleaning]]).toEqual([[3], [0, 1, 2]]);
    expect([0, 4, 50].map((frame) => state.mayJoin(frame))).toEqual([false, true, false]);
    expect(sweep(3)).toEqual([]); // the three writes are enough
    state.cleaning.clear();
    state.referenced.add(0);
    state.dirty.add(1);
    expect(sweep(2)).toEqual([2, 4]);
  });

  test('with the hands a whole lap apart, clears every bit before it frees a page', () => {
    const { state, sweep } = startFull('two-handed', 4, { spread: 100 });
    expect([sweep(1), state.referenced.size]).toEqual([[0], 0]);
  });

  test('stops after one lap', () => {
    const { state, sweep } = startFull('two-handed', 4);
    for (const frame of [0, 1, 2, 3]) state.dirty.add(frame);
    state.swapFull = true;
    expect([sweep(1), state.looks]).toEqual([[], 2 * 4]);
  });
});

describe('wsclock', () => {
  test.each([
    [10_000, 4],
    [10_001, 2],
  ])('%i references after their last use, it looks at %i of 4 pages', (now, looks) => {
    const { pager, state } = startFull('wsclock', 4);
    state.referenced.clear();
    Object.assign(state, { now }).referenced.add(0);
    expect([pager.evict(), state.looks]).toEqual([1, looks]);
  });

  test('writes an old dirty page and moves on, also past one that is being written', () => {
    const { pager, state } = startFull('wsclock', 4);
    state.referenced.clear();
    Object.assign(state, { now: 20_000 }).dirty.add(0);
    state.cleaning.add(1);
    expect([pager.evict(), [...state.cleaning]]).toEqual([2, [1, 0]]);
  });

  test('gives up after 128 frames, takes the oldest of them, and goes on from there', () => {
    const { pager, state } = startFull('wsclock', 300);
    state.now = 5;
    for (const frame of [70, 200]) state.referenced.delete(frame);
    expect([pager.evict(), state.looks, pager.evict()]).toEqual([70, 128, 200]);
  });
});

// Each model is its paper's pseudocode on plain arrays, oldest first. It takes a page, and returns the page evicted.
const NO_PAGE = 0;
const remove = (list, page) => list.includes(page) && list.splice(list.indexOf(page), 1).length > 0;

/** Megiddo and Modha (2003), figure 4. */
function arcModel(c) {
  const [t1, t2, b1, b2] = times(4, () => []);
  let p = 0;
  const replace = (x) => {
    const fromT1 = t1.length >= 1 && (t1.length > p || (b2.includes(x) && t1.length === p));
    const victim = (fromT1 ? t1 : t2).shift();
    (fromT1 ? b1 : b2).push(victim);
    return victim;
  };
  return (x) => {
    let victim = NO_PAGE;
    if (remove(t1, x) || remove(t2, x)) t2.push(x);
    else if (b1.includes(x) || b2.includes(x)) {
      if (b1.includes(x)) p = Math.min(c, p + Math.max(1, b2.length / b1.length));
      else p = Math.max(0, p - Math.max(1, b1.length / b2.length));
      victim = replace(x);
      remove(b1.includes(x) ? b1 : b2, x);
      t2.push(x);
    } else {
      const total = t1.length + t2.length + b1.length + b2.length;
      if (t1.length === c) victim = t1.shift();
      else if (total >= c) {
        if (t1.length + b1.length === c) b1.shift();
        else if (total === 2 * c) b2.shift();
        victim = replace(x);
      }
      t1.push(x);
    }
    return victim;
  };
}

/** Zhang and others (2024), algorithm 1. */
function sieveModel(size) {
  const queue = [];
  const visited = new Set();
  let hand = 0;
  return (page) => {
    let victim = NO_PAGE;
    if (queue.includes(page)) visited.add(page);
    else {
      if (queue.length === size) {
        while (visited.delete(queue[hand])) hand = (hand + 1) % size;
        [victim] = queue.splice(hand, 1);
        hand %= size - 1;
      }
      queue.push(page);
    }
    return victim;
  };
}

/** Yang and others (2023), algorithm 1, with a small queue of 10%. The size is a multiple of ten. */
function s3fifoModel(size) {
  const [small, main, ghosts] = times(3, () => []);
  const uses = new Map();
  const evictMain = () => {
    for (; uses.get(main[0]) > 0; main.push(main.shift())) uses.set(main[0], uses.get(main[0]) - 1);
    return main.shift();
  };
  const evictSmall = () => {
    for (; uses.get(small[0]) > 1; main.push(small.shift())) uses.set(small[0], 0);
    if (small.length === 0) return evictMain();
    if (ghosts.push(small[0]) > 0.9 * size) ghosts.shift();
    return small.shift();
  };
  return (page) => {
    let victim = NO_PAGE;
    if (small.includes(page) || main.includes(page)) uses.set(page, Math.min(3, uses.get(page) + 1));
    else {
      const queue = remove(ghosts, page) ? main : small;
      if (small.length + main.length === size) victim = small.length >= size / 10 ? evictSmall() : evictMain();
      queue.push(page);
      uses.set(page, 0);
    }
    return victim;
  };
}

/** Jiang and Zhang (2002), section 3.3, with 1% for HIR pages. It remembers the last 2 × size pages to leave the stack. */
function lirsModel(size) {
  const [stack, queue, ghosts] = times(3, () => []);
  const lir = new Set();
  const lirSize = size - Math.max(1, Math.floor(size / 100));
  return (page) => {
    let victim = NO_PAGE;
    if (!lir.has(page) && !remove(queue, page) && lir.size + queue.length === size) {
      victim = queue.shift();
      if (stack.includes(victim) && ghosts.push(victim) > 2 * size) remove(stack, ghosts.shift());
    }
    remove(ghosts, page);
    if (remove(stack, page) || lir.size < lirSize) lir.add(page);
    else queue.push(page);
    stack.push(page);
    if (lir.size > lirSize) {
      lir.delete(stack[0]);
      queue.push(stack[0]);
    }
    while (!lir.has(stack[0])) stack.shift();
    return victim;
  };
}

test.each([
  ['arc', 4, arcModel],
  ['arc', 20, arcModel],
  ['sieve', 10, sieveModel],
  ['s3fifo', 10, s3fifoModel],
  ['s3fifo', 40, s3fifoModel],
  ['lirs', 5, lirsModel],
  ['lirs', 200, lirsModel],
])('%s with %i frames evicts the same pages as its paper', (name, frames, createModel) => {
  const random = new Random(1);
  // Skewed references to a set of pages whose size changes, from one that nearly fits to one that is like a scan.
  const spans = [8, 1.5, 3, 30, 2].map((factor) => factor * frames);
  const pages = times(5000, (at) => 1 + Math.floor(spans[Math.floor(at / 250) % 5] * random.next() ** 2));
  const { pager, state } = start(name, frames);
  const victims = pages.map((page) => {
    if (state.pages.includes(page)) {
      pager.referenced(state.pages.indexOf(page));
      return NO_PAGE;
    }
    const frame = state.pages.length < frames ? state.pages.length : pager.evict(page);
    const victim = state.pages[frame] ?? NO_PAGE;
    state.pages[frame] = page;
    pager.admit(frame, page);
    return victim;
  });
  expect(victims).toEqual(pages.map(createModel(frames)));
});
