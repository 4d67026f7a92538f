import { describe, expect, test } from 'vitest';
import { Usage } from '../../../src/kernel/common/resources.ts';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { WAIT_FLAGS } from '../../../src/kernel/lifecycle/exit.ts';
import { times } from '../../support/kernel.ts';
import { compute, HANDLER, inChild, onSignal, runScripts, script, sleep, sys } from '../../support/script.ts';

const { WNOHANG, WUNTRACED } = WAIT_FLAGS;
const exiting = (status, afterMs = 0) =>
  function* () {
    yield sleep(afterMs);
    yield sys.exit({ status });
  };
function* pausing() {
  yield sys.pause();
}

describe('wait4', () => {
  test('gives the low byte of the status, nothing under WNOHANG, and ECHILD at the end', () => {
    const results = script(function* () {
      yield sys.fork({ child: 7, body: exiting(259, 5) });
      return [yield sys.wait({ flags: WNOHANG }), yield sys.wait(), yield sys.wait()];
    });
    expect(results).toEqual([0, { pid: 7, how: 'exited', code: 3 }, 'ECHILD']);
  });

  test('chooses by pid and by group, and reports a stop once, only with WUNTRACED', () => {
    const results = script(function* () {
      yield sys.fork({ child: 7, body: exiting(1) });
      yield sys.fork({ child: 8, body: pausing });
      yield sys.setpgid({ target: 8 });
      yield sys.kill({ target: 8, signal: SIG.STOP });
      yield sleep(1);
      const waits = [];
      for (const flags of [0, WUNTRACED, WUNTRACED]) waits.push(yield sys.wait({ target: -8, flags: flags | WNOHANG }));
      yield sys.kill({ target: 8, signal: SIG.KILL });
      return [...waits, yield sys.wait({ target: 8 })];
    });
    expect(results).toEqual([
      0,
      { pid: 8, how: 'stopped', code: SIG.STOP },
      0,
      { pid: 8, how: 'killed', code: SIG.KILL },
    ]);
  });

  test("a zombie holds its memory until it is reaped, and its time is then its parent's", () => {
    const [zombies, usage] = script(function* ({ malloc }) {
      yield sys.fork({
        *body() {
          yield compute(30);
        },
      });
      yield sleep(50);
      const before = malloc.type('zombie').inUse;
      yield sys.wait();
      return [[before, malloc.type('zombie').inUse], yield sys.getrusage({ what: 'children' })];
    });
    expect([zombies, usage.userNs]).toEqual([[1, 0], 30e6]);
  });

  test('with SIGCHLD ignored there are no zombies, and a wait ends with ECHILD', () => {
    const result = script(function* () {
      yield sys.sigaction({ signal: SIG.CHLD, action: SIG_IGN });
      return yield* inChild(exiting(0, 5));
    });
    expect(result).toBe('ECHILD');
  });
});

test('an orphan goes to init, which reaps it', () => {
  const parents = [];
  script(function* () {
    yield sys.fork({
      *body() {
        parents.push(yield sys.getppid());
        yield sleep(10);
        parents.push(yield sys.getppid());
      },
    });
    yield sleep(5);
  });
  expect(parents).toEqual([100, 1]);
});

test('vfork holds the parent until the child execs', () => {
  const resumedMs = script(function* ({ ms }) {
    yield sys.vfork({
      *body() {
        yield sleep(7);
        yield sys.exec({ path: '/bin/ls' });
        yield sleep(100);
      },
    });
    return ms();
  });
  expect(resumedMs).toBe(7);
});

test("threads share descriptors and handlers, and one thread's exit ends them all", () => {
  const seen = [];
  const status = script(function* () {
    return yield* inChild(function* () {
      yield sys.thread({
        *body() {
          yield sys.open();
          yield sys.sigaction({ signal: SIG.USR1, action: HANDLER });
          yield sleep(5);
          yield sys.exit({ status: 9 });
        },
      });
      yield sleep(1);
      seen.push(yield sys.open(), (yield sys.sigaction({ signal: SIG.USR1 })).handler);
      yield sys.pause();
    });
  });
  expect([seen, status.code]).toEqual([[4, HANDLER], 9]);
});

