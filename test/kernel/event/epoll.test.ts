// The expected results are those of epoll(7) and epoll_ctl(2), and of the same calls made on Linux.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { O_NONBLOCK } from '../../../src/kernel/descriptor/file.ts';
import { EPOLL_FLAGS, WAIT_FLAGS } from '../../../src/kernel/event/epoll.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { eventsText } from '../../../src/workloads/trace/outcome.ts';
import { run } from '../../support/files.ts';
import { each, HANDLER, inChild, script, setOf, sleep, sys } from '../../support/script.ts';

const { EPOLLIN, EPOLLOUT, EPOLLRDHUP, EPOLLET, EPOLLONESHOT, EPOLLEXCLUSIVE } = EPOLL_FLAGS;
/** Each test opens its queue first. */
const QUEUE = 3;
const control = (what, to, flags = EPOLLIN, fd = QUEUE) => sys.epollctl({ fd, what, to, flags });
const write = (fd) => sys.write({ fd, size: 1 });

function* look(args = {}) {
  const result = yield sys.epollwait({ fd: QUEUE, durationNs: 0, ...args });
  return typeof result === 'string' ? result : eventsText(result);
}
const block = (args = {}) => look({ durationNs: undefined, ...args });

/** Opens the queue, and a pipe from 5 to 4 that it watches. */
const watchPipe = (flags) => each(sys.epollcreate(), sys.pipe(), control('add', 4, flags));

test('epoll_ctl and epoll_wait refuse what Linux refuses', () => {
  const results = script(function* () {
    yield* watchPipe(EPOLLIN);
    const file = yield sys.open({ path: '/tmp/a', flags: O_CREAT });
    const other = yield sys.epollcreate();
    return yield* each(
      ...[control('add', 4), control('mod', 5), control('del', 5), control('add', file), control('add', 99)],
      ...[control('add', QUEUE), control('add', 5, EPOLLIN, 4), control('mod', 4, EPOLLEXCLUSIVE)],
      ...[control('add', 5, EPOLLEXCLUSIVE | EPOLLONESHOT), control('add', other, EPOLLEXCLUSIVE)],
      ...[control('add', 5, EPOLLEXCLUSIVE), control('mod', 5)],
      ...[sys.epollwait({ fd: QUEUE, count: 0 }), sys.epollwait({ fd: 4 }), sys.epollwait({ fd: 99 })],
    );
  });
  expect(results.join(' ')).toBe(
    'EEXIST ENOENT ENOENT EPERM EBADF EINVAL EINVAL EINVAL EINVAL EINVAL 0 EINVAL EINVAL EINVAL EBADF',
  );
});

test('five queues may make a chain, but not six, nor a cycle', () => {
  const results = script(function* () {
    yield* each(...Array(6).fill(sys.epollcreate()));
    const links = [4, 5, 6, 7, 8].map((to) => control('add', to, EPOLLIN, to - 1));
    return yield* each(...links, control('add', 3, EPOLLIN, 8), control('add', 3, EPOLLIN, 4));
  });
  expect(results).toEqual([0, 0, 0, 0, 'ELOOP', 'ELOOP', 'ELOOP']);
});

test.each([
  ['level', EPOLLIN, ['4:in', '4:in', '4:in', '4:in']],
  ['edge', EPOLLIN | EPOLLET, ['4:in', 'timeout', '4:in', '4:in']],
  ['one-shot', EPOLLIN | EPOLLONESHOT, ['4:in', 'timeout', 'timeout', '4:in']],
])('%s: a write, no change, another write, and a mod', (_, flags, expected) => {
  const results = script(function* () {
    yield* watchPipe(flags);
    const seen = [];
    for (const step of [write(5), sleep(1), write(5), control('mod', 4, flags)]) {
      yield step;
      seen.push(yield* look());
    }
    return seen;
  });
  expect(results).toEqual(expected);
});

test('a wait sleeps until its timeout, an event, or a signal that its mask lets through', () => {
  const results = script(function* ({ ms }) {
    yield* watchPipe(EPOLLIN);
    yield sys.sigaction({ signal: SIG.USR1, action: HANDLER });
    yield sys.sigprocmask({ what: 'block', mask: setOf(SIG.USR1) });
    yield sys.fork({ body: () => each(sleep(20), sys.kill({ target: 100, signal: SIG.USR1 }), sleep(10), write(5)) });
    return [yield* look({ durationNs: 10e6 }), ms(), yield* block({ mask: 0 }), ms(), yield* block(), ms()];
  });
  expect(results).toEqual(['timeout', 10, 'EINTR', 20, '4:in', 30]);
});

