// The pagers' rules and default settings, through the interface that a user's pager also has.
import { describe, expect, test } from 'vitest';
import { startFull } from '../../support/pager-host.ts';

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

describe('clock-pro, with pages 1 to 8 hot and 9 and 10 cold', () => {
  /** Makes references to ten frames, and gives the pages that they evict. */
  function victimsOf(pages, settings = {}) {
    const { pager, state } = startFull('clock-pro', 10, settings);
    state.referenced.clear();
    return pages.flatMap((page) => {
      if (state.pages.includes(page)) return state.referenced.add(state.pages.indexOf(page)) && [];
      const frame = pager.evict(page);
      const victim = state.pages[frame];
      state.pages[frame] = page;
      pager.admit(frame, page);
      state.referenced.add(frame);
      return victim;
    });
  }

  test.each([
    ['a scan passes through the cold pages, whose first references do not count', [11, 12, 13, 14], [9, 10, 11, 12]],
    ['a cold page that is used on test changes places with an unused hot one', [1, 9, 11, 12], [10, 2]],
    ['so does one that returns on test', [11, 9, 12, 13, 14], [9, 10, 11, 1, 12]],
    ['but not if every hot page was used since', [1, 2, 3, 4, 5, 6, 7, 8, 9, 11], [9]],
  ])('%s', (_, pages, victims) => expect(victimsOf(pages)).toEqual(victims));

  test('with maxcold, a return earns the cold pages a frame', () => {
    // 9 returns, and 1 turns cold. 11 is then used on test: 2 turns cold, and 11 turns hot.
    // With maxcold, 11 stays cold for one more pass, and then takes the place of 3.
    const pages = [11, 9, 11, 12, 13, 14, 15, 16];
    expect(victimsOf(pages)).toEqual([9, 10, 1, 2, 12, 13, 14]);
    expect(victimsOf(pages, { maxcold: 50 })).toEqual([9, 10, 1, 2, 12, 13, 3]);
  });

  test('turns hot pages cold when memory shrinks', () => {
    const { pager, state } = startFull('clock-pro', 10);
    state.referenced.clear();
    const victims = [10, 9, 8].map((capacity) => Object.assign(state, { capacity }) && pager.evict(0));
    expect([victims, state.pages[pager.evict(0)]]).toEqual([[8, 9, 0], 2]);
  });
});
