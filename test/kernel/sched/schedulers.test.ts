import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LoadAverage } from '../../../src/kernel/sched/load-average.ts';
import { bsd } from '../../../src/kernel/sched/schedulers/bsd.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { replayWithHooks } from '../../../src/replay/replay.ts';
import { read } from '../../support/files.ts';
import { jobs } from '../../support/jobs.ts';
import { times } from '../../support/kernel.ts';
import { sampleCount } from '../../support/sizes.ts';

const NAMES = SCHEDULERS.map(({ name }) => name);

/** The result, and every turn as `[pid, from, to]` in milliseconds. */
function watch(workload, scheduler, options = {}) {
  const turns = [];
  const note = ({ id }, from, to) => to > from && turns.push([id, from / 1e6, to / 1e6]);
  return { ...replayWithHooks(workload, { machine: 'ideal', scheduler, ...options }, { onSlice: note }), turns };
}
const cpuUntil = (turns, pid, ms) =>
  turns.reduce((sum, [id, from, to]) => sum + (id === pid ? Math.max(0, Math.min(to, ms) - from) : 0), 0);

describe('bsd, against section 4.4 of the book', () => {
  const at = (load) => {
    const clock = { ns: 0 };
    return [bsd.create({ nowNs: () => clock.ns, load: () => load }, { quantum: 100e6 }), clock];
  };

  test('at a load of 1, a second of use fades to 0.66, 0.44, 0.30, 0.20 and 0.13', () => {
    const [scheduler] = at(1);
    const [runner, waiter] = times(2, () => scheduler.admit({ nice: 0 }));
    waiter.estcpu = 100;
    scheduler.enqueue(waiter, 'preempted');
    for (const [second, share] of [0.66, 0.44, 0.3, 0.2, 0.13].entries()) {
      scheduler.tick(runner, 100 * (second + 1));
      expect(Math.abs(waiter.estcpu / 100 - share)).toBeLessThan(0.007);
    }
  });

  test('equation 4.2 adds the nice value, and 4.3 catches a sleeper up in one step', () => {
    const [scheduler, clock] = at(2);
    const job = Object.assign(scheduler.admit({ nice: 3, sleepPriority: 24 }), { estcpu: 99 });
    scheduler.tick(job, 100);
    expect(job.estcpu).toBeCloseTo(0.8 * 100 + 3);
    scheduler.blocked(job);
    clock.ns = 3.5e9;
    scheduler.enqueue(job, 'woken');
    expect([job.estcpu, job.priority]).toEqual([expect.closeTo(83 * 0.8 ** 3), 24]);
  });

  test.each([
    [0, 0, 50],
    [43, 0, 60],
    [43, 5, 70],
    [0, -20, 50],
    [255, 20, 127],
  ])('equation 4.1: estcpu %i and nice %i give %i', (estcpu, nice, priority) => {
    const [scheduler] = at(1);
    const job = Object.assign(scheduler.admit({ nice }), { estcpu });
    scheduler.enqueue(job, 'preempted');
    expect(job.priority).toBe(priority);
  });

  test('two equal jobs change places every 100 ms', async () => {
    expect(
      watch(
        await jobs([
          [0, 0, 900],
          [0, 0, 900],
        ]),
        'bsd',
      ).turns.slice(0, 3),
    ).toEqual([
      [1, 0, 100],
      [2, 100, 200],
      [1, 200, 300],
    ]);
  });

  test('the load average closes 1 - 1/e of the gap in a minute, in one step or many', () => {
    const [skipped, ticked] = times(2, () => new LoadAverage());
    for (const each of [skipped, ticked]) each.change(0, 3);
    for (let second = 1; second <= 60; second++) ticked.at(second * 1e9);
    for (const each of [skipped, ticked]) expect(each.at(60e9)).toBeCloseTo(3 * (1 - 1 / Math.E), 9);
  });
});

test.each([
  ['cfs', 0.005],
  ['eevdf', 0.005],
  ['lottery:quantum=1ms', 0.02],
])("%s shares the CPU by Linux's weights", async (scheduler, slack) => {
  const { turns } = watch(
    await jobs([
      [0, 0, 9000],
      [0, 5, 9000],
      [0, -3, 9000],
    ]),
    scheduler,
  );
  for (const [index, weight] of [1024, 335, 1991].entries()) {
    expect(Math.abs(cpuUntil(turns, index + 1, 10_000) / 10_000 - weight / 3350)).toBeLessThan(slack);
  }
});

test('eevdf keeps every job within a slice and a tick of its ideal share', async () => {
  const { turns } = watch(
    await jobs([
      [0, 0, 900],
      [0, 5, 900],
      [0, -3, 900],
    ]),
    'eevdf:slice=3ms:tick=500us',
  );
  for (const [pid, , to] of turns.filter(([, , end]) => end < 1000)) {
    expect(Math.abs(cpuUntil(turns, pid, to) - (to * [1024, 335, 1991][pid - 1]) / 3350)).toBeLessThanOrEqual(3.5);
  }
});

