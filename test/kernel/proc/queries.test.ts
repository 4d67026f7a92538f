import { expect, test } from 'vitest';
import { SIG, SIG_DFL, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { compute, each, expecting, HANDLER, inChild, inThread, script, sleep, sys } from '../../support/script.ts';

const MS = 1e6;

test("a thread has an id of its own, its process's pid and its creator's name", () =>
  script(function* () {
    yield sys.threadname({ path: 'worker' });
    const results = yield* inThread(sys.getpid(), sys.gettid(), sys.threadname());
    yield sleep(1);
    expect(results).toEqual([100, 2, { name: 'worker' }]);
    yield* each(sys.exec({ path: '/bin/demo' }), sys.setresuid({ values: [1, 2, 3] }));
    yield* expecting([sys.threadname(), { name: 'demo' }], [sys.getresuid(), [1, 2, 3]]);
  }));

test.each([
  ['nothing', [], 0, 10_000],
  ['a handler', [SIG.USR1], 'EINTR', 3000],
  ['a stop', [SIG.STOP, SIG.CONT], 0, 10_000],
])('a sleep of 10 ms that %s breaks into', (_, signals, result, endUs) =>
  script(function* () {
    yield sys.signal({ signal: SIG.USR1, action: HANDLER });
    yield sys.fork({
      *body() {
        for (const signal of signals) yield* each(sleep(3), sys.kill({ target: 100, signal }));
      },
    });
    yield* expecting([sys.nanosleep({ durationNs: 10 * MS }), result], [sys.gettimeofday(), endUs]);
    yield* expecting([sys.nanosleep({ durationNs: MS }), 0], [sys.gettimeofday(), endUs + 1000]);
  }),
);

test.each(['fifo', 'bsd', 'cfs:wakeupGranularity=5ms', 'eevdf'])(
  'under %s, a yield lets an equal thread run',
  (scheduler) => {
    let turns = '';
    const body = (name) =>
      function* () {
        for (let turn = 0; turn < 3; turn++) {
          turns += name;
          yield sys.yield();
        }
      };
    script(body('a'), { scheduler }, body('b'));
    expect(turns).toMatch(/^(?:ababab|bababa)$/);
  },
);

test('under cfs, a thread that is owed time keeps the CPU though it yields', () => {
  let turns = '';
  function* sleeper() {
    yield sleep(20);
    turns += 'a';
    yield sys.yield();
    turns += 'a';
  }
  function* worker() {
    for (let turn = 0; turn < 400; turn++) {
      yield compute(0.1);
      turns += 'b';
    }
  }
  script(sleeper, { scheduler: 'cfs' }, worker);
  expect(turns).toContain('baab');
});

test('getaffinity gives the CPUs of this machine that a thread may use', () =>
  script(
    () =>
      expecting(
        [sys.getaffinity(), [0, 1, 2, 3]],
        [sys.setaffinity({ values: [1, 7] }), 0],
        [sys.getaffinity({ target: 100 }), [1, 3]],
        [sys.getaffinity({ target: 5 }), 'ESRCH'],
      ),
    { cpus: 4 },
  ));

test('getcwd follows a rename, and fails in a directory that has been removed', () =>
  script(function* () {
    yield* expecting([sys.getcwd(), '/\0'.length]);
    yield* each(sys.mkdir({ path: '/a' }), sys.mkdir({ path: '/a/bc' }), sys.chdir({ path: '/a/bc' }));
    yield* expecting(
      [sys.getcwd(), '/a/bc\0'.length],
      [sys.rename({ path: '/a', newPath: '/long' }), 0],
      [sys.getcwd(), '/long/bc\0'.length],
      [sys.rmdir({ path: '/long/bc' }), 0],
      [sys.getcwd(), 'ENOENT'],
    );
  }));

test("a real-time signal's action is inherited, and an exec keeps it only if it is to ignore", () =>
  script(function* () {
    const handlers = function* () {
      const actions = yield* each(sys.rtsigaction({ values: [34] }), sys.rtsigaction({ values: [64] }));
      return actions.map(({ handler }) => handler);
    };
    yield* each(sys.rtsigaction({ values: [34], action: HANDLER }), sys.rtsigaction({ values: [64], action: SIG_IGN }));
    yield* inChild(function* () {
      expect(yield* handlers()).toEqual([HANDLER, SIG_IGN]);
      yield sys.exec();
      expect(yield* handlers()).toEqual([SIG_DFL, SIG_IGN]);
    });
    expect(yield* handlers()).toEqual([HANDLER, SIG_IGN]);
    yield* expecting([sys.rtsigaction({ values: [65] }), 'EINVAL']);
  }));
