import { expect, test } from 'vitest';
import { replay, together } from '../../src/index.ts';
import { timeCheckOf } from '../../src/replay/time-check.ts';
import { read } from '../support/files.ts';
import { SAMPLES } from '../support/samples.ts';

const RECORDING = [
  '# nrcpus online : 4',
  'sh 10 [003] 100.000000: sched:sched_process_fork: comm=sh pid=10 child_comm=sh child_pid=11',
  'sh 11 [001] 100.250000: sched:sched_process_exit: comm=sh pid=11 prio=120',
];

test('every run of a timed recording has the replay under the recorded conditions', async () => {
  const own = replay(await read(RECORDING), { scheduler: 'eevdf' });
  const check = { recordedUs: 250_000, replayedUs: own.metrics['run.elapsedUs'], cpus: 4, showsSwitches: false };
  expect(own.timeCheck).toEqual({ ...check, isThisRun: true });
  for (const other of [
    { scheduler: 'rr' },
    { cpus: 1 },
    { hogs: '5' },
    { machine: 'vax' },
    { cpuScale: 2 },
    { copies: 2 },
  ]) {
    const { timeCheck } = replay(await read(RECORDING), { scheduler: 'eevdf', ...other });
    expect(timeCheck).toEqual({ ...check, isThisRun: false });
  }
});

test('that replay is made once for a trace, and not at all if the run is that replay', async () => {
  for (const [scheduler, expected] of [
    ['rr', 1],
    ['eevdf', 0],
  ]) {
    const workload = await read(RECORDING);
    const run = replay(await read(RECORDING), { scheduler });
    const made = [];
    for (let times = 0; times < 3; times++) timeCheckOf(workload, run, (options) => made.push(options) && run);
    expect(made).toHaveLength(expected);
  }
});

test('a strace log has no check, and nor have recordings that run together', async () => {
  const recording = await read(RECORDING);
  for (const workload of [await read(SAMPLES.strace.text), together([recording, recording])])
    expect(replay(workload)).not.toHaveProperty('timeCheck');
});
