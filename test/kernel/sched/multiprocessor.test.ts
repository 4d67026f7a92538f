import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { KIB } from '../../../src/base/units.ts';
import { readWorkload, replay } from '../../../src/index.ts';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { replayWithHooks } from '../../../src/replay/replay.ts';
import { read } from '../../support/files.ts';
import { jobs } from '../../support/jobs.ts';
import { times } from '../../support/kernel.ts';
import { countCharges, onMachine } from '../../support/prices.ts';
import { compute, each, HANDLER, load, runScripts, script, sleep, store, sys } from '../../support/script.ts';
import { quickOrLong, sampleCount, withLongCases } from '../../support/sizes.ts';

const NAMES = SCHEDULERS.map(({ name }) => name);

/** The result, and every turn that took time. Times are in milliseconds. */
function watch(workload, options, createPolicy?) {
  const turns = [];
  const onSlice = ({ id, serial, cpu, hog }, from, to) =>
    to > from && turns.push({ id, serial, cpu, hog, from: from / 1e6, to: to / 1e6 });
  const result = replayWithHooks(workload, { machine: 'ideal', ...options }, { onSlice, createPolicy });
  return { ...result, turns: turns.sort((a, b) => a.from - b.from) };
}
const endOf = (turns, pid) => Math.max(...turns.filter(({ id, hog }) => id === pid && !hog).map(({ to }) => to));
const overlapsIn = (turns, key) => {
  const busyUntil = new Map();
  return turns.filter((turn) => {
    const overlaps = turn.from < (busyUntil.get(turn[key]) ?? 0);
    busyUntil.set(turn[key], turn.to);
    return overlaps;
  });
};

/** Runs bodies as processes, and gives the time in milliseconds at which each ended. */
function endsOf(bodies, options) {
  const ends = [];
  const timed = bodies.map(
    (body, index) =>
      function* (context) {
        yield* body(context);
        ends[index] = context.ms();
      },
  );
  runScripts(timed, options);
  return ends;
}
const doing =
  (...operations) =>
  () =>
    each(...operations.map((operation) => ({ ...operation })));
const pin = (...values) => sys.setaffinity({ values });

const span = fc.integer({ min: 1, max: 60 });
const job = fc.tuple(fc.nat(100), fc.integer({ min: -20, max: 19 }), span);
const sleeper = fc.tuple(job, fc.array(span, { maxLength: 6 })).map((parts) => parts.flat());
const cpuCount = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 64 }));
const workOf = ([, , ...spans]) => spans.reduce((sum, ms, turn) => sum + (turn % 2 ? 0 : ms), 0);

