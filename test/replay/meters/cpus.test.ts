// The figures for several CPUs and the critical path, on the ideal machine, where they can be calculated.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { totalOfPath } from '../../../src/results/result.ts';
import { read } from '../../support/files.ts';
import { jobs } from '../../support/jobs.ts';
import { sampleCount } from '../../support/sizes.ts';

const FIFO = { machine: 'ideal', scheduler: 'fifo' };
const sum = (values) => values.reduce((total, value) => total + value, 0);
const pathTime = ({ tables }, part?) => sum(tables.criticalPath.map(part ? (row) => row[part] : totalOfPath));

/** Gives each row's milliseconds of running, of waiting for a CPU, and of waiting for a timer. */
const pathOf = ({ tables }) =>
  Object.fromEntries(
    tables.criticalPath.map((row) => [row.command, [row.runningUs, row.queuedUs, row.sleepUs].map((us) => us / 1000)]),
  );

/** The parent works for 10 ms, forks two children of 30 and 50 ms, waits for both, and works for 5 ms more. */
const FORK_AND_JOIN = [
  'pid,op,child,duration_us',
  ...['1,compute,,10000', '1,fork,2,', '1,fork,3,', '1,wait,2,', '1,wait,3,', '1,compute,,5000', '1,exit,,'],
  ...['2,compute,,30000', '2,exit,,', '3,compute,,50000', '3,exit,,'],
];

test('the path leads through the child that ends last, and shows its wait for a CPU', async () => {
  const workload = await read(FORK_AND_JOIN);
  const on = (cpus) => pathOf(replay(workload, { ...FIFO, cpus }));
  expect(on(3)).toEqual({ 'process 1': [15, 0, 0], 'process 3': [50, 0, 0] });
  // On one CPU the parent is woken by the first child, and waits for the CPU until the second has ended.
  expect(on(1)).toEqual({ 'process 1': [15, 50, 0], 'process 2': [30, 0, 0] });
});

test('a late arrival and a sleep are waits for the outside', async () => {
  const workload = await jobs([
    [0, 0, 20],
    [5, 0, 10, 40, 10],
  ]);
  expect(pathOf(replay(workload, { ...FIFO, cpus: 2 }))).toEqual({ 'process 2': [20, 0, 45] });
  expect(pathOf(replay(workload, FIFO))).toEqual({ 'process 2': [20, 15, 45] });
});

test("a lone process's faults are on the path as waits for the disk", async () => {
  const loads = Array.from({ length: 50 }, (_, page) => `1,store,${4096 * (page % 10)}`);
  const run = replay(await read(['pid,op,address', ...loads, '1,exit,']), { frames: 4, pager: 'fifo' });
  expect(run.metrics['vm.stalledUs']).toBeGreaterThan(0);
  expect(pathTime(run, 'diskUs') / run.metrics['vm.stalledUs']).toBeCloseTo(1, 1);
});

test('a path through a thousand commands keeps its sum in a short table', async () => {
  const chain = Array.from({ length: 1000 }, (_, index) => [
    `${index + 1},compute,,${index === 3 ? 500_000 : 1000}`,
    ...(index < 999 ? [`${index + 1},fork,${index + 2},`] : []),
  ]);
  const run = replay(await read(['pid,op,child,duration_us', ...chain.flat()]), { ...FIFO, cpus: 2 });
  expect(run.tables.criticalPath.length).toBeLessThan(15);
  expect(pathOf(run)['process 4']).toEqual([500, 0, 0]);
  expect(pathTime(run, 'runningUs')).toBe(1_499_000);
});

test('the waits and the busy times of three jobs on two CPUs', async () => {
  const workload = await jobs([30, 50, 40].map((ms) => [0, 0, ms]));
  const { metrics, tables, series } = replay(workload, { ...FIFO, cpus: 2 });
  // Only the third job waits, for the 30 ms of the first.
  expect(metrics).toMatchObject({ 'sched.meanWaitUs': 10_000, 'cpu.idleUs': 20_000, 'sched.migrations': 0 });
  expect(tables.cpus.map(({ busyUs }) => busyUs).sort()).toEqual([50_000, 70_000]);
  const { binUs, lanes } = series.cpus;
  const drawnUs = lanes.map(({ busy }) => (sum(busy) / 100) * binUs).sort();
  expect(drawnUs.map((us) => Math.round(us / 1000))).toEqual([50, 70]);
  expect(replay(workload, FIFO).metrics['sched.meanWaitUs']).toBeCloseTo((30_000 + 80_000) / 3, 6);
});

