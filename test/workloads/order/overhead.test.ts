// Logs are made here from a known program and a known tracer, so the expected times follow by calculation.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { CpuPool } from '../../../src/workloads/order/overhead/cpu-pool.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { readHeader } from '../../../src/workloads/read/read.ts';
import { fileWith, read, run } from '../../support/files.ts';

const TRIVIAL = 'rseq(0x1000, 0x20, 0, 0) = 0';
const UNKNOWN = 'sysinfo({uptime=1}) = 0';
const seconds = (us: number) => (us / 1e6).toFixed(6);
const repeat = (count: number, call = {}) => Array.from({ length: count }, () => call);

/** Traces one thread, which works for `workUs` before each call and for `kernelUs` in it. */
function traced(calls, { pid = 1, roundTripUs = 40, writingUs = 20, showsSpent = true } = {}) {
  let nowUs = 1e9;
  return calls.map(({ text = TRIVIAL, workUs = 0, kernelUs = 0, tripUs = roundTripUs }) => {
    nowUs += tripUs + writingUs + workUs;
    const line = `${pid} ${seconds(nowUs)} ${text}${showsSpent ? ` <${seconds(tripUs + kernelUs)}>` : ''}`;
    nowUs += tripUs + kernelUs;
    return line;
  });
}

const merged = (...logs) => logs.flat().sort((a, b) => a.split(' ')[1] - b.split(' ')[1]);
const IDEAL = { machine: 'ideal' };
const userUs = async (log, options = {}) => (await run(log, { ...IDEAL, ...options })).metrics['cpu.userUs'];
/** Gives the recorded time in the kernel that a replay keeps. The kernel's own prices are the same at a scale of zero. */
async function unmodelledUs(log) {
  const [ours, priced] = await Promise.all([run(log), run(log, { cpuScale: 0 })]);
  return Math.round(ours.metrics['cpu.systemUs'] - priced.metrics['cpu.systemUs']);
}
const BUSY = [...repeat(100), ...repeat(10, { workUs: 5000 })];

test('a process that makes many calls shrinks, and one that computes does not', async () => {
  const log = merged(traced(repeat(500, { workUs: 0 })), traced(repeat(10, { workUs: 5000 }), { pid: 2 }));
  const { metrics, overhead } = await run(log, IDEAL);
  // The time before a first process's first call is not in the log.
  expect([metrics['cpu.userUs'], metrics['cpu.systemUs']]).toEqual([9 * 5000, 0]);
  expect(overhead).toMatchObject({ isMeasured: false, stopsUs: 510 * 40 + 508 * 60 });
  expect(overhead).not.toHaveProperty('queuedUs');
});

test('the work is found whatever the tracer costs, with or without -T', async () => {
  const tracer = fc.record({
    roundTripUs: fc.integer({ min: 10, max: 120 }),
    writingUs: fc.integer({ min: 0, max: 30 }),
    showsSpent: fc.boolean(),
  });
  const bursts = fc.array(fc.integer({ min: 1, max: 20_000 }), { maxLength: 15 });
  await fc.assert(
    fc.asyncProperty(tracer, bursts, async (cost, all) => {
      const log = traced([...repeat(40), ...all.map((workUs) => ({ workUs }))], cost);
      expect(await userUs(log)).toBe(all.reduce((sum, us) => sum + us, 0));
    }),
    { numRuns: 25, seed: 1 },
  );
});

test('work between trivial calls is not taken for the cost of writing them', async () => {
  expect(await userUs(traced([...repeat(5), ...repeat(100, { workUs: 300 })]))).toBe(30_000);
  const withoutSpent = traced([...repeat(5), ...repeat(100, { workUs: 500 })], { showsSpent: false });
  expect(await userUs(withoutSpent)).toBe(50_000);
});

test('the estimate follows a round trip that changes in the middle of the log', async () => {
  const log = traced([...repeat(300, { tripUs: 10 }), ...repeat(100, { tripUs: 70 }), ...repeat(100, { tripUs: 10 })]);
  // The running mean lags the rise of 60 µs by a half, a quarter and so on.
  expect(await userUs(log)).toBeCloseTo(60, 0);
});

test('a round trip a little longer than those of the trivial calls is still taken for one', async () => {
  const log = traced([...repeat(30), ...repeat(100, { text: UNKNOWN, tripUs: 58 })]);
  expect(await unmodelledUs(log)).toBe(0);
  expect(await userUs(log)).toBeCloseTo(18, 0);
});

test('a short gap makes up for a long one, but many short gaps do not eat a burst', async () => {
  const jitter = Array.from({ length: 20 }, (_, at) => ({ workUs: at % 2 ? 15 : -15 }));
  expect(await userUs(traced([...repeat(100), ...jitter]))).toBe(0);
  const log = traced([...repeat(100), ...repeat(50, { workUs: -30 }), { workUs: 5000 }]);
  expect(await userUs(log)).toBe(5000 - 2 * 60);
});

