import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { SIG } from '../../../src/kernel/common/signals.ts';
import {
  EX_CONFLICTOK,
  EX_FAST,
  EX_FILLED,
  EX_MALLOCOK,
  EX_NOCOALESCE,
  EX_WAITOK,
  EX_WAITSPACE,
} from '../../../src/kernel/extent/extent.ts';
import { compareRuns } from '../../../src/report/comparison.ts';
import { comparisonText } from '../../../src/report/comparison-text.ts';
import { run } from '../../support/files.ts';
import { onMachine } from '../../support/prices.ts';
import { each, expecting, HANDLER, inThread, requestsIn, script, sleep, sys } from '../../support/script.ts';

const create = (size, more = {}) => sys.extentcreate({ path: 'm', size, ...more });
const alloc = (size, more = {}) => sys.extentalloc({ path: 'm', size, ...more });
const take = (address, size, more = {}) => sys.extentregion({ path: 'm', address, size, ...more });
const free = (more) => sys.extentfree({ path: 'm', ...more });
const print = sys.extentprint({ path: 'm' });
const destroy = sys.extentdestroy({ path: 'm' });

test.each(['flags', 'first', 'best'])(
  'under --extent-fit %s, regions go where a scan of every address puts them',
  (fit) => {
    const step = fc.record({
      size: fc.integer({ min: 1, max: 12 }),
      isFast: fc.boolean(),
      frees: fc.option(fc.nat(30), { freq: 2 }),
    });
    const property = fc.property(fc.array(step, { minLength: 30, maxLength: 60 }), (steps) =>
      script(
        function* () {
          const owners = Array(64).fill(-1);
          yield create(64);
          for (const [region, { size, isFast, frees }] of steps.entries()) {
            if (frees !== null) expect(yield free({ region: frees })).toBe(owners.includes(frees) ? 0 : 'ESRCH');
            for (const [at, owner] of owners.entries()) if (owner === frees) owners[at] = -1;
            const picture = owners.map((owner) => (owner < 0 ? '.' : '#')).join('');
            const gaps = [...picture.matchAll(/\.+/g)].filter(([gap]) => gap.length >= size);
            if (fit === 'best' || (fit === 'flags' && !isFast)) gaps.sort(([a], [b]) => a.length - b.length);
            expect(yield alloc(size, { region, flags: isFast ? EX_FAST : 0 })).toBe(gaps[0]?.index ?? 'EAGAIN');
            if (gaps[0]) owners.fill(region, gaps[0].index, gaps[0].index + size);
          }
        },
        { extentFit: fit, memoryBytes: 2 ** 23 },
      ),
    );
    fc.assert(property, { seed: 2, numRuns: 12 });
  },
);

test('a request keeps to its alignment, its boundary and its subregion', () =>
  script(function* () {
    yield* expecting(
      [create(256), 0],
      [alloc(4, { alignment: 16, skew: 3 }), 3],
      [alloc(30, { boundary: 32 }), 32],
      [alloc(2, { values: [100, 110] }), 100],
      [print, [3, '3-6', '32-61', '100-101']],
    );
  }));

test('each misuse has its error, and leaves the map as it was', () =>
  script(function* () {
    yield* expecting(
      [alloc(1), 'ENOENT'],
      [create(0), 'EINVAL'],
      [create(16), 0],
      [create(16), 'EEXIST'],
      [alloc(4, { region: 1 }), 0],
      [alloc(4, { region: 1 }), 'EEXIST'],
      [alloc(0), 'EINVAL'],
      [alloc(1, { alignment: 3 }), 'EINVAL'],
      [alloc(1, { values: [3] }), 'EINVAL'],
      [take(2, 4), 'EAGAIN'],
      [take(15, 2), 'EINVAL'],
      [free({ address: 8, size: 1 }), 'EINVAL'],
      [print, [1, '0-3']],
      [sys.setuid({ values: [7] }), 0],
      [destroy, 'EPERM'],
    );
  }));

test('descriptors come from malloc, and a fixed extent takes them only with EX_MALLOCOK', () =>
  script(function* (context) {
    expect(yield* requestsIn(context, each(create(16, { flags: EX_FILLED }), destroy))).toEqual({ extent: 2 });
    expect(
      yield* requestsIn(context, expecting([create(16, { count: 1 }), 0], [take(0, 1), 0], [take(4, 1), 'ENOMEM'])),
    ).toEqual({});
    expect(yield* requestsIn(context, each(take(4, 1, { flags: EX_MALLOCOK })))).toEqual({ extent: 1 });
  }));

