import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadPolicy, readWorkload, replay } from '../../src/index.ts';
import { Random } from '../../src/machine/random.ts';
import { builtInNames } from '../../src/replay/axes.ts';
import { csvLinesOf, generateCases, multiprocessorCase } from '../../src/verify/cases.ts';
import { findWrongCharge } from '../../src/verify/charging.ts';
import { CallMonitor } from '../../src/verify/monitor.ts';
import { checkedScheduler } from '../../src/verify/scheduler.ts';
import { runTrial } from '../../src/verify/trial.ts';
import { fileWith, fixture, run } from '../support/files.ts';
import { example, folderOf } from '../support/policies.ts';
import { quickOrLong } from '../support/sizes.ts';
import { checksOf, LIMIT_NS, verify } from '../support/verify.ts';

const longTest = test.runIf(quickOrLong(false, true));
const seed = Number(process.env.KREPLAY_SEED ?? 1988);
const cases = [...generateCases(multiprocessorCase([2, 3, 8]), seed, quickOrLong(3, 30))];

const failureOn = async (scheduler, source?, options = {}) =>
  (await runTrial({ kind: 'scheduler', source, options: { ...options, scheduler }, limitNs: LIMIT_NS })).failure;

test.each([
  ...builtInNames('scheduler'),
  resolve('examples/scheduler.ts'),
  resolve('examples/per-cpu-scheduler.ts'),
  fixture('release-efe3e1e/policies/scheduler.ts'),
])('%s passes on several CPUs, and charges the right job', async (scheduler) => {
  for (const each of cases)
    expect(await failureOn(scheduler, fileWith(csvLinesOf(each)), each.options)).toBeUndefined();
  expect(await failureOn(scheduler)).toBeUndefined();
});

/** On two CPUs, process 4 arrives while both are busy, and CPU 1 runs out of work while CPU 0 has a queue. */
const UNEVEN = [
  'pid,op,time_us,values,duration_us',
  ...[
    '1,setaffinity,,0,',
    '1,compute,,,90000',
    '2,setaffinity,,1,',
    '2,compute,,,5000',
    '4,start,1000,,',
    '4,compute,,,90000',
  ],
];

test.each([
  ['never steals', 'per-cpu-scheduler', [' ?? steal()', ''], 'idle'],
  ['selects a CPU that is not there', 'per-cpu-scheduler', ['return selected;', 'return cpus.count;'], 'cpu'],
  ['ignores affinity', 'per-cpu-scheduler', ['return selected;', 'return (selected = 1);'], 'affinity'],
  ['gives no rank', 'scheduler', ['(job) => job.servedNs', '(job) => job.served'], 'rank'],
])('a scheduler that %s breaks a rule only on several CPUs', async (_, name, edit, rule) => {
  const path = join(folderOf({ 'mine.ts': example(name, edit) }), 'mine.ts');
  const on = (cpus) => failureOn(path, fileWith(UNEVEN), { cpus, machine: 'ideal' });
  expect([await on(1), (await on(2))?.rule]).toEqual([undefined, rule]);
});

test('a module may keep data of its own under the name rank', async () => {
  const path = join(folderOf({ 'mine.ts': example('scheduler', ['(job) => job.servedNs', 'new Map()']) }), 'mine.ts');
  const scheduler = await loadPolicy(path);
  for (const cpus of [1, 2]) expect((await run(UNEVEN, { scheduler, cpus })).metrics['cpu.userUs']).toBe(185_000);
});

test('a CPU that nothing wakes for a waiting job is noticed at the second tick', () => {
  const cpus = { count: 2, current: () => 0, lastOf: () => 0, mayRun: () => true, idleFor: () => 1 };
  const host = { random: new Random(1), nowNs: () => 15e6, load: () => 0, cpus };
  const create = () => ({ admit: (task) => ({ task }), enqueue: () => false, pick() {}, sliceNs: () => 1 });
  const scheduler = checkedScheduler(host, create, new CallMonitor());
  const [running, waiting] = [1, 2].map((id) => scheduler.admit({ id }));
  scheduler.enqueue(waiting, 'new', undefined);
  for (const count of [0, 1, 2]) scheduler.tick(running, count);
  expect(() => scheduler.tick(running, 3)).toThrow('CPU 1 stays idle, although process 2 waits');
});

