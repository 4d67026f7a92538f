// Histories of two clients that the random programs do not reach.
import { describe, expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { MNT_FORCE } from '../../../src/kernel/fs/flags.ts';
import { O_CREAT, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { BLOCK, withClients, writeFile } from '../../support/nfs-client.ts';
import { each, expecting, HANDLER, inChild, sleep, sys } from '../../support/script.ts';

const has = (fields) => expect.objectContaining(fields);
const mkdirs = (...paths) => paths.map((path) => sys.mkdir({ path }));
const stat = (path) => sys.stat({ path });
/** This outlasts every lease and every cached attribute. */
const LATER = 100_000;

describe.each(['', 'leases=on'])('with options "%s"', (options) => {
  test('the old name of a file that another client has renamed goes, and the file stays open', () =>
    withClients(options, function* () {
      yield* each(...writeFile('/a/f', 10), sys.open({ path: '/b/f' }), stat('/b/f'));
      yield* each(sys.rename({ path: '/a/f', newPath: '/a/g' }), sleep(LATER));
      yield* expecting([stat('/b/f'), 'ENOENT'], [sys.read({ fd: 3, size: 99 }), 10]);
    }));

  test('a directory that another client has moved has its new parent', () =>
    withClients(options, function* () {
      yield* each(...mkdirs('/a/p', '/a/q', '/a/p/d'), ...writeFile('/a/q/f', 7), sleep(LATER));
      yield* each(sys.chdir({ path: '/b/p/d' }), stat('..'), stat('..'), stat('..'), sleep(LATER));
      yield* each(sys.rename({ path: '/a/p/d', newPath: '/a/q/d' }), sleep(LATER));
      expect(yield stat('../f')).toEqual(has({ size: 7 }));
    }));

  test('a script is one for every client, until any of them empties it', () =>
    withClients(options, function* () {
      const results = [];
      const run = () =>
        inChild(function* () {
          results.push(yield sys.exec({ path: '/b/s' }));
        });
      yield* each(...writeFile('/a/s', 20), sys.chmod({ path: '/a/s', mode: 0o755 }));
      yield* each(sys.exists({ path: '/nosh', what: 'none' }), sys.script({ path: '/a/s', newPath: '/nosh' }));
      yield* run();
      yield sys.truncate({ path: '/a/s', size: 0 });
      yield* run();
      expect(results).toEqual(['ENOENT', 0]);
    }));

  test('a file that both have open and one removes lasts until that one closes it', () =>
    withClients(options, function* () {
      yield* each(...writeFile('/a/f', 10), sys.open({ path: '/a/f' }), sys.open({ path: '/b/f' }));
      yield* each(sys.unlink({ path: '/a/f' }), sleep(LATER));
      const read = sys.read({ fd: 4, size: 99, offset: 0 });
      yield* expecting([read, 10], [sys.close({ fd: 3 }), 0]);
      yield sleep(LATER);
      expect(yield read).toBe('ESTALE');
    }));

  test.each([
    ['removed', sys.unlink({ path: '/a/d/f' })],
    ['replaced', sys.rename({ path: '/a/d/g', newPath: '/a/d/f' })],
  ])('an open file is %s, and no .nfs name is left, though a crash has the request done twice', (_, call) =>
    withClients(options, function* ({ site: { server } }) {
      yield sys.mkdir({ path: '/a/d' });
      yield* each(...writeFile('/a/d/g', 1), ...writeFile('/a/d/f', 10), sys.open({ path: '/a/d/f' }));
      yield sys.sync();
      const receive = server.receive.bind(server);
      server.receive = (link, id, request) => {
        if (!/link|rename/.test(request.procedure)) return receive(link, id, request);
        server.receive = receive;
        link.reply = () => delete link.reply && server.crashAt(0);
        receive(link, id, request);
      };
      yield* expecting([call, 0], [sys.read({ fd: 3, size: 99 }), 10], [sys.close({ fd: 3 }), 0]);
      yield* each(sys.unlink({ path: '/a/d/f' }), sys.unlink({ path: '/a/d/g' }));
      expect([server.crashes, yield sys.rmdir({ path: '/a/d' })]).toEqual([1, 0]);
    }),
  );
});

test('under leases a cached name is refused once another client has closed its directory', () =>
  withClients('leases=on', function* () {
    yield* each(...mkdirs('/a/d'), sys.chmod({ path: '/a/d', mode: 0o755 }), ...writeFile('/a/d/f', 1), sleep(LATER));
    const results = [];
    const child = yield sys.fork({
      *body() {
        yield* each(sys.chdir({ path: '/b/d' }), sys.setuid({ values: [5] }), stat('f'), stat('f'));
        results.push(...(yield* each(stat('f'), sleep(3 * LATER), stat('f'))));
      },
    });
    yield* each(sleep(LATER), sys.chmod({ path: '/a/d', mode: 0o700 }), sys.wait({ child }));
    expect([results[0], results[2]]).toEqual([has({ size: 1 }), 'EACCES']);
  }));

test('a cached name costs one lookup under leases, though the setting up of the run knew its directory', () =>
  withClients('leases=on', function* ({ sent }) {
    yield* each(sys.exists({ path: '/a/d/e/f', what: 'file', size: 1, assumed: true }), stat('/a/d'), stat('/a/d'));
    expect(yield* sent(stat('/a/d/e/f'), stat('/a/d/e/f'), stat('/a/d/e/f'))).toEqual({ lookup: 2 });
  }));

// A write lease lasts at the server for its term, the skew and the slack: 30 + 3 + 5 seconds.
test.each([0, MNT_FORCE])(
  'unmounting with flags %d sends the delayed writes, and leaves the leases to expire',
  (flags) =>
    withClients('leases=on', function* ({ ms }) {
      yield* each(...writeFile('/a/f', 10));
      yield* expecting([sys.umount({ path: '/a', flags }), 0], [stat('/b/f'), has({ size: 10 })]);
      expect(Math.round(ms() / 1000)).toBe(38);
    }),
);

test('a truncation that a signal ends while it waits for an eviction is still seen by both', () =>
  withClients('leases=on:mount=interruptible', function* ({ site }) {
    yield* each(...writeFile('/a/f', BLOCK), sys.open({ path: '/b/f' }), sys.open({ path: '/a/f' }), sleep(LATER));
    yield* each(sys.read({ fd: 3, size: 9 }), sys.read({ fd: 4, size: 9 }));
    for (const client of site.clients) client.evict = () => {};
    const results = [];
    const child = yield sys.fork({
      *body() {
        yield sys.sigaction({ signal: SIG.INT, action: HANDLER });
        results.push(yield sys.ftruncate({ fd: 3, size: 0 }));
      },
    });
    yield* each(sleep(1000), sys.kill({ target: child, signal: SIG.INT }), sys.wait({ child }));
    expect(results).toEqual(['EINTR']);
    const reads = [3, 4].map((fd) => sys.read({ fd, size: 99, offset: 0 }));
    yield sleep(LATER);
    expect(yield* each(...reads)).toEqual([0, 0]);
  }));

test('a change whose call a signal has ended is seen by its own client, whose lease still runs', () =>
  withClients('leases=on:mount=interruptible', function* ({ site }) {
    yield* each(sys.open({ path: '/a/f', flags: O_CREAT | O_TRUNC }), sys.write({ fd: 3, size: 50 }));
    yield sys.fsync({ fd: 3 });
    const [client] = site.clients;
    client.reply = () => {};
    const child = yield sys.fork({ body: () => each(sys.ftruncate({ fd: 3, size: 5 })) });
    yield* each(sleep(100), sys.kill({ target: child, signal: SIG.KILL }), sys.wait({ child }));
    delete client.reply;
    expect(yield sys.read({ fd: 3, size: 99, offset: 0 })).toBe(5);
  }));
