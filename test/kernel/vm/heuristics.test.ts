// The thresholds of the pageout daemon, the page writer and the swapper, as docs/paging.md gives them.
import { describe, expect, test, vi } from 'vitest';
import { KIB, MIB, SECOND } from '../../../src/base/units.ts';
import { replay } from '../../../src/index.ts';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { STACK_TOP } from '../../../src/kernel/vm/layout.ts';
import { Disk } from '../../../src/machine/disk.ts';
import { boot, times } from '../../support/kernel.ts';
import { pageTrace } from '../../support/paging.ts';
import { onMachine, profileOf, SMALL, watchDisk } from '../../support/prices.ts';
import { each, inChild, load, script, sleep, store, sys } from '../../support/script.ts';

const PAGE = 4 * KIB;
const range = (first, pages) => ({ address: first * PAGE, size: pages * PAGE });
const touching = (operation, first, pages) => times(pages, (index) => operation((first + index) * PAGE));
const resident = (first, pages) => sys.mincore(range(first, pages));

test.each([
  [1010, 50, 71],
  [110, 5, 8],
  [10, 0, 1],
])('with %i frames, the daemon wakes when fewer than %i are free, and stops at %i', (frames, least, target) =>
  script(
    function* () {
      yield* each(...touching(load, 0, frames - least));
      expect(yield resident(0, 2 * frames)).toBe(frames - least);
      yield load((frames - least) * PAGE);
      // With no frame free, the fault waits for the daemon, and then takes the frame that it freed.
      expect(yield resident(0, 2 * frames)).toBe(frames - target + (least === 0 ? 1 : 0));
    },
    { ...SMALL, frames },
  ),
);

test.each([
  [100, 2],
  [1050, 10],
  [6600, 64],
])('of %i frames, pages leave %i to the kernel', (frames, reserve) =>
  script(
    function* ({ machine }) {
      yield sys.madvise({ ...range(0, frames), what: 'willneed' });
      yield* each(...touching(load, frames, 70));
      expect(machine.frames.free).toBe(reserve);
    },
    { ...SMALL, memoryBytes: frames * PAGE, pager: 'fifo' },
  ),
);

test('when malloc fails for want of frames, the daemon frees as many as were asked for', () =>
  script(
    function* () {
      const attach = sys.attach({ size: 20 * PAGE });
      yield* each(...touching(load, 0, 100));
      const [before, refused, after, granted] = yield* each(resident(0, 100), attach, resident(0, 100), attach);
      expect([refused, before - after, granted]).toEqual(['ENOMEM', 20, 0]);
    },
    { ...SMALL, memoryBytes: 100 * PAGE, pager: 'fifo' },
  ));

test('swap is twice the memory, and at least 256 MiB', () => {
  const swapBytes = (memoryBytes) => boot({ memoryBytes }).kernel.vm.swap.slots * PAGE;
  expect([MIB, 200 * MIB].map(swapBytes)).toEqual([256 * MIB, 400 * MIB]);
});

test('the pages of traces lie beyond swap on the disk, with each trace 4 MiB after the last', async () => {
  const workload = await pageTrace([3]);
  const transfers = vi.spyOn(Disk.prototype, 'recordTransfer');
  replay(workload, { ...SMALL, copies: 2 });
  const offsets = transfers.mock.calls.map(([offset]) => offset - SMALL.swapBytes);
  transfers.mockRestore();
  expect(offsets).toEqual([3 * PAGE, 4 * MIB + 3 * PAGE]);
});

test('a stack grows to 8 MiB and no further', () => {
  const endAfterStore = (depth) =>
    script(() => inChild(() => each(sys.exec({ values: [PAGE] }), store(STACK_TOP - depth), sys.exit())), SMALL);
  expect(endAfterStore(8 * MIB)).toMatchObject({ how: 'exited' });
  expect(endAfterStore(8 * MIB + 1)).toMatchObject({ how: 'killed', code: SIG.SEGV });
});

test('mlock wires a third of the frames and no more', () =>
  script(
    function* () {
      const locks = [range(0, 11), range(0, 9), range(9, 2), range(9, 1), range(10, 1)].map(sys.mlock);
      expect(yield* each(...locks)).toEqual(['EAGAIN', 0, 'EAGAIN', 0, 'EAGAIN']);
    },
    { ...SMALL, frames: 30 },
  ));

describe('with 110 frames, of which the daemon frees 4 at the 106th page', () => {
  const options = { ...SMALL, frames: 110 };

  test('the oldest pages leave, unless others are marked as not needed', () => {
    function* body(advice) {
      yield* each(...touching(load, 0, 105), ...advice, load(105 * PAGE));
      return yield* each(resident(0, 4), resident(50, 4));
    }
    expect(script(() => body([]), options)).toEqual([0, 4]);
    expect(script(() => body([sys.madvise({ ...range(50, 4), what: 'dontneed' })]), options)).toEqual([4, 0]);
  });

  test('in a sequential range, the pages behind the latest fault leave first', () =>
    script(function* () {
      yield sys.madvise({ ...range(200, 5), what: 'sequential' });
      yield* each(...touching(load, 0, 101), ...touching(load, 200, 5));
      expect(yield* each(resident(200, 4), resident(204, 1))).toEqual([0, 1]);
    }, options));

  /** The first write of the daemon, as a number of pages. */
  const firstWrite = (operations) =>
    script(function* (context) {
      const transfers = watchDisk(context);
      yield* each(...operations);
      return transfers[0][1] / PAGE;
    }, options);

  test('a write takes the dirty neighbours on both sides, up to 64 KiB', () => {
    expect(firstWrite(touching(store, 0, 106))).toBe(16);
    expect(firstWrite(touching(store, 0, 106).reverse())).toBe(16);
    expect(firstWrite([store(2 * PAGE), ...touching(store, 0, 5), ...touching(load, 5, 101)])).toBe(5);
  });

  test('a write leaves out the neighbours that are still active', () =>
    expect(firstWrite([...touching(store, 0, 3), ...touching(load, 100, 90), ...touching(store, 3, 13)])).toBe(3));
});