describe('least attained service', () => {
  /** The service is kept outside the jobs. `hooks` gets the scheduler's state, and gives its accounting. */
  const servedBy = (hooks) => (host) => {
    const [queue, served] = [[], new Map()];
    const state = { host, picks: 0, served, add: (job, ns) => served.set(job, (served.get(job) ?? 0) + ns) };
    return {
      admit: (task) => ({ task }),
      enqueue: (job) => queue.push(job) < 0,
      pick() {
        const job = queue.sort((a, b) => (served.get(a) ?? 0) - (served.get(b) ?? 0)).shift();
        Object.assign(state, { current: job, startedNs: host.nowNs(), picks: state.picks + 1 });
        job.startedNs = host.nowNs();
        return job;
      },
      sliceNs: () => 1e9,
      ...hooks(state),
    };
  };

  test.each([
    ['charges the last pick', (s) => ({ ran: (_, ns) => s.add(s.current, ns) })],
    ['charges only the last pick', (s) => ({ ran: (job, ns) => job === s.current && s.add(job, ns) })],
    ['counts ticks for the last pick', (s) => ({ tick: () => void s.add(s.current, 1) })],
    ['keeps one time of starting', (s) => ({ blocked: (job) => s.add(job, s.host.nowNs() - s.startedNs) })],
  ])('that %s is found out', (_, hooks) => {
    expect(findWrongCharge(servedBy(hooks))).toMatchObject({ rule: 'charge' });
  });

  test.each([
    ['keeps no account', () => ({})],
    ['counts ticks', (s) => ({ tick: (job) => void s.add(job, 1) })],
    ["keeps each job's time of starting", (s) => ({ blocked: (job) => s.add(job, s.host.nowNs() - job.startedNs) })],
    ['adds noise', (s) => ({ ran: (job, ns) => s.add(job, ns * s.host.random.next()) })],
    ['forgives at every fifth pick', (s) => ({ ran: (job, ns) => (s.picks % 5 ? s.add(job, ns) : s.served.clear()) })],
  ])('that %s is not suspected', (_, hooks) => {
    expect(findWrongCharge(servedBy(hooks))).toBeUndefined();
  });
});

describe('the command', () => {
  const CHARGE = ['job.servedNs += ns', 'current.servedNs += ns'];
  const remembering = (pick) =>
    folderOf({
      'mine.ts': example(
        'scheduler',
        ['const queue', 'let current; const queue'],
        ['pick: () => queue.shift()', pick],
        CHARGE,
      ),
    });

  longTest('names a module that can serve only one CPU, and fails it only if several are asked for', () => {
    const cwd = remembering('pick: () => (current = queue.shift())');
    const { status, stdout } = verify(cwd, './mine.ts', '--cases', '2');
    expect([status, existsSync(join(cwd, 'results'))]).toEqual([0, false]);
    expect(stdout).toMatch(/passed on 2 workloads with one CPU.\nBut it can serve only one CPU.*\n\n.*ran failed/);

    const [, command] = /^ {2}kreplay verify (.*)$/m.exec(stdout);
    const asked = verify(cwd, ...command.split(' '), '--json');
    const [{ failure }] = checksOf(asked);
    expect([asked.status, failure.rule, failure.cpus]).toEqual([1, 'exception', 2]);
    const again = verify(cwd, ...failure.command.split(' ').slice(2));
    expect([again.status, again.stdout]).toEqual([1, expect.stringContaining('can serve only one CPU')]);
  });

  test('names one that breaks no rule of a run, but charges the wrong job', () => {
    const done = verify(
      remembering('pick() { current = queue[0] ?? current; return queue.shift(); }'),
      './mine.ts',
      '--cases',
      '1',
      '--json',
    );
    expect([done.status, ...checksOf(done)]).toMatchObject([
      0,
      { severalCpus: { passed: 1, failure: { rule: 'charge' } } },
    ]);
  });

  longTest('fails one that has a queue for each CPU, and does not excuse one that is wrong on one CPU too', () => {
    const cwd = folderOf({
      'idles.ts': example('per-cpu-scheduler', [' ?? steal()', '']),
      'wrong.ts': example('scheduler', ['() => quantumNs', '() => 0']),
    });
    const [idles, wrong] = ['./idles.ts', './wrong.ts'].map((name) => verify(cwd, name, fileWith(UNEVEN)));
    expect([idles.status, idles.stdout]).toEqual([1, expect.stringContaining('pick left CPU 1 idle')]);
    expect([wrong.status, wrong.stdout]).toEqual([1, expect.not.stringContaining('only one CPU')]);
  });
});

test('a run on several CPUs points to verify, unless the module has a hook for them', async () => {
  const workload = await readWorkload('thread-pool');
  const warningsOf = async (scheduler, cpus) => {
    await loadPolicy(scheduler);
    return replay(workload, { scheduler, cpus }).warnings;
  };
  const old = fixture('release-efe3e1e/policies/scheduler.ts');
  expect(await warningsOf(old, 2)).toEqual([expect.stringMatching(/remembers the running job; kreplay verify/)]);
  expect([await warningsOf(old, 1), await warningsOf(resolve('examples/scheduler.ts'), 2)]).toEqual([[], []]);
});
