// The rules for mbufs and socket buffers, as docs/io.md gives them.
import { expect, test } from 'vitest';
import { KIB } from '../../../src/base/units.ts';
import { MSG_DONTWAIT } from '../../../src/kernel/descriptor/file.ts';
import { times } from '../../support/kernel.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, inThread, script, sleep, sys } from '../../support/script.ts';

const PAGE = 4 * KIB;
const write = (size, fd = 4) => sys.write({ fd, size, flags: MSG_DONTWAIT });
const read = (size) => sys.read({ fd: 3, size });

test.each([
  [108, 1, 0],
  [109, 2, 0],
  [207, 2, 0],
  [208, 1, 1],
  [PAGE, 1, 1],
  [PAGE + 207, 3, 1],
  [PAGE + 208, 2, 2],
])('%i bytes take %i mbufs and %i clusters', (size, mbufs, clusters) => {
  for (const what of ['unix', 'unixgram']) {
    script(function* ({ machine, malloc }) {
      const framesOutsideMalloc = () => machine.frames.free + malloc.heldFrames;
      yield sys.socketpair({ what, size: 2 * PAGE });
      const before = framesOutsideMalloc();
      yield write(size);
      // A datagram has one more mbuf, for its sender's address.
      const held = [mbufs + (what === 'unix' ? 0 : 1), clusters];
      expect([malloc.type('mbuf').inUse, before - framesOutsideMalloc()]).toEqual(held);
    }, SMALL);
  }
});

test('with no frame for a cluster, the data goes in plain mbufs', () =>
  script(function* ({ machine, malloc }) {
    yield* each(sys.pipe(), write(1), read(1));
    const taken = times(machine.frames.free, () => machine.frames.take());
    yield write(3 * 108);
    expect(malloc.type('mbuf').inUse).toBe(3);
    for (const frame of taken) machine.frames.give(frame);
  }, SMALL));

test('an mbuf is freed when its last byte is read', () =>
  script(function* ({ malloc }) {
    yield* each(sys.pipe(), write(200), read(107));
    expect(malloc.type('mbuf').inUse).toBe(2);
    yield read(1);
    expect(malloc.type('mbuf').inUse).toBe(1);
  }, SMALL));

test('a pipe holds 4 KiB, and a TCP socket 8 KiB', () => {
  script(() => expecting([sys.pipe(), [3, 4]], [write(64 * KIB), 4 * KIB]), SMALL);
  script(function* () {
    const [tcp, path] = [sys.socket({ what: 'tcp' }), ':2000'];
    yield* each(tcp, tcp, sys.bind({ fd: 3, path }), sys.listen({ fd: 3 }), sys.connect({ fd: 4, path }));
    expect(yield write(64 * KIB)).toBe(8 * KIB);
  }, SMALL);
});

test.each([
  ['unixgram', 4 * KIB],
  ['udp', 41_600],
])('a %s socket holds %i bytes, of which each message has 16 for its address', (what, capacity) =>
  script(function* () {
    const path = what === 'udp' ? ':2000' : '/socket';
    const send = (size) => sys.write({ fd: 3, size, path });
    const poll = sys.read({ fd: 3, size: capacity, flags: MSG_DONTWAIT });
    yield* each(sys.socket({ what }), sys.bind({ fd: 3, path }));
    yield* expecting([send(capacity - 15), 'EMSGSIZE'], [send(capacity - 16), capacity - 16], [poll, capacity - 16]);
    yield* each(send(capacity - 16 - 116), send(101), send(100));
    expect(yield* each(poll, poll, poll)).toEqual([capacity - 16 - 116, 100, 'EAGAIN']);
  }, SMALL),
);

test('a write of up to 512 bytes is never split, and select waits for that much room', () =>
  script(function* () {
    const select = sys.select({ writes: [4], durationNs: 0 });
    yield* each(sys.pipe(), write(4 * KIB - 511));
    yield* expecting([write(512), 'EAGAIN'], [select, { reads: [], writes: [] }], [write(513), 511]);
    yield* expecting([read(512), 512], [select, { reads: [], writes: [4] }], [write(512), 512]);
  }, SMALL));

test('a writer that can wait does so until a whole mbuf fits', () =>
  script(function* () {
    yield* each(sys.pipe(), write(4 * KIB));
    const results = yield* inThread(sys.write({ fd: 4, size: 1000 }));
    yield* each(sleep(1), read(999), sleep(1));
    expect([results, yield read(1)]).toEqual([[], 1]);
    yield sleep(1);
    expect(results).toEqual([1000]);
  }, SMALL));

test.each([
  [0, 1],
  [4, 7],
  [5, 8],
])('with a backlog of %i, %i connections may wait', (count, waiting) =>
  script(function* () {
    const [socket, path] = [sys.socket({ what: 'unix' }), '/socket'];
    yield* each(socket, sys.bind({ fd: 3, path }), sys.listen({ fd: 3, count }));
    let accepted = 0;
    while (accepted < 20 && (yield sys.connect({ fd: yield socket, path })) === 0) accepted++;
    expect(accepted).toBe(waiting);
  }, SMALL),
);
