// Affinity in a CSV, a description and a strace log.

import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { read, run } from '../../support/files.ts';
import { expectAgreement, START } from '../../support/strace.ts';

const elapsedMs = ({ metrics }) => metrics['run.elapsedUs'] / 1000;
const masksIn = ({ trace }) =>
  [...trace.steps].flatMap(({ op, args }) => (op === 'setaffinity' ? [[args.target, args.values]] : []));

test.each([
  ['0', '0', 4, 20],
  ['0', '2', 4, 10],
  ['0', '2', 2, 20],
  ['5', '0 1', 2, 10],
  ['0', '1', 1, 20],
])('jobs of 10 ms on CPUs %s and %s, of %d, take %d ms', async (first, second, cpus, ms) => {
  const rows = [first, second].flatMap((set, index) => [
    `${index + 1},setaffinity,${set},`,
    `${index + 1},compute,,10000`,
  ]);
  const workload = await read(['pid,op,values,duration_us', ...rows]);
  const converted = [...workloadCsv(workload)].join('');
  expect(converted).toMatch(/^# format: 2\n/);
  for (const each of [workload, await read(converted)])
    expect(elapsedMs(replay(each, { cpus, machine: 'ideal' }))).toBe(ms);
});

test.each(['-1', 'unlimited', '0-3', ''])('a CSV with the CPUs %j is refused', async (set) => {
  await expect(read(['pid,op,values', `1,setaffinity,${set}`])).rejects.toThrow(/:2: .*values/);
});

test("a description's affinity holds for its children", async () => {
  const described = (set) => [
    ...['kreplay: workload', 'format: 1', 'jobs: [a]', 'commands:'],
    `  a: { steps: [affinity: ${set}, fork: { count: 4, steps: [compute: 1s] }] }`,
  ];
  const parallelism = async (set) => {
    const { metrics } = await run(described(set), { cpus: 8, machine: 'ideal' });
    return metrics['cpu.userUs'] / metrics['run.elapsedUs'];
  };
  expect(await parallelism('3')).toBeCloseTo(1, 2);
  const onTwo = await parallelism('[3, 5]');
  expect([onTwo > 1.3, onTwo <= 2]).toEqual([true, true]);
  for (const wrong of ['[]', '-1', 'all']) await expect(read(described(wrong))).rejects.toThrow(/:5\b/);
});

test.each([
  ['[0 2]', [0, 2]],
  ['[0, 2, 70]', [0, 2, 70]],
  ['[1 ...]', [1]],
  [' { 5 }', [0, 2]],
  ['{8000000000000010, 40, 0}', [4, 63, 70]],
])("strace's mask %s is read", async (mask, cpus) => {
  const log = [...START, `1 sched_setaffinity(0, 128, ${mask}) = 0`, '1 exit_group(0) = ?'];
  expect(masksIn(await read(log))).toEqual([[0, cpus]]);
  await expectAgreement(log);
});

test('a call that failed, hides its mask, or is about no live thread of the log is unmodelled', async () => {
  const log = [
    ...START,
    '1 sched_setaffinity(0, 128, [9]) = -1 EINVAL (Invalid argument)',
    '1 sched_setaffinity(0, 128, 0x7ffd1000) = 0',
    '1 sched_setaffinity(77, 128, [0]) = 0',
    ...['1 fork() = 2', '2 exit_group(0) = ?', '2 +++ exited with 0 +++', '1 sched_setaffinity(2, 128, [0]) = 0'],
    '1 exit_group(0) = ?',
  ];
  const { tables } = await expectAgreement(log);
  const rows = tables.fidelity.filter(({ call }) => call.endsWith('setaffinity'));
  expect(rows.reduce((sum, { unmodelled }) => sum + unmodelled, 0)).toBe(4);
});

test('a call about another thread finds it under any schedule', async () => {
  const log = [
    ...START,
    '1 clone(child_stack=0x7f00, flags=CLONE_VM|CLONE_SIGHAND|CLONE_THREAD) = 2',
    ...[
      '1 fork() = 3',
      ...new Array(20).fill('3 getpid() = 3'),
      ...new Array(10).fill('1 getpid() = 1'),
      '1 fork() = 4',
    ],
    ...['3 sched_setaffinity(2, 128, [1]) = 0', '2 exit(0) = ?', '2 +++ exited with 0 +++'],
    ...['3 sched_setaffinity(4, 128, [0]) = 0', '4 exit_group(0) = ?', '3 exit_group(0) = ?', '1 exit_group(0) = ?'],
  ];
  const workload = await read(log);
  expect(masksIn(workload)).toEqual([
    [2, [1]],
    [4, [0]],
  ]);
  await expectAgreement(log);
  const { tables } = replay(workload, { cpus: 4 });
  expect(tables.disagreements ?? []).toEqual([]);
});
