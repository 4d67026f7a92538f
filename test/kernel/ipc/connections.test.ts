// The results with SOCK_LINUX are those that Linux gives to the same calls on loopback.
import { expect, test } from 'vitest';
import { O_NONBLOCK } from '../../../src/kernel/descriptor/file.ts';
import { SOCK_LINUX } from '../../../src/kernel/ipc/socket.ts';
import { MSG_MORE, MSG_NOSIGNAL } from '../../../src/kernel/ipc/transfer.ts';
import { each, expecting, inThread, script, sleep, sys } from '../../support/script.ts';

const tcp = (flags = 0) => sys.socket({ what: 'tcp', flags });
const connect = (fd, path = ':80', target = undefined) => sys.connect({ fd, path, target });
const read = (fd) => sys.read({ fd, size: 10_000 });
const write = (fd, size, flags = 0) => sys.write({ fd, size, flags: flags | MSG_NOSIGNAL });
const close = (fd) => sys.close({ fd });
const get = (fd, what) => sys.getsockopt({ fd, what });
const set = (fd, what, ...values) => sys.setsockopt({ fd, what, values });
const bind = (fd, path) => sys.bind({ fd, path });
const writable = (fd, durationNs = undefined) => sys.select({ writes: [fd], durationNs });
const listening = (flags = 0) => each(tcp(flags), bind(3, ':80'), sys.listen({ fd: 3, count: 9 }));

/** Leaves a listener at 3, a client at 4 and the accepted socket at 5. */
function* connected(flags = 0) {
  yield* listening(flags);
  yield* each(tcp(flags), connect(4), sys.accept({ fd: 3, flags: flags & O_NONBLOCK }));
}

test('a connect that does not block reports its outcome once', () =>
  script(function* () {
    yield* listening(O_NONBLOCK);
    yield* expecting(
      [sys.accept({ fd: 3 }), 'EAGAIN'],
      [tcp(O_NONBLOCK), 4],
      [sys.getpeername({ fd: 4 }), 'ENOTCONN'],
      [connect(4), 'EINPROGRESS'],
      [writable(4), { reads: [], writes: [4] }],
      [get(4, 'so_error'), [0]],
      [connect(4), 0],
      [connect(4), 'EISCONN'],
      [sys.getpeername({ fd: 4 }), 80],
      [sys.accept({ fd: 3 }), 5],
      [sys.getsockname({ fd: 5 }), 80],
    );
    expect(yield sys.getpeername({ fd: 5 })).toBe(yield sys.getsockname({ fd: 4 }));
  }));

test.each([
  [get(3, 'so_error'), ['error', 'ECONNREFUSED']],
  [connect(3), 'ECONNREFUSED'],
  [write(3, 1), 'ECONNREFUSED'],
  [read(3), 'ECONNREFUSED'],
])('a refusal makes the socket ready, and %j takes its error', (call, result) =>
  script(() =>
    expecting(
      [tcp(O_NONBLOCK), 3],
      [connect(3), 'EINPROGRESS'],
      [sys.select({ reads: [3], writes: [3] }), { reads: [3], writes: [3] }],
      [call, result],
      [get(3, 'so_error'), [0]],
    ),
  ),
);

test('a connection with another host is under way until its answer comes', () =>
  script(
    () =>
      expecting(
        [sys.route({ what: 'add', path: '0.0.0.0/0' }), 0],
        [tcp(O_NONBLOCK), 3],
        [connect(3, '192.0.2.1:80'), 'EINPROGRESS'],
        [writable(3), { reads: [], writes: [3] }],
        [connect(3, '192.0.2.1:80'), 0],
        [tcp(O_NONBLOCK), 4],
        // The wire is busy with this datagram, so the next request has to wait.
        [sys.socket({ what: 'udp', size: 99_999 }), 5],
        [sys.write({ fd: 5, size: 60_000, path: '192.0.2.1:9' }), 60_000],
        [connect(4, '192.0.2.1:80'), 'EINPROGRESS'],
        [connect(4, '192.0.2.1:80'), 'EALREADY'],
        [write(4, 1), 'EAGAIN'],
        [writable(4, 0), { reads: [], writes: [] }],
      ),
    { machine: 'amd64' },
  ));

test('an accept with a number sleeps for that connection, and leaves the others', () =>
  script(function* () {
    yield* listening(O_NONBLOCK);
    const accepted = yield* inThread(sys.accept({ fd: 3, target: 2 }), read(6));
    yield* each(tcp(), tcp(), connect(4, ':80', 1), write(4, 11), sleep(1));
    expect([accepted.length, yield sys.accept({ fd: 3, target: 0 })]).toEqual([0, 'EAGAIN']);
    yield* each(connect(5, ':80', 2), write(5, 22), sleep(1));
    expect([...accepted, ...(yield* each(sys.accept({ fd: 3 }), read(7)))]).toEqual([6, 22, 7, 11]);
  }));