test('the end of a pipe or a connection is reported without being asked for', () => {
  const results = script(function* () {
    yield* watchPipe(EPOLLIN);
    yield* each(write(5), sys.close({ fd: 5 }));
    const seen = [yield* look()];
    yield sys.read({ fd: 4, size: 1 });
    seen.push(yield* look());
    yield* each(sys.close({ fd: 4 }), sys.pipe(), control('add', 5, EPOLLOUT), sys.close({ fd: 4 }));
    seen.push(yield* look());
    yield* each(sys.close({ fd: 5 }), sys.socketpair(), control('add', 4, EPOLLIN | EPOLLOUT | EPOLLRDHUP));
    for (const step of [sleep(1), sys.shutdown({ fd: 5, what: 'write' }), sys.close({ fd: 5 })]) {
      yield step;
      seen.push(yield* look());
    }
    return seen;
  });
  expect(results).toEqual(['4:in|hup', '4:hup', '5:out|err', '4:out', '4:in|out|rdhup', '4:in|out|hup|rdhup']);
});

test('room to write is no edge for a descriptor that is watched for reading', () => {
  const results = script(function* () {
    yield* each(sys.epollcreate(), sys.socketpair(), control('add', 4, EPOLLIN | EPOLLET), write(5), write(4));
    const first = yield* look();
    yield sys.read({ fd: 5, size: 1 });
    return [first, yield* look()];
  });
  expect(results).toEqual(['4:in', 'timeout']);
});

test('a registration survives dup and fork, and ends with the last close of its file', () => {
  const results = script(function* () {
    yield* watchPipe(EPOLLIN);
    yield write(5);
    const copy = yield sys.dup({ fd: 4 });
    yield sys.close({ fd: 4 });
    const seen = [];
    yield* inChild(function* () {
      yield sys.close({ fd: copy });
      seen.push(yield* look());
    });
    seen.push(yield control('del', copy), yield* look());
    yield sys.close({ fd: copy });
    return [...seen, yield* look()];
  });
  expect(results).toEqual(['4:in', 'ENOENT', '4:in', 'timeout']);
});

test('events that do not fit take turns', () => {
  const results = script(function* () {
    yield sys.epollcreate();
    for (const to of [4, 5, 6]) yield* each(sys.eventfd({ count: 1 }), control('add', to));
    return [yield* look({ count: 2 }), yield* look({ count: 2 }), yield* look({ count: 2 })];
  });
  expect(results).toEqual(['4:in 5:in', '4:in 6:in', '5:in 6:in']);
});

test('a queue is readable while it has an event, for another queue and for select', () => {
  const results = script(function* ({ ms }) {
    yield* watchPipe(EPOLLIN);
    const fd = yield sys.epollcreate();
    yield control('add', QUEUE, EPOLLIN, fd);
    yield sys.fork({ body: () => each(sleep(5), write(5), sleep(5), write(5)) });
    const seen = [yield* block({ fd }), ms()];
    yield sys.read({ fd: 4, size: 1 });
    return [...seen, yield* look({ fd }), (yield sys.select({ reads: [fd] })).reads, ms()];
  });
  expect(results).toEqual(['3:in', 5, 'timeout', [6], 10]);
});

test.each([
  ['one queue, level triggered', true, EPOLLIN, 3],
  ['one queue, edge triggered', true, EPOLLIN | EPOLLET, 1],
  ['a queue each', false, EPOLLIN, 3],
  ['a queue each, exclusive', false, EPOLLIN | EPOLLEXCLUSIVE, 1],
])('three waiters on %s', (_, isShared, flags, expected) => {
  const woken = [];
  script(function* () {
    yield* watchPipe(flags);
    function* body() {
      const fd = isShared ? QUEUE : yield sys.epollcreate();
      if (!isShared) yield control('add', 4, flags, fd);
      if ((yield* look({ fd, durationNs: 9e6 })) !== 'timeout') woken.push(fd);
    }
    yield* each(...Array(3).fill(sys.fork({ body })), sleep(1), write(5), sleep(20));
  });
  expect(woken).toHaveLength(expected);
});

