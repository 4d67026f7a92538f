import { expect, test } from 'vitest';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { O_NONBLOCK } from '../../../src/kernel/descriptor/file.ts';
import { times } from '../../support/kernel.ts';
import { each, expecting, inThread, requestsIn, script, sleep, sys } from '../../support/script.ts';

const VAX = { machine: 'vax' };
const read = (fd, size = 10_000) => sys.read({ fd, size });
const write = (fd, size, path = '') => sys.write({ fd, size, path });
const listening = (what, path, count = 1) =>
  each(sys.socket({ what }), sys.bind({ fd: 3, path }), sys.listen({ fd: 3, count }));

test.each([
  ['unix', '/socket'],
  ['tcp', 'localhost:80'],
])('a %s connection carries bytes each way until that way is shut down', (what, path) =>
  script(function* () {
    yield sys.sigaction({ signal: SIG.PIPE, action: SIG_IGN });
    expect(yield* listening(what, path)).toEqual([3, 0, 0]);
    yield* expecting(
      [sys.socket({ what }), 4],
      [read(4), 'ENOTCONN'],
      [sys.accept({ fd: 4 }), 'EINVAL'],
      [sys.bind({ fd: 4, path }), 'EADDRINUSE'],
      [sys.connect({ fd: 4, path }), 0],
      [sys.connect({ fd: 4, path }), 'EISCONN'],
      [write(4, 100), 100],
      [write(4, 200), 200],
      [sys.accept({ fd: 3 }), 5],
      [sys.shutdown({ fd: 4, what: 'write' }), 0],
      [write(4, 1), 'EPIPE'],
      [read(5), 300],
      [read(5), 0],
      [write(5, 7), 7],
      [read(4), 7],
      [sys.close({ fd: 3 }), 0],
      [sys.socket({ what }), 3],
      [sys.connect({ fd: 3, path }), 'ECONNREFUSED'],
    );
  }),
);

test('a TCP socket has two control blocks, any other has one, and an address passes in an mbuf', () =>
  script(function* (context) {
    const requests = (...calls) => requestsIn(context, each(...calls));
    expect(yield* requestsIn(context, listening('tcp', ':80'))).toEqual({ socket: 1, pcb: 2, mbuf: 1 });
    expect(
      yield* requests(sys.socket({ what: 'tcp' }), sys.connect({ fd: 4, path: ':80' }), sys.accept({ fd: 3 })),
    ).toEqual({ socket: 2, pcb: 4, mbuf: 2 });
    expect(yield* requests(sys.socket({ what: 'udp' }), sys.pipe())).toEqual({ socket: 3, pcb: 3 });
  }, VAX));

// An mbuf holds 108 bytes, and from 208 on a cluster of one page.
test.each([
  [108, 1],
  [109, 2],
  [207, 2],
  [208, 1],
  [1024 + 109, 3],
  [20 * 1024, 20],
])('a write of %i bytes takes %i mbufs, however it is read', (size, mbuf) =>
  script(function* (context) {
    yield sys.socketpair();
    yield* inThread(...times(Math.ceil(size / 100), () => read(3, 100)));
    expect(yield* requestsIn(context, each(write(4, size)))).toEqual({ mbuf });
    yield sys.close({ fd: 4 });
  }, VAX),
);

test('a full buffer holds back its writer', () =>
  script(function* () {
    yield* each(sys.socketpair({ flags: O_NONBLOCK }), sys.socketpair());
    yield* expecting([write(3, 5000), 4096], [write(3, 1), 'EAGAIN'], [read(4, 600), 600], [write(3, 5000), 600]);
    const writer = yield* inThread(write(5, 5000));
    yield sleep(1);
    expect(writer).toEqual([]);
    yield* each(read(6), sleep(1));
    expect(writer).toEqual([5000]);
  }));

test('1.5 times the backlog of connections may wait, and they close with the listener', () =>
  script(function* () {
    yield* listening('tcp', ':80', 2);
    const results = [];
    while (results.length < 5) results.push(yield sys.connect({ fd: yield sys.socket({ what: 'tcp' }), path: ':80' }));
    // sonewconn refuses when the queue is already longer than 3 * 2 / 2.
    expect(results).toEqual([0, 0, 0, 0, 'ECONNREFUSED']);
    yield* expecting([sys.close({ fd: 3 }), 0], [read(4), 0]);
  }));

test.each([
  ['unixgram', '/socket', 'ENOBUFS'],
  ['udp', 'localhost:53', 900],
])('%s keeps message boundaries, and loses what does not fit', (what, path, whenFull) =>
  script(() =>
    expecting(
      [sys.socket({ what, size: 1000, flags: O_NONBLOCK }), 3],
      [sys.bind({ fd: 3, path }), 0],
      [sys.listen({ fd: 3 }), 'EOPNOTSUPP'],
      [sys.socket({ what, size: 1e15 }), 4],
      [write(4, 1), 'EDESTADDRREQ'],
      [write(4, 1e9, path), 'EMSGSIZE'],
      [write(4, 300, path), 300],
      [sys.connect({ fd: 4, path }), 0],
      [write(4, 0), 0],
      [write(4, 50), 50],
      [write(4, 900), whenFull],
      [read(3, 10), 10],
      [read(3), 0],
      [read(3), 50],
      [read(3), 'EAGAIN'],
    ),
  ),
);

test('only the superuser binds a port below 1024', () =>
  script(function* () {
    yield* each(sys.setuid({ values: [7] }), sys.socket({ what: 'udp' }));
    yield* expecting(
      [sys.bind({ fd: 3, path: ':1023' }), 'EACCES'],
      [sys.bind({ fd: 3, path: ':65536' }), 'EINVAL'],
      [sys.bind({ fd: 3, path: ':1024' }), 0],
    );
  }));

test.each([
  ['read', 'udp', read(3), 0],
  ['select', 'udp', sys.select({ reads: [3] }), 'EBADF'],
  ['accept', 'tcp', sys.accept({ fd: 3 }), 'EINVAL'],
])('a close by another thread ends a %s', (_, what, call, result) =>
  script(function* () {
    yield* listening(what, ':80');
    const sleeper = yield* inThread(call);
    yield* each(sleep(1), sys.close({ fd: 3 }), sleep(1));
    expect(sleeper).toEqual([result]);
  }),
);

test('a socket that is closed while bind waits for an mbuf takes no port', () =>
  script(
    function* () {
      yield* each(sys.socket({ what: 'udp' }), sys.pipe(), write(5, 1));
      const binder = yield* inThread(sys.bind({ fd: 3, path: ':53' }));
      yield* each(sleep(1), sys.close({ fd: 3 }), read(4), sleep(1), sys.socket({ what: 'udp' }));
      expect([binder, yield sys.bind({ fd: 3, path: ':53' })]).toEqual([['EBADF'], 0]);
    },
    { typeLimits: { mbuf: 128 } },
  ));

test('a connection that one process has no descriptor for goes to the next', () =>
  script(function* () {
    yield* listening('tcp', ':80');
    const results = [];
    function* body() {
      results.push(yield sys.accept({ fd: 3 }));
    }
    yield sys.fork({
      *body() {
        yield* inThread(sys.setrlimit({ what: 'nofile', values: [4, 4] }));
        yield* body();
      },
    });
    yield* each(sleep(1), sys.fork({ body }), sleep(1), sys.socket({ what: 'tcp' }));
    yield* each(sys.connect({ fd: 4, path: ':80' }), sleep(1));
    expect(results).toEqual(['EMFILE', 4]);
  }));
