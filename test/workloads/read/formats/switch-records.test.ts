import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { replay } from '../../../../src/index.ts';
import { SCHEDULERS } from '../../../../src/kernel/sched/schedulers/index.ts';
import { workloadCsv } from '../../../../src/workloads/read/formats/csv/write.ts';
import { read } from '../../../support/files.ts';
import { profileOf } from '../../../support/prices.ts';
import { sampleCount } from '../../../support/sizes.ts';
import { switchLog } from '../../../support/switch-log.ts';

/** Returns the milliseconds of CPU time and of sleep that were read, and those of a replay with a CPU for each task. */
async function timesOf(log, options = {}) {
  const workload = await read(log.lines);
  const sum = (field) => workload.trace.threads.list.reduce((total, thread) => total + thread[field], 0) / 1e6;
  const { metrics } = replay(workload, { machine: 'ideal', scheduler: 'fifo', cpus: 8, ...options });
  return {
    cpu: sum('cpuNs'),
    sleep: sum('sleepNs'),
    elapsed: metrics['run.elapsedUs'] / 1000,
    warnings: workload.warnings,
  };
}
const times = (cpu, sleep, elapsed, warnings = []) => ({ cpu, sleep, elapsed, warnings });

/** 10 starts on CPU 0, with no switch in. It forks 11, which starts on CPU 1. */
const pair = (options?) => switchLog(options).exec(0, 10).fork(0, 10, 11).in(0, 11, 1);

describe.each([
  ['of one command', {}],
  ['in the CPU_WIDE form', { wide: true }],
  ['without sched_switch', { bare: true }],
])('switch records %s', (_, form) => {
  test('the turn of a task that is not traced is neither work nor sleep', async () => {
    const log = switchLog(form).exec(0, 10).out(5, 10, 'R', 999).in(45, 10).exit(50, 10);
    expect(await timesOf(log)).toEqual(times(10, 0, 10));
    expect((await read(log.lines)).trace.timing).toEqual({ elapsedNs: 50e6, cpus: 1, showsSwitches: true });
  });

  test('a wakeup by a task is a cause, and the wait for a CPU after it is left out', async () => {
    const log = pair(form).out(1, 10, 'S').tick(4, 11).wake(20, 11, 10).in(27, 10).exit(30, 11).exit(42, 10);
    expect(await timesOf(log)).toEqual(times(46, 0, 35));
  });

  test('a timer ends a sleep when it expires, whichever task it interrupts', async () => {
    const log = pair(form).out(1, 10, 'S').timer(20, 11).wake(20, 11, 10).in(27, 10).exit(28, 10).exit(30, 11);
    expect(await timesOf(log, { cpuScale: 0 })).toEqual(times(32, 19, 19));
  });
});

describe('a sleep whose end is not in the log', () => {
  test('lasts until the switch in, if the CPU was idle', async () => {
    const log = switchLog().exec(0, 10).out(1, 10, 'S').in(21, 10).exit(22, 10);
    expect(await timesOf(log)).toEqual(times(2, 20, 22));
  });

  test('ends before the turn of another task that the same interrupt woke', async () => {
    const log = switchLog().exec(0, 10).fork(0, 10, 11).out(0, 10, 'S', 11).in(0, 11).out(0, 11, 'S');
    log.in(10, 11).wake(11, 11, 999).out(14, 11, 'R', 10).in(14, 10).out(15, 10, 'R', 11).in(15, 11).exit(15, 11);
    expect(await timesOf(log)).toMatchObject({ cpu: 5, sleep: 20 });
  });

  test('holds no wait for a busy CPU after a transfer from the disk', async () => {
    const log = switchLog().exec(0, 10).fork(0, 10, 11).out(0, 10, 'R', 11).in(0, 11).out(1, 11, 'D', 10).in(1, 10);
    log.wake(2, 10, 999).out(9, 10, 'R', 11).in(9, 11).exit(10, 11).in(10, 10).exit(10, 10);
    expect(await timesOf(log)).toMatchObject({ cpu: 10, sleep: 0 });
  });

  test('is none, if the wakeup came just before the switch out', async () => {
    const log = pair().tick(4, 11).wake(10, 11, 10).out(10, 10, 'S').in(10.5, 10).exit(12, 11).exit(15.5, 10);
    expect(await timesOf(log)).toEqual(times(27, 0, 15));
  });

  test('is kept, if an early wakeup only spared the task an earlier sleep', async () => {
    const log = pair().tick(4, 11).wake(10, 11, 10).out(10.5, 10, 'S').in(30.5, 10).exit(31, 10).exit(40, 11);
    expect(await timesOf(log)).toMatchObject({ sleep: 20 });
  });
});

