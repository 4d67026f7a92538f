// The expected results are those of kqueue(2).
import { expect, test } from 'vitest';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { KEVENT_FLAGS } from '../../../src/kernel/event/kqueue.ts';
import { outcomeText } from '../../../src/workloads/trace/outcome.ts';
import { each, inChild, script, sleep, sys } from '../../support/script.ts';

const { EV_ADD, EV_DELETE, EV_ENABLE, EV_DISABLE, EV_ONESHOT, EV_CLEAR, EV_DISPATCH, NOTE_TRIGGER } = KEVENT_FLAGS;
const change = (what, target, flags, more = {}) => sys.kevent({ fd: 3, what, target, flags, ...more });
const WRITE = sys.write({ fd: 5, size: 1 });

function* collect(durationNs) {
  return outcomeText({ op: 'keventwait', args: {} }, yield sys.keventwait({ fd: 3, durationNs }));
}

/** Opens a queue, and a pipe from 5 to 4. Then it takes each step, and gives what the queue has after it. */
const afterEach = (...steps) =>
  script(function* () {
    yield* each(sys.kqueue(), sys.pipe());
    const seen = [];
    for (const step of steps) {
      const result = yield step;
      seen.push(typeof result === 'string' ? result : (yield* collect(0)).replace('timeout', '-'));
    }
    return seen.join(', ');
  });

test.each([
  [0, '-, read:4, read:4, read:4, read:4'],
  [EV_CLEAR, '-, read:4, -, read:4, read:4'],
  [EV_ONESHOT, '-, read:4, -, -, ENOENT'],
  [EV_DISPATCH, '-, read:4, -, -, read:4'],
  [EV_DISABLE, '-, -, -, -, read:4'],
])('a read filter with the flags %i', (flags, expected) => {
  expect(afterEach(change('read', 4, EV_ADD | flags), WRITE, sleep(1), WRITE, change('read', 4, EV_ENABLE))).toBe(
    expected,
  );
});

test('a filter shows the end of a pipe, and goes with a delete or with its own descriptor', () => {
  const add = change('write', 5, EV_ADD);
  const remove = change('write', 5, EV_DELETE);
  expect(afterEach(add, add, remove, remove, change('read', 9, EV_ADD))).toBe('write:5, write:5, -, ENOENT, EBADF');
  expect(afterEach(change('read', 4, EV_ADD), sys.close({ fd: 5 }))).toBe('-, read:4:eof');
  expect(afterEach(add, sys.dup({ fd: 5 }), sys.close({ fd: 5 }), sys.eventfd(), remove)).toBe(
    'write:5, write:5, -, -, ENOENT',
  );
});

test('a user event stays triggered unless it clears', () => {
  const trigger = change('user', 1, NOTE_TRIGGER);
  expect(afterEach(change('user', 1, EV_ADD), trigger, sleep(1))).toBe('-, user:1, user:1');
  expect(afterEach(change('user', 1, EV_ADD | EV_CLEAR), trigger, sleep(1), trigger)).toBe('-, user:1, -, user:1');
});

test('a timer is periodic unless it is one-shot, and counts its expirations', () => {
  const timer = (flags) => change('timer', 7, EV_ADD | flags, { durationNs: 2e6 });
  expect(afterEach(timer(0), sleep(7), sleep(0.5), sleep(1))).toBe('-, timer:7:3, -, timer:7:1');
  expect(afterEach(timer(EV_ONESHOT), sleep(7), sleep(7))).toBe('-, timer:7:1, -');
});

test('a signal filter counts a signal that is ignored', () => {
  const kill = sys.kill({ target: 100, signal: SIG.HUP });
  const ignore = sys.sigaction({ signal: SIG.HUP, action: SIG_IGN });
  const steps = [
    ignore,
    change('signal', SIG.HUP, EV_ADD | EV_DISABLE),
    kill,
    kill,
    change('signal', SIG.HUP, EV_ENABLE),
  ];
  expect(afterEach(...steps, sleep(1), change('signal', 99, EV_ADD))).toBe('-, -, -, -, signal:1:2, -, EINVAL');
});

test('a wait sleeps until a process exits, which is reported once', () => {
  const results = script(function* ({ ms }) {
    yield* each(sys.kqueue(), sys.fork({ child: 200, body: () => each(sleep(5)) }), change('proc', 200, EV_ADD));
    return [yield change('proc', 300, EV_ADD), yield* collect(), ms(), yield* collect(1e6), ms()];
  });
  expect(results).toEqual(['ESRCH', 'proc:200', 5, 'timeout', 6]);
});

test('a child does not inherit a kqueue, and an epoll queue is none', () => {
  const results = script(function* () {
    const seen = [];
    yield* each(sys.kqueue(), sys.epollcreate());
    yield* inChild(function* () {
      seen.push(yield sys.close({ fd: 3 }), yield sys.close({ fd: 4 }));
    });
    return [...seen, yield sys.keventwait({ fd: 4 }), yield sys.epollwait({ fd: 3 })];
  });
  expect(results).toEqual(['EBADF', 0, 'EBADF', 'EINVAL']);
});