test('a call that keeps its time, and a sleep, each lose one round trip', async () => {
  const calls = [...repeat(30), { text: UNKNOWN, kernelUs: 500 }, { text: UNKNOWN, kernelUs: 8000 }, {}];
  const log = traced(calls);
  expect([await unmodelledUs(log), (await run(log, IDEAL)).metrics['run.elapsedUs']]).toEqual([500, 8000]);
});

test('a trivial call that took milliseconds was waiting for the tracer, and is no sleep', async () => {
  const { metrics } = await run(traced([...repeat(30), { kernelUs: 3000 }, {}]), IDEAL);
  expect(metrics['run.elapsedUs']).toBe(0);
});

test('a log with no trivial calls is estimated from its quicker calls, and a short one not at all', async () => {
  const quick = repeat(40, { text: UNKNOWN });
  expect(await userUs(traced([...quick, { text: UNKNOWN, workUs: 900 }]))).toBe(900);
  const short = await run(traced(repeat(11)), IDEAL);
  expect([short.metrics['cpu.userUs'], short.overhead]).toEqual([10 * 60, undefined]);
});

const COST = '# tracer cost : round_trip_us=40.0 writing_us=20.0';

test('only a measured cost can tell a little work between all calls from writing', async () => {
  const log = traced(repeat(101, { workUs: 25 }));
  const [bare, measured] = await Promise.all([run(log, IDEAL), run([COST, ...log], IDEAL)]);
  expect([bare.metrics['cpu.userUs'], measured.metrics['cpu.userUs']]).toEqual([0, 2500]);
  expect([bare.overhead.isMeasured, measured.overhead.isMeasured]).toEqual([false, true]);
  expect(await userUs([COST, ...traced(repeat(3, { workUs: 100 }))])).toBe(200);
});

test('the doubt is how far the cost misses the gaps, and is larger without a measurement', async () => {
  const doubtOf = async (log) => (await run(log)).overhead.doubt;
  const jitter = traced(Array.from({ length: 201 }, (_, at) => ({ workUs: at % 2 ? 12 : -12 })));
  expect(await doubtOf([COST, ...traced(repeat(100))])).toBe(0.1);
  expect(await doubtOf([COST, ...jitter])).toBe(12 / 60);
  expect(await doubtOf(jitter)).toBe(0.28);
});

test('the run is replayed at both ends of the doubt', async () => {
  const { metrics, overhead } = await run([COST, ...traced(BUSY)], IDEAL);
  expect(metrics['run.elapsedUs']).toBe(50_000);
  expect(overhead.ifMore['run.elapsedUs']).toBe(50_000 - 10 * 6);
  expect(overhead.ifLess['run.elapsedUs']).toBe(50_000 + 109 * 6);
});

test('a flag or any CPU scale replays the times as recorded, and a config gives the same run again', async () => {
  const workload = await read(traced(BUSY));
  const recordedUs = 50_000 + 109 * 60;
  for (const [options, us] of [
    [{}, 50_000],
    [{ keepOverhead: true }, recordedUs],
    [{ cpuScale: 1 }, recordedUs],
    [{ cpuScale: 0.5 }, recordedUs / 2],
  ]) {
    const result = replay(workload, { ...IDEAL, ...options });
    expect([result.metrics['cpu.userUs'], 'overhead' in result]).toEqual([us, us === 50_000]);
    expect(replay(workload, result.config).metrics).toEqual(result.metrics);
  }
  expect((await run('op,duration_us\ncompute,5\n', { cpuScale: 1 })).config).not.toHaveProperty('keepOverhead');
});

const crowd = (first = () => ({})) =>
  merged(...[1, 2, 3, 4].map((pid) => traced([first(pid), ...repeat(10), { workUs: 100_000 }], { pid, writingUs: 0 })));

test('threads that outnumbered the CPUs were waiting for one', async () => {
  const { metrics, overhead, config, timeCheck } = await run(['# cpus allowed : 2', ...crowd()], IDEAL);
  expect([metrics['cpu.userUs'], overhead.queuedUs, config.cpus, timeCheck]).toEqual([200_000, 200_000, 2, undefined]);
  expect(await userUs(['# cpus allowed : 4', ...crowd()])).toBe(400_000);
  expect(await userUs(crowd())).toBe(400_000);
});

test('the doubt is in the stops, and not in a long wait for a CPU', async () => {
  const { overhead } = await run(['# cpus allowed : 2', ...crowd()], IDEAL);
  const rangeUs = overhead.ifLess['run.elapsedUs'] - overhead.ifMore['run.elapsedUs'];
  expect(rangeUs).toBeGreaterThan(0);
  expect(rangeUs).toBeLessThan(2 * overhead.doubt * overhead.stopsUs);
});