describe('groups and sessions', () => {
  test('setpgid and setsid refuse what POSIX says they must', () => {
    const results = script(function* () {
      yield sys.fork({
        child: 7,
        *body() {
          yield sys.exec();
          yield sleep(5);
        },
      });
      yield sleep(1);
      return [
        yield sys.setpgid({ target: 7 }),
        yield sys.setpgid({ target: 55 }),
        yield sys.setpgid({ values: [55] }),
        yield sys.setsid(),
        yield sys.setsid(),
        yield sys.getpgid(),
        yield sys.setpgid({ target: 7 }),
      ];
    });
    expect(results).toEqual(['EACCES', 'ESRCH', 'EPERM', 100, 'EPERM', 100, 'EPERM']);
  });

  test('a stopped group that is orphaned gets SIGHUP and SIGCONT', () => {
    const events = [];
    script(function* () {
      yield sys.fork({
        *body() {
          yield sys.setpgid();
          yield onSignal(function* () {
            events.push('hangup');
            yield compute(0);
          });
          yield sys.sigaction({ signal: SIG.HUP, action: HANDLER });
          yield sys.kill({ target: 0, signal: SIG.TSTP });
          yield sys.kill({ target: 0, signal: SIG.TSTP }); // an orphan now, so this is dropped
          events.push('finished');
        },
      });
      yield sleep(5);
      events.push('parent leaves');
    });
    expect(events).toEqual(['parent leaves', 'hangup', 'finished']);
  });
});

test('an ordinary user cannot regain root, improve a priority, raise a hard limit or signal root', () => {
  const results = script(
    function* () {
      yield sys.setrlimit({ what: 'nofile', values: [4, 8] });
      yield sys.setresuid({ values: [5, 6, 6] });
      return [
        yield sys.setuid({ values: [0] }),
        yield sys.setuid({ values: [5] }),
        yield sys.geteuid(),
        yield sys.setpriority({ nice: 4 }),
        yield sys.setpriority({ nice: 3 }),
        yield sys.setpriority({ target: 101, nice: 9 }),
        yield sys.setrlimit({ what: 'nofile', values: [4, 9] }),
        yield sys.open(),
        yield sys.open(),
        yield sys.kill({ target: 101, signal: SIG.TERM }),
        yield sys.kill({ target: 55, signal: 0 }),
      ];
    },
    {},
    exiting(0, 5),
  );
  expect(results).toEqual(['EPERM', 0, 5, 0, 'EACCES', 'EPERM', 'EPERM', 3, 'EMFILE', 'EPERM', 'ESRCH']);
});

describe('a fork bomb', () => {
  const bomb = (counts) =>
    function* body() {
      while ((yield sys.fork({ body })) !== 'EAGAIN') counts.forks++;
      yield sleep(1e6);
    };

  test.each([
    [{ machine: 'vax' }, 20 + 8 * 32],
    [{ maxProcs: 10_000 }, 10_000],
  ])('meets the process limit on %o', (options, limit) => {
    const counts = { forks: 0 };
    script(bomb(counts), options);
    expect(counts.forks).toBe(limit - 1);
  });

  test("meets its user's own process limit", () => {
    const counts = { forks: 0 };
    script(function* () {
      yield sys.setrlimit({ what: 'nproc', values: [40] });
      yield sys.setuid({ values: [9] });
      yield* bomb(counts)();
    });
    expect(counts.forks).toBe(39);
  });
});

describe('timers', () => {
  const firings = (what, signal, work) =>
    script(function* ({ ms }) {
      const at = [];
      yield onSignal(function* () {
        at.push(ms());
        yield compute(0);
      });
      yield sys.sigaction({ signal, action: HANDLER });
      yield sys.setitimer({ what, durationNs: 30e6, intervalNs: 50e6 });
      yield* work;
      return at;
    });

  test('the real one runs during sleep, and the other two only on the CPU', () => {
    const work = [sleep(100), compute(95)];
    expect(
      firings(
        'real',
        SIG.ALRM,
        work.map((step) => ({ ...step })),
      ),
    ).toEqual([30, 80, 130, 180]);
    expect(
      firings(
        'virtual',
        SIG.VTALRM,
        work.map((step) => ({ ...step })),
      ),
    ).toEqual([130, 180]);
    expect(
      firings(
        'prof',
        SIG.PROF,
        work.map((step) => ({ ...step })),
      ),
    ).toEqual([130, 180]);
  });

  test('the CPU limit sends SIGXCPU every five seconds, and then SIGKILL', () => {
    const at = [];
    const [status, endMs] = script(function* ({ ms }) {
      function* hog() {
        yield onSignal(function* () {
          at.push(ms());
          yield compute(0);
        });
        yield sys.sigaction({ signal: SIG.XCPU, action: HANDLER });
        yield sys.setrlimit({ what: 'cpu', values: [1, 8] });
        yield compute(60_000);
      }
      return [yield* inChild(hog), ms()];
    });
    expect([at, status.code, endMs]).toEqual([[1000, 6000], SIG.KILL, 8000]);
  });

  test('a periodic timer does not keep a stuck workload alive for ever', () => {
    const { kernel } = runScripts([
      function* () {
        yield sys.sigaction({ signal: SIG.ALRM, action: HANDLER });
        yield sys.setitimer({ durationNs: 1e6, intervalNs: 1e6 });
        yield sleep(20);
        yield sys.read({ fd: (yield sys.pipe())[0], size: 1 });
      },
    ]);
    expect([...kernel.table.threads.values()].map(({ sleep }) => sleep.reason)).toEqual(['data in a pipe']);
  });

  test('the VAX wakes a sleeper on a clock tick', () => {
    const wokeMs = script(
      function* ({ ms }) {
        yield sleep(13);
        return ms();
      },
      { machine: 'vax' },
    );
    expect(Math.floor(wokeMs)).toBe(20);
  });
});

