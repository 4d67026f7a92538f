// The schedulers' formulas and default settings, through the interface that a user's scheduler also has.
import { describe, expect, test } from 'vitest';
import { MS, SECOND } from '../../../src/base/units.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { times } from '../../support/kernel.ts';
import { createPolicy, onMachine, profileOf, SMALL } from '../../support/prices.ts';
import { compute, each, load, runScripts, script, sleep, sys } from '../../support/script.ts';

/** Linux's weights for these nice values. */
const WEIGHT = { 0: 1024, 5: 335, '-5': 3121 };

/** A scheduler, with a host whose time, load and lottery ticket the test can set in `state`. */
function start(name, settings = {}, cpus = undefined) {
  const state = { nowNs: 0, load: 1, ticket: 0, ticketsInDraw: 0 };
  const below = (count) => {
    state.ticketsInDraw = count;
    return state.ticket;
  };
  const host = { nowNs: () => state.nowNs, load: () => state.load, random: { below }, cpus };
  const scheduler = createPolicy(
    SCHEDULERS.find((policy) => policy.name === name),
    host,
    settings,
  );
  const admit = (task = {}, parent?) => scheduler.admit({ nice: 0, ...task }, parent);
  const add = (task = {}) => {
    const job = admit(task);
    scheduler.enqueue(job, 'new');
    return job;
  };
  /** Gives the next job its whole turn, and returns the job and the turn in milliseconds. */
  const runTurn = () => {
    const job = scheduler.pick();
    const ns = scheduler.sliceNs(job);
    scheduler.ran(job, ns);
    scheduler.enqueue(job, 'preempted');
    return [job.task.id, ns / MS];
  };
  return { scheduler, state, admit, add, runTurn };
}

