import { describe, expect, test } from 'vitest';
import { replay } from '../../../../src/index.ts';
import { read, run } from '../../../support/files.ts';

const seconds = (ms) => (100 + ms / 1000).toFixed(6);
const ftrace = (ms, cpu, pid, event) => `${'a'.padStart(16)}-${pid} [00${cpu}] d..2 ${seconds(ms)}: ${event}`;
const perf = (ms, cpu, pid, event) => `${'a'.padStart(16)} ${pid} [00${cpu}] ${seconds(ms)}: sched:${event}`;
const switched = (pid, state, next) =>
  `sched_switch: prev_comm=a prev_pid=${pid} prev_prio=120 prev_state=${state} ==> next_comm=a next_pid=${next} next_prio=120`;
const swap = (ms, cpu, pid, next, frame = ftrace) => frame(ms, cpu, pid, switched(pid, pid ? 'S' : 'R', next));

/** The CPU time of each task, in milliseconds. */
async function burstsOf(log) {
  const { list } = (await read(log)).trace.threads;
  return Object.fromEntries(list.filter(({ cpuNs }) => cpuNs > 0).map(({ id, cpuNs }) => [id, cpuNs / 1e6]));
}

describe('at the ends of a trace', () => {
  test('a task keeps the burst that a switch begins', async () => {
    const log = [swap(0, 0, 0, 7), swap(0, 1, 0, 8), swap(300, 0, 7, 0), swap(500, 1, 8, 0)];
    expect(await burstsOf(log)).toEqual({ 7: 300, 8: 500 });
  });

  test('a task that was already running keeps its burst, and so does one that still is', async () => {
    expect(await burstsOf([swap(0, 0, 0, 7), swap(30, 1, 8, 9), swap(50, 0, 7, 0)])).toEqual({ 7: 50, 8: 30, 9: 20 });
  });

  test('events that are not replayed show how long it lasted, but a mark with a made-up time does not', async () => {
    const other = (ms) => ftrace(ms, 1, 0, 'cpu_idle: state=1 cpu_id=1');
    const mark = ftrace(-100_000, 0, 1, 'tracing_mark_write: trace_event_clock_sync: parent_ts=0');
    expect(await burstsOf([mark, other(0), swap(10, 0, 7, 8), other(40)])).toEqual({ 7: 10, 8: 30 });
  });

  test.each(['# entries-in-buffer/entries-written: 3/90   #P:2', '##### CPU 1 buffer started ####'])(
    'a CPU whose oldest lines were lost may have had any task before them: %s',
    async (report) => {
      expect(await burstsOf([report, swap(0, 0, 0, 7), swap(30, 1, 8, 0), swap(50, 0, 7, 0)])).toEqual({ 7: 50 });
    },
  );

  test("perf's recording of one command gives no burst to a task that it does not follow", async () => {
    const exec = perf(0, 0, 7, 'sched_process_exec: filename=/bin/a pid=7 old_pid=7');
    const fork = perf(1, 0, 7, 'sched_process_fork: comm=a pid=7 child_comm=a child_pid=8');
    const log = [exec, fork, swap(2, 0, 7, 999, perf), perf(90, 1, 8, 'sched_process_exit: comm=a pid=8 prio=120')];
    expect(await burstsOf(log)).toEqual({ 7: 2, 8: 89 });
  });

  test('a log that shows only switches out does not say when a task came in', async () => {
    const log = [swap(0, 0, 7, 0, perf), swap(10, 0, 7, 0, perf), swap(90, 1, 8, 0, perf)];
    expect(await burstsOf(log)).toEqual({});
  });

  test('with switch records, a task that has not switched out runs to the end', async () => {
    const record = (ms, cpu, pid, direction) => `a ${pid} [00${cpu}] ${seconds(ms)}: PERF_RECORD_SWITCH ${direction}`;
    const log = [record(0, 0, 7, 'IN'), record(20, 1, 8, 'OUT'), record(25, 1, 9, 'IN'), record(40, 1, 9, 'OUT')];
    expect(await burstsOf(log)).toEqual({ 7: 40, 8: 20, 9: 15 });
  });

  test("a task outside ftrace's filter on pids is not busy between its lines", async () => {
    const wake = (ms) => ftrace(ms, 1, 99, 'sched_waking: comm=a pid=7 prio=120 target_cpu=000');
    const log = [swap(0, 1, 0, 7), swap(1, 1, 7, 99), wake(50), swap(51, 0, 0, 7), swap(53, 0, 7, 0)];
    expect(await burstsOf([...log, wake(90), swap(91, 1, 0, 7), swap(94, 1, 7, 0)])).toEqual({ 7: 6 });
  });
});