describe.each(NAMES)('%s', (scheduler) => {
  test('does the same work on any number of CPUs, runs no thread twice at once, and accounts for all time', () => {
    const list = fc.array(sleeper, { minLength: 1, maxLength: 20 });
    const property = fc.asyncProperty(
      list,
      cpuCount,
      fc.constantFrom('ideal', 'amd64', 'vax'),
      async (all, cpus, machine) => {
        const { turns, metrics, error } = watch(await jobs(all), { scheduler, cpus, machine });
        expect([error, overlapsIn(turns, 'serial'), overlapsIn(turns, 'cpu')]).toEqual([undefined, [], []]);
        expect(metrics['cpu.userUs']).toBe(1000 * all.reduce((sum, one) => sum + workOf(one), 0));
        const turnsUs = 1000 * turns.reduce((sum, { from, to }) => sum + to - from, 0);
        // An idle CPU takes interrupts too, which belong to no turn.
        const outsideUs = metrics['cpu.userUs'] + metrics['cpu.systemUs'] - turnsUs;
        expect(outsideUs).toBeGreaterThan(-0.01);
        if (machine === 'ideal') expect(outsideUs).toBeLessThan(0.01);
      },
    );
    return fc.assert(property, { numRuns: sampleCount(30) });
  });

  test('leaves no CPU idle while a thread waits', () => {
    const property = fc.asyncProperty(fc.array(job, { minLength: 1, maxLength: 20 }), cpuCount, async (all, cpus) => {
      const { turns } = watch(await jobs(all), { scheduler, cpus });
      for (const { to: ms } of [...turns, ...all.map(([to]) => ({ to }))]) {
        const present = all.filter(([at], index) => at <= ms && ms < endOf(turns, index + 1));
        expect(turns.filter(({ from, to }) => from <= ms && ms < to).length).toBe(Math.min(cpus, present.length));
      }
    });
    return fc.assert(property, { numRuns: sampleCount(30) });
  });

  test('keeps each thread to its CPUs, and leaves none of them idle while it waits', () => {
    const pinned = fc.tuple(
      fc.uniqueArray(fc.nat(3), { minLength: 1, maxLength: 3 }),
      fc.array(span, { minLength: 1, maxLength: 5 }),
    );
    const property = fc.property(fc.array(pinned, { minLength: 2, maxLength: 9 }), (all) => {
      const [turns, waits] = [[], []];
      const observe = ({ kernel }) => {
        const { clock } = kernel.machine;
        kernel.observer = {
          ran: ({ id, cpu }, from) => clock.nowNs > from && turns.push({ id, cpu, from, to: clock.nowNs }),
          dispatched: ({ affinity }, ns) =>
            ns > 0 && affinity && waits.push({ affinity, from: clock.nowNs - ns, to: clock.nowNs }),
          runnable() {},
          ended() {},
        };
      };
      const bodies = all.map(([cpus, spans]) => (context) => {
        observe(context);
        return each(pin(...cpus), ...spans.map((ms, turn) => (turn % 2 ? sleep : compute)(ms)));
      });
      const { kernel } = runScripts(bodies, { scheduler, cpus: 4 });
      expect(kernel.threadCount).toBe(0);
      expect(turns.filter(({ id, cpu }) => !all[id - 100][0].includes(cpu))).toEqual([]);
      for (const wait of waits) {
        const during = ({ from, to }) => Math.max(0, Math.min(to, wait.to) - Math.max(from, wait.from));
        const busyNs = turns.reduce((sum, turn) => sum + (wait.affinity.has(turn.cpu) ? during(turn) : 0), 0);
        expect(busyNs).toBe(wait.affinity.size * (wait.to - wait.from));
      }
    });
    fc.assert(property, { numRuns: sampleCount(60) });
  });

  const WORK =
    /^(?:proc\.(?:forks|threads|execs|exits)|signal\.caught|cpu\.userUs|fidelity\.(?:agreement|brokenOrders))$/;
  test.each(withLongCases(['thread-pool'], ['job-control', 'make-build']))(
    'replays %s alike on 1 to 64 CPUs',
    async (name) => {
      const workload = await readWorkload(name);
      const workOn = (cpus) => {
        const { error, metrics, turns } = watch(workload, { scheduler, cpus, machine: 'amd64' });
        expect([error, overlapsIn(turns, 'serial'), overlapsIn(turns, 'cpu')]).toEqual([undefined, [], []]);
        return Object.entries(metrics).filter(([metric]) => WORK.test(metric));
      };
      const onOne = workOn(1);
      for (const cpus of quickOrLong([3], [2, 3, 64])) expect(workOn(cpus)).toEqual(onOne);
    },
  );
});

test('fifo on several CPUs starts each job when it arrives or the first CPU comes free', () => {
  const property = fc.asyncProperty(fc.array(job, { minLength: 1, maxLength: 40 }), cpuCount, async (list, cpus) => {
    const all = list.toSorted((a, b) => a[0] - b[0]);
    const freeAt = times(cpus, () => 0);
    const ends = all.map(([at, , ms]) => {
      freeAt.sort((a, b) => a - b);
      freeAt[0] = Math.max(at, freeAt[0]) + ms;
      return freeAt[0];
    });
    const { turns } = watch(await jobs(all), { scheduler: 'fifo', cpus });
    expect(all.map((_, index) => endOf(turns, index + 1))).toEqual(ends);
  });
  return fc.assert(property, { numRuns: sampleCount(50) });
});

