// The results are those that Linux gives to the same calls. `script` also checks that nothing is left allocated.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MSG_DONTWAIT, MSG_WAITALL, O_NONBLOCK, O_RDWR } from '../../../src/kernel/descriptor/file.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { MSG_CMSG_CLOEXEC, MSG_NOSIGNAL, MSG_PEEK, MSG_WAITFORONE } from '../../../src/kernel/ipc/transfer.ts';
import { each, expecting, inThread, requestsIn, script, sleep, sys } from '../../support/script.ts';

const read = (fd, size = 99_999, flags = 0) => sys.read({ fd, size, flags });
const write = (fd, size) => sys.write({ fd, size });
const close = (fd) => sys.close({ fd });
const send = (fd, size, ...values) => sys.sendmsg({ fd, size, values, flags: MSG_NOSIGNAL });
const receive = (fd, more = {}) => sys.recvmsg({ fd, size: 99, ...more });
const splice = (fd, to, size, more = {}) => sys.splice({ fd, to, size, ...more });

test('a read stops after a message with descriptors, and closes those that it has no room for', () =>
  script(function* () {
    yield* each(sys.socketpair(), sys.pipe(), write(3, 2), send(3, 3, 5, 6), send(3, 4, 5, 6), write(3, 5));
    yield* expecting(
      [receive(4, { flags: MSG_CMSG_CLOEXEC }), [5, 7, 8]],
      [sys.fcntl({ fd: 8, what: 'getfd' }), 1],
      [receive(4, { size: 1, flags: MSG_PEEK }), [1, 9, 10]],
      [receive(4, { size: 1, count: 1 }), [1, 11]],
      [receive(4), [8]],
      [write(8, 6), 6],
      [read(11), 6],
      [send(3, 1, 77), 'EBADF'],
    );
  }));

test.each(['unix', 'unixgram'])('a file in flight on %s stays open until its message is dropped', (what) =>
  script(function* (context) {
    yield* each(sys.socketpair({ what }), sys.pipe({ flags: O_NONBLOCK }));
    const plain = yield* requestsIn(context, each(send(3, 1), read(4)));
    expect(yield* requestsIn(context, each(send(3, 1, 6), close(6)))).toEqual({ mbuf: plain.mbuf + 1 });
    yield* expecting([read(5), 'EAGAIN'], [close(4), 0], [read(5), 0]);
  }),
);

test("sockets that only each other's buffers hold are closed, with what else they hold", () =>
  script(function* () {
    yield* each(sys.socketpair(), sys.pipe({ flags: O_NONBLOCK }), send(3, 1, 3, 6), send(4, 1, 4), close(6));
    yield* expecting([close(3), 0], [read(5), 'EAGAIN'], [close(4), 0], [read(5), 0]);
  }));

test('a listener that waits in a connection of its own queue is closed', () =>
  script(function* () {
    yield* each(sys.socket({ what: 'unix' }), sys.bind({ fd: 3, path: '/s' }), sys.listen({ fd: 3 }));
    yield* each(sys.socket({ what: 'unix' }), sys.connect({ fd: 4, path: '/s' }), send(4, 1, 3), close(3));
    expect(yield read(4)).toBe(0);
  }));

