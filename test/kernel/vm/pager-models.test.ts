// Holds the published pagers to plain, slow models, one eviction at a time.
import { expect, test } from 'vitest';
import { Random } from '../../../src/machine/random.ts';
import { times } from '../../support/kernel.ts';
import { start } from '../../support/pager-host.ts';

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

/** Jiang and Zhang (2002), section 3.3, with 1% for HIR pages and the three further rules of their simulator. */
function lirsModel(size, { stack: stackPerFrame = 2500 }) {
  const [stack, queue] = times(2, () => []);
  const lir = new Set();
  const lirSize = size - Math.max(2, Math.floor(size / 100));
  let last = NO_PAGE;
  return (page) => {
    let victim = NO_PAGE;
    if (page === last) return victim;
    last = page;
    if (!lir.has(page) && !remove(queue, page) && lir.size + queue.length === size) victim = queue.shift();
    if (remove(stack, page) || lir.size < lirSize) lir.add(page);
    else queue.push(page);
    stack.push(page);
    if (lir.size > lirSize) {
      lir.delete(stack[0]);
      queue.push(stack[0]);
    }
    while (stack.length > 0 && !lir.has(stack[0])) stack.shift();
    if (stack.length > stackPerFrame * size)
      remove(
        stack,
        stack.find((each) => !lir.has(each)),
      );
    return victim;
  };
}

/** Johnson and Shasha (1994), the full version, with a quarter of memory for A1in and half as many pages in A1out. */
function twoqModel(size) {
  const [a1in, a1out, am] = times(3, () => []);
  return (page) => {
    let victim = NO_PAGE;
    if (remove(am, page)) am.push(page);
    else if (!a1in.includes(page)) {
      const queue = remove(a1out, page) ? am : a1in;
      if (a1in.length + am.length === size) {
        const fromIn = a1in.length > size / 4;
        victim = (fromIn ? a1in : am).shift();
        if (fromIn && a1out.push(victim) > size / 2) a1out.shift();
      }
      queue.push(page);
    }
    return victim;
  };
}

/** Jiang, Chen and Zhang (2005), with 5% cold pages: one list of hot, cold and absent pages, and the hot hand on it. */
function clockProModel(size) {
  const list = [];
  const resident = () => list.filter(({ absent }) => !absent);
  const toHead = (entry, changes) => remove(list, entry) && list.push(Object.assign(entry, { used: false }, changes));
  let faulted = {};
  const runHotHand = (candidate) => {
    for (;;) {
      const hand = list.find(({ hot }) => hot);
      const demoted = !hand.used;
      toHead(hand, { hot: !demoted, onTest: false });
      for (const passed of list.slice(
        0,
        list.findIndex(({ hot }) => hot),
      )) {
        passed.onTest = false;
        if (passed.absent) remove(list, passed);
      }
      if (demoted || !candidate.onTest) return demoted;
    }
  };
  const runColdHand = () => {
    for (;;) {
      const hand = resident().find(({ hot }) => !hot);
      if (hand.used && hand.onTest) {
        if (runHotHand(hand)) toHead(hand, { hot: true });
        continue;
      }
      hand.absent = true;
      if (!hand.onTest) remove(list, hand);
      if (list.length - resident().length > size)
        remove(
          list,
          list.find(({ absent }) => absent),
        );
      return hand.page;
    }
  };
  return (page) => {
    const known = list.find((entry) => entry.page === page);
    if (known && !known.absent) {
      known.used = true;
      return NO_PAGE;
    }
    faulted.used = false;
    const free = size - resident().length;
    const victim = free === 0 ? runColdHand() : NO_PAGE;
    const hot = free > Math.max(2, Math.floor(size / 20)) || (list.includes(known) && runHotHand(known));
    remove(list, known);
    faulted = { page, hot, onTest: !hot };
    list.push(faulted);
    return victim;
  };
}

test.each([
  ['arc', 4, arcModel],
  ['arc', 20, arcModel],
  ['sieve', 10, sieveModel],
  ['s3fifo', 10, s3fifoModel],
  ['s3fifo', 40, s3fifoModel],
  ['lirs', 2, lirsModel],
  ['lirs', 5, lirsModel],
  ['lirs', 10, lirsModel, { stack: 2 }],
  ['lirs', 300, lirsModel],
  ['twoq', 1, twoqModel],
  ['twoq', 10, twoqModel],
  ['twoq', 41, twoqModel],
  ['clock-pro', 5, clockProModel],
  ['clock-pro', 60, clockProModel],
])('%s with %i frames evicts the same pages as its paper', (name, frames, createModel, settings = {}) => {
  const random = new Random(1);
  // Skewed references to a set of pages whose size changes, from one that nearly fits to one that is like a scan.
  const spans = [8, 1.5, 3, 30, 2].map((factor) => factor * frames);
  const pages = times(5000, (at) => 1 + Math.floor(spans[Math.floor(at / 250) % 5] * random.next() ** 2));
  const { pager, state } = start(name, frames, settings);
  const victims = pages.map((page) => {
    if (state.pages.includes(page)) {
      state.referenced.add(state.pages.indexOf(page));
      pager.referenced?.(state.pages.indexOf(page));
      return NO_PAGE;
    }
    const frame = state.pages.length < frames ? state.pages.length : pager.evict(page);
    const victim = state.pages[frame] ?? NO_PAGE;
    state.pages[frame] = page;
    pager.admit(frame, page);
    state.referenced.add(frame);
    return victim;
  });
  expect(victims).toEqual(pages.map(createModel(frames, settings)));
});
