// Which tasks a scheduler trace holds, and for how long each ran. The values are worked out from the lines.

import { describe, expect, test } from 'vitest';
import { read } from '../../../support/files.ts';

const line = (ms, cpu, pid, event) =>
  `${'a'.padStart(16)}-${pid} [00${cpu}] d..2 ${(1 + ms / 1e3).toFixed(6)}: ${event}`;
const swap = (ms, pid, next, cpu = 0) =>
  line(
    ms,
    cpu,
    pid,
    `sched_switch: prev_comm=a prev_pid=${pid} prev_prio=120 prev_state=R ==> next_comm=a next_pid=${next} next_prio=120`,
  );
const wake = (ms, waker, pid, cpu = 0) =>
  line(ms, cpu, waker, `sched_waking: comm=a pid=${pid} prio=120 target_cpu=000`);
const exec = (ms, pid) => line(ms, 0, pid, `sched_process_exec: filename=/bin/a pid=${pid} old_pid=${pid}`);
const runtime = (ms, pid, cpu) => line(ms, cpu, pid, `sched_stat_runtime: comm=a pid=${pid} runtime=4000000 [ns]`);

async function cpuMsByPid(log) {
  const { list } = (await read(log)).trace.threads;
  return Object.fromEntries(list.filter(({ id }) => id > 1).map(({ id, cpuNs }) => [id, cpuNs / 1e6]));
}

describe('the ends of a trace', () => {
  const middle = [swap(10, 7, 8), swap(30, 8, 7)];

  test('reach to the first and the last event, though those are skipped', async () => {
    expect(await cpuMsByPid([runtime(0, 7, 0), ...middle, runtime(35, 7, 0)])).toEqual({ 7: 15, 8: 20 });
  });

  test.each([
    ['skipped events', runtime(20, 9, 1)],
    ['interrupts', line(20, 1, 9, 'softirq_entry: vec=1 [action=TIMER]')],
  ])('a task that never leaves its CPU, and shows only in %s, ran throughout', async (_, sign) => {
    expect(await cpuMsByPid([middle[0], sign, middle[1]])).toEqual({ 7: 0, 8: 20, 9: 20 });
  });

  test('nothing is known of a CPU that shows two tasks and no switch', async () => {
    expect(await cpuMsByPid([middle[0], runtime(15, 9, 1), runtime(20, 10, 1), middle[1]])).toEqual({ 7: 0, 8: 20 });
  });
});

describe('a filter on pids', () => {
  // Task 7 is chosen. It leaves for 90 and comes back from 91, so both of those are outside the filter.
  const filtered = [exec(0, 7), swap(10, 7, 90), swap(20, 91, 7), swap(30, 7, 8)];

  test('leaves out a task that only ever met a chosen one, and names it', async () => {
    const log = [...filtered, swap(35, 8, 7)];
    expect(await cpuMsByPid(log)).toEqual({ 7: 20 });
    expect((await read(log)).assumptions).toEqual([expect.stringContaining('3 tasks seen in part: 90, 91, 8')]);
  });

  test.each([
    ['is woken by the idle task', wake(32, 0, 8, 1)],
    ['wakes an outsider', wake(32, 8, 90)],
    ['has a signal', line(32, 0, 8, 'signal_deliver: sig=10 errno=0 code=0 sa_handler=4000 sa_flags=0')],
  ])('keeps a task that %s', async (_, sign) => {
    expect(await cpuMsByPid([...filtered, sign, swap(35, 8, 7)])).toEqual({ 7: 20, 8: 5 });
  });

  test('keeps tasks that swap places with each other', async () => {
    expect(await cpuMsByPid([...filtered, swap(35, 8, 9), swap(42, 9, 7)])).toEqual({ 7: 20, 8: 5, 9: 7 });
  });

  test('is not taken for the cause of a break where events were lost', async () => {
    const log = [
      swap(0, 7, 8),
      swap(10, 8, 7),
      swap(20, 7, 8),
      'CPU:0 [LOST 1 EVENTS]',
      swap(40, 9, 7),
      swap(50, 7, 9),
    ];
    expect(await cpuMsByPid([...log, swap(55, 9, 7)])).toEqual({ 7: 20, 8: 10, 9: 5 });
  });
});