describe("the kernel's own memory", () => {
  const typesUsed = (tables) =>
    script(
      function* ({ malloc }) {
        yield sys.write({ fd: (yield sys.pipe())[1], size: 10 });
        yield* inChild(function* () {
          yield sys.setsid();
          yield sys.exec({ path: 'x' });
        });
        return [...malloc.types.values()].filter(({ requests }) => requests > 0).map(({ name }) => name);
      },
      { tables },
    );

  test("with static tables only the paper's types come from malloc", () => {
    const paper = ['zombie', 'namei', 'socket', 'pcb', 'mbuf', 'superblk'];
    expect(typesUsed('static')).toEqual(paper);
    expect(typesUsed('dynamic')).toEqual([
      'proc',
      'subproc',
      'filedesc',
      'file',
      'pgrp',
      'session',
      'mount',
      'vnode',
      'VM mapent',
      ...paper,
    ]);
  });

  test('a fork sleeps at the limit of its type, until a wait frees a proc structure', () => {
    const { kernel } = runScripts(
      [
        function* () {
          yield* inChild(exiting(0, 25));
        },
        function* ({ ms }) {
          yield sleep(1);
          yield sys.fork({ body: exiting(0) });
          expect(ms()).toBe(25);
        },
      ],
      { typeLimits: { proc: 3 * 512 } },
    );
    expect([kernel.counts.forks, kernel.malloc.statistics.sleeps]).toEqual([2, 1]);
  });

  test('M_WAITOK sleeps until memory is freed', () => {
    const holder = (holdMs) =>
      function* ({ malloc, ms }) {
        const type = malloc.type('temp');
        const block = yield { run: () => malloc.allocateWaiting(700_000, type, 0) };
        const gotMs = ms();
        yield sleep(holdMs);
        malloc.free(block, type, 700_000);
        return gotMs;
      };
    const late = function* (context) {
      yield sleep(1);
      return yield* holder(1)(context);
    };
    expect(script(late, { memoryBytes: 2 ** 20 }, holder(40))).toBe(40);
  });

  test('execs sleep for space in exec_map while sixteen others hold theirs', () => {
    const reasons = script(
      function* ({ kernel, malloc }) {
        const type = malloc.type('namei');
        const block = malloc.allocate(1024, type, 0);
        function* execing() {
          yield sys.exec();
        }
        yield* times(18, () => sys.fork({ body: execing }));
        yield sleep(1);
        const waiting = [...kernel.table.threads.values()].flatMap(({ sleep }) => sleep?.reason ?? []);
        malloc.free(block, type, 1024);
        return waiting;
      },
      { typeLimits: { namei: 1024 } },
    );
    expect(reasons).toEqual([
      ...times(16, () => 'type namei to fall below its limit'),
      ...times(2, () => 'space in exec_map'),
    ]);
  });
});

test("a child's usage is added in every field, except for the peak of its resident set", () => {
  const usageOf = (times) =>
    Object.assign(new Usage(), ...Object.keys(new Usage()).map((field, at) => ({ [field]: times * (at + 1) })));
  const sum = usageOf(1);
  sum.add(usageOf(2));
  expect({ ...sum }).toEqual({ ...usageOf(3), maxResidentKib: usageOf(2).maxResidentKib });
});
