import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { SCHEDULERS } from '../../src/kernel/sched/schedulers/index.ts';
import { replayWithHooks } from '../../src/replay/replay.ts';
import { read } from '../support/files.ts';
import { jobs } from '../support/jobs.ts';

const elapsedMs = (workload, options) =>
  replay(workload, { machine: 'ideal', ...options }).metrics['run.elapsedUs'] / 1000;

test.each([
  ['1', 1, 2],
  ['3', 1, 4],
  ['1:nice=5', 1, (1024 + 335) / 1024],
  ['1:nice=-5', 1, (1024 + 3121) / 1024],
  ['1', 2, 1],
  ['3', 2, 2],
])("beside %s hogs on %i CPUs, a job's time is stretched by the weights, to %f times", async (hogs, cpus, stretch) => {
  const workload = await jobs([[0, 0, 2000]]);
  for (const scheduler of ['cfs', 'eevdf'])
    expect(elapsedMs(workload, { scheduler, hogs, cpus }) / 2000).toBeCloseTo(stretch, 1);
});

test('hogs that have a CPU to themselves count in none of the metrics', async () => {
  const workload = await jobs([[0, 0, 30, 20, 30]]);
  const [alone, beside] = [{ cpus: 1 }, { cpus: 3, hogs: '2' }].map(
    (options) => replay(workload, { machine: 'ideal', ...options }).metrics,
  );
  // The job is on CPU 2, which CPU 0 interrupts to start it and to wake it.
  for (const [name, value] of Object.entries({ ...alone, 'cpu.ipis': 2 }))
    expect([name, beside[name]]).toEqual([name, value]);
});

test("hogs count in the load that a scheduler sees, and not in the workload's", async () => {
  let load: () => number;
  const createPolicy = (kind, { create }, host) => {
    if (kind === 'scheduler') ({ load } = host);
    return create(host);
  };
  const { metrics } = replayWithHooks(
    await jobs([[0, 0, 1, 60_000, 1]]),
    { machine: 'ideal', hogs: '3' },
    { createPolicy },
  );
  expect(load()).toBe(3);
  expect(metrics).toMatchObject({ 'sched.peakLoad': 0, 'sched.peakRunQueue': 1, 'cpu.userUs': 2000, 'cpu.idleUs': 0 });
});

test.each(SCHEDULERS.map(({ name }) => name).filter((name) => name !== 'fifo'))(
  'under %s a recording does the same work beside hogs, and leaks nothing',
  async (scheduler) => {
    const workload = await readWorkload('job-control');
    const workOf = (options) => {
      const { error, metrics } = replay(workload, { scheduler, ...options });
      return [
        error,
        ...['cpu.userUs', 'proc.exits', 'signal.caught', 'fidelity.agreement'].map((name) => metrics[name]),
      ];
    };
    expect([workOf({ hogs: '1' }), workOf({ hogs: '3', cpus: 2 })]).toEqual([workOf({}), workOf({})]);
  },
);

test.each([1, 3])(
  'under fifo, as many hogs as the %i CPUs starve the workload, and one fewer does not',
  async (cpus) => {
    const workload = await jobs([[0, 0, 10]]);
    const { error } = replay(workload, { scheduler: 'fifo', cpus, hogs: String(cpus) });
    expect(error.message).toMatch(/lets the hogs starve it.*process 1 .*waits for a CPU/);
    expect(elapsedMs(workload, { scheduler: 'fifo', cpus, hogs: String(cpus - 1) })).toBe(10);
  },
);

test('a job with the least weight beside the heaviest hog is slow, but does not starve', async () => {
  const ms = elapsedMs(await jobs([[0, 19, 100]]), { scheduler: 'cfs', hogs: '1:nice=-20' });
  expect(ms / 100 / (88761 / 15)).toBeCloseTo(1, 1);
});

test.each([1, 2])('on %i CPUs, a workload that is stuck beside hogs fails as it does alone', async (cpus) => {
  const stuck = await read(['pid,op,fd,size', '1,pipe,,', '1,read,3,1']);
  const late = await read(['pid,op,signal,action,what,duration_us', '1,setitimer,,,real,9e12', '1,pause,,,,']);
  for (const workload of [stuck, late]) {
    const { error } = replay(workload, { cpus, hogs: '2' });
    expect([error.message, error]).toEqual([expect.stringContaining('cannot finish'), replay(workload).error]);
  }
});

test.each([1, 2])('on %i CPUs, a sleep of fifty days beside hogs ends on time, with no CPU idle', async (cpus) => {
  const sleepMs = 50 * 86_400_000;
  const { metrics } = replay(await jobs([[0, 0, 1, sleepMs, 1]]), {
    machine: 'ideal',
    scheduler: 'srtf',
    cpus,
    hogs: '3',
  });
  expect(metrics).toMatchObject({ 'run.elapsedUs': (sleepMs + 2) * 1000, 'cpu.idleUs': 0, 'cpu.systemUs': 0 });
});

test('a workload of one thread warns that CPUs and hogs tell nothing of it', async () => {
  const workload = await read(['op,id,size', 'alloc,a,8']);
  const warnings = [{}, { cpus: 2 }, { hogs: '1' }].map((options) => replay(workload, options).warnings);
  expect(warnings).toEqual([[], ...Array(2).fill([expect.stringContaining('it is one thread')])]);
});

test('on many CPUs, a turn of a minute beside hogs is a wait and no starvation', async () => {
  const options = { scheduler: 'rr:quantum=60s', cpus: 64, hogs: '64' };
  expect(elapsedMs(await jobs([[0, 0, 10]]), options)).toBe(60_010);
});