test('a wakeup of a task that is still running orders the two', async () => {
  // 11 needs 10 ms before it wakes 10, which by then has had only 2 ms of a CPU.
  const log = pair().out(1, 10, 'R', 999).tick(4, 11).in(9, 10).wake(10, 11, 10).exit(10, 11).exit(15, 10);
  expect(await timesOf(log)).toEqual(times(17, 0, 15));
});

test('a chain of wakeups runs one task after another', async () => {
  const log = pair().fork(0, 10, 12).in(0, 12, 2).out(0, 11, 'S').out(0, 12, 'S').tick(4, 10).wake(5, 10, 11);
  log.in(6, 11, 1).wake(11, 11, 12).in(12, 12, 2).exit(12, 11).exit(13, 10).exit(17, 12);
  expect(await timesOf(log)).toEqual(times(24, 0, 15));
});

describe('exits', () => {
  const quiet = (log) => log.wake(0, 10, 999);

  test("a parent waits for its child's exit, and for the teardown that the log does not show", async () => {
    const log = quiet(pair()).out(0, 10, 'S').exit(100, 11).in(120, 10).exit(121, 10);
    expect(await timesOf(log)).toEqual(times(121, 0, 121));
  });

  test('a sleep that goes on long after an exit is a sleep', async () => {
    const log = quiet(pair()).out(0, 10, 'S').exit(10, 11).in(100, 10).exit(101, 10);
    expect(await timesOf(log)).toEqual(times(11, 100, 101));
  });

  test('a parent that has to queue behind other tasks still waits for the exit', async () => {
    const log = quiet(switchLog().exec(0, 10)).fork(0, 10, 11).fork(0, 10, 12).out(0, 10, 'S', 11).in(0, 11);
    log.exit(10, 11).in(10, 12).out(60, 12, 'R', 10).in(60, 10).exit(61, 10).in(61, 12).exit(62, 12);
    expect(await timesOf(log)).toEqual(times(62, 0, 51));
  });

  test('the reader of a pipe waits for the exit of its sibling', async () => {
    const log = quiet(pair()).fork(0, 10, 12).in(0, 12, 2).out(0, 12, 'S').exit(0, 10);
    log.exit(50, 11).in(50, 12, 2).exit(55, 12);
    expect(await timesOf(log, { cpuScale: 0.2 })).toEqual(times(55, 0, 11));
  });

  test("a short sleep is not put down to a sibling's exit in the middle of it", async () => {
    const log = quiet(pair()).fork(0, 10, 12).in(0, 12, 2).out(0, 12, 'S').exit(0, 10);
    log.exit(6, 11).in(10, 12, 2).exit(11, 12);
    expect(await timesOf(log)).toEqual(times(7, 10, 11));
  });

  test('a task that polls keeps its period, though its child exits just before it wakes', async () => {
    const log = quiet(pair()).out(0, 10, 'S').in(10, 10).out(10, 10, 'S').exit(19, 11).in(20, 10).exit(20, 10);
    expect(await timesOf(log)).toEqual(times(19, 20, 20));
  });

  test('a join waits for all the threads that have ended', async () => {
    // 11 has the most work, but 12 had to queue, and so ended last.
    const log = quiet(switchLog().exec(0, 10)).thread(0, 10, 11).thread(0, 10, 12).out(0, 10, 'S').in(0, 11, 1);
    log.exit(20, 11, false).in(25, 12, 2).exit(30, 12, false).in(30, 10).exit(35, 10);
    expect(await timesOf(log)).toEqual(times(30, 0, 25));
  });

  test('vfork waits for a child that exits without an exec', async () => {
    const log = quiet(switchLog().exec(0, 10)).fork(0, 10, 11).out(0, 10, 'D', 11).in(0, 11);
    expect(await timesOf(log.exit(3, 11).in(3, 10).exit(4, 10))).toEqual(times(4, 0, 4));
  });

  test('commands of a script stay in order, though each was over before the shell could wait for it', async () => {
    const log = quiet(switchLog().exec(0, 10));
    for (const [ms, child] of [
      [0, 11],
      [5, 12],
      [10, 13],
    ])
      log
        .fork(ms, 10, child)
        .out(ms, 10, 'R', child)
        .in(ms, child)
        .exit(ms + 5, child)
        .in(ms + 5, 10);
    expect(await timesOf(log.exit(15, 10))).toEqual(times(15, 0, 15));
  });
});