describe('bsd', () => {
  /** Charges a job for ticks that do not end a second. */
  const use = (scheduler, job, ticks) => times(ticks, () => scheduler.tick(job, 1));

  test('every fourth tick of use costs a step of priority, up to 255 ticks', () => {
    const { scheduler, admit } = start('bsd');
    const job = admit();
    const priorityAfter = (ticks) => use(scheduler, job, ticks) && job.priority;
    expect([3, 1, 247, 1, 100].map(priorityAfter)).toEqual([50, 51, 50 + 62, 50 + 63, 50 + 63]);
  });

  test("a child starts with its parent's use", () => {
    const { scheduler, admit } = start('bsd');
    const parent = admit();
    use(scheduler, parent, 40);
    const child = admit({}, parent);
    scheduler.enqueue(child, 'new');
    expect(child.priority).toBe(50 + 10);
  });

  test('four priorities share a queue, which is served in order of arrival', () => {
    const { scheduler, admit } = start('bsd');
    for (const sleepPriority of [124, 123, 120, 119]) scheduler.enqueue(admit({ sleepPriority }), 'woken');
    expect(times(4, () => scheduler.pick().task.sleepPriority)).toEqual([119, 123, 120, 124]);
  });

  test('only a better priority takes the CPU', () => {
    const { scheduler, admit, add } = start('bsd');
    const running = add({ nice: 1 });
    expect([0, 1, 2].map((nice) => scheduler.enqueue(admit({ nice }), 'new', running))).toEqual([true, false, false]);
  });

  test.each([
    [{}, [10, 20]],
    [{ quantum: 61 * MS }, [7, 14]],
  ])('with %o, the round robin comes at ticks %j', (settings, ticks) => {
    const { scheduler, admit } = start('bsd', settings);
    const job = admit();
    expect(times(20, (index) => index + 1).filter((tick) => scheduler.tick(job, tick))).toEqual(ticks);
  });

  test('once a second, use decays and waiting jobs change queues, but one in the kernel keeps its priority', () => {
    const { scheduler, admit } = start('bsd');
    const [running, heavy, niced, woken] = [admit(), admit(), admit({ nice: 11 }), admit({ sleepPriority: 24 })];
    use(scheduler, heavy, 121);
    for (const job of [heavy, niced]) scheduler.enqueue(job, 'preempted');
    scheduler.enqueue(woken, 'woken');
    const prioritiesAt = (tick) => {
      scheduler.tick(running, tick);
      return [heavy, niced, woken].map(({ priority }) => priority);
    };
    expect(prioritiesAt(99)).toEqual([50 + 30, 50 + 22, 24]);
    expect(prioritiesAt(100)).toEqual([50 + 20, 50 + 2 + 22, 24]); // two thirds of 121; and the nice value is added
    expect(times(4, () => scheduler.pick())).toEqual([woken, heavy, niced, undefined]);
    scheduler.resumed(woken);
    expect(woken.priority).toBe(50);
  });

  test('the decay keeps use between 0 and 255', () => {
    const { scheduler, state, admit } = start('bsd');
    const [favoured, niced] = [admit({ nice: -20 }), admit({ nice: 20 })];
    state.load = 99;
    use(scheduler, niced, 255);
    scheduler.tick(favoured, 100);
    scheduler.tick(niced, 200);
    expect([favoured.estcpu, niced.estcpu]).toEqual([0, 255]);
  });

  test.each([
    [199, 1],
    [200, 2],
    [300, 3],
  ])('at a load of %i, equation 4.2 is applied every %i seconds, with the same outcome', (load, period) => {
    const { scheduler, state, admit } = start('bsd');
    const [running, waiting] = [admit(), admit({ nice: 2 })];
    state.load = load;
    use(scheduler, waiting, 100);
    scheduler.enqueue(waiting, 'preempted');
    let [exact, applied] = [100, 100];
    for (let second = 1; second <= 6; second++) {
      scheduler.tick(running, 100 * second);
      exact = ((2 * load) / (2 * load + 1)) * exact + 2;
      if (second % period === 0) applied = exact;
      expect(waiting.estcpu).toBeCloseTo(applied, 9);
    }
  });

  test.each([
    [5.9, 90],
    [6, 60],
    [7.9, 40],
  ])('a job that slept from 5.5 s to %f s keeps %i of its 90 ticks', (wakeSeconds, kept) => {
    const { scheduler, state, admit } = start('bsd');
    const job = admit({ sleepPriority: 24 });
    use(scheduler, job, 90);
    state.nowNs = 5.5 * SECOND;
    scheduler.blocked(job);
    state.nowNs = wakeSeconds * SECOND;
    scheduler.enqueue(job, 'woken');
    expect(job.estcpu).toBeCloseTo(kept);
  });
});

test.each(['rr', 'lottery'])('%s has turns of 100 ms, which no arrival cuts short', (name) => {
  const { scheduler, admit, add } = start(name);
  const running = add({ nice: 5 });
  expect([scheduler.sliceNs(running), scheduler.enqueue(admit(), 'new', running)]).toEqual([100 * MS, false]);
});

test('srtf preempts only for a shorter job, and takes equal ones in order of arrival', () => {
  const { scheduler, admit } = start('srtf');
  const running = admit({ remainingNs: 5 });
  const preempts = [6, 5, 5, 4].map((remainingNs, id) => scheduler.enqueue(admit({ id, remainingNs }), 'new', running));
  expect(preempts).toEqual([false, false, false, true]);
  expect(times(4, () => scheduler.pick().task.id)).toEqual([3, 1, 2, 0]);
});