test("EX_WAITOK waits out the type's limit", () =>
  script(
    function* () {
      yield* each(create(16), take(0, 1));
      expect(yield take(4, 1)).toBe('ENOMEM');
      const results = yield* inThread(take(4, 1, { flags: EX_WAITOK }));
      yield sleep(1);
      expect(results).toEqual([]);
      yield* each(free({ address: 0, size: 1 }), sleep(1));
      expect(results).toEqual([4]);
    },
    { typeLimits: { extent: 128 } },
  ));

test('a request for two descriptors sleeps while there is memory for only one', () =>
  script(
    function* () {
      yield* each(create(16, { flags: EX_NOCOALESCE }), take(4, 1), take(15, 1));
      const results = yield* inThread(take(3, 3, { flags: EX_WAITOK | EX_CONFLICTOK }));
      yield sleep(1);
      expect(results).toEqual([]);
      yield* each(free({ address: 15, size: 1 }), sleep(1));
      expect(yield print).toEqual([3, '3-3', '4-4', '5-5']);
    },
    { typeLimits: { extent: 256 } },
  ));

test('EX_WAITSPACE sleeps until a free or a signal', () =>
  script(function* ({ kernel }) {
    yield create(16, { flags: EX_FILLED });
    const results = yield* inThread(alloc(8, { flags: EX_WAITSPACE }));
    yield sleep(5);
    expect(yield destroy).toBe('EBUSY');
    yield* each(free({ address: 4, size: 8 }), sleep(1));
    expect([results, kernel.extents.counts.waitNs]).toEqual([[4], 5e6]);
    yield* each(sys.sigaction({ signal: SIG.ALRM, action: HANDLER }), sys.setitimer({ durationNs: 1e6 }));
    expect(yield alloc(1, { flags: EX_WAITSPACE })).toBe('EINTR');
  }));

test('the metrics of a small case are those worked out by hand', async () => {
  // The frees leave gaps of 3 and of 2. First fit splits the larger, and so has no place for the last request.
  const rows = ['1,extentcreate,m,,6', '1,extentalloc,m,1,3', '1,extentalloc,m,2,1', '1,extentfree,m,1,'];
  const log = ['pid,op,path,region,size', ...rows, '1,extentalloc,m,3,2', '1,extentalloc,m,4,3'];
  expect((await run(log, { extentFit: 'first' })).metrics).toMatchObject({
    'extent.requests': 4,
    'extent.failures': 1,
    'extent.fragmentedFailures': 1,
    'extent.fragmentation': expect.closeTo((2 / 5 + 1 / 3) / 4),
    'extent.peakGaps': 2,
    'extent.peakUsedShare': expect.closeTo(4 / 6),
  });
  expect((await run(log, { extentFit: 'best' })).metrics).toMatchObject({
    'extent.failures': 0,
    'extent.peakUsedShare': 1,
  });
  await expect(run(log, { extentFit: 'worst' })).rejects.toThrow('--extent-fit');
});

test.each([
  ['first', 1, 1],
  ['first', 3, 3],
  ['best', 1, 4],
  ['best', 3, 3],
  ['best', 9, 4],
])('among gaps of 2, 2, 3 and 4, %s fit for %i looks at %i and pays for each', (extentFit, size, gaps) => {
  function* body({ kernel, machine }) {
    yield* each(create(14, { count: 8 }), take(2, 1), take(5, 1), take(9, 1));
    const startNs = machine.clock.nowNs;
    yield alloc(size);
    expect([kernel.extents.counts.searchedGaps, machine.clock.nowNs - startNs]).toEqual([gaps, gaps * 362]);
  }
  onMachine({ prices: { readNs: 100, operationNs: 10, branchNs: 1 } }, (options) =>
    script(body, { ...options, extentFit }),
  );
});

test('the shipped workload tells the fits apart, in a table with the better first', async () => {
  const workload = await readWorkload('extent-churn');
  const runs = ['first', 'best'].map((extentFit) => replay(workload, { extentFit }));
  expect(runs[1].metrics['extent.failures']).toBeLessThan(runs[0].metrics['extent.failures']);
  expect(comparisonText(compareRuns(runs), false)).toMatch(/Refused.*\n.*best fit.*\n.*first fit/);
});

test('a workload with no extent map keeps its usual table under --extent-fit', async () => {
  const workload = await readWorkload('reset-window');
  const runs = ['first', 'best'].map((extentFit) => replay(workload, { extentFit }));
  expect(compareRuns(runs).runTables.map(({ kind }) => kind)).toEqual(['scheduler']);
});