const handler = ['irq:irq_handler_entry: irq=24 name=virtio0', 'irq:irq_handler_exit: irq=24 ret=handled'];
const softirq = (action) => `irq:softirq_entry: vec=3 [action=${action}]`;
const expiry = (callback) => `timer:hrtimer_expire_entry: hrtimer=0xffff function=${callback} now=1`;

test.each([
  ["a device's handler", [handler[0]], 20],
  ['a handler that has returned', handler, 0],
  ["the disk's softirq", [softirq('BLOCK')], 20],
  ['a softirq that has ended', [softirq('TIMER'), 'irq:softirq_exit: vec=1 [action=TIMER]'], 0],
  ['a packet from the network', [...handler, softirq('NET_RX')], 20],
  ['a packet that the running task sends to a local socket', [softirq('NET_RX')], 0],
  ['a timerfd', [expiry('timerfd_tmrproc')], 20],
  ['the tick', [expiry('tick_nohz_handler')], 0],
])('a wakeup after %s', async (_, events, sleep) => {
  const log = pair().out(0, 10, 'S').tick(4, 11);
  for (const event of events) log.add(20, 11, event);
  expect(await timesOf(log.wake(20, 11, 10).in(20, 10).exit(21, 10).exit(30, 11))).toMatchObject({
    sleep,
    warnings: [],
  });
});

describe('damaged logs', () => {
  test('a line that is out of order adds no time', async () => {
    const log = pair().wake(0, 10, 999).tick(10, 10).tick(7, 11).exit(20, 10).exit(20, 11);
    expect(await timesOf(log)).toEqual(times(40, 0, 20));
  });

  test('the time after a lost switch out is not work', async () => {
    const log = switchLog().exec(0, 10).wake(1, 10, 999).add(30, 10, 'PERF_RECORD_LOST lost 2').in(31, 10).exit(32, 10);
    const warnings = [/:3: the tracer lost events/, /:4: a task switches in without/].map((text) =>
      expect.stringMatching(text),
    );
    expect(await timesOf(log)).toEqual(times(2, 30, 32, warnings));
  });

  test('a log with no wakeups says so', async () => {
    expect((await read(pair().exit(1, 11).lines)).warnings).toEqual([
      expect.stringMatching(/record sched:sched_waking/),
    ]);
  });

  test('a switch with no direction is refused', () =>
    expect(read(pair().add(1, 10, 'PERF_RECORD_SWITCH SIDEWAYS').lines)).rejects.toThrow(
      ':5: cannot read the direction of a switch: "SIDEWAYS"',
    ));
});

describe('the count of CPUs', () => {
  const pinned = () =>
    switchLog().in(0, 10, 1).exec(0, 10, '/usr/bin/taskset').out(1, 10, 'R').in(1, 10).exec(2, 10).exit(3, 10);

  test('leaves out the CPU on which taskset itself began', async () => {
    expect((await read(pinned().lines)).trace.timing.cpus).toBe(1);
  });

  test.each([
    [1, pinned(), []],
    [4, pinned(), [/:1: the header gives 4 CPUs, but the command ran under taskset, and on only 1.*--cpus 1$/]],
    [4, switchLog().exec(0, 10).out(1, 10, 'S').in(100, 10).exit(101, 10), []],
    [4, switchLog().exec(0, 10).out(1, 10, 'R').in(100, 10).exit(101, 10), [/queued for only 1/]],
    [1, pair().wake(0, 10, 999).exit(1, 11), [/gives 1 CPU, but the command ran on 2/]],
  ])('is checked against a header of %d', async (count, log, warnings) => {
    const workload = await read([`# nrcpus online : ${count}`, ...log.lines]);
    expect(workload.warnings).toEqual(warnings.map((text) => expect.stringMatching(text)));
  });
});