describe('mlfq', () => {
  test('has four levels from 10 ms, and starts again from the top each second', () => {
    const { state, add, runTurn } = start('mlfq');
    add();
    const turnAt = (nowNs) => Object.assign(state, { nowNs }) && runTurn()[1];
    expect([0, 0, 0, 0, SECOND - 1, SECOND, SECOND].map(turnAt)).toEqual([10, 20, 40, 80, 80, 10, 20]);
  });

  test('counts the use of a level across sleeps', () => {
    const { scheduler, add } = start('mlfq');
    const job = add();
    const sliceAfter = (ms) => {
      scheduler.ran(scheduler.pick(), ms * MS);
      scheduler.enqueue(job, 'woken');
      return scheduler.sliceNs(job) / MS;
    };
    expect([4, 5, 1].map(sliceAfter)).toEqual([6, 1, 20]);
  });

  test('boosts the waiting jobs before it queues one that arrives after the second', () => {
    const { scheduler, state, add, runTurn } = start('mlfq');
    const waiting = add();
    runTurn();
    state.nowNs = SECOND;
    add();
    expect(scheduler.pick()).toBe(waiting);
  });

  test('preempts for a higher level and at a boost, which lifts the waiting jobs too', () => {
    const { scheduler, state, admit, add, runTurn } = start('mlfq');
    const [first, second] = [add(), add()];
    times(2, runTurn);
    expect([scheduler.pick(), scheduler.enqueue(admit({ id: 3 }), 'new', first)]).toEqual([first, true]);
    const third = scheduler.pick();
    expect([scheduler.enqueue(admit({ id: 4 }), 'new', third), scheduler.tick(third)]).toEqual([false, false]);
    state.nowNs = SECOND;
    expect(scheduler.tick(third)).toBe(true);
    add({ id: 5 });
    expect(times(3, () => scheduler.pick().task)).toEqual([{ id: 4, nice: 0 }, second.task, { id: 5, nice: 0 }]);
  });
});

describe('lottery', () => {
  test("a job's tickets are Linux's weight: 1,024 at nice 0, and a factor of about 1.25 for each step", () => {
    for (let nice = -20; nice <= 20; nice++) {
      const { scheduler, state, add } = start('lottery');
      add({ nice });
      scheduler.pick();
      const expected = 1024 / 1.25 ** Math.min(nice, 19);
      expect(Math.abs(state.ticketsInDraw / expected - 1)).toBeLessThan(0.025);
    }
  });

  test('each job wins with exactly its own number of tickets', () => {
    const weights = { 15: 36, 16: 29, 17: 23, 18: 18, 19: 15 };
    const wins = {};
    for (let ticket = 0; ticket < 36 + 29 + 23 + 18 + 15; ticket++) {
      const { scheduler, state, add } = start('lottery');
      for (const nice of [15, 16, 17, 18, 19]) add({ nice });
      state.ticket = ticket;
      const { nice } = scheduler.pick().task;
      wins[nice] = (wins[nice] ?? 0) + 1;
    }
    expect(wins).toEqual(weights);
  });

  test('a job that used part of its turn has its tickets multiplied by the inverse, up to 100', () => {
    const { scheduler, state, add } = start('lottery');
    const job = add();
    scheduler.pick();
    const ticketsAfter = (ms) => {
      scheduler.sliceNs(job);
      scheduler.ran(job, ms * MS);
      scheduler.enqueue(job, 'woken');
      return scheduler.pick() && state.ticketsInDraw;
    };
    expect([25, 100, 200, 0.1].map(ticketsAfter)).toEqual([4 * 1024, 1024, 1024, 100 * 1024]);
  });
});