test('mlfq doubles the quantum at each level, lets a newcomer in at once, and boosts', async () => {
  const { turns } = watch(
    await jobs([
      [0, 0, 2000],
      [45, 0, 5],
    ]),
    'mlfq:boost=200ms',
  );
  const expected = [
    [1, 0, 10],
    [1, 10, 30],
    [1, 30, 45],
    [2, 45, 50],
    [1, 50, 75],
    [1, 75, 155],
    [1, 155, 200],
    [1, 200, 210],
  ];
  expect(turns.slice(0, 8)).toEqual(expected);
});

test.each(['bsd', 'mlfq', 'cfs'])(
  '%s gives an interactive job the CPU at once among hogs, where rr makes it wait',
  async (scheduler) => {
    const workload = await jobs([
      [0, 0, 3000],
      [0, 0, 3000],
      [0, 0, ...times(41, (turn) => (turn % 2 ? 107 : 1))],
    ]);
    const wait = (name) => watch(workload, name).metrics['sched.medianWakeupUs'];
    expect([wait(scheduler), wait('rr') > 50_000]).toEqual([0, true]);
  },
);

test('lottery follows its seed', async () => {
  const workload = await jobs(times(4, () => [0, 0, 900]));
  const order = (seed) =>
    watch(workload, 'lottery', { seed })
      .turns.map(([pid]) => pid)
      .join('');
  expect(new Set([1, 1, 2].map(order)).size).toBe(2);
});

test('the kernel is not preempted: a turn ends only after the call in progress', async () => {
  const workload = await read([
    'pid,op,what,system_us,duration_us',
    '1,other,long,250000,',
    '1,compute,,,1000',
    '2,compute,,,1000',
  ]);
  const [[pid, , to], [next]] = watch(workload, 'rr', { machine: 'amd64' }).turns;
  expect([pid, Math.floor(to), next]).toEqual([1, 250, 2]);
});

const job = fc.tuple(fc.nat(300), fc.integer({ min: -20, max: 20 }), fc.integer({ min: 1, max: 400 }));

test('no scheduler idles while there is work, and none beats srtf', async () => {
  const property = fc.asyncProperty(fc.array(job, { minLength: 1, maxLength: 8 }), async (list) => {
    const workload = await jobs(list);
    const endMs = list.toSorted((a, b) => a[0] - b[0]).reduce((end, [at, , ms]) => Math.max(end, at) + ms, 0);
    const all = NAMES.map((name) => watch(workload, name).metrics);
    expect(all.map((metrics) => metrics['run.elapsedUs'] / 1000)).toEqual(NAMES.map(() => endMs));
    expect(Math.min(...all.map((metrics) => metrics['sched.meanTurnaroundUs']))).toBe(
      all.at(-1)['sched.meanTurnaroundUs'],
    );
  });
  await fc.assert(property, { numRuns: sampleCount(40) });
});

test.each(NAMES)('%s forgets no job that sleeps and wakes', async (name) => {
  const sleeper = fc
    .tuple(job, fc.array(fc.integer({ min: 1, max: 50 }), { maxLength: 8 }))
    .map((parts) => parts.flat());
  const property = fc.asyncProperty(fc.array(sleeper, { minLength: 1, maxLength: 12 }), async (list) => {
    const { turns } = watch(await jobs(list), name);
    for (const [index, [, , ...spans]] of list.entries()) {
      expect(cpuUntil(turns, index + 1, 1e9)).toBeCloseTo(
        spans.reduce((sum, ms, turn) => sum + (turn % 2 ? 0 : ms), 0),
        4,
      );
    }
  });
  await fc.assert(property, { numRuns: sampleCount(15) });
});

test('every measure of three jobs under fifo, worked out by hand', async () => {
  const { metrics, tables, series } = watch(
    await jobs([
      [0, 0, 40, 10, 10],
      [0, 0, 20],
      [100, 0, 30],
    ]),
    'fifo',
  );
  // 1 runs 0-40 and sleeps to 50; 2 runs 40-60; 1 runs 60-70; idle; 3 runs 100-130.
  const shares = [50 / 60, 20 / 60, 1];
  expect(metrics).toMatchObject({
    'sched.meanTurnaroundUs': expect.closeTo(160_000 / 3),
    'sched.medianTurnaroundUs': 60_000,
    'sched.p99TurnaroundUs': 70_000,
    'sched.meanResponseUs': expect.closeTo(40_000 / 3),
    'sched.meanWakeupUs': 10_000,
    'sched.switches': 3,
    'sched.preemptions': 0,
    'sched.fairness': expect.closeTo(
      shares.reduce((a, b) => a + b) ** 2 / (3 * shares.reduce((sum, share) => sum + share ** 2, 0)),
    ),
    'sched.meanRunQueue': expect.closeTo((60 + 60 + 30) / 130),
    'sched.peakRunQueue': 2,
    'cpu.userUs': 100_000,
    'cpu.systemUs': 0,
    'cpu.idleUs': 30_000,
    'proc.exits': 3,
    'proc.forks': 0,
  });
  expect(tables.commands).toMatchObject([{ processes: 3, userUs: 100_000, queuedUs: 50_000 }]);
  const { binUs, lanes } = series.timeline;
  expect(lanes[1].shares.reduce((sum, share) => sum + share * binUs, 0)).toBeCloseTo(20_000, -1);
});
