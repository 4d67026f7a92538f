import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { O_ASYNC, O_CLOEXEC, O_NONBLOCK } from '../../../src/kernel/descriptor/file.ts';
import { HANDLER, inChild, script, sleep, sys } from '../../support/script.ts';

const writing = (fd, size, afterMs) =>
  function* () {
    yield sleep(afterMs);
    yield sys.write({ fd, size });
  };

test('a write wakes only as many readers as it has bytes for, and end of file wakes the rest', () => {
  const READERS = 50;
  const got = [];
  const switches = script(function* ({ kernel }) {
    const [from, into] = yield sys.pipe();
    function* body() {
      yield sys.close({ fd: into });
      got.push(yield sys.read({ fd: from, size: 1 }));
    }
    for (let count = 0; count < READERS; count++) yield sys.fork({ body });
    yield sleep(1);
    const before = kernel.cpu.switches;
    yield sys.write({ fd: into, size: 3 });
    yield sleep(1);
    return kernel.cpu.switches - before;
  });
  expect(switches).toBe(3 + 1); // to each of three readers, and back
  expect(got).toEqual([1, 1, 1, ...Array(READERS - 3).fill(0)]);
});

test('every new descriptor is the lowest free one', () => {
  const step = fc.tuple(fc.constantFrom('open', 'dup', 'dupfd', 'dup2', 'close', 'close'), fc.nat(9), fc.nat(9));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      script(function* () {
        const open = new Set([0, 1, 2]);
        const lowest = (from) => (open.has(from) ? lowest(from + 1) : from);
        for (const [op, fd, to] of steps) {
          const wanted =
            op === 'open' || open.has(fd)
              ? { open: lowest(0), dup: lowest(0), dupfd: lowest(to), dup2: to, close: 0 }[op]
              : 'EBADF';
          const args = op === 'open' ? {} : { fd, to };
          expect(yield op === 'dupfd' ? sys.fcntl({ what: op, ...args }) : sys[op](args)).toBe(wanted);
          if (op === 'close') open.delete(fd);
          else if (wanted !== 'EBADF') open.add(wanted);
        }
      });
    }),
  );
});

test('status flags are shared through dup and fork; close-on-exec belongs to one descriptor', () => {
  const results = script(function* () {
    const fd = yield sys.open({ flags: O_CLOEXEC });
    const copy = yield sys.dup({ fd });
    yield* inChild(function* () {
      yield sys.fcntl({ what: 'setfl', fd, flags: O_NONBLOCK });
    });
    yield sys.exec();
    return [yield sys.fcntl({ what: 'getfl', fd: copy }), yield sys.fcntl({ what: 'getfd', fd })];
  });
  expect(results).toEqual([O_NONBLOCK, 'EBADF']);
});

test('a full pipe holds its writer back, and the reader gets end of file when the last writer closes', () => {
  const results = script(function* ({ ms, machine, freeFrames, malloc, kernel }) {
    const [from, into] = yield sys.pipe();
    let doneMs = 0;
    yield sys.fork({
      *body() {
        yield sys.write({ fd: into, size: 10_000 });
        doneMs = ms();
      },
    });
    yield sys.close({ fd: into });
    const reads = [];
    for (let round = 0; round < 4; round++) {
      yield sleep(10);
      reads.push(yield sys.read({ fd: from, size: 9999 }));
    }
    const clusters =
      freeFrames -
      machine.frames.free -
      kernel.vm.userAreaMemory.frames -
      malloc.arena.heldPages -
      malloc.arena.pagesFor(malloc.arena.bookkeepingBytes);
    return [reads, doneMs, clusters];
  });
  expect(results).toEqual([[4096, 4096, 1808, 0], 20, 0]);
});

test('without blocking, a pipe gives EAGAIN, takes what fits, and never splits a small write', () => {
  const results = script(function* () {
    const [from, into] = yield sys.pipe({ flags: O_NONBLOCK });
    const write = (size) => sys.write({ fd: into, size });
    return [
      yield sys.read({ fd: from, size: 1 }),
      yield write(4000),
      yield write(200),
      yield write(600),
      yield sys.write({ fd: from, size: 1 }),
    ];
  });
  expect(results).toEqual(['EAGAIN', 4000, 'EAGAIN', 96, 'EBADF']);
});

test('a write with no reader raises SIGPIPE, and gives EPIPE if that is ignored', () => {
  const results = script(function* () {
    const [from, into] = yield sys.pipe();
    yield sys.close({ fd: from });
    const { code } = yield* inChild(writing(into, 1, 0));
    yield sys.signal({ signal: SIG.PIPE, action: SIG_IGN });
    return [code, yield sys.write({ fd: into, size: 1 })];
  });
  expect(results).toEqual([SIG.PIPE, 'EPIPE']);
});

test('a socket pair goes both ways, and shutdown ends one of them', () => {
  const results = script(function* () {
    const [a, b] = yield sys.socketpair();
    yield* [sys.write({ fd: a, size: 3 }), sys.shutdown({ fd: a, what: 'write' }), sys.write({ fd: b, size: 5 })];
    const read = (fd) => sys.read({ fd, size: 9 });
    return [yield read(b), yield read(b), yield read(a)];
  });
  expect(results).toEqual([3, 0, 5]);
});

test('select times out, or wakes for the descriptor that becomes ready', () => {
  const results = script(function* ({ ms }) {
    const [[quiet], [from, into]] = [yield sys.pipe(), yield sys.pipe()];
    yield sys.fork({ body: writing(into, 1, 30) });
    const reads = [quiet, from];
    const first = [yield sys.select({ reads, durationNs: 10e6 }), ms()];
    return [
      ...first,
      yield sys.select({ reads }),
      ms(),
      yield sys.select({ reads: [quiet], writes: [into] }),
      yield sys.select({ reads: [40] }),
    ];
  });
  expect(results).toEqual([
    { reads: [], writes: [] },
    10,
    { reads: [5], writes: [] },
    30,
    { reads: [], writes: [6] },
    'EBADF',
  ]);
});

test('O_ASYNC sends SIGIO to the owner when data comes', () => {
  const results = script(function* ({ ms }) {
    const [fd, into] = yield sys.pipe();
    yield sys.sigaction({ signal: SIG.IO, action: HANDLER });
    yield* [sys.fcntl({ what: 'setown', fd, target: 100 }), sys.fcntl({ what: 'setfl', fd, flags: O_ASYNC })];
    yield sys.fork({ body: writing(into, 1, 12) });
    return [yield sys.pause(), ms()];
  });
  expect(results).toEqual(['EINTR', 12]);
});

test('room in a pipe wakes only the writers that fit, and closing the read end wakes the rest', () => {
  const got = [];
  const switches = script(function* ({ kernel }) {
    const [from, into] = yield sys.pipe();
    yield sys.sigaction({ signal: SIG.PIPE, action: SIG_IGN });
    yield sys.write({ fd: into, size: 4096 });
    for (const size of [500, ...Array(50).fill(10)]) {
      yield sys.fork({
        *body() {
          yield sys.close({ fd: from });
          got.push(yield sys.write({ fd: into, size }));
        },
      });
    }
    yield sleep(1);
    const before = kernel.cpu.switches;
    yield sys.read({ fd: from, size: 35 });
    yield sleep(1);
    return kernel.cpu.switches - before;
  });
  expect(switches).toBe(3 + 1); // to each of three writers, and back
  expect(got).toEqual([10, 10, 10, ...Array(48).fill('EPIPE')]);
});