describe('cfs', () => {
  test.each([
    [[0], 6],
    [[0, 0, 0], 2],
    [[0, 5], (6 * WEIGHT[0]) / (WEIGHT[0] + WEIGHT[5])],
    [[5, -5], 0.75], // its share of 6 ms would be less
    [[-5, ...times(9, () => 0)], (10 * 0.75 * WEIGHT[-5]) / (WEIGHT[-5] + 9 * WEIGHT[0])], // the period grows
  ])('among nice values %j, the first has a turn of %f ms', (nices, ms) => {
    const { scheduler, add } = start('cfs');
    const [first] = nices.map((nice) => add({ nice }));
    expect(scheduler.sliceNs(first)).toBe(Math.round(ms * MS));
  });

  test('a job that sleeps leaves its share to the others', () => {
    const { scheduler, add } = start('cfs');
    const [heavy] = [-5, ...times(9, () => 0)].map((nice) => add({ nice }));
    scheduler.blocked(add());
    expect(scheduler.sliceNs(heavy)).toBe(Math.round((7.5 * MS * WEIGHT[-5]) / (WEIGHT[-5] + 9 * WEIGHT[0])));
  });

  /** A running job at 100 ms of virtual time, and a job that has slept since the start. */
  function afterLongRun(sleeperNice = 0) {
    const system = start('cfs');
    const { scheduler, add } = system;
    const sleeper = add({ nice: sleeperNice });
    scheduler.blocked(scheduler.pick());
    const running = add();
    scheduler.ran(scheduler.pick(), 94 * MS); // it started one turn of 6 ms behind
    return { ...system, sleeper, running };
  }

  test('a new job starts one turn behind, and a sleeper half a period ahead', () => {
    const { scheduler, add, sleeper, running } = afterLongRun();
    const newcomer = add();
    scheduler.enqueue(sleeper, 'woken', running);
    expect([running, newcomer, sleeper].map(({ vruntime }) => vruntime / MS)).toEqual([100, 103, 97]);
  });

  test('a short sleep earns nothing, and the least virtual time never goes back', () => {
    const { scheduler, add, sleeper, running } = afterLongRun();
    scheduler.enqueue(sleeper, 'woken', running);
    scheduler.ran(running, 10 * MS);
    scheduler.blocked(running);
    scheduler.enqueue(running, 'woken');
    expect([running, add()].map(({ vruntime }) => vruntime / MS)).toEqual([110, 100 + 2]);
  });

  test.each([
    [0, 1, false],
    [0, 1.001, true],
    [5, WEIGHT[0] / WEIGHT[5] - 0.001, false],
    [5, WEIGHT[0] / WEIGHT[5] + 0.001, true],
  ])('a waking job at nice %i, %f ms behind, takes the CPU: %s', (nice, behindMs, preempts) => {
    const { scheduler, admit } = start('cfs');
    const running = Object.assign(admit(), { vruntime: Math.round(behindMs * MS) });
    expect(scheduler.enqueue(admit({ nice }), 'woken', running)).toBe(preempts);
  });
});

