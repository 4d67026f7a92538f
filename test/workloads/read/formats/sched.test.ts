import { expect, test } from 'vitest';
import { replay } from '../../../../src/index.ts';
import { SCHEDULERS } from '../../../../src/kernel/sched/schedulers/index.ts';
import { workloadCsv } from '../../../../src/workloads/read/formats/csv/write.ts';
import { read, run } from '../../../support/files.ts';

const seconds = (ms) => (100 + ms / 1000).toFixed(6);
const FRAMES = {
  perf: (pid, ms, event, fields) => `${'my sh'.padStart(16)} ${pid} [000] ${seconds(ms)}: ${event}: ${fields}`,
  ftrace: (pid, ms, event, fields) =>
    `${'my sh'.padStart(16)}-${pid} [000] d..3 ${seconds(ms)}: ${event.split(':')[1]}: ${fields}`,
};
const SWITCHES = {
  fields: (from, state, to) =>
    `prev_comm=my sh prev_pid=${from} prev_prio=120 prev_state=${state} ==> next_comm=a:b next_pid=${to} next_prio=120`,
  plugin: (from, state, to) => `my sh:${from} [120] ${state} ==> a:b:${to} [120]`,
  old: (from, state, to) => `task my sh:${from} [120] (${state}) ==> a:b:${to} [120]`,
};

/** 10 runs for 10 ms, forks, and sleeps; 11 runs 20 + 10 ms round a 50 ms sleep, then signals and wakes 10, which runs 5 more. */
const story = (frame, switched) => [
  frame(10, 0, 'sched:sched_process_exec', 'filename=/bin/sh pid=10 old_pid=10'),
  frame(10, 10, 'sched:sched_process_fork', 'comm=sh pid=10 child_comm=sh child_pid=11'),
  frame(10, 10, 'sched:sched_switch', switched(10, 'S', 11)),
  frame(11, 30, 'sched:sched_switch', switched(11, 'D', 0)),
  frame(0, 80, 'sched:sched_wakeup', 'comm=sh pid=11 prio=120 target_cpu=000'),
  frame(0, 87, 'sched:sched_switch', switched(0, 'R', 11)),
  frame(11, 97, 'sched:sched_process_exit', 'comm=sh pid=11 prio=120'),
  frame(11, 97, 'signal:signal_generate', 'sig=17 errno=0 code=1 comm=sh pid=10 grp=1 res=0'),
  frame(11, 97, 'sched:sched_wakeup', 'sh:10 [120] success=1 CPU:000'),
  frame(11, 97, 'sched:sched_switch', switched(11, 'Z', 10)),
  frame(10, 98, 'signal:signal_deliver', 'sig=17 errno=0 code=1 sa_handler=558bb839ec20 sa_flags=14000000'),
  frame(10, 102, 'sched:sched_process_exit', 'comm=sh pid=10 prio=120'),
];

test.each(Object.keys(FRAMES).flatMap((tool) => Object.keys(SWITCHES).map((syntax) => [tool, syntax])))(
  '%s with the %s syntax',
  async (tool, syntax) => {
    const workload = await read(story(FRAMES[tool], SWITCHES[syntax]));
    const { metrics } = replay(workload, { machine: 'ideal' });
    expect([workload.format, workload.warnings]).toEqual([tool, []]);
    expect(metrics).toMatchObject({
      'proc.forks': 1,
      'proc.execs': 1,
      'proc.exits': 2,
      'signal.caught': 1,
      'cpu.userUs': 45_000,
      'cpu.idleUs': 50_000,
    });
    // A wakeup by a task is a cause, not a time: with less work to do, the parent is woken sooner.
    expect(replay(workload, { machine: 'ideal', cpuScale: 0 }).metrics['run.elapsedUs']).toBe(50_000);
  },
);

const { perf } = FRAMES;

test('a fork whose task turns out to be a thread is counted as one', async () => {
  const { metrics } = await run([
    perf(10, 0, 'sched:sched_process_fork', 'comm=a pid=10 child_comm=a child_pid=11'),
    perf(11, 1, 'sched:sched_process_exit', 'comm=a pid=11 prio=120 group_dead=false'),
    perf(10, 2, 'sched:sched_process_exit', 'comm=a pid=10 prio=120 group_dead=true'),
  ]);
  expect(metrics).toMatchObject({ 'proc.forks': 0, 'proc.threads': 1, 'proc.exits': 1 });
});

const [PROCESS, THREAD] = ['1200000', '3d0f00'];
const clone = (pid, ms, child, flags) => [
  perf(pid, ms, 'task:task_newtask', `pid=${child} comm=a clone_flags=${flags} oom_score_adj=0`),
  perf(pid, ms, 'sched:sched_process_fork', `comm=a pid=${pid} child_comm=a child_pid=${child}`),
];
const exit = (pid, ms, last) =>
  perf(pid, ms, 'sched:sched_process_exit', `comm=a pid=${pid} prio=120 group_dead=${last}`);
