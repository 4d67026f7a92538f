// The expected results are those of futex(2) and set_tid_address(2).
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { SA_RESTART, SIG } from '../../../src/kernel/common/signals.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { read, run } from '../../support/files.ts';
import {
  compute,
  expecting,
  HANDLER,
  inChild,
  inThread,
  requestsIn,
  script,
  sleep,
  sys,
} from '../../support/script.ts';
import { sampleCount } from '../../support/sizes.ts';

const [A, B] = [0x1000, 0x1004];
const [PRIVATE, ABSOLUTE] = [1, 2];
const MS = 1e6;
const SHARED = MAP_FLAGS.MAP_SHARED | MAP_FLAGS.PROT_READ | MAP_FLAGS.PROT_WRITE;
const wait = (address, more = {}) => sys.futexwait({ address, ...more });
const wake = (address, count?, more = {}) => sys.futexwake({ address, count, ...more });

/** Starts a thread for each wait, and lets them all fall asleep in that order. */
function* sleepers(...waits) {
  const results = [];
  for (const call of waits) {
    results.push(yield* inThread(call));
    yield sleep(1);
  }
  return results;
}

test('a wait tests its word, and a wake takes the oldest sleepers up to its count', () =>
  script(function* () {
    yield* expecting(
      [sys.futexstore({ address: A, value: 2 ** 32 - 1 }), 0],
      [wait(A), 'EAGAIN'],
      [wait(A + 1), 'EINVAL'],
      [wake(A), 0],
    );
    const threads = yield* sleepers(...[-1, 2 ** 32 - 1, -1, -1].map((value) => wait(A, { value })));
    yield* expecting([wake(B), 0], [wake(A, 2), 2], [sleep(1), 0]);
    expect(threads).toEqual([[0], [0], [], []]);
    yield* expecting([wake(A, 0), 1], [wake(A, 9), 1]);
  }));

test('a wake passes over sleepers whose bits it lacks, and those that differ in being private', () =>
  script(function* () {
    const threads = yield* sleepers(
      wait(A, { bitset: 1 }),
      wait(A, { flags: PRIVATE }),
      wait(A, { bitset: 2 ** 31 + 2 }),
    );
    yield* expecting([wake(A, 9, { bitset: 0 }), 'EINVAL'], [wake(A, 9, { bitset: 2 ** 31 }), 1], [sleep(1), 0]);
    expect(threads).toEqual([[], [], [0]]);
    yield* expecting([wake(A, 9), 1], [wake(A, 9, { flags: PRIVATE }), 1]);
  }));

test('a requeue wakes some sleepers and moves others, if the word has its value', () =>
  script(function* () {
    const threads = yield* sleepers(wait(A), wait(A), wait(A), wait(B));
    const requeue = (value) => sys.futexrequeue({ address: A, newAddress: B, count: 1, newCount: 1, value });
    yield* expecting([requeue(5), 'EAGAIN'], [requeue(0), 2], [wake(B), 1], [sleep(1), 0]);
    expect(threads).toEqual([[0], [], [], [0]]);
    yield* expecting([wake(B, 9), 1], [wake(A, 9), 1]);
  }));

test.each([
  ['add', 'eq', 6, 9, 2],
  ['set', 'ne', 6, 3, 1],
  ['or', 'lt', 7, 7, 2],
  ['andn', 'le', 5, 4, 1],
  ['xor', 'gt', -1, 5, 2],
  ['add', 'ge', 7, 9, 1],
])('a wake-op that does %s 3 to a word of 6 and tests %s %i', (what, test, operand, after, woken) =>
  script(function* () {
    yield sys.futexstore({ address: B, value: 6 });
    yield* sleepers(wait(A), wait(B, { value: 6 }));
    yield* expecting(
      [sys.futexwakeop({ address: A, newAddress: B, what, value: 3, test, operand }), woken],
      [sys.futexstore({ address: B }), after],
      [wake(B), 2 - woken],
    );
  }),
);

test('a timeout is relative or absolute, and leaves nobody in the queue', () =>
  script(function* (context) {
    const timed = expecting([wait(A, { durationNs: 5 * MS }), 'ETIMEDOUT']);
    expect([yield* requestsIn(context, timed), context.ms()]).toEqual([{ futex: 1 }, 5]);
    yield* expecting([wait(A, { durationNs: 7 * MS, flags: ABSOLUTE }), 'ETIMEDOUT'], [wake(A), 0]);
    expect(context.ms()).toBe(7);
  }));

