import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MSG_DONTWAIT } from '../../../src/kernel/descriptor/file.ts';
import { MSG_NOSIGNAL, MSG_PEEK } from '../../../src/kernel/ipc/transfer.ts';
import { each, expecting, inThread, requestsIn, script, sleep, sys } from '../../support/script.ts';

const read = (fd, size = 9999, flags = MSG_DONTWAIT) => sys.read({ fd, size, flags });
const write = (fd, size, more = {}) => sys.write({ fd, size, flags: MSG_NOSIGNAL, ...more });

test('sequenced packets agree with a list of lengths', () => {
  const step = fc.tuple(fc.constantFrom('write', 'write', 'read', 'peek'), fc.nat(400));
  const property = fc.property(fc.array(step, { minLength: 30, maxLength: 60 }), (steps) =>
    script(
      function* () {
        yield sys.socketpair({ what: 'unixpacket', size: 1000 });
        const records = [];
        for (const [op, size] of steps) {
          if (op === 'write') {
            const fits = [...records, size].reduce((sum, length) => sum + (length || 1), 0) <= 1000;
            expect(yield write(3, size, { flags: MSG_DONTWAIT })).toBe(fits ? size : 'EAGAIN');
            if (fits) records.push(size);
            continue;
          }
          const flags = MSG_DONTWAIT | (op === 'peek' ? MSG_PEEK : 0);
          expect(yield read(4, size, flags)).toBe(records.length > 0 ? Math.min(size, records[0]) : 'EAGAIN');
          if (op === 'read') records.shift();
        }
      },
      { memoryBytes: 2 ** 23 },
    ),
  );
  fc.assert(property, { seed: 4, numRuns: 20 });
});

test('sequenced packets have connections, flow control, descriptors and an end', () =>
  script(function* () {
    yield* each(sys.socket({ what: 'unixpacket' }), sys.bind({ fd: 3, path: '/s' }), sys.listen({ fd: 3 }));
    yield* expecting(
      [sys.socket({ what: 'unixpacket' }), 4],
      [write(4, 1), 'ENOTCONN'],
      [sys.connect({ fd: 4, path: '/s' }), 0],
      [sys.accept({ fd: 3 }), 5],
      [sys.getsockopt({ fd: 5, what: 'so_type' }), ['seqpacket']],
      [sys.socket({ what: 'unix' }), 6],
      [sys.connect({ fd: 6, path: '/s' }), 'EPROTOTYPE'],
      [write(4, 4097), 'EMSGSIZE'],
      [sys.sendmsg({ fd: 4, size: 3000, values: [6] }), 3000],
    );
    const results = yield* inThread(write(4, 2000), sys.close({ fd: 4 }));
    yield sleep(1);
    expect(results).toEqual([]);
    yield* expecting(
      [sys.recvmsg({ fd: 5, size: 10 }), [10, 7]],
      [read(5, 9999, 0), 2000],
      [read(5, 9, 0), 0],
      [write(5, 1), 'EPIPE'],
    );
  }));

test('each raw socket of a protocol gets a datagram, with its IP header', () =>
  script(function* () {
    const raw = (value) => sys.socket({ what: 'raw', value });
    yield* each(raw(1), raw(1), raw(2), raw(0));
    yield* expecting(
      [write(3, 64, { path: 'localhost' }), 64],
      ...[84, 84, 'EAGAIN', 84].map((result, index) => [read(3 + index), result]),
      [sys.getsockopt({ fd: 5, what: 'so_protocol' }), [2]],
      [write(3, 1), 'EDESTADDRREQ'],
      [write(3, 1, { path: '10.0.0.1' }), 'ENETUNREACH'],
      [raw(256), 'EPROTONOSUPPORT'],
      [sys.socket({ what: 'rdm' }), 'EPROTONOSUPPORT'],
      [sys.setuid({ values: [7] }), 0],
      [raw(1), 'EACCES'],
    );
  }));

test("recvfrom gives the sender's name", () =>
  script(function* () {
    for (const fd of [3, 4]) yield* each(sys.socket({ what: 'udp' }), sys.bind({ fd, path: `:200${fd}` }));
    yield* expecting([write(3, 7, { path: 'localhost:2004' }), 7], [sys.recvfrom({ fd: 4, size: 99 }), [7, 2003]]);
  }));

test('gathered buffers are one message, and a list of more than eight takes memory', () =>
  script(function* (context) {
    const ones = (count) => Array(count).fill(1);
    const lists = function* (...pairs) {
      return (yield* requestsIn(context, expecting(...pairs))).iov;
    };
    yield sys.socketpair({ what: 'unixgram' });
    expect(yield* lists([sys.writev({ fd: 3, values: ones(8) }), 8], [sys.readv({ fd: 4, values: [5, 90] }), 8])).toBe(
      undefined,
    );
    expect(
      yield* lists([sys.writev({ fd: 3, values: ones(9) }), 9], [sys.recvmsg({ fd: 4, size: 99, buffers: 9 }), [9]]),
    ).toBe(2);
    yield* expecting(
      [sys.writev({ fd: 3, values: ones(1025) }), 'EINVAL'],
      [sys.writev({ fd: 3, values: [5, -1] }), 'EINVAL'],
      [sys.readv({ fd: 77, values: ones(9) }), 'EBADF'],
      [sys.sendmsg({ fd: 3, size: 1, buffers: 1025 }), 'EMSGSIZE'],
    );
  }));
