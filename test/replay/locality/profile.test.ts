import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { Random } from '../../../src/machine/random.ts';
import { startProfile } from '../../../src/replay/locality/background.ts';
import { read } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { modelFaults, pageTrace } from '../../support/paging.ts';
import { sampleCount } from '../../support/sizes.ts';

const faultsAt = (curve, size) => curve.findLast(({ frames }) => frames <= size).faults;

test('the curve gives the faults of lru at every size', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.nat(30), { minLength: 1, maxLength: 200, size: 'max' }), async (pages) => {
      const { lruCurve } = replay(await pageTrace(pages), { memoryBytes: 1 << 20 }).series.locality;
      const sizes = times(32, (index) => index + 1);
      expect(sizes.map((size) => faultsAt(lruCurve, size))).toEqual(
        sizes.map((size) => modelFaults('lru', pages, size)),
      );
    }),
    { numRuns: sampleCount(25) },
  ));

test('on a long trace, the points of the curve are what the kernel finds', async () => {
  const random = new Random(3);
  const workload = await pageTrace(times(120_000, () => Math.floor(30_000 ** (random.below(1e6) / 1e6))));
  const { lruCurve } = replay(workload).series.locality;
  for (const { frames, faults } of [lruCurve[0], lruCurve[lruCurve.length >> 1], lruCurve.at(-20), lruCurve.at(-1)])
    expect(replay(workload, { pager: 'lru', frames, machine: 'ideal' }).metrics['vm.faults']).toBe(faults);
});

test('two phases show in the working set and the heat map', async () => {
  const pages = [...times(20_000, (at) => at % 10), ...times(20_000, (at) => 1000 + (at % 30))];
  const { metrics, series } = replay(await pageTrace(pages));
  expect(metrics).toMatchObject({
    'vm.meanWorkingSetBytes': 20 * 4096,
    'vm.peakWorkingSetBytes': 30 * 4096,
    'vm.touchedBytes': 40 * 4096,
  });
  const { bands, periodReferences } = series.locality.heatMap;
  expect(periodReferences).toBe(500);
  expect(bands[0]).toEqual({ firstPage: 0, references: times(80, (period) => (period < 40 ? 50 : 0)) });
  expect(bands[10].firstPage).toBe(1000);
});

test('a trace that is long enough for a worker gets its profile all the same', async () => {
  const { trace } = await read(`${times(100, String).join('\n')}\n`.repeat(20_000));
  const profile = startProfile({ batches: trace.batches, references: trace.references, pageSize: 4096, leaders: [0] });
  await new Promise((resolve) => setTimeout(resolve, 300)); // either thread may then be the one to do it
  expect(profile().locality.lruCurve).toEqual([
    { frames: 1, faults: 2_000_000 },
    { frames: 100, faults: 100 },
  ]);
});
