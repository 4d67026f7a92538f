import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { PAGERS } from '../../../src/kernel/vm/pagers/index.ts';
import { read } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { modelFaults, pageTrace } from '../../support/paging.ts';
import { sampleCount } from '../../support/sizes.ts';

const NAMES = PAGERS.map(({ name }) => name);
const faultsOf = (workload, pager, frames, more = {}) =>
  replay(workload, { pager, frames, memoryBytes: 1 << 20, swapBytes: 1 << 20, ...more }).metrics['vm.faults'];
const traces = fc.array(fc.tuple(fc.nat(15), fc.boolean()), { minLength: 30, maxLength: 200 });
const withWrites = (references) =>
  read(references.map(([page, write]) => `${(page * 4096).toString(16)} ${write ? 'W' : 'R'}`));

describe('the textbook cases', () => {
  test("fifo shows Belady's anomaly, and lru and opt do not", async () => {
    const workload = await pageTrace([1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5]);
    const atThreeAndFour = (pager) => [3, 4].map((frames) => faultsOf(workload, pager, frames));
    expect(['fifo', 'lru', 'opt'].map(atThreeAndFour)).toEqual([
      [9, 10],
      [10, 8],
      [7, 6],
    ]);
  });

  test("Silberschatz's reference string costs 15, 12 and 9 faults", async () => {
    const workload = await pageTrace([7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1]);
    expect(['fifo', 'lru', 'opt'].map((pager) => faultsOf(workload, pager, 3))).toEqual([15, 12, 9]);
  });

  test('lirs keeps most of a loop that is too long for memory, where lru keeps none', async () => {
    const workload = await pageTrace(times(1200, (at) => at % 120));
    expect(faultsOf(workload, 'lru', 100)).toBe(1200);
    // 98 pages stay for good, so each of the nine later laps misses the other 22.
    expect(faultsOf(workload, 'lirs', 100)).toBe(120 + 9 * 22);
  });

  test.each(['arc', 's3fifo', 'sieve', 'lirs'])('%s keeps its hot pages through a scan', async (pager) => {
    const hot = times(10, (page) => page);
    const workload = await pageTrace([...hot, ...hot, ...hot, ...times(200, (at) => 100 + at), ...hot]);
    expect([faultsOf(workload, pager, 40), faultsOf(workload, 'lru', 40)]).toEqual([210, 220]);
  });
});

describe('on any trace', () => {
  test('fifo, lru, clock and opt fault as their definitions say', () =>
    fc.assert(
      fc.asyncProperty(traces, fc.integer({ min: 1, max: 12 }), async (references, frames) => {
        const workload = await withWrites(references);
        const pages = references.map(([page]) => page);
        for (const pager of ['fifo', 'lru', 'clock', 'opt'])
          expect(faultsOf(workload, pager, frames), pager).toBe(modelFaults(pager, pages, frames));
      }),
      { numRuns: sampleCount(40) },
    ));

  test('no pager beats opt, and each makes every reference', () =>
    fc.assert(
      fc.asyncProperty(
        traces,
        fc.integer({ min: 1, max: 12 }),
        fc.constantFrom('ideal', 'amd64', 'vax'),
        async (references, frames, machine) => {
          const workload = await withWrites(references);
          const floor = modelFaults(
            'opt',
            references.map(([page]) => page),
            frames,
          );
          for (const pager of NAMES) {
            const { metrics } = replay(workload, {
              pager,
              frames,
              machine,
              pageSize: 4096,
              memoryBytes: 1 << 20,
              swapBytes: 1 << 20,
            });
            expect(metrics['vm.references'], pager).toBe(references.length);
            expect(metrics['vm.faults'], pager).toBeGreaterThanOrEqual(floor);
            expect(metrics['vm.pageins'], pager).toBe(metrics['vm.faults']);
            expect(metrics['vm.peakResidentBytes'], pager).toBeLessThanOrEqual(4096 * frames);
            expect(metrics['vm.stalledUs'], pager).toBeLessThanOrEqual(metrics['run.elapsedUs']);
          }
        },
      ),
      { numRuns: sampleCount(25) },
    ));
});

test('only a page that was written is paged out', async () => {
  const workload = await withWrites([
    [0, true],
    [1, false],
    [2, false],
    [0, false],
    [1, false],
    [2, false],
  ]);
  const { metrics } = replay(workload, { pager: 'fifo', frames: 2 });
  expect(metrics).toMatchObject({
    'vm.faults': 6,
    'vm.pageouts': 1,
    'vm.swapFaults': 1,
    'vm.fileFaults': 5,
    'vm.peakSwapBytes': 4096,
  });
});

test('random follows the seed', async () => {
  const workload = await pageTrace(times(2000, (at) => at % 50));
  const [a, again, b] = [1, 1, 2].map((seed) => faultsOf(workload, 'random', 30, { seed }));
  expect(again).toBe(a);
  expect(b).not.toBe(a);
});

describe("4.4BSD's daemon", () => {
  test('keeps from 5% to 7% of memory free, and a third inactive', async () => {
    const workload = await pageTrace(times(20_000, (page) => page));
    const points = replay(workload, { frames: 1000, machine: 'ideal' }).series.frames.filter(
      ({ reference }) => reference > 2000,
    );
    expect(Math.min(...points.map(({ free }) => free))).toBeGreaterThanOrEqual(48); // the daemon wakes below 5% of 999, with one frame in hand
    expect(Math.max(...points.map(({ free }) => free))).toBeLessThanOrEqual(71);
    for (const { inactive } of points) expect(Math.abs(inactive - 330)).toBeLessThanOrEqual(22);
  });

  test('writes neighbouring dirty pages in clusters of 64 KiB', async () => {
    const { metrics } = replay(await withWrites(times(5000, (page) => [page, true])), { frames: 1000 });
    const writes = metrics['disk.requests'] - metrics['vm.pageins'];
    expect(metrics['vm.pageouts']).toBeGreaterThan(4000);
    expect(metrics['vm.pageouts'] / writes).toBe(16);
  });
});