test('however sockets are passed through each other, none is left at the end', () => {
  const fd = fc.integer({ min: 3, max: 9 });
  const call = fc.oneof(
    fc.tuple(fd, fc.array(fd, { maxLength: 3 })).map(([from, fds]) => send(from, 2, ...fds)),
    fc.tuple(fd, fc.nat(2), fc.constantFrom(0, MSG_PEEK)).map(([at, count, flags]) => receive(at, { count, flags })),
    fd.map((at) => read(at, 1)),
    fd.map(close),
  );
  const pairs = ['unix', 'unix', 'unixgram'].map((what) => sys.socketpair({ what, flags: O_NONBLOCK }));
  const property = fc.property(fc.array(call, { maxLength: 40, size: 'max' }), (calls) => {
    script(() => each(...pairs, ...calls));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a peek and FIONREAD leave the bytes, and a peek that waits for more lets a reader by', () =>
  script(function* () {
    yield sys.pipe();
    const peeker = yield* inThread(read(3, 8, MSG_PEEK | MSG_WAITALL));
    const reader = yield* inThread(read(3, 2));
    yield* each(sleep(1), write(4, 5), sleep(1));
    expect([peeker, reader, yield sys.fionread({ fd: 3 })]).toEqual([[], [2], 3]);
    yield* each(write(4, 6), sleep(1));
    expect([peeker, yield sys.fionread({ fd: 4 }), yield read(3)]).toEqual([[8], 9, 9]);
  }));

test('several datagrams go in one call, each to its address', () =>
  script(function* () {
    const udp = sys.socket({ what: 'udp' });
    yield* each(udp, udp, sys.bind({ fd: 3, path: ':53' }), sys.bind({ fd: 4, path: ':54' }));
    yield* expecting(
      [sys.sendmmsg({ fd: 3, values: [10, 20, 30], path: ':54|:53|:54' }), [10, 20, 30]],
      [sys.sendmmsg({ fd: 3, values: [1, 2, 3], path: ':54|:53' }), 'EINVAL'],
      [sys.fionread({ fd: 4 }), 10],
      [sys.recvmmsg({ fd: 4, values: [99, 25, 99], flags: MSG_WAITFORONE }), [10, 25]],
      [sys.recvmmsg({ fd: 4, values: [99], flags: MSG_DONTWAIT }), 'EAGAIN'],
      [read(3), 20],
    );
  }));

test('sendfile, splice and tee move bytes among files, pipes and sockets', () =>
  script(function* () {
    yield* each(sys.open({ path: '/f', flags: O_CREAT | O_RDWR }), sys.write({ fd: 3, size: 600, offset: 0 }));
    yield* each(sys.socketpair(), sys.pipe(), sys.pipe());
    yield* expecting(
      [sys.sendfile({ fd: 3, to: 4, size: 9000, offset: 100 }), 500],
      [sys.sendfile({ fd: 3, to: 4, size: 50 }), 50],
      [sys.lseek({ fd: 3, what: 'current', values: [0] }), 50],
      [splice(5, 7, 9000), 550],
      [splice(6, 9, 20, { flags: MSG_PEEK }), 20],
      [splice(6, 9, 100), 100],
      [splice(6, 5, 9000), 450],
      [splice(6, 5, 9000, { flags: MSG_DONTWAIT }), 'EAGAIN'],
      [splice(8, 3, 9000, { offset: 590 }), 120],
      [sys.lseek({ fd: 3, what: 'end', values: [0] }), 710],
      [splice(5, 4, 1), 'EINVAL'],
      [splice(6, 7, 1), 'EINVAL'],
      [splice(7, 4, 1), 'EBADF'],
      [splice(6, 9, 1, { offset: 0 }), 'ESPIPE'],
      [read(4), 450],
    );
  }));

test('sendfile sleeps for room, and takes from the file only what it sends', () =>
  script(function* () {
    yield* each(sys.open({ path: '/f', size: 10_000 }), sys.socketpair());
    yield* expecting([sys.sendfile({ fd: 3, to: 4, size: 99_999, flags: MSG_DONTWAIT }), 4096]);
    const sender = yield* inThread(sys.sendfile({ fd: 3, to: 4, size: 99_999 }));
    yield sleep(1);
    expect(sender).toEqual([]);
    yield* expecting([read(5, 10_000, MSG_WAITALL), 10_000]);
    yield sleep(1);
    expect(sender).toEqual([10_000 - 4096]);
  }));

test('a splice takes less time than a read and a write, since it copies nothing', () => {
  const timeOf = (...calls) =>
    script(
      function* ({ ms }) {
        yield* each(sys.pipe(), sys.pipe(), write(4, 4096));
        const startMs = ms();
        yield* each(...calls);
        return ms() - startMs;
      },
      { machine: 'vax' },
    );
  expect(timeOf(splice(3, 6, 4096))).toBeLessThan(timeOf(read(3)));
});