test('threads share only the CPUs of their affinity', async () => {
  const pinned = (cpuOf) => crowd((pid) => ({ text: `sched_setaffinity(0, 128, [${cpuOf(pid)}]) = 0` }));
  expect(await userUs(['# cpus allowed : 8', ...pinned(() => 0)])).toBe(100_000);
  expect(await userUs(['# cpus allowed : 8', ...pinned((pid) => pid)])).toBe(400_000);
});

test("the tracer's own work takes a CPU from the others", async () => {
  const calls = traced(repeat(1000), { pid: 2 });
  const worker = traced([{}, { workUs: 100_000 }]);
  // For each of the thousand calls, the tracer has the only CPU for 50 µs.
  const us = await userUs(['# cpus allowed : 1', COST, ...merged(calls, worker)]);
  expect(us / 1000).toBeCloseTo(100 - 50, 0);
});

/** Gives the CPU time of a thread with these bursts, on one CPU beside a thread that computes for longer. */
async function besideHogUs(bursts) {
  const quick = traced([...repeat(20), ...bursts.map((workUs) => ({ text: UNKNOWN, workUs }))], { writingUs: 0 });
  const named = (pid, name) =>
    traced([{ text: `execve("/${name}", [], 0x7f) = 0` }], { pid, roundTripUs: 1, writingUs: 0 });
  const hog = traced([{}, { workUs: 200_000 }], { pid: 2, writingUs: 0 });
  const { tables } = await run(
    ['# cpus allowed : 1', ...merged(named(1, 'quick'), named(2, 'hog'), quick, hog)],
    IDEAL,
  );
  return tables.commands.find(({ command }) => command === 'quick').userUs;
}

test.each([
  ['takes a rare gap of a few milliseconds for a preemption', 20, 100, 3000, 100],
  ['shares a gap that is longer than a few turns', 20, 100, 20_000, 10_000],
  ['shares a gap that is shorter than a turn', 20, 100, 450, 225],
  ['shares a gap that is not far above the usual', 20, 1000, 3000, 1500],
  ['shares a gap if the usual one is not known', 5, 100, 3000, 1500],
])('beside a busy thread, the estimate %s', async (_, count, usualUs, gapUs, expectedUs) => {
  const usual = Array.from({ length: count }, () => usualUs);
  expect((await besideHogUs([...usual, gapUs])) - (await besideHogUs(usual))).toBeCloseTo(expectedUs, 0);
});

test('a pool gives out no more time than its CPUs have, and idles none', () => {
  const stretch = fc
    .tuple(fc.constantFrom('working', 'suspect'), fc.nat(30), fc.integer({ min: 1, max: 20 }))
    .map(([demand, from, length]) => [demand, from, from + length]);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 4 }), fc.array(stretch, { minLength: 1 }), (cpus, all) => {
      const pool = new CpuPool(cpus);
      for (const [demand, from, to] of all) pool.stretches[demand].add(from, to);
      const given = all.reduce((sum, [demand, from, to]) => sum + to - from - pool.waitedNs(demand, from, to), 0);
      const busyAt = (_, at) => Math.min(cpus, all.filter(([, from, to]) => from <= at && at < to).length);
      expect(given).toBeCloseTo(Array.from({ length: 50 }, busyAt).reduce((sum, each) => sum + each));
    }),
    { seed: 1 },
  );
});

test('CSV keeps both the recorded times and the overhead', async () => {
  const calls = [...BUSY, { text: UNKNOWN, kernelUs: 500 }, { text: UNKNOWN, kernelUs: 8000 }];
  const workload = await read(['# cpus allowed : 2', COST, ...traced(calls)]);
  const csv = [...workloadCsv(workload)].join('');
  for (const options of [{}, { cpuScale: 1 }, { cpuScale: 0.3 }]) {
    const [{ metrics, overhead, config }, again] = [replay(workload, options), await run(csv, options)];
    expect([again.metrics, again.overhead, again.config]).toEqual([metrics, overhead, config]);
  }
  const { warnings } = await read(csv.replace(/# tracer-overhead.*\n/, ''));
  expect(warnings.join()).toContain('cpu_overhead_us is ignored');
  await expect(read(csv.replace('doubt=0.1', 'doubt=7'))).rejects.toThrow(/:\d+: the tracer's overhead is/);
  await expect(read(csv.replace(',5060,', ',50,'))).rejects.toThrow(/cpu_overhead_us .*more than cpu_us/);
});

test('a batch learns the defaults from the header, and a damaged header is reported', async () => {
  const { defaults } = await readHeader([fileWith(['# cpus allowed : 3', COST, ...traced(BUSY)])], 'log', {});
  expect(defaults).toEqual({ cpus: 3, keepOverhead: false });
  const { warnings } = await read(['# tracer cost : round_trip_us=x', ...traced(BUSY)]);
  expect(warnings.join()).toMatch(/:1: skipped a line .*tracer cost/);
});
