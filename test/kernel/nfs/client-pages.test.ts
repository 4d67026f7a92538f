import { describe, expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { TEXT_BASE } from '../../../src/kernel/vm/layout.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { measureNfs } from '../../../src/replay/meters/nfs.ts';
import { BLOCK, withClients, writeFile } from '../../support/nfs-client.ts';
import { each, inChild, load, sleep, store, sys } from '../../support/script.ts';

const { MAP_SHARED, PROT_READ, PROT_WRITE } = MAP_FLAGS;
const map = (size) => sys.mmap({ fd: 3, size, flags: MAP_SHARED | PROT_READ | PROT_WRITE });

describe.each(['', 'leases=on'])('with options "%s"', (options) => {
  test("a fault reads its block from the server, and never from the client's disk", () =>
    withClients(options, function* ({ sent, kernel }) {
      yield* each(...writeFile('/a/f', BLOCK), sleep(100_000), sys.open({ path: '/b/f' }));
      const address = yield map(BLOCK);
      kernel.machine.disk.request = kernel.machine.disk.recordTransfer = () => expect.unreachable();
      expect(yield* sent(load(address), load(address + 4096))).toEqual({ read: 1 });
    }));

  test.each([
    ['fsync', sys.fsync({ fd: 3 })],
    ['the update daemon', sleep(31_000)],
  ])('%s sends a page that was stored into', (_, call) =>
    withClients(options, function* ({ sent, site }) {
      yield* each(...writeFile('/a/f', BLOCK), sys.open({ path: '/a/f' }), sys.fsync({ fd: 3 }));
      const address = yield map(BLOCK);
      yield store(address, 42);
      expect((yield* sent(call)).write).toBe(1);
      expect([site.counts.writtenBytes, yield load(address)]).toEqual([BLOCK + 4096, 42]);
    }),
  );

  test('a mapping that is larger than memory keeps what was stored in it', () =>
    withClients(
      options,
      function* ({ machine, site }) {
        const size = machine.profile.memoryBytes * 1.25;
        yield* each(...writeFile('/a/f', 1), sys.open({ path: '/a/f' }), sys.ftruncate({ fd: 3, size }));
        const address = yield map(size);
        const step = machine.profile.pageSize;
        for (let at = 0; at < size; at += step) yield store(address + at, at + 1);
        for (let at = 0; at < size; at += 37 * step) expect(yield load(address + at)).toBe(at + 1);
        // A reply that found no memory would be lost, and its request sent again.
        expect(site.counts.of('read').retransmissions).toBe(0);
      },
      { machine: 'vax', memoryBytes: 2 ** 20 },
    ));

  test('a page of a file that another client has removed raises SIGBUS', () =>
    withClients(options, function* () {
      yield* each(...writeFile('/a/f', BLOCK), sys.open({ path: '/b/f' }));
      const address = yield map(BLOCK);
      yield sys.unlink({ path: '/a/f' });
      expect(yield* inChild(() => each(load(address)))).toMatchObject({ how: 'killed', code: SIG.BUS });
    }));

  test('a program is paged in once, and again when another client has rewritten it', () =>
    withClients(options, function* ({ site }) {
      function* bytesReadToRun() {
        const before = site.counts.readBytes;
        const status = yield* inChild(() => each(sys.exec({ path: '/b/p', values: [BLOCK] }), load(TEXT_BASE)));
        return status.how === 'exited' ? site.counts.readBytes - before : status;
      }
      yield* each(...writeFile('/a/p', BLOCK), sys.chmod({ path: '/a/p', mode: 0o755 }), sleep(100_000));
      expect([yield* bytesReadToRun(), yield* bytesReadToRun()]).toEqual([BLOCK, 0]);
      yield* each(...writeFile('/a/p', BLOCK));
      expect(yield* bytesReadToRun()).toBe(BLOCK);
    }));

  test('pages that were out of date while they were mapped are read again once they are not', () =>
    withClients(options, function* ({ sent }) {
      const [open, close] = [sys.open({ path: '/b/f' }), sys.close({ fd: 3 })];
      yield* each(...writeFile('/a/f', BLOCK), open);
      const address = yield map(BLOCK);
      yield* each(load(address), close, ...writeFile('/a/f', BLOCK), sleep(100_000), open, close);
      yield* each(sys.munmap({ address, size: BLOCK }), open);
      expect(yield* sent(load(yield map(BLOCK)))).toEqual({ read: 1 });
    }));
});

test('each mount keeps frames free for its own requests, until it is unmounted', () =>
  withClients('biods=2', function* ({ kernel: { vm } }) {
    const { reserve } = vm.pages;
    yield sys.umount({ path: '/b' });
    expect(reserve - vm.pages.reserve).toBe(((2 + 4) * BLOCK) / vm.pageSize);
  }));

test.each([
  ['another client writes a mapped file', '/a/f', [sys.write({ fd: 4, size: 1 })], true],
  ['another client truncates it', '/a/f', [sys.ftruncate({ fd: 4, size: 1 })], true],
  ['its own client writes it', '/b/f', [sys.write({ fd: 4, size: 1 })], false],
  ['another client only reads it', '/a/f', [sys.read({ fd: 4, size: 1 })], false],
  ['it is stored into while another client has it open', '/a/f', ['store', sys.fsync({ fd: 3 })], true],
])('whether the run warns of unjudged pages if %s', (_, path, calls, isInDoubt) =>
  withClients('leases=on', function* ({ kernel }) {
    yield* each(...writeFile('/a/f', BLOCK), sys.open({ path: '/b/f' }), sys.open({ path }));
    const address = yield map(BLOCK);
    yield* each(load(address), ...calls.map((call) => (call === 'store' ? store(address) : call)));
    const { warnings } = measureNfs(kernel, 1, []);
    expect(warnings.some((warning) => warning.includes('mapped'))).toBe(isInDoubt);
  }),
);