test('a narrowed wait sleeps for all its events, and leaves the others in the queue', () => {
  const results = script(function* ({ ms }) {
    yield sys.epollcreate();
    for (const to of [4, 5, 6]) yield* each(sys.eventfd(), control('add', to, EPOLLIN | EPOLLET));
    for (const fd of [4, 5, 6]) yield sys.fork({ body: () => each(sleep(fd), sys.eventwrite({ fd })) });
    const both = { reads: [6, 4], flags: WAIT_FLAGS.WAIT_ALL };
    const seen = [yield* block({ ...both, flags: both.flags | WAIT_FLAGS.WAIT_PEEK }), ms()];
    seen.push(yield* look(both), yield* look(both), yield* look({ ...both, rearm: [4] }));
    return [...seen, yield* look({ flags: WAIT_FLAGS.WAIT_LISTED }), yield* look()];
  });
  expect(results).toEqual(['4:in 6:in', 6, '4:in 6:in', 'timeout', '4:in', 'timeout', '5:in']);
});

test('a narrowed wait for a signalfd and a pipe ends, though another process causes the last event', () => {
  const result = script(function* () {
    yield* watchPipe(EPOLLIN);
    const mask = setOf(SIG.USR1);
    yield* each(sys.sigprocmask({ what: 'block', mask }), sys.signalfd({ mask }), control('add', 6));
    yield sys.fork({ body: () => each(sleep(1), sys.kill({ target: 100, signal: SIG.USR1 }), sleep(1), write(5)) });
    return yield* block({ reads: [6, 4], flags: WAIT_FLAGS.WAIT_ALL });
  });
  expect(result).toBe('4:in 6:in');
});

test('a wait looks only at the ready list, and each registration takes kernel memory', () => {
  const COUNT = 50;
  const { polls, bytes } = script(function* ({ kernel, malloc }) {
    yield* each(sys.epollcreate(), ...Array(COUNT).fill(sys.eventfd()));
    const before = malloc.statistics.liveBlockBytes;
    let polls = 0;
    for (let to = 4; to < 4 + COUNT; to++) yield control('add', to);
    for (let fd = 5; fd < 4 + COUNT; fd++)
      kernel.currentThread.process.files.get(fd).file.object.ready = () => ++polls < 0;
    yield sys.eventwrite({ fd: 4 });
    yield* look();
    return { polls, bytes: malloc.statistics.liveBlockBytes - before };
  });
  expect(polls).toBe(0);
  expect(bytes).toBeGreaterThanOrEqual(COUNT * 16 * 4);
});

test('the queue reports what a scan of every registration would', () => {
  const FDS = [4, 5, 6];
  const step = fc.record({
    what: fc.constantFrom('add', 'mod', 'del', 'write', 'write', 'read', 'wait', 'wait'),
    fd: fc.constantFrom(...FDS),
    mode: fc.constantFrom(0, EPOLLET, EPOLLONESHOT, EPOLLET | EPOLLONESHOT),
  });
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
    const [got, expected] = [[], []];
    script(function* () {
      yield* each(sys.epollcreate(), ...FDS.map(() => sys.eventfd({ flags: O_NONBLOCK })));
      const [readable, modes, armed, changed] = [new Set(), new Map(), new Set(), new Set()];
      for (const { what, fd, mode } of steps) {
        if (what === 'wait') {
          const due = FDS.filter(
            (at) => readable.has(at) && armed.has(at) && (changed.has(at) || !(modes.get(at) & EPOLLET)),
          );
          for (const at of due) if (modes.get(at) & EPOLLONESHOT) armed.delete(at);
          changed.clear();
          expected.push(due.map((at) => `${at}:in`).join(' ') || 'timeout');
          got.push(yield* look());
        } else if (what === 'read') {
          yield sys.eventread({ fd });
          readable.delete(fd);
        } else if (what === 'write') {
          yield sys.eventwrite({ fd });
          readable.add(fd);
          changed.add(fd);
        } else {
          const error = what === 'add' ? modes.has(fd) && 'EEXIST' : !modes.has(fd) && 'ENOENT';
          expected.push(error || 0);
          got.push(yield control(what, fd, EPOLLIN | mode));
          if (error) continue;
          for (const set of [armed, changed]) what === 'del' ? set.delete(fd) : set.add(fd);
          what === 'del' ? modes.delete(fd) : modes.set(fd, mode);
        }
      }
    });
    expect(got).toEqual(expected);
  });
  fc.assert(property, { seed: 15, numRuns: 60 });
});

test.each([...readFileSync('docs/events.md', 'utf8').matchAll(/```csv\n([^`]*)```/g)].map(([, csv], at) => [at, csv]))(
  'example %i of the manual gives the results that it shows',
  async (_, csv) => {
    const { error, metrics, tables } = await run(csv);
    expect([error, tables.disagreements ?? [], metrics['fidelity.agreement']]).toEqual([undefined, [], 1]);
  },
);