describe('the order of lines', () => {
  const alloc = (ms, cpu, size) => ftrace(ms, cpu, 7 + cpu, `kmalloc: call_site=f ptr=0xa0 bytes_req=${size}`);
  const free = (ms, cpu) => ftrace(ms, cpu, 7 + cpu, 'kfree: call_site=f ptr=0xa0');
  const metricsOf = async (log) => (await run(log, { machine: 'ideal' })).metrics;
  const MATCHED = { 'trace.unmatchedFrees': 0, 'trace.impliedFrees': 0 };

  test('the files of two CPUs may be joined end to end', async () => {
    const rounds = Array.from({ length: 3000 }, (_, round) => 2 * round);
    const log = [...rounds.map((ms) => free(ms + 1, 0)), ...rounds.map((ms) => alloc(ms, 1, 8))];
    expect((await read(log)).assumptions).toEqual([expect.stringContaining('several CPUs joined')]);
    expect(await metricsOf(log)).toMatchObject({ ...MATCHED, 'alloc.frees': 3000, 'run.elapsedUs': 5_999_000 });
  });

  test("the file's order rules among equal times, and on one CPU", async () => {
    const log = [alloc(5, 1, 8), free(5, 0), alloc(7, 0, 8), free(6, 0), alloc(1, 2, 8), free(2, 2)];
    expect(await metricsOf(log)).toMatchObject({ ...MATCHED, 'alloc.frees': 3 });
  });

  test('two recordings that are joined stay apart, with a warning', async () => {
    const one = [alloc(0, 0, 8), free(50, 1), alloc(60, 0, 8), free(70, 0)];
    const { metrics, warnings } = await run([...one, ...one], { machine: 'ideal' });
    expect(metrics).toMatchObject({ ...MATCHED, 'run.elapsedUs': 140_000 });
    expect(warnings).toEqual([expect.stringContaining(':5: the time runs backward')]);
  });

  test.each([
    ['001', 60_000.004, []],
    ['', 60_000, [expect.stringContaining('add --ns')]],
  ])("perf's --deltatime is added up, with the gaps of skipped lines", async (ns, elapsedUs, warnings) => {
    const line = (gap, event) => `a 7 [000] 0.0${gap}000${gap === '00' ? '' : ns}: ${event}`;
    const request = 'kmem:kmalloc: call_site=f ptr=0xa0 bytes_req=8';
    const log = [line('00', request), line(30, request), line(15, 'block:block_plug: [a]'), line(10, request)];
    const workload = await read([...log, line('05', request)]);
    expect(replay(workload, { machine: 'ideal' }).metrics['run.elapsedUs']).toBeCloseTo(elapsedUs, 1);
    expect([workload.warnings, workload.assumptions]).toEqual([warnings, [expect.stringContaining('--deltatime')]]);
  });
});

describe('a timer with no symbol', () => {
  const timer = (ms) =>
    perf(ms, 0, 8, '').replace('sched:', 'timer:hrtimer_expire_entry: hrtimer=0xffc8 function=0xffffffff8145a3b0');
  const elapsedAfter = async (timers) => {
    const wake = perf(2000.001, 0, 8, 'sched_waking: comm=a pid=7 prio=120 target_cpu=000');
    const log = [
      swap(0, 0, 7, 8, perf),
      ...timers.map(timer),
      wake,
      swap(2001, 0, 8, 7, perf),
      swap(2002, 0, 7, 0, perf),
    ];
    return (await run(log, { machine: 'ideal', cpuScale: 0 })).metrics['run.elapsedUs'];
  };

  test('ends a sleep if a wakeup follows at once', async () => expect(await elapsedAfter([2000])).toBe(2_000_001));
  test('does not if the wakeup is later', async () => expect(await elapsedAfter([1999])).toBe(0));
  test('is the tick if it seldom wakes anything', async () =>
    expect(await elapsedAfter([1984, 1988, 1992, 1996, 2000])).toBe(0));
});

test.each([
  [
    `a 7 [000] sched:${switched(7, 'S', 8)}\na 7 [000] sched:sched_process_exit: comm=a pid=7 prio=120`,
    'show no times',
  ],
  [perf(0, 0, 5, switched(7, 'S', 8)), 'pid namespace'],
])('a column that is missing or wrong gives a warning: %s', async (text, warning) => {
  expect((await read([text])).warnings.join()).toContain(warning);
});
