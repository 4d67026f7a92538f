import { expect, test } from 'vitest';
import { O_APPEND, O_RDONLY } from '../../../src/kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { BLOCK, withClients, writeFile } from '../../support/nfs-client.ts';
import { each, expecting, sleep, sys } from '../../support/script.ts';

const has = (fields) => expect.objectContaining(fields);
const withLeases = (body, more = '') => withClients(`leases=on${more}`, body);
const readFile = (path, size) => [sys.open({ path, flags: O_RDONLY }), sys.read({ fd: 3, size }), sys.close({ fd: 3 })];

test('a temporary file is written, read back and removed without its data reaching the server', () =>
  withLeases(function* ({ sent }) {
    const calls = [...writeFile('/a/t', 3 * BLOCK), ...readFile('/a/t', 3 * BLOCK), sys.unlink({ path: '/a/t' })];
    const requests = yield* sent(...calls, sleep(100_000));
    expect([requests.create, requests.remove, requests.read, requests.write]).toEqual([1, 1, undefined, undefined]);
  }));

test('delayed writes are dropped by truncation and at the close of a removed file, but not while a name is left', () =>
  withLeases(function* ({ sent }) {
    yield* each(...writeFile('/a/t', 10), sys.open({ path: '/a/t', flags: O_TRUNC }), sys.write({ fd: 3, size: 9 }));
    expect(yield* sent(sys.unlink({ path: '/a/t' }), sys.close({ fd: 3 }), sleep(100_000))).not.toHaveProperty('write');
    yield* each(...writeFile('/a/f', 10), sys.link({ path: '/a/f', newPath: '/a/g' }), sys.unlink({ path: '/a/f' }));
    expect(yield sys.stat({ path: '/b/g' })).toEqual(has({ size: 10 }));
  }));

// A term of 8 s is renewed in its last quarter, long before the update daemon comes at 30 s.
test('the writes of a closed file go out as its lease ends', () =>
  withLeases(function* ({ sent }) {
    expect(yield* sent(...writeFile('/a/f', 2 * BLOCK), sleep(5900))).not.toHaveProperty('write');
    expect(yield* sent(sleep(200))).toEqual({ write: 2 });
  }, ':term=8s'));

test('the lease of an open file with delayed writes is renewed', () =>
  withLeases(function* ({ sent }) {
    yield* each(sys.open({ path: '/a/f', flags: O_CREAT }), sys.write({ fd: 3, size: BLOCK }));
    expect(yield* sent(sleep(20_000))).toEqual({ getlease: 3 });
  }, ':term=8s'));

test('a read lease spares every request, and after it one request shows that the cache is still good', () =>
  withLeases(function* ({ sent }) {
    yield* each(...writeFile('/a/f', BLOCK), sleep(100_000), ...readFile('/b/f', BLOCK), ...readFile('/b/f', BLOCK));
    expect(yield* sent(sleep(20_000), ...readFile('/b/f', BLOCK), sys.stat({ path: '/b/f' }))).toEqual({});
    yield* each(sys.open({ path: '/b/f', flags: O_RDONLY }), sleep(20_000));
    expect(yield* sent(sys.read({ fd: 3, size: BLOCK }))).toEqual({ getlease: 1 });
  }));

test('a lease counts from when it was asked for', () =>
  withLeases(function* ({ sent, site, machine }) {
    const { server } = site;
    const receive = server.receive.bind(server);
    const fstat = sys.fstat({ fd: 3 });
    yield* each(sys.open({ path: '/a/f', flags: O_CREAT }), sleep(100_000));
    server.receive = (...args) => machine.clock.after(0.9e9, () => receive(...args));
    yield fstat;
    server.receive = receive;
    expect(yield* sent(sleep(29_000), fstat)).toEqual({});
    expect(yield* sent(sleep(200), fstat)).toEqual({ getattr: 1 });
  }));

test('a reader evicts a writer, and then both go to the server for every call', () =>
  withLeases(function* ({ sent, site }) {
    const [write, read] = [sys.write({ fd: 3, size: 10 }), sys.read({ fd: 4, size: 99, offset: 0 })];
    yield* each(sys.open({ path: '/a/f', flags: O_CREAT }), write);
    expect(yield* sent(sys.open({ path: '/b/f', flags: O_RDONLY }))).toEqual(has({ write: 1, vacated: 1 }));
    yield* expecting([read, 10], [write, 10], [read, 20]);
    expect(yield* sent(write, read, write, read)).toEqual({ write: 2, read: 2 });
    expect(site.judge.staleReads).toBe(0);
  }));

test('a change of a directory or of a mode is seen at once by another client', () =>
  withLeases(function* () {
    const stat = sys.stat({ path: '/b/f' });
    yield* each(...writeFile('/a/f', 1), sleep(100_000), stat, stat, sys.chmod({ path: '/a/f', mode: 0o400 }));
    yield* expecting(
      [stat, has({ mode: 0o400 })],
      [sys.rename({ path: '/a/f', newPath: '/a/g' }), 0],
      [stat, 'ENOENT'],
    );
  }));

test('appends that two clients make at once are all kept', () =>
  withLeases(function* () {
    const append = (path) =>
      function* () {
        yield sys.open({ path, flags: O_CREAT | O_APPEND });
        for (let count = 0; count < 20; count++) yield* each(sys.write({ fd: 3, size: 100 }), sleep(0.01));
      };
    yield* each(sys.fork({ body: append('/a/f') }), sys.fork({ body: append('/b/f') }), sys.wait(), sys.wait());
    expect(yield sys.stat({ path: '/a/f' })).toEqual(has({ size: 4000 }));
  }));

test('the server is asked once for each right of a user', () =>
  withLeases(function* ({ sent }) {
    const access = (mode) => sys.access({ path: '/a/f', mode });
    yield* each(
      ...writeFile('/a/f', 1),
      sys.chmod({ path: '/a/f', mode: 0o644 }),
      access(6),
      sys.setuid({ values: [5] }),
    );
    expect(yield* sent(access(4), access(4))).toEqual({ access: 1 });
    expect(yield access(2)).toBe('EACCES');
  }));