/** 10 forks 11, which starts the thread 12. */
const FAMILY = [...clone(10, 0, 11, PROCESS), ...clone(11, 1, 12, THREAD)];

async function expectEverywhere(log, metrics) {
  const workload = await read(log);
  for (const { name } of SCHEDULERS) expect(replay(workload, { scheduler: name }).metrics, name).toMatchObject(metrics);
}

test('a process whose leader exits before its thread is still a process', async () => {
  const log = [...FAMILY, exit(11, 2, false), exit(12, 3, true), exit(10, 4, true)];
  await expectEverywhere(log, { 'proc.forks': 1, 'proc.threads': 1, 'proc.exits': 2 });
});

test("a thread that makes an exec goes on under its leader's pid", async () => {
  const exec = perf(11, 301, 'sched:sched_process_exec', 'filename=/bin/true pid=11 old_pid=12');
  const log = [...FAMILY, exit(11, 300, false), exec, exit(11, 302, true), exit(10, 303, true)];
  await expectEverywhere(log, { 'proc.forks': 1, 'proc.threads': 1, 'proc.execs': 1, 'proc.exits': 2 });
});

const send = (pid, ms, signal, to) =>
  perf(pid, ms, 'signal:signal_generate', `sig=${signal} errno=0 code=0 comm=a pid=${to} grp=1 res=0`);
const strike = (pid, ms, signal = 9) =>
  perf(pid, ms, 'signal:signal_deliver', `sig=${signal} errno=0 code=0 sa_handler=0 sa_flags=0`);

test.each([
  [
    'a SIGTERM, which arrives as SIGKILL',
    1,
    [exit(12, 2, false), send(10, 3, 15, 11), strike(11, 4), exit(11, 5, true)],
  ],
  ['a SIGKILL from outside', 1, [strike(11, 2), strike(12, 2), exit(11, 3, false), exit(12, 4, true)]],
  ['a fault', 1, [strike(12, 2, 11), strike(11, 2), exit(12, 3, false), exit(11, 4, true)]],
  [
    'an exit after a SIGTERM that sigwait took',
    0,
    [send(10, 2, 15, 11), exit(11, 3, false), strike(12, 4), exit(12, 5, true)],
  ],
  ['an exit that ends the other thread', 0, [exit(11, 2, false), strike(12, 3), exit(12, 4, true)]],
])('counts the processes killed by %s', async (_, killed, ending) => {
  await expectEverywhere([...FAMILY, ...ending, exit(10, 9, true)], { 'proc.killed': killed, 'proc.exits': 2 });
});

test.each([
  ['hrtimer_wakeup', 300_000, []],
  ['tick_nohz_handler', 0, []],
  [undefined, 0, [expect.stringContaining('a timer may have done it')]],
])('a wakeup in a busy task, after the timer %s', async (callback, sleptUs, warnings) => {
  const timer = perf(11, 300, 'timer:hrtimer_expire_entry', `hrtimer=0xffffc900 function=${callback} now=100300000000`);
  const log = [
    ...clone(10, 0, 11, PROCESS),
    perf(10, 0, 'sched:sched_switch', SWITCHES.fields(10, 'S', 11)),
    ...(callback ? [timer] : []),
    perf(11, 300, 'sched:sched_waking', 'comm=a pid=10 prio=120 target_cpu=000'),
    exit(11, 301, true),
    exit(10, 302, true),
  ];
  const result = await run(log, { machine: 'ideal', cpuScale: 0 });
  expect([result.metrics['run.elapsedUs'], result.warnings]).toEqual([sleptUs, warnings]);
});

test('a process waits for the allocation of the block that it frees, and the kernel adds none of its own', async () => {
  const workload = await read([
    perf(10, 0, 'sched:sched_process_fork', 'comm=a pid=10 child_comm=a child_pid=11'),
    perf(11, 30, 'kmem:kmalloc', 'call_site=f ptr=0xa0 bytes_req=16 bytes_alloc=16'),
    perf(10, 31, 'kmem:kfree', 'call_site=f ptr=0xa0'),
  ]);
  const { metrics, tables } = replay(workload, { scheduler: 'fifo' });
  expect([metrics['alloc.requests'], metrics['alloc.frees'], tables.types.length]).toEqual([1, 1, 1]);
  expect((await run([...workloadCsv(workload)].join(''), { scheduler: 'fifo' })).metrics).toEqual(metrics);
});

test('refuses a switch that it cannot read', async () => {
  await expect(read([perf(10, 0, 'sched:sched_switch', 'prev_pid=x')])).rejects.toThrow(
    ':1: cannot read the fields of sched_switch',
  );
});

test('a fork of the idle task is refused', () =>
  expect(
    read([FRAMES.perf(10, 0, 'sched:sched_process_fork', 'comm=sh pid=10 child_comm=sh child_pid=0')]),
  ).rejects.toThrow(':1: a child needs a pid above zero'));