test('a page that is written again goes to the slot that it has in swap', () =>
  script(
    function* (context) {
      const transfers = watchDisk(context);
      yield* each(store(0), store(PAGE), store(0), store(PAGE));
      // Page 0 goes out; page 1 goes out and 0 comes in; 0 goes out and 1 comes in.
      expect(transfers.map(([offset]) => offset / PAGE)).toEqual([0, 1, 0, 0, 1]);
    },
    { ...SMALL, frames: 1, pager: 'fifo' },
  ));

describe('the swapper', () => {
  /** A process that keeps one page, starts a sleep at `fromMs`, and at `untilMs` adds its name to `order`. */
  const sleeper = ({ name, fromMs = 0, untilMs = 100_000, nice = 0 }, order = []) =>
    function* () {
      yield* each(sys.setpriority({ nice }), sys.mlock(range(0, 1)), load(0), sleep(fromMs), sleep(untilMs - fromMs));
      order.push(name);
    };

  /** Runs short of memory at each of these times, and gives the pids that are swapped out after each. */
  const shortages = (frames, timesMs) =>
    function* ({ ids, ms }) {
      const swapped = [];
      for (const [round, atMs] of timesMs.entries()) {
        yield* each(sleep(atMs - ms()), ...touching(load, round * frames, frames + 1));
        swapped.push([...ids.processes.values()].filter((each) => each.swappedOut).map(({ pid }) => pid));
      }
      return swapped;
    };
  const swappedOut = (frames, timesMs, ...sleepers) =>
    script(shortages(frames, timesMs), { ...SMALL, frames }, ...sleepers.map((each) => sleeper(each)));

  test('while some frames are free, takes every process that has slept for over 20 seconds', () =>
    expect(swappedOut(110, [20_002], {}, { fromMs: 1 }, { fromMs: 3 })).toEqual([[101, 102]]));

  test('looks at most once a second', () => {
    const run = (machine) => script(shortages(110, [19_500, 20_499, 20_500]), { ...machine, frames: 110 }, sleeper({}));
    // References take no time here, so the third shortage comes exactly a second after the first.
    expect(onMachine({ referenceNs: 0 }, run)).toEqual([[], [], [101]]);
  });

  test('with no frame free, takes the longest sleeper, if that has slept for over a second', () => {
    expect(swappedOut(10, [999], {})).toEqual([[]]);
    expect(swappedOut(10, [1001], {})).toEqual([[101]]);
    expect(swappedOut(10, [5000], { fromMs: 2000 }, { fromMs: 1000 }, { fromMs: 3000 })).toEqual([[102]]);
  });

  test('passes over a process that has no pages', () =>
    expect(script(shortages(110, [30_000]), { ...SMALL, frames: 110 }, () => each(sleep(40_000)))).toEqual([[]]));

  test('writes a user area of 16 KiB, and reads it back before the process runs', () => {
    function* body(context) {
      const transfers = watchDisk(context);
      yield* shortages(110, [30_000])(context);
      const written = transfers.splice(0);
      yield sleep(100_000);
      return [written, transfers];
    }
    expect(script(body, { ...SMALL, frames: 110 }, sleeper({}))).toEqual([[[0, 16 * KIB]], [[0, 16 * KIB]]]);
  });

  test('reads each user area once, however many processes wake together', () => {
    function* body(context) {
      yield* shortages(110, [30_000])(context);
      yield sleep(1000); // the writes are over by then
      const transfers = watchDisk(context);
      yield sleep(100_000);
      return transfers.length;
    }
    expect(
      script(body, { ...SMALL, machine: 'amd64', frames: 110 }, ...times(3, () => sleeper({ untilMs: 50_000 }))),
    ).toBe(3);
  });

  test.each([
    [5.9, ['first', 'later', 'niced']],
    [6.1, ['first', 'niced', 'later']],
  ])(
    'counts a step of nice as 8 seconds, against 2 seconds less asleep and %f less swapped out',
    (seconds, expected) => {
      const order = [];
      // All three wake together. The other two are ready by the time that the first has been read.
      const sleepers = [{ name: 'first' }, { name: 'niced', nice: 1 }, { name: 'later', fromMs: 2000 }];
      onMachine({ disk: profileOf('amd64').disk, timerResolutionNs: SECOND / 100 }, (machine) =>
        script(
          shortages(110, [21_000, 21_000 + 1000 * seconds]),
          { ...machine, frames: 110 },
          ...sleepers.map((each) => sleeper(each, order)),
        ),
      );
      expect(order).toEqual(expected);
    },
  );
});
