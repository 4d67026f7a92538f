import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test, vi } from 'vitest';
import { Batch, localExecutor } from '../../src/batch/batch.ts';
import { withHostTimes } from '../../src/batch/host-times.ts';
import { combinations, parsePolicyList } from '../../src/batch/matrix.ts';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { timeAllocators } from '../../src/batch/time-allocators.ts';
import { SCHEDULERS } from '../../src/kernel/sched/schedulers/index.ts';
import { medianInterval } from '../../src/results/median-interval.ts';
import { read } from '../support/files.ts';
import { times } from '../support/kernel.ts';
import { suiteWith } from '../support/suites.ts';

test('lists multiply, without repeats', () => {
  const all = combinations({ a: [1, 2, 1], b: ['x', 'y'], c: [0], d: undefined });
  expect(all.map(({ a, b, c }) => `${a}${b}${c}`)).toEqual(['1x0', '1y0', '2x0', '2y0']);
});

test('a policy list keeps parameters with their policy', () => {
  const schedulers = SCHEDULERS.map(({ name }) => name);
  expect(parsePolicyList('scheduler', 'a:x=1,y=2,all,b:z=3')).toEqual(['a:x=1,y=2', ...schedulers, 'b:z=3']);
});

// The ranks are those of the sign test's table at 5%, two-sided.
test.each([
  [6, 1],
  [9, 2],
  [15, 4],
  [20, 6],
  [100, 40],
  [500, 228],
])('the interval of %i samples starts at rank %i', (count, rank) => {
  const samples = times(count, (index) => count - index);
  expect(medianInterval(samples)).toEqual({ median: (count + 1) / 2, low: rank, high: count + 1 - rank });
});

test('host timing takes turns in rotating order, and gives nanoseconds for one call', async () => {
  // A clock that moves a millisecond each time it is read makes every pass take just that.
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now++);
  const order = [];
  const { ALLOCATORS } = createRequire(import.meta.url)('../../dist/uncounted-allocators.cjs');
  const spies = ALLOCATORS.slice(0, 3).map((policy) => {
    const { create } = policy;
    return vi.spyOn(policy, 'create').mockImplementation((...args) => order.push(policy.name[2]) && create(...args));
  });
  const workload = await read(['op,id,size', 'alloc,a,1', 'alloc,b,1', 'free,a', 'free,b']);
  const timings = timeAllocators(
    workload,
    ['bsd', 'kingsley'].map((allocator) => ({ allocator })),
    { rounds: 6, roundMs: 0 },
  );
  for (const spy of [clock, ...spies]) spy.mockRestore();
  expect(order.join('')).toBe('dnnd'.repeat(4));
  expect(timings.map(({ nsPerCall }) => nsPerCall.median)).toEqual([250_000, 250_000]);
});

test('a trace that is gone by the time of the host timing costs only that timing', async () => {
  const at = suiteWith(['workloads: a.csv']);
  const batch = await Batch.open(await readSuite(at('suite.yaml')), at('out'));
  await batch.run(localExecutor({ workers: 1 }), () => {});
  rmSync(at('a.csv'));
  const [{ metrics, host, warnings }] = (await withHostTimes(batch.results(), batch.specs, {})).runs;
  expect([metrics['alloc.requests'], host, warnings]).toEqual([3, undefined, [expect.stringContaining('not timed')]]);
});