describe('eevdf', () => {
  /** With so short a tick, a turn ends when its request does. */
  const exactly = { slice: 3 * MS, tick: 10_000 };
  /** Runs the next job for `ms`, and returns it, still running. */
  const run = (scheduler, ms) => {
    const job = scheduler.pick();
    scheduler.ran(job, ms * MS);
    return job;
  };

  test('a first request is half a slice and later ones a whole, whatever the weight', () => {
    for (const nice of [0, 5]) {
      const { add, runTurn } = start('eevdf', exactly);
      times(2, () => add({ nice }));
      expect(times(4, () => runTurn()[1])).toEqual([1.5, 1.5, 3, 3]);
    }
  });

  test.each([
    [1, 0.7],
    [2, 1.4],
    [3, 1.4],
    [4, 2.1],
    [8, 2.8],
    [64, 2.8],
  ])("the slice on %i CPUs is Linux's %f ms", (count, ms) => {
    const cpus = count > 1 ? { count, current: () => 0, currentNs: () => 0 } : undefined;
    const { add, runTurn } = start('eevdf', { tick: 10_000 }, cpus);
    add();
    expect(runTurn()[1]).toBeCloseTo(ms / 2);
  });

  test('a turn lasts to the first 4 ms tick at or after the end of the request', () => {
    const turnAt = (ms) => {
      const { state, add, runTurn } = start('eevdf', { slice: 3 * MS });
      state.nowNs = ms * MS;
      add();
      return runTurn()[1];
    };
    expect([0, 2.5, 3].map(turnAt)).toEqual([4, 1.5, 5]);
  });

  test("on several CPUs, the tick is counted from the CPU's own time, though another CPU is ahead", () => {
    const { state, add, runTurn } = start('eevdf', {}, { count: 2, current: () => 0, currentNs: () => MS });
    state.nowNs = 2.5 * MS;
    add();
    expect(runTurn()[1]).toBe(3);
  });

  test('a preempted job keeps the rest of its request', () => {
    const { scheduler, add, runTurn } = start('eevdf', exactly);
    add();
    scheduler.enqueue(run(scheduler, 1), 'preempted');
    expect(runTurn()[1]).toBe(0.5);
  });

  test('the earliest deadline runs, but only among the jobs that have had no more than their share', () => {
    const { add, runTurn } = start('eevdf', exactly);
    add({ id: 'light' });
    add({ id: 'heavy', nice: -5 });
    // In virtual ms, heavy's turns end at 0.49 and 1.48, and light's first at 1.5. The mean is 0.37 after one turn.
    expect(times(3, () => runTurn()[0])).toEqual(['heavy', 'light', 'heavy']);
  });

  test.each([
    [0, 4],
    [1, 3],
    [9, 0],
  ])('a job that sleeps 4 ms ahead of another, which then runs for %i ms, wakes %i ms ahead', (otherMs, aheadMs) => {
    const { scheduler, add } = start('eevdf', exactly);
    const [job, other] = [add(), add()];
    scheduler.blocked(run(scheduler, 4));
    scheduler.enqueue(job, 'woken', run(scheduler, otherMs));
    expect(job.vruntime - other.vruntime).toBe(aheadMs * MS);
  });

  test('a sleeper counts in the mean only until a pick finds that its debt is paid', () => {
    const meanAfter = (otherMs) => {
      const { scheduler, add } = start('eevdf', exactly);
      times(2, () => add());
      scheduler.blocked(run(scheduler, 4));
      scheduler.enqueue(run(scheduler, otherMs), 'preempted');
      scheduler.pick();
      return add().vruntime / MS; // a new job is placed at the mean
    };
    expect([2, 6].map(meanAfter)).toEqual([(4 + 2) / 2, 6]);
  });

  test.each([
    [exactly, 6],
    [{ slice: MS }, 4],
  ])('a job that is owed much returns with two slices, or one tick if that is more', (settings, lagMs) => {
    const { scheduler, add } = start('eevdf', settings);
    const [other, job] = [add(), add()];
    run(scheduler, 20);
    scheduler.blocked(scheduler.pick());
    scheduler.enqueue(job, 'woken');
    // The mean is halfway between the two.
    expect(other.vruntime - job.vruntime).toBe(2 * lagMs * MS);
  });

  test('a job that exits counts in the mean until the next pick, whatever its debt', () => {
    const { scheduler, add } = start('eevdf', exactly);
    times(2, () => add());
    scheduler.blocked(run(scheduler, 4), true);
    const beforePick = add().vruntime;
    scheduler.pick();
    expect([beforePick, add().vruntime]).toEqual([(4 * MS + 0) / 2, (0 + 2 * MS) / 2]);
  });

  test('a job that returns to an empty queue has no lag', () => {
    const { scheduler, add } = start('eevdf', exactly);
    const [other, job] = [add(), add()];
    run(scheduler, 4);
    scheduler.blocked(scheduler.pick());
    scheduler.blocked(other);
    scheduler.enqueue(job, 'woken');
    expect(add().vruntime - job.vruntime).toBe(0);
  });

  test('an arrival preempts a job that has been alone only once its protection has ended', () => {
    const preemptsAfter = (ms) => {
      const { scheduler, admit, add } = start('eevdf', exactly);
      add();
      const running = run(scheduler, ms);
      return scheduler.enqueue(admit(), 'new', running);
    };
    expect([1.4, 1.6].map(preemptsAfter)).toEqual([false, true]);
  });

  test('a job that is picked again is not protected again, but keeps the CPU while its deadline is the earliest', () => {
    const preemptsAfter = (ms) => {
      const { scheduler, admit, add, runTurn } = start('eevdf', exactly);
      add();
      runTurn();
      // The newcomer's deadline is 1.5 ms away, and the running job's is 3 - ms.
      const running = run(scheduler, ms);
      return scheduler.enqueue(admit(), 'new', running);
    };
    expect([1, 2].map(preemptsAfter)).toEqual([true, false]);
  });

  test('a sleeper that is owed time preempts even a protected job', () => {
    const preemptsWith = (lag) => {
      const { scheduler, admit, add } = start('eevdf', exactly);
      add();
      return scheduler.enqueue(Object.assign(admit(), { lag }), 'woken', scheduler.pick());
    };
    expect([0, 1000].map(preemptsWith)).toEqual([false, true]);
  });

  test('with others waiting, any wake-up ends a turn whose request is over', () => {
    const preemptsAfter = (ms) => {
      const { scheduler, admit, add } = start('eevdf', exactly);
      times(2, () => add());
      const running = run(scheduler, ms);
      return scheduler.enqueue(admit(), 'woken', running);
    };
    expect([1, 2].map(preemptsAfter)).toEqual([false, true]);
  });

  test('a change of nice value starts a new request', () => {
    const { scheduler, add, runTurn } = start('eevdf', exactly);
    const job = add();
    run(scheduler, 1);
    job.task.nice = 5;
    scheduler.enqueue(job, 'preempted');
    expect([job.weight, runTurn()[1]]).toEqual([WEIGHT[5], 3]);
  });
});