test('a handler with SA_RESTART restarts a wait, unless it has a timeout', () =>
  script(function* () {
    yield sys.sigaction({ signal: SIG.ALRM, action: HANDLER, flags: SA_RESTART });
    yield sys.setitimer({ what: 'real', durationNs: MS, intervalNs: 2 * MS });
    yield* expecting([wait(A, { durationNs: 9 * MS }), 'EINTR']);
    yield* inThread(sys.sigprocmask({ what: 'block', mask: -1 }), sleep(3), wake(A));
    yield* expecting([wait(A), 0]);
  }));

test("a thread's exit clears its word and wakes the thread that joins it", () =>
  script(function* ({ ms }) {
    const child = yield sys.thread({
      address: A,
      *body() {
        yield sleep(4);
      },
    });
    yield* expecting([wait(A, { value: child }), 0], [wait(A, { value: child }), 'EAGAIN']);
    yield* inThread(sys.settidaddress({ address: B }), sleep(3));
    expect([yield wait(B), ms()]).toEqual([0, 7]);
  }));

test('a child has a copy of a private word, and shares one in a shared mapping at any address', () =>
  script(function* () {
    const fd = yield sys.memfd();
    const [first, anonymous] = [
      yield sys.mmap({ fd, size: 16_384, flags: SHARED }),
      yield sys.mmap({ size: 1, flags: SHARED }),
    ];
    yield sys.futexstore({ address: A, value: 7 });
    const threads = yield* sleepers(wait(A, { value: 7 }), wait(first + 8196), wait(anonymous));
    yield* inChild(function* () {
      const second = yield sys.mmap({ fd, size: 4096, offset: 8192, flags: SHARED });
      yield* expecting(
        [sys.futexstore({ address: A, value: 8 }), 7],
        [wake(A), 0],
        [wake(second + 4, 1, { flags: PRIVATE }), 0],
        [wake(second + 4), 1],
        [wake(anonymous), 1],
      );
    });
    yield* expecting([sys.futexstore({ address: A }), 7], [wake(A), 1], [sleep(1), 0]);
    expect(threads).toEqual([[0], [0], [0]]);
  }));

test('a mutex refuses its owner a second lock, and anyone else the unlock', () =>
  script(function* () {
    yield* expecting([sys.futexlock({ address: A }), 0], [sys.futexlock({ address: A }), 'EDEADLK']);
    const other = yield* inThread(sys.futexunlock({ address: A }), sys.futexlock({ address: A, durationNs: MS }));
    yield sleep(2);
    expect(other).toEqual(['EPERM', 'ETIMEDOUT']);
  }));

test('no two threads hold a mutex at once', () => {
  const rounds = fc.array(fc.integer({ min: 1, max: 150 }), { minLength: 1, maxLength: 4 });
  const property = fc.property(fc.array(rounds, { maxLength: 5 }), fc.constantFrom(1, 3), (threads, cpus) => {
    let [inside, done] = [0, 0];
    const worker = (bursts) =>
      function* () {
        for (const ms of bursts) {
          yield sys.futexlock({ address: A });
          expect(++inside).toBe(1);
          yield compute(ms);
          inside--;
          done++;
          yield sys.futexunlock({ address: A });
        }
      };
    script(
      function* () {
        for (const bursts of threads) yield sys.thread({ body: worker(bursts) });
      },
      { cpus },
    );
    expect(done).toBe(threads.flat().length);
  });
  fc.assert(property, { numRuns: sampleCount(100) });
});

test('a condition variable in CSV sleeps until it is signalled, and survives conversion', async () => {
  const workload = await read([
    'pid,op,cpu_us,child,address,value,result',
    '1,thread,,2,,,',
    '1,futexlock,,,0x1000,,0',
    '1,futexunlock,100,,0x1000,,0',
    '1,futexwait,,,0x2000,0,0',
    '1,futexlock,,,0x1000,,0',
    '1,futexunlock,500,,0x1000,,0',
    '2,futexlock,3000,,0x1000,,0',
    '2,futexstore,,,0x2000,1,0',
    '2,futexwake,,,0x2000,,1',
    '2,futexunlock,1000,,0x1000,,0',
  ]);
  const options = { machine: 'ideal', cpus: 2 };
  const { metrics } = replay(workload, options);
  expect([metrics['run.elapsedUs'], metrics['fidelity.agreement']]).toEqual([3000 + 1000 + 500, 1]);
  expect((await run([...workloadCsv(workload)].join(''), options)).metrics).toEqual(metrics);
});
