// The timing of the network, as docs/io.md gives it. The addresses are of the emulated network, not the host's.
import { expect, test } from 'vitest';
import { KIB, SECOND } from '../../../src/base/units.ts';
import { times } from '../../support/kernel.ts';
import { onMachine } from '../../support/prices.ts';
import { each, script, sleep, sys } from '../../support/script.ts';

/** What a packet's headers add on the wire, and the most data that it carries. */
const HEADER = 64;
const MTU = 1480;
const fd = 3;
const path = '192.0.2.1:9';
const [udp, tcp] = ['udp', 'tcp'].map((what) => sys.socket({ what }));
const route = sys.route({ what: 'add', path: '192.0.2.0/24' });
const receive = sys.read({ fd, size: 64 * KIB });

/** Runs a script on a machine where a byte takes a nanosecond on the wire, and all else is free. */
const onWire = (body, options = {}) =>
  onMachine({ wireKibNs: KIB }, (machine) => script(body, { ...machine, ...options }));

/** The time at which the last of these calls returns. */
const endNs = (calls, options?) =>
  onWire(function* ({ machine }) {
    yield* each(route, ...calls);
    return machine.clock.nowNs;
  }, options);

test('packets arrive at their interval, or as fast as the wire allows', () => {
  const three = (intervalNs) => [udp, sys.arrive({ fd, size: 100, count: 3, intervalNs }), receive, receive, receive];
  expect([1000, 0].map((intervalNs) => endNs(three(intervalNs)))).toEqual([2 * 1000, 2 * (100 + HEADER)]);
});

test("a datagram's fragments arrive one full packet apart", () => {
  const arrivalNs = (size) => endNs([udp, sys.arrive({ fd, size }), receive]);
  expect([MTU, MTU + 1, 2 * MTU, 2 * MTU + 1].map(arrivalNs)).toEqual([0, 1, 1, 2].map((n) => n * (MTU + HEADER)));
});

test.each([
  [[MTU], MTU + HEADER],
  [[MTU + 1], MTU + 1 + 2 * HEADER],
  [[0, 200], 200 + 2 * HEADER],
])('datagrams of %j bytes keep the wire for %i byte times', (sizes, ns) => {
  // A connection's first packet waits behind them, and is answered at once.
  const sends = sizes.map((size) => sys.write({ fd, size, path }));
  expect(endNs([udp, tcp, ...sends, sys.connect({ fd: 4, path })])).toBe(ns + HEADER);
});

test('50 packets may wait to be sent', () =>
  onWire(function* () {
    const send = sys.write({ fd, size: 1, path });
    yield* each(route, udp);
    expect(yield* each(...times(51, () => send))).toEqual([...times(50, () => 1), 'ENOBUFS']);
    yield sleep(1);
    expect(yield send).toBe(1);
  }));

test('a connection sends segments of 1 KiB, and has room again when they are answered', () => {
  const write = (size) => sys.write({ fd, size });
  const connected = [sys.socket({ what: 'tcp', size: 4 * KIB }), sys.connect({ fd, path })];
  expect(endNs([...connected, write(4 * KIB), write(KIB)])).toBe(HEADER + (KIB + HEADER));
  expect(endNs([...connected, write(4 * KIB), write(KIB + 1)])).toBe(HEADER + 2 * (KIB + HEADER));
});

test('a connection receives segments of 1 KiB, each after its time on the wire', () =>
  onWire(function* ({ machine: { clock } }) {
    yield* each(route, tcp, sys.connect({ fd, path }), sys.arrive({ fd, size: KIB + 100 }));
    expect([yield receive, clock.nowNs]).toEqual([KIB, HEADER + (KIB + HEADER)]);
    expect([yield receive, clock.nowNs]).toEqual([100, HEADER + (KIB + HEADER) + (100 + HEADER)]);
  }));

test('a dropped packet is sent again 12 times, after 1 second and then twice as long, up to 64', () => {
  // The address takes the only mbuf, so there is never one for the packet.
  const seconds = 1 + 2 + 4 + 8 + 16 + 32 + 6 * 64;
  expect(endNs([tcp, sys.connect({ fd, path })], { typeLimits: { mbuf: 128 } })).toBe(seconds * SECOND);
});

test('a segment that arrives when there is no mbuf comes again after a second', () =>
  onWire(
    function* ({ machine: { clock } }) {
      // A pipe holds both mbufs for half a second.
      yield* each(route, tcp, sys.connect({ fd, path }), sys.pipe(), sys.write({ fd: 5, size: 200 }));
      yield* each(sys.arrive({ fd, size: 100 }), sleep(500), sys.read({ fd: 4, size: 200 }));
      expect([yield receive, clock.nowNs]).toEqual([100, HEADER + (100 + HEADER) + SECOND]);
    },
    { typeLimits: { mbuf: 2 * 128 } },
  ));