test('the time that a scheduler sees never steps back, though the CPUs have their own', async () => {
  const seen = [];
  const createPolicy = (kind, { create }, host) => {
    const policy = create(host);
    return kind === 'scheduler' ? { ...policy, ran: () => seen.push(host.nowNs()) } : policy;
  };
  watch(await readWorkload('thread-pool'), { scheduler: 'rr', cpus: 4, machine: 'vax' }, createPolicy);
  expect(new Set(seen).size).toBeGreaterThan(100);
  expect(seen).toEqual(seen.toSorted((a, b) => a - b));
});

describe('a shared queue', () => {
  test.each([
    ['srtf', [0, 0, 50], [0, 0, 200]],
    ['bsd', [0, 0, 200], [0, 19, 200]],
    ['mlfq', [35, 0, 200], [0, 0, 200]],
  ])('under %s, an arrival preempts the least urgent of the running jobs', async (scheduler, urgent, relaxed) => {
    for (const all of [
      [urgent, relaxed],
      [relaxed, urgent],
    ]) {
      const { turns } = watch(await jobs([...all, [41, -10, 2]]), { scheduler, cpus: 2 });
      const newcomer = turns.find(({ id }) => id === 3);
      const victim = turns.find(({ cpu, to }) => cpu === newcomer.cpu && to === 41);
      expect([newcomer.from, all[victim.id - 1]]).toEqual([41, relaxed]);
    }
  });

  test('bsd decays a waiting job once a second, however many CPUs tick', () => {
    const scheduler = SCHEDULERS[0].create({ nowNs: () => 0, load: () => 2 }, { quantum: 100e6 });
    const [waiting, ...running] = times(4, () => Object.assign(scheduler.admit({ nice: 0 }), { estcpu: 99 }));
    scheduler.enqueue(waiting, 'preempted');
    for (const one of running) scheduler.tick(one, 100);
    expect([waiting, ...running].map(({ estcpu }) => estcpu)).toEqual([0.8 * 99, 80, 80, 80]);
  });

  test('threads that a CPU passes over keep their order', () => {
    // While both CPUs are busy, the queue fills with threads for CPU 0, for CPU 1, and for CPU 0 again.
    const arriving = (cpu, atMs, ms) => doing(pin(cpu), sleep(atMs), compute(ms));
    const bodies = [arriving(0, 1, 10), arriving(1, 1, 5), arriving(0, 2, 10), arriving(1, 3, 1), arriving(0, 4, 10)];
    expect(endsOf(bodies, { scheduler: 'fifo', cpus: 2 })).toEqual([11, 6, 21, 7, 31]);
  });
});

