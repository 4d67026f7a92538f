import { expect, test } from 'vitest';
import { MSG_DONTWAIT, MSG_WAITALL } from '../../../src/kernel/descriptor/file.ts';
import { times } from '../../support/kernel.ts';
import { each, expecting, requestsIn, script, sleep, sys } from '../../support/script.ts';

// The addresses are of the emulated network; nothing here reaches the host's.
const VAX = { machine: 'vax' };
const udp = sys.socket({ what: 'udp' });
const route = (what, path) => sys.route({ what, path });
const sendTo = (host) => sys.write({ fd: 3, size: 10, path: `${host}:9` });
const poll = sys.read({ fd: 3, size: 65_536, flags: MSG_DONTWAIT });

test('a host is reached by a route to it, to its network, or to everywhere', () =>
  script(function* ({ malloc }) {
    yield* expecting(
      [udp, 3],
      [sendTo('192.0.2.1'), 'ENETUNREACH'],
      [route('add', '192.0.2.0/25'), 0],
      [route('add', '192.0.2.0/25'), 'EEXIST'],
      [route('add', '192.0.2.256'), 'EINVAL'],
      [sendTo('192.0.2.127'), 10],
      [sendTo('192.0.2.128'), 'ENETUNREACH'],
      [route('add', '192.0.2.128'), 0],
      [sendTo('192.0.2.128'), 10],
      [route('delete', '192.0.2.0/25'), 0],
      [route('delete', '192.0.2.0/25'), 'ESRCH'],
      [sendTo('192.0.2.127'), 'ENETUNREACH'],
      [route('add', '0.0.0.0/0'), 0],
      [sendTo('elsewhere'), 10],
    );
    expect(malloc.type('routetbl')).toMatchObject({ requests: 3, inUse: 2 });
  }));

test('packets that find no mbuf are dropped and counted, and nobody sleeps', () =>
  script(
    function* ({ kernel, malloc }) {
      yield* each(udp, sys.arrive({ fd: 3, size: 50, count: 10 }), sleep(100));
      // Each one that is kept has an mbuf for its data and one for its sender.
      expect(kernel.net.counts).toMatchObject({ packetsIn: 10, dropped: 7 });
      expect([malloc.type('mbuf').failures, malloc.statistics.sleeps]).toEqual([7, 0]);
      expect(yield* each(...times(4, () => poll))).toEqual([50, 50, 50, 'EAGAIN']);
    },
    { ...VAX, typeLimits: { mbuf: 6 * 128 } },
  ));

test('packets arrive when they are due, and a full socket loses them', () =>
  script(function* ({ kernel, ms }) {
    yield sys.socket({ what: 'udp', size: 2 * (100 + 16) });
    yield sys.arrive({ fd: 3, size: 100, count: 5, durationNs: 7e6, intervalNs: 1e6 });
    expect([yield sys.read({ fd: 3, size: 100 }), ms()]).toEqual([100, 7]);
    yield sleep(10);
    expect(kernel.net.counts).toMatchObject({ packetsIn: 5, overflows: 2, dropped: 0 });
  }));

test('fragments of 1,480 bytes are put together again', () =>
  script(function* ({ kernel, malloc }) {
    yield* each(udp, sys.arrive({ fd: 3, size: 1480 }), sys.arrive({ fd: 3, size: 2 * 1480 + 1 }), sleep(100));
    expect(yield* each(poll, poll)).toEqual([1480, 2961]);
    expect(kernel.net.counts).toMatchObject({ packetsIn: 1 + 3, reassembled: 1 });
    expect(malloc.type('fragtbl')).toMatchObject({ requests: 1, inUse: 0 });
  }, VAX));

test('the fragments of an incomplete datagram are freed after 30 seconds', () =>
  script(
    function* ({ malloc }) {
      const held = () => ['fragtbl', 'mbuf'].map((type) => malloc.type(type).inUse);
      yield* each(udp, sys.arrive({ fd: 3, size: 4000 }), sleep(29_999));
      expect(held()).toEqual([1, 1]);
      yield sleep(2);
      expect([held(), yield poll]).toEqual([[0, 0], 'EAGAIN']);
    },
    { typeLimits: { mbuf: 128 } },
  ));

test('a datagram for another host is passed on if there is a route', () =>
  script(function* ({ kernel }) {
    yield route('add', '192.0.2.1');
    for (const path of ['192.0.2.1', '192.0.2.2', '']) yield sys.arrive({ size: 10, path });
    yield sleep(1);
    expect(kernel.net.counts).toMatchObject({ packetsIn: 3, packetsOut: 1 });
  }));

test('a remote peer sends no more than there is room for, and then end of file', () =>
  script(function* ({ kernel }) {
    yield* each(sys.socket({ what: 'tcp' }), sys.listen({ fd: 3 }), sys.arrive({ fd: 3 }));
    const fd = yield sys.accept({ fd: 3 });
    yield* each(sys.arrive({ fd, size: 20_000 }), sys.arrive({ fd, what: 'end' }), sleep(1000));
    expect(kernel.net.counts.packetsIn).toBe(1 + 8);
    yield* expecting([sys.read({ fd, size: 30_000, flags: MSG_WAITALL }), 20_000], [sys.read({ fd, size: 1 }), 0]);
  }, VAX));

test('each segment that is sent takes an mbuf for its data, its header and its answer', () =>
  script(function* (context) {
    yield* each(sys.socket({ what: 'tcp' }), route('add', '0.0.0.0/0'));
    expect(yield sys.connect({ fd: 3, path: '192.0.2.1:23' })).toBe(0);
    const sending = each(sys.write({ fd: 3, size: 20 * 1024 }), sleep(1000));
    expect(yield* requestsIn(context, sending)).toEqual({ mbuf: 3 * 20 });
  }, VAX));

test('a connection that never gets an mbuf for its header times out', () =>
  script(
    function* ({ ms }) {
      yield* each(sys.socket({ what: 'tcp' }), route('add', '0.0.0.0/0'));
      expect(yield sys.connect({ fd: 3, path: '192.0.2.1:23' })).toBe('ETIMEDOUT');
      expect(ms() / 1000).toBe(1 + 2 + 4 + 8 + 16 + 32 + 6 * 64);
    },
    { typeLimits: { mbuf: 128 } },
  ));

test('absurd arrivals are errors', () =>
  script(function* ({ kernel }) {
    yield* each(udp, sys.socket({ what: 'tcp' }), sys.listen({ fd: 4 }));
    yield* expecting(
      [sys.arrive({ fd: 3, size: 65_508 }), 'EMSGSIZE'],
      [sys.arrive({ size: 1e15 }), 'EMSGSIZE'],
      [sys.arrive({ fd: 3, count: 1e12 }), 'EINVAL'],
      [sys.arrive({ fd: 3, count: 1000, intervalNs: 1e15 }), 'EINVAL'],
      [sys.arrive({ fd: 4, count: 1e6 }), 'EINVAL'],
      [sys.arrive({ fd: 3, count: 0 }), 0],
    );
    expect(kernel.net.pending).toBe(0);
  }));
