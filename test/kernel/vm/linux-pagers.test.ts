// The rules of linux and mglru, on cases worked out by hand. Frame n begins with page n + 1, and with its bit set.
import { describe, expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { times } from '../../support/kernel.ts';
import { start, startFull } from '../../support/pager-host.ts';
import { pageTrace } from '../../support/paging.ts';

/** A pager whose even frames hold pages of files, and whose bits are clear. */
function startMixed(name, frames, settings = {}) {
  const { pager, state } = start(name, frames, settings);
  for (let frame = 0; frame < frames; frame++) {
    if (frame % 2 === 0) state.files.add(frame);
    state.pages[frame] = frame + 1;
    pager.admit(frame, frame + 1);
  }
  const sweep = (wanted) => {
    Object.assign(state, { wanted, freed: [] });
    pager.sweep();
    return state.freed;
  };
  const refault = (frames) => frames.map((frame) => pager.admit(frame, frame + 1));
  return { pager, state, sweep, refault };
}

/** Sweeps as the daemon does, until so many frames are free. */
function free(sweep, wanted) {
  const freed = [];
  for (let pass = 0; pass < 9 && freed.length < wanted; pass++) freed.push(...sweep(wanted - freed.length));
  return freed;
}

describe.each(['linux', 'mglru'])('%s', (name) => {
  test('writes a dirty page, counts on it meanwhile, and then frees it first unless it was used', () => {
    const { state, sweep } = startFull(name, 10);
    for (const frame of [0, 1]) state.dirty.add(frame);
    state.referenced.clear();
    expect([sweep(3), [...state.cleaning], sweep(2)]).toEqual([[2], [0, 1], []]);
    state.cleaning.clear();
    state.referenced.add(1);
    expect(sweep(2)).toEqual([0, 3]);
  });

  test('finds the one clean page when swap is full, and gives up when there is none', () => {
    const { state, sweep } = startFull(name, 100);
    state.swapFull = true;
    for (let frame = 0; frame < 99; frame++) state.dirty.add(frame);
    expect([free(sweep, 1), free(sweep, 1)]).toEqual([[99], []]);
  });

  test('frees pages of files before anonymous ones', () => {
    const { sweep } = startMixed(name, 20);
    expect(sweep(3)).toEqual([0, 2, 4]);
  });

  test("keeps kswapd's watermarks free: half the root of 1,600 frames, and twice that", async () => {
    const workload = await pageTrace(times(20_000, (page) => page));
    const { frames } = replay(workload, { pager: name, frames: 1600, machine: 'ideal' }).series;
    const free = frames.filter(({ reference }) => reference > 2000).map(({ free }) => free);
    expect(Math.min(...free)).toBeGreaterThanOrEqual(19);
    expect(Math.max(...free)).toBeLessThanOrEqual(40);
  });

  test('keeps a hot set through a scan that fifo does not', async () => {
    // 20 hot pages are used in turn, between the pages of a scan. The first reclaim finds every bit set, and cannot tell
    // them apart, so only the second half counts.
    const pages = times(8000, (at) => (at % 2 === 0 ? (at / 2) % 20 : 1000 + at));
    const [half, whole] = await Promise.all([pageTrace(pages.slice(0, 4000)), pageTrace(pages)]);
    const faults = (workload, pager) => replay(workload, { pager, frames: 100, machine: 'ideal' }).metrics['vm.faults'];
    expect(faults(whole, name) - faults(half, name)).toBe(2000);
    expect(faults(whole, 'fifo') - faults(half, 'fifo')).toBeGreaterThan(2300);
  });
});

describe('linux', () => {
  test('activates a page only when two scans in a row find it used', () => {
    const { pager, state, sweep } = startFull('linux', 3);
    // Of three pages, only the last round scans any. It finds each used once.
    expect([sweep(1), pager.inactive()]).toEqual([[], 3]);
    state.referenced.add(0);
    expect([sweep(1), pager.inactive()]).toEqual([[1], 1]);
  });

  test.each([
    [10, 0],
    [11, 1],
  ])('with 10 pages on other lists, a refault at distance %i adds %i inactive pages', (distance, inactive) => {
    const { pager, state, sweep } = startFull('linux', 0);
    for (let frame = 0; frame < 30; frame++) {
      if (frame < 20) state.files.add(frame);
      state.pages[frame] = frame + 1;
      pager.admit(frame, frame + 1);
    }
    expect(times(distance, () => sweep(1)[0])).toEqual(times(distance, (frame) => frame));
    pager.admit(0, 1);
    expect(pager.inactive()).toBe(30 - distance + inactive);
  });

  test('does not take a new page for a forgotten one that had its number', () => {
    const { pager, sweep, refault } = startMixed('linux', 20);
    const freed = sweep(1);
    pager.forget(1);
    refault(freed);
    expect(pager.inactive()).toBe(20);
  });

  test('deactivates pages, used or not, only while the active list is the longer', () => {
    const { pager, state, sweep } = startFull('linux', 3);
    sweep(1);
    state.referenced.add(0).add(1).add(2);
    sweep(1);
    expect(pager.inactive()).toBe(0);
    state.referenced.add(0).add(1).add(2);
    sweep(0);
    expect([pager.inactive(), [...state.referenced]]).toEqual([2, [2]]);
  });

  test('scans anonymous pages too once files refault, in the ratio of swappiness', () => {
    // At priority 12, each list of 40,960 pages has 10 to scan. The first gets 3 of them by 60 to 140, or 5 by 100 to 100.
    const anonymousFreed = (swappiness) => {
      const { sweep, refault } = startMixed('linux', 81_922, { swappiness });
      refault(sweep(1));
      return sweep(9).filter((frame) => frame % 2 === 1).length;
    };
    expect([60, 100].map(anonymousFreed)).toEqual([3, 5]);
  });

  test('spares the type whose pages have cost it writes', () => {
    const { state, sweep, refault } = startMixed('linux', 82_200, { swappiness: 100 });
    for (let frame = 0; frame < 200; frame += 2) state.dirty.add(frame);
    sweep(100);
    state.cleaning.clear();
    refault(sweep(100).slice(0, 1));
    // Files have all the cost, so they weigh 1/201 against 1/101: 6 of 10 scans go to anonymous pages, where 5 did.
    expect(sweep(9).filter((frame) => frame % 2 === 1).length).toBe(6);
  });
});

describe('mglru', () => {
  test('ages twice before its first eviction, and then not until the oldest generation is empty', () => {
    const { state, sweep } = startFull('mglru', 10);
    expect([sweep(1), state.looks]).toEqual([[0], 2 * 10 + 1]);
  });

  test('moves a used page to the youngest generation, behind pages that came after it', () => {
    const { pager, state, sweep } = startFull('mglru', 4);
    sweep(1);
    pager.admit(0, 100);
    state.referenced.add(1);
    expect(free(sweep, 4)).toEqual([2, 3, 0, 1]);
  });

  test('ages early when the youngest of three generations has over half of the pages', () => {
    const looksAfterAdmitting = (count) => {
      const { pager, state, sweep } = startFull('mglru', 10);
      for (const frame of sweep(6).slice(0, count)) pager.admit(frame, 100 + frame);
      state.looks = 0;
      sweep(0);
      return state.looks;
    };
    expect([4, 5].map(looksAfterAdmitting)).toEqual([0, 9]);
  });

  test.each([
    [63, 'a file', 0],
    [64, 'an anonymous', 1],
  ])('after %i refaults of files, takes %s page', (refaults, _, parity) => {
    const { sweep, refault } = startMixed('mglru', 400);
    // With 64, the files' side is 64 × 64 × 60, against 1 × 64 × 140.
    refault(sweep(refaults));
    expect(sweep(1)[0] % 2).toBe(parity);
  });
});