describe.each(['cfs', 'eevdf'])('the queues of %s', (scheduler) => {
  const cpusOf = (turns, pid) => [...new Set(turns.filter(({ id }) => id === pid).map(({ cpu }) => cpu))];

  test('a job that wakes goes back to its own CPU if that is idle, and else to another idle one', async () => {
    const stays = watch(
      await jobs([
        [0, 0, 1],
        [0, 0, 1, 5, 1],
      ]),
      { scheduler, cpus: 2 },
    );
    const moves = watch(
      await jobs([
        [0, 0, 1, 5, 1],
        [2, 0, 20],
      ]),
      { scheduler, cpus: 2 },
    );
    expect([cpusOf(stays.turns, 2), cpusOf(moves.turns, 1), endOf(moves.turns, 1)]).toEqual([[1], [0, 1], 7]);
  });

  test('with no CPU idle, a new job goes to the one with the least load', async () => {
    const { turns } = watch(
      await jobs([
        [0, 0, 9],
        [0, 5, 9],
        [0, 0, 9],
        [1, 0, 0.1],
      ]),
      { scheduler, cpus: 3 },
    );
    expect(cpusOf(turns, 4)).toEqual(cpusOf(turns, 2));
  });

  test("with no CPU idle, a job that wakes moves to its waker's CPU only if that has less load", async () => {
    // The timer interrupts CPU 0. The sleeper begins on CPU 1, which a third job has taken when it wakes.
    const cpusAt = async (nice) =>
      cpusOf(
        watch(
          await jobs([
            [0, nice, 9],
            [0, 0, 0.1, 2, 0.1],
            [1, 0, 8],
          ]),
          { scheduler, cpus: 2 },
        ).turns,
        2,
      );
    expect([await cpusAt(0), await cpusAt(5)]).toEqual([[1], [1, 0]]);
  });

  test('a tick evens out the loads, although no CPU is idle', async () => {
    // The jobs go to the two CPUs in turn, and then all but one of those on CPU 1 end.
    const all = times(8, (index) => [0, 0, index % 2 === 0 || index === 1 ? 1000 : 1]).concat([[0, 0, 1000]]);
    const { turns } = watch(await jobs(all), { scheduler, cpus: 2 });
    const sharing = (cpu) =>
      new Set(turns.filter((each) => each.cpu === cpu && each.from > 25 && each.to < 200).map(({ id }) => id)).size;
    expect([0, 1].map(sharing)).toEqual([3, 3]);
  });

  test('three equal jobs on two CPUs take turns at sharing, with a move every four ticks', async () => {
    const { turns } = watch(await jobs(times(3, () => [0, 0, 2000])), { scheduler, cpus: 2 });
    for (const pid of [1, 2, 3]) expect(endOf(turns, pid)).toBeGreaterThan(2700); // without turns, one ends at 2,000
    const movesOf = (pid) =>
      turns
        .filter(({ id, to }) => id === pid && to <= 2000)
        .filter(({ cpu }, at, own) => at > 0 && cpu !== own[at - 1].cpu).length;
    expect(movesOf(1) + movesOf(2) + movesOf(3)).toBe(2000 / 40);
  });

  test('a busier CPU whose jobs are pinned does not stop the others from evening out', () => {
    const pinned = times(6, () => doing(pin(0), compute(1000)));
    const free = times(4, () => doing(pin(1), compute(1), pin(1, 2), compute(100)));
    const ends = endsOf([...pinned, doing(pin(2), compute(1000)), ...free], { scheduler, cpus: 3 });
    // Five jobs on two CPUs need 250 ms for 100 ms each. Left together on CPU 1, the four would need 400 ms.
    expect(Math.max(...ends.slice(7))).toBeLessThan(300);
  });

  test('a job that moves is in no debt for its time on the other CPU', () => {
    const mover = doing(pin(0), compute(500), pin(1), compute(50));
    const [moverMs] = endsOf([mover, doing(pin(1), sleep(400), compute(900))], { scheduler, cpus: 2 });
    expect(moverMs / 100).toBeCloseTo((500 + 2 * 50) / 100, 0.5);
  });
});

describe('affinity', () => {
  test('is inherited, and wraps around the count of CPUs', () => {
    const work = doing(compute(10));
    const elapsedWith = (...cpus) =>
      script(
        function* ({ ms }) {
          yield* each(pin(...cpus), sys.fork({ body: work }), sys.fork({ body: work }), sys.wait(), sys.wait());
          return ms();
        },
        { cpus: 4 },
      );
    expect([elapsedWith(1), elapsedWith(1, 2), elapsedWith(1, 5)]).toEqual([20, 10, 20]);
  });

  test('moves a thread that is running on another CPU at once', () => {
    const mover = doing(sleep(3), sys.setaffinity({ values: [0], target: 101 }));
    expect(endsOf([doing(compute(10)), doing(compute(10)), mover], { scheduler: 'fifo', cpus: 3 })).toEqual([
      10, 17, 3,
    ]);
  });

  test('is refused for no CPU, no thread, or the thread of another user', () => {
    const calls = [
      pin(),
      sys.setaffinity({ values: [0], target: 7 }),
      sys.setuid({ values: [5] }),
      sys.setaffinity({ values: [0], target: 101 }),
    ];
    expect(script(doing(...calls), { cpus: 2 }, doing(sleep(1)))).toEqual(['EINVAL', 'ESRCH', 0, 'EPERM']);
  });
});