test("a hog's time is shown apart from the workload's", async () => {
  const run = replay(await jobs([[0, 0, 100]]), { machine: 'ideal', scheduler: 'rr:quantum=10ms', hogs: '1' });
  const [{ busyUs, hogUs }] = run.tables.cpus;
  expect([busyUs, busyUs + hogUs]).toEqual([100_000, run.metrics['run.elapsedUs']]);
  expect(pathOf(run)).toEqual({ 'process 1': [100, hogUs / 1000, 0] });
  expect([run.series.timeline.lanes.length, run.series.cpus.commands.length]).toEqual([1, 1]);
});

test('the lanes of 256 busy CPUs stay small', async () => {
  const workload = await jobs(Array.from({ length: 300 }, (_, index) => [index % 7, 0, 20, 3, 9]));
  const { series } = replay(workload, { ...FIFO, cpus: 256 });
  expect(series.cpus.lanes).toHaveLength(256);
  expect(JSON.stringify(series.cpus).length).toBeLessThan(70_000);
});

test('under any conditions the path is as long as the run, and the CPUs account for the work', async () => {
  const job = fc.tuple(
    fc.nat(50),
    fc.nat(5),
    fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 }),
  );
  const generated = fc
    .array(job, { minLength: 1, maxLength: 8 })
    .map((list) => () => jobs(list.map((each) => each.flat())));
  const recorded = await readWorkload('thread-pool');
  const conditions = fc.record({
    machine: fc.constantFrom('ideal', 'amd64'),
    scheduler: fc.constantFrom(...SCHEDULERS.map(({ name }) => name)),
    cpus: fc.constantFrom(1, 2, 3, 64),
  });
  const workloads = fc.oneof(
    { arbitrary: generated, weight: 9 },
    fc.constant(() => recorded),
  );
  const property = fc.asyncProperty(workloads, conditions, fc.boolean(), async (make, options, withHogs) => {
    const hogs = withHogs && ['cfs', 'eevdf', 'rr'].includes(options.scheduler) ? '2' : undefined;
    const run = replay(await make(), { ...options, hogs });
    const { metrics, tables } = run;
    expect(pathTime(run)).toBeCloseTo(metrics['run.elapsedUs'], 3);
    expect(
      Math.min(...tables.criticalPath.flatMap((row) => [row.runningUs, row.queuedUs, row.sleepUs])),
    ).toBeGreaterThanOrEqual(0);
    for (const { busyUs, hogUs = 0 } of tables.cpus ?? [])
      expect(busyUs + hogUs).toBeLessThan(metrics['run.elapsedUs'] + 0.001);
    const commandsUs = sum(tables.commands.map(({ userUs, systemUs }) => userUs + systemUs));
    if (tables.cpus) expect(sum(tables.cpus.map(({ busyUs }) => busyUs)) / commandsUs).toBeCloseTo(1, 2);
  });
  await fc.assert(property, { seed: 1, numRuns: sampleCount(200) });
});

test('a thread that unmaps a page while another runs causes one shootdown, and one more interrupt', async () => {
  const rows = ['1,store,0,,,', '1,thread,,2,,', '2,load,0,,,', '2,compute,,,5000,', '1,compute,,,1000,'];
  const countsWith = async (...more) => {
    const { metrics } = replay(await read(['pid,op,address,child,duration_us,size', ...rows, ...more]), {
      ...FIFO,
      cpus: 2,
    });
    return [metrics['cpu.shootdowns'], metrics['cpu.ipis']];
  };
  // The first interrupt wakes the idle CPU for the new thread.
  expect([await countsWith(), await countsWith('1,munmap,0,,,4096')]).toEqual([
    [0, 1],
    [1, 2],
  ]);
});
