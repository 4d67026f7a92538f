// The expected results are those of eventfd(2) and timerfd_create(2).
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MSG_DONTWAIT, MSG_WAITALL, O_NONBLOCK } from '../../../src/kernel/descriptor/file.ts';
import { EFD_SEMAPHORE } from '../../../src/kernel/event/eventfd.ts';
import { each, runScripts, script, sleep, sys } from '../../support/script.ts';

const fd = 3;
const READ = sys.eventread({ fd });

test.each([
  ['counter', 0, [5, 'EAGAIN', 'EAGAIN']],
  ['semaphore', EFD_SEMAPHORE, [1, 1, 1]],
])('an eventfd as a %s', (_, mode, expected) => {
  const create = sys.eventfd({ count: 2, flags: O_NONBLOCK | mode });
  expect(script(() => each(create, sys.eventwrite({ fd, count: 3 }), READ, READ, READ))).toEqual([fd, 8, ...expected]);
});

test('a plain read or write moves eight bytes, and needs that many', () => {
  const transfers = ['write', 'read'].flatMap((op) => [7, 9].map((size) => sys[op]({ fd, size })));
  const results = script(() => each(sys.eventfd(), ...transfers, sys.eventread({ fd: 0 }), sys.timerfdget({ fd })));
  expect(results).toEqual([fd, 'EINVAL', 8, 'EINVAL', 8, 'EINVAL', 'EINVAL']);
});

test('a read sleeps for its count, and a write for room', () => {
  const results = script(function* ({ ms }) {
    yield sys.eventfd();
    const add = sys.eventwrite({ fd, count: 2 });
    yield sys.fork({ body: () => each(sleep(1), add, sleep(1), add, sleep(1), READ) });
    const seen = [yield sys.eventread({ fd, count: 3, flags: MSG_WAITALL }), ms()];
    return [...seen, yield sys.eventwrite({ fd, count: Number.MAX_SAFE_INTEGER }), ms()];
  });
  expect(results).toEqual([3, 2, 8, 3]);
});

test('a timer expires after its duration or at its time, and a new setting forgets its expirations', () => {
  const results = script(function* ({ ms }) {
    yield* each(sys.timerfd(), sleep(10), sys.timerfdset({ fd, durationNs: 5e6, intervalNs: 2e6 }));
    const seen = [yield READ, ms(), yield sys.eventread({ fd, count: 3, flags: MSG_WAITALL }), ms()];
    yield sleep(5);
    seen.push(yield sys.timerfdset({ fd, durationNs: 40e6, flags: 1 }), yield sys.timerfdget({ fd }));
    return [...seen, (yield sys.select({ reads: [fd] })).reads, ms(), yield READ, yield sys.timerfdget({ fd })];
  });
  expect(results).toEqual([
    ...[1, 15, 3, 21],
    ...[
      { leftNs: 1e6, intervalNs: 2e6 },
      { leftNs: 14e6, intervalNs: 0 },
    ],
    ...[[fd], 40, 1, { leftNs: 0, intervalNs: 0 }],
  ]);
});

test('the reads of a periodic timer add up to the periods that have passed', () => {
  const pauses = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 });
  const property = fc.property(fc.integer({ min: 1, max: 9 }), pauses, (periodMs, pausesMs) => {
    const total = script(function* () {
      yield* each(sys.timerfd(), sys.timerfdset({ fd, durationNs: periodMs * 1e6, intervalNs: periodMs * 1e6 }));
      let sum = 0;
      for (const pauseMs of pausesMs) {
        yield sleep(pauseMs);
        sum += Number(yield sys.eventread({ fd, flags: MSG_DONTWAIT })) || 0;
      }
      return sum;
    });
    expect(total).toBe(Math.floor(pausesMs.reduce((a, b) => a + b) / periodMs));
  });
  fc.assert(property, { seed: 15, numRuns: 30 });
});

test('a periodic timer that nobody reads does not keep a deadlocked machine running', () => {
  const { ms } = runScripts([
    () => each(sys.timerfd(), sys.timerfdset({ fd, durationNs: 1e6, intervalNs: 1 }), sys.pause()),
  ]);
  expect(ms()).toBe(1);
});