describe('between CPUs', () => {
  const PRICES = ['migrationNs', 'ipiNs', 'shootdownNs'];
  const chargesOf = (bodies, index) =>
    countCharges((machine) => Math.round(1e6 * endsOf(bodies, { ...machine, cpus: 2 })[index]), PRICES);

  test('a move to an idle CPU takes an interrupt and a migration', () =>
    expect(chargesOf([doing(pin(1), compute(1))], 0)).toEqual({ ipiNs: 1, migrationNs: 1 }));

  test('a first turn is no migration, and nor is a return to the same CPU', () =>
    expect(chargesOf([doing(compute(1), sleep(1), compute(1))], 0)).toEqual({}));

  test('a signal interrupts a burst on another CPU when it is sent', () => {
    const victim = doing(sys.sigaction({ signal: SIG.USR1, action: HANDLER }), compute(10));
    const send = (signal) => doing(compute(4), sys.kill({ target: 100, signal }));
    expect(chargesOf([victim, send(SIG.USR1)], 0)).toEqual({ ipiNs: 1 });
    const { machine, kernel } = runScripts([victim, send(SIG.KILL)], { cpus: 2 });
    expect([machine.clock.nowNs, kernel.cpu.userNs]).toEqual([4e6, 8e6]);
  });

  test('unmapping waits for a shootdown only if a thread on another CPU uses the address space', () => {
    const unmapping = (start) =>
      function* () {
        const address = 0;
        yield* each(store(address), store(address + 4 * KIB), start({ body: doing(load(address), compute(5)) }));
        yield* each(compute(1), sys.munmap({ address, size: 8 * KIB }));
      };
    expect([sys.thread, sys.fork].map((start) => chargesOf([unmapping(start)], 0))).toEqual([{ shootdownNs: 1 }, {}]);
  });

  test('each CPU has a TLB of its own', () => {
    const missesOn = (cpu) =>
      runScripts([doing(store(0), pin(cpu), load(0), load(0))], { cpus: 2 }).kernel.vm.mmu.tlbMisses;
    expect([0, 1].map(missesOn)).toEqual([1, 2]);
  });

  test('each busy CPU takes its own clock ticks', () => {
    const ends = onMachine({ prices: { tickNs: 1e6 } }, (machine) =>
      endsOf([doing(compute(5)), doing(compute(25))], { ...machine, cpus: 2 }),
    );
    expect(ends).toEqual([5, 27]);
  });

  test("a thread that is woken starts no earlier than the end of its waker's step", () => {
    const parent = doing(sys.fork({ body: doing(compute(1)) }), sys.wait());
    expect(onMachine({ prices: { forkNs: 7e6 } }, (machine) => endsOf([parent], { ...machine, cpus: 2 }))).toEqual([8]);
  });

  test("no CPU sees a call's effect before its recorded time is over", async () => {
    const workload = await read([
      'pid,op,child,fd,size,system_us,duration_us',
      '1,pipe,,,,,',
      '1,fork,2,,,,',
      '1,write,,4,1,50000,',
      '2,compute,,,,,1000',
      '2,read,,3,1,,',
      '2,compute,,,,,50000',
    ]);
    expect(replay(workload, { cpus: 2 }).metrics['run.elapsedUs']).toBeGreaterThan(100_000);
  });
});