describe('the load average', () => {
  const loadNow = ({ kernel, machine }) => kernel.cpu.load.at(machine.clock.nowNs);
  const afterSamples = (count) => 1 - Math.exp((-5 * count) / 60);

  test('is sampled every five seconds, and decays with a time constant of a minute', () =>
    script(function* (context) {
      const loads = [];
      for (const operation of [compute(4999), compute(2), compute(5000), sleep(60_000)]) {
        yield operation;
        loads.push(loadNow(context));
      }
      const expected = [0, afterSamples(1), afterSamples(2), afterSamples(2) / Math.E];
      expect(loads).toEqual(expected.map((value) => expect.closeTo(value, 9)));
    }, SMALL));

  test('counts a thread that waits for the disk, and stops when it wakes', () => {
    function* body(context) {
      yield* each(sys.open({ path: '/a', size: 1 }), sys.read({ fd: 3, size: 1 }), sleep(5000));
      expect(loadNow(context)).toBeCloseTo(afterSamples(1) * Math.exp(-5 / 60), 9);
    }
    onMachine({ disk: { ...profileOf('amd64').disk, commandNs: 6 * SECOND } }, (machine) => script(body, machine));
  });
});

// The priorities are those of table 4.2 in the book, and TTIPRI.
test.each([
  ['a page', 4, times(5, (page) => load(4096 * page))],
  ['the disk', 16, [sys.open({ path: '/a', flags: O_CREAT })]],
  ['a socket', 24, [sys.pipe(), sys.read({ fd: 3, size: 1 })]],
  ['a terminal', 25, [sys.mknod({ path: '/tty' }), sys.open({ path: '/tty' }), sys.read({ fd: 3, size: 1 })]],
  ['a child', 32, [sys.fork({ body: () => each(sleep(1)) }), sys.wait()]],
  ['a lock', 36, [3, 4].flatMap((fd) => [sys.open({ path: '/a' }), sys.flock({ fd, what: 'exclusive' })])],
  ['a signal', 40, [sys.sigsuspend({ mask: 0 })]],
])('a thread that waits for %s sleeps at priority %i', (_, priority, calls) => {
  const tasks = [];
  function* body({ ids }) {
    tasks.push(ids.threads.get(100));
    yield* each(...calls);
  }
  runScripts([body], { ...SMALL, machine: 'amd64', frames: 4 });
  expect(tasks[0].sleepPriority).toBe(priority);
});