test.each([
  ['unread bytes', SOCK_LINUX, write(4, 10), [3, 'ECONNRESET', 0, 'EPIPE', 'EPIPE']],
  ['bytes that were held back', SOCK_LINUX, write(4, 10, MSG_MORE), [3, 0, 0, 1, 'EPIPE']],
  ['nothing unread', SOCK_LINUX, write(4, 0), [3, 0, 0, 1, 'EPIPE']],
  ['no time to linger', 0, set(5, 'so_linger', 1, 0), [3, 'ECONNRESET', 0, 'EPIPE', 'EPIPE']],
  ['unread bytes, without SOCK_LINUX', 0, write(4, 10), [3, 0, 0, 'EPIPE', 'EPIPE']],
])('a close with %s', (_, flags, before, results) =>
  script(function* () {
    yield* connected(flags);
    yield* each(before, write(5, 3), close(5));
    expect(yield* each(read(4), read(4), read(4), write(4, 1), write(4, 1))).toEqual(results);
  }),
);

test('a reset wakes a reader, also of a connection that was never accepted', () =>
  script(function* () {
    yield* listening(SOCK_LINUX);
    yield* each(tcp(), connect(4));
    const reader = yield* inThread(read(4), sys.getpeername({ fd: 4 }), sys.shutdown({ fd: 4, what: 'write' }));
    yield* each(sleep(1), close(3), sleep(1));
    expect(reader).toEqual(['ECONNRESET', 'ENOTCONN', 'ENOTCONN']);
  }));

test('with SOCK_LINUX, a shutdown for reading keeps the bytes', () =>
  script(function* () {
    yield* each(sys.socketpair({ flags: SOCK_LINUX }), write(4, 5), sys.shutdown({ fd: 3, what: 'read' }));
    yield* expecting([read(3), 5], [read(3), 0], [write(4, 1), 'EPIPE']);
  }));

test('options are kept, checked and inherited', () =>
  script(function* () {
    yield* listening();
    yield* each(set(3, 'so_keepalive', 5), set(3, 'tcp_keepidle', 60), tcp(), connect(4), sys.accept({ fd: 3 }));
    yield* expecting(
      [get(5, 'so_keepalive'), [1]],
      [set(5, 'tcp_keepidle', 7), 0],
      [get(3, 'tcp_keepidle'), [60]],
      [get(4, 'so_keepalive'), [0]],
      [get(3, 'so_acceptconn'), [1]],
      [get(5, 'so_type'), ['stream']],
      [get(5, 'so_protocol'), [6]],
      [set(5, 'so_linger', 1), 'EINVAL'],
      [set(5, 'udp_gro', 1), 'ENOPROTOOPT'],
      [sys.socketpair(), [6, 7]],
      [set(6, 'tcp_nodelay', 1), 'EOPNOTSUPP'],
      [sys.pipe(), [8, 9]],
      [get(8, 'so_type'), 'ENOTSOCK'],
    );
  }));

test("a connection holds the reader's buffer and the writer's, and no less than its size", () =>
  script(function* () {
    yield* connected(O_NONBLOCK);
    yield* each(set(5, 'so_rcvbuf', 1000), set(4, 'so_sndbuf', 700));
    yield* each(sys.socketpair({ flags: O_NONBLOCK, size: 3000 }), set(7, 'so_rcvbuf', 1000));
    yield* expecting([write(4, 9999), 1700], [write(5, 9999), 8192], [write(6, 9999), 3000]);
  }));

test.each([
  ['so_rcvtimeo', 4, read(4), 'EAGAIN'],
  ['so_rcvtimeo', 3, sys.accept({ fd: 3 }), 'EAGAIN'],
  ['so_sndtimeo', 4, write(4, 9999), 8192],
])('%s of descriptor %i ends a wait', (what, fd, call, result) =>
  script(function* ({ ms }) {
    yield* connected();
    yield set(fd, what, 20_000);
    expect([yield call, ms()]).toEqual([result, 20]);
  }),
);

test.each([
  [':80', '127.0.0.1:80', 'so_keepalive', 'EADDRINUSE'],
  [':80', '127.0.0.1:80', 'so_reuseaddr', 0],
  [':80', ':80', 'so_reuseaddr', 'EADDRINUSE'],
  [':80', ':80', 'so_reuseport', 0],
  ['127.0.0.2:80', 'localhost:80', 'so_keepalive', 0],
])('binding %s and then %s with %s', (first, second, what, result) =>
  script(function* () {
    yield* each(tcp(), tcp(), set(3, what, 1), set(4, what, 1), bind(3, first));
    expect(yield bind(4, second)).toBe(result);
  }),
);

test('listeners that share a port take turns', () =>
  script(function* () {
    for (const fd of [3, 4])
      yield* each(tcp(O_NONBLOCK), set(fd, 'so_reuseport', 1), bind(fd, ':80'), sys.listen({ fd, count: 9 }));
    yield* each(tcp(), connect(5), tcp(), connect(6));
    expect(yield* each(...[3, 3, 4].map((fd) => sys.accept({ fd })))).toEqual([7, 'EAGAIN', 8]);
  }));