test("the kernel's prices come out of the bursts, also after a conversion to CSV", async () => {
  const log = switchLog().exec(0, 10).wake(0, 10, 999);
  for (let ms = 1; ms < 100; ms += 2) {
    const child = 100 + ms;
    log
      .fork(ms, 10, child)
      .out(ms, 10, 'S', child)
      .in(ms, child)
      .exec(ms + 0.1, child);
    log.exit(ms + 1, child).in(ms + 1, 10);
  }
  const workload = await read(log.exit(101, 10).lines);
  const { metrics } = replay(workload);
  // Charged twice, the 50 forks, execs and exits would add this much, which is several percent of the whole.
  const { forkNs, execNs, exitNs } = profileOf('amd64').prices;
  expect(metrics['cpu.systemUs']).toBeGreaterThan((50 * (forkNs + execNs + exitNs)) / 1000);
  expect(metrics['run.elapsedUs'] / 101_000).toBeCloseTo(1, 2);
  expect(replay(await read([...workloadCsv(workload)].join(''))).metrics).toEqual(metrics);
});

test('any schedule replays under any scheduler, with the CPU time between its switches and no broken order', async () => {
  const ACTIONS = ['sleep', 'preempt', 'wake', 'timer', 'fork', 'thread', 'exit'] as const;
  const move = fc.record({ action: fc.constantFrom(...ACTIONS), cpu: fc.nat(1), pick: fc.nat(9), ms: fc.nat(3) });
  const scheduler = fc.constantFrom(...SCHEDULERS.map(({ name }) => name));
  const property = fc.asyncProperty(
    fc.array(move, { size: 'medium' }),
    scheduler,
    fc.integer({ min: 1, max: 4 }),
    async (moves, scheduler, cpus) => {
      const log = switchLog().in(0, 10).exec(0, 10);
      const [running, waiting] = [[10, 0], []];
      let [nowMs, cpuMs, nextPid, exits] = [0, 0, 11, 0];
      for (const { action, cpu, pick, ms } of moves) {
        nowMs += ms;
        cpuMs += ms * running.filter(Boolean).length;
        for (const pid of running.filter(Boolean)) log.wake(nowMs, pid, 999);
        const pid = running[cpu];
        if (!pid) {
          running[cpu] = waiting.splice(pick % waiting.length, 1)[0] ?? 0;
          if (running[cpu]) log.in(nowMs, running[cpu], cpu);
        } else if (action === 'fork' || action === 'thread') {
          log[action](nowMs, pid, nextPid);
          waiting.push(nextPid++);
        } else if (action === 'wake' || action === 'timer') {
          if (action === 'timer') log.timer(nowMs, pid);
          log.wake(nowMs, pid, 10 + (pick % (nextPid - 10)));
        } else {
          running[cpu] = 0;
          if (action === 'exit') exits++;
          else waiting.push(pid);
          if (action === 'exit') log.exit(nowMs, pid, null);
          else log.out(nowMs, pid, action === 'sleep' ? 'S' : 'R');
        }
      }
      const { metrics, error } = replay(await read(log.lines), { machine: 'ideal', scheduler, cpus });
      expect([error, metrics['fidelity.brokenOrders']]).toEqual([undefined, 0]);
      // A teardown adds at most a quarter of a millisecond, and a quarter of its process's time.
      expect(metrics['cpu.userUs']).toBeGreaterThanOrEqual(cpuMs * 1000);
      expect(metrics['cpu.userUs']).toBeLessThanOrEqual(exits === 0 ? cpuMs * 1000 : cpuMs * 1250 + exits * 250);
    },
  );
  await fc.assert(property, { numRuns: sampleCount(200) });
});
