import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { MSG_DONTWAIT, MSG_WAITALL } from '../../../src/kernel/descriptor/file.ts';
import { SOCK_LINUX } from '../../../src/kernel/ipc/socket.ts';
import { MSG_NOSIGNAL, MSG_OOB, MSG_PEEK } from '../../../src/kernel/ipc/transfer.ts';
import { each, expecting, inThread, script, setOf, sleep, sys } from '../../support/script.ts';

const read = (size, flags = 0, fd = 5) => sys.read({ fd, size, flags });
const write = (size, flags = 0, fd = 4) => sys.write({ fd, size, flags });
const atMark = sys.sockatmark({ fd: 5 });
const exceptions = (durationNs = 0, fd = 5) => sys.select({ exceptions: [fd], durationNs });
const found = (...fds) => ({ reads: [], writes: [], exceptions: fds });
const inline = sys.setsockopt({ fd: 5, what: 'so_oobinline', values: [1] });

/** Connects descriptor 4 to descriptor 5. */
const connection = (flags = 0) =>
  each(
    ...[sys.socket({ what: 'tcp', flags }), sys.bind({ fd: 3, path: ':2000' }), sys.listen({ fd: 3 })],
    ...[sys.socket({ what: 'tcp', flags }), sys.connect({ fd: 4, path: 'localhost:2000' }), sys.accept({ fd: 3 })],
  );

test.each([false, true])('a stream agrees with a string of bytes that has a mark in it (inline: %s)', (isInline) => {
  const step = fc.tuple(
    fc.constantFrom('write', 'urgent', 'read', 'read', 'peek', 'take'),
    fc.integer({ min: 1, max: 6 }),
  );
  const property = fc.property(fc.array(step, { minLength: 20, maxLength: 50 }), (steps) =>
    script(
      function* () {
        yield* connection();
        if (isInline) yield inline;
        let [stream, hasByte] = ['', false];
        for (const [op, size] of steps) {
          if (op === 'write' || op === 'urgent') expect(yield write(size, op === 'urgent' ? MSG_OOB : 0)).toBe(size);
          if (op === 'write') stream += 'x'.repeat(size);
          else if (op === 'urgent') {
            stream = `${stream.replace('|', '')}${'x'.repeat(size - 1)}|${isInline ? 'x' : ''}`;
            hasByte = !isInline;
          } else if (op === 'take') {
            expect(yield read(size, MSG_OOB)).toBe(hasByte && stream.includes('|') ? 1 : 'EINVAL');
            hasByte = false;
          } else {
            const [whole, bytes] = new RegExp(`^\\|?(x{1,${size}})`).exec(stream) ?? [''];
            expect(yield read(size, MSG_DONTWAIT | (op === 'peek' ? MSG_PEEK : 0))).toBe(bytes?.length ?? 'EAGAIN');
            if (op === 'read') stream = stream.slice(whole.length);
          }
          yield* expecting(
            [atMark, Number(stream[0] === '|')],
            [exceptions(), stream.includes('|') ? found(5) : found()],
          );
        }
      },
      { memoryBytes: 2 ** 23 },
    ),
  );
  fc.assert(property, { seed: 3, numRuns: 20 });
});

test("urgent data wakes a select, and raises SIGURG at the socket's owner", () =>
  script(function* () {
    yield* connection();
    yield* each(
      sys.sigprocmask({ what: 'block', mask: setOf(SIG.URG) }),
      sys.fcntl({ fd: 5, what: 'setown', target: 100 }),
    );
    const results = yield* inThread(exceptions(1e9));
    yield* each(sleep(1), write(3), sleep(1));
    expect([results, yield sys.sigpending()]).toEqual([[], 0]);
    yield* each(write(1, MSG_OOB), sleep(1));
    expect([results, yield sys.sigpending()]).toEqual([[found(5)], setOf(SIG.URG)]);
  }));

test('a read that waits for more still stops at the mark, and a peek leaves the urgent byte', () =>
  script(function* () {
    yield* connection();
    yield* each(write(4, MSG_OOB), write(5));
    yield* expecting([read(1, MSG_OOB | MSG_PEEK), 1], [read(8, MSG_WAITALL), 3], [read(9, MSG_OOB), 1], [read(8), 5]);
  }));

test("Linux's exception ends when the byte is taken, and 4.4BSD's lasts", () => {
  for (const flags of [0, SOCK_LINUX])
    script(function* () {
      yield* connection(flags);
      yield* each(write(2, MSG_OOB), read(1, MSG_OOB));
      expect(yield exceptions()).toEqual(flags ? found() : found(5));
    });
});

test("Linux's empty read passes the mark, and 4.4BSD's does not", () => {
  for (const flags of [0, SOCK_LINUX])
    script(function* () {
      yield* connection(flags);
      yield* expecting([write(1, MSG_OOB), 1], [read(1, MSG_DONTWAIT), 'EAGAIN'], [atMark, flags ? 0 : 1]);
    });
});

test('urgent bytes pass a full buffer, but only 512 of those that stay in it', () =>
  script(function* () {
    yield* connection();
    yield* each(inline, write(8192));
    expect(yield write(1, MSG_DONTWAIT)).toBe('EAGAIN');
    for (let sent = 0; sent < 512; sent++) expect(yield write(1, MSG_OOB)).toBe(1);
    yield* expecting(
      [write(1, MSG_OOB), 'ENOBUFS'],
      [sys.close({ fd: 5 }), 0],
      [write(1, MSG_OOB | MSG_NOSIGNAL), 'EPIPE'],
    );
  }));

test('urgent data goes to another machine, and comes from one', () =>
  script(function* () {
    yield* each(
      sys.route({ what: 'add', path: '10.0.0.0/8' }),
      sys.socket({ what: 'tcp' }),
      sys.connect({ fd: 3, path: '10.0.0.1:23' }),
    );
    yield* each(sys.arrive({ fd: 3, what: 'urgent', size: 4 }), sys.arrive({ fd: 3, size: 5, durationNs: 1e6 }));
    yield* expecting([exceptions(1e9, 3), found(3)], [read(1, MSG_OOB, 3), 1], [write(2, MSG_OOB, 3), 2]);
    yield sleep(100);
    yield* expecting([read(99, 0, 3), 3], [read(99, 0, 3), 5]);
  }));

test('only TCP has urgent data', () =>
  script(function* () {
    yield* each(
      sys.socketpair(),
      sys.socketpair({ what: 'unixgram' }),
      sys.socketpair({ what: 'unixpacket' }),
      sys.pipe(),
    );
    for (const fd of [3, 5, 7])
      yield* expecting([write(1, MSG_OOB, fd), 'EOPNOTSUPP'], [read(1, MSG_OOB, fd), 'EOPNOTSUPP']);
    yield* expecting(
      [write(1, MSG_OOB, 10), 'ENOTSOCK'],
      [read(1, MSG_OOB, 9), 'ENOTSOCK'],
      [exceptions(0, 77), 'EBADF'],
    );
  }));
