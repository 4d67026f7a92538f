import { expect, test } from 'vitest';
import { O_APPEND, O_RDONLY, O_SYNC } from '../../../src/kernel/descriptor/file.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { BLOCK, withClients, writeFile } from '../../support/nfs-client.ts';
import { each, expecting, inChild, sleep, sys } from '../../support/script.ts';

const has = (fields) => expect.objectContaining(fields);
const create = (path, flags = 0) => sys.open({ path, flags: O_CREAT | flags });
const openToRead = (path) => sys.open({ path, flags: O_RDONLY });
const write = (size, offset, fd = 3) => sys.write({ fd, size, offset });
const read = (size, offset, fd = 3) => sys.read({ fd, size, offset });
const close = sys.close({ fd: 3 });

test('a full block is written behind at once, and the rest at close', () =>
  withClients('', function* ({ sent, ms }) {
    yield create('/a/f');
    const start = ms();
    expect(yield* sent(write(2 * BLOCK + 100), sleep(100))).toEqual({ write: 2 });
    const writeMs = ms() - start - 100;
    const closing = ms();
    expect(yield* sent(close)).toEqual({ write: 1 });
    expect(writeMs).toBeLessThan(ms() - closing);
  }));

test.each([
  ['no biods', 'biods=0', 0],
  ['O_SYNC', '', O_SYNC],
  ['O_SYNC and leases', 'leases=on', O_SYNC],
])('with %s, a write waits for the server', (_, options, flags) =>
  withClients(options, function* () {
    yield* each(create('/a/f', flags), write(BLOCK));
    expect(yield sys.stat({ path: '/b/f' })).toEqual(has({ size: BLOCK }));
  }),
);

test('the update daemon sends a partial block of a file that stays open, and so does exit', () =>
  withClients('', function* ({ sent }) {
    expect(yield* sent(create('/a/f'), write(10), sleep(29_000))).not.toHaveProperty('write');
    expect(yield* sent(sleep(2000))).toEqual({ write: 1 });
    yield* inChild(() => each(create('/a/g'), write(7, 0, 4)));
    expect(yield sys.stat({ path: '/b/g' })).toEqual(has({ size: 7 }));
  }));

test('ten bytes in the middle of a block read the block, and write back only themselves', () =>
  withClients('', function* ({ sent, site }) {
    yield* each(...writeFile('/a/f', BLOCK), sys.open({ path: '/a/f' }), sys.open({ path: '/b/f' }));
    const { writtenBytes } = site.counts;
    expect(yield* sent(write(10, 100), write(10, 4000, 4))).toEqual({ read: 2 });
    yield* each(close, sys.close({ fd: 4 }), openToRead('/a/f'), read(BLOCK));
    expect([site.counts.writtenBytes - writtenBytes, site.judge.staleReads]).toEqual([20, 0]);
  }));

test('writes that do not touch go in separate requests, and those that do go in one', () =>
  withClients('', function* ({ sent }) {
    yield create('/a/f');
    expect(yield* sent(write(10, 0), write(10, 10), write(10, 5), sys.fsync({ fd: 3 }))).toEqual({ write: 1 });
    expect(yield* sent(write(10, 100), write(10, 111), close)).toEqual({ write: 2 });
  }));

test('a second reading costs only the check at open, and the first reads ahead', () =>
  withClients('', function* ({ sent }) {
    yield* each(...writeFile('/a/f', 3 * BLOCK), openToRead('/b/f'));
    expect(yield* sent(read(1), sleep(100))).toEqual({ read: 2 });
    expect(yield* sent(read(3 * BLOCK), close)).toEqual({ read: 1 });
    expect(yield* sent(openToRead('/b/f'), read(3 * BLOCK))).toEqual({ getattr: 1 });
  }));

test('an open file shows old data until its attributes time out, but a new open never does', () =>
  withClients('', function* ({ site }) {
    yield* each(...writeFile('/a/f', 100), sys.open({ path: '/a/f' }), openToRead('/b/f'), read(100, 0, 4));
    yield* each(write(200), close);
    expect([yield read(999, 0, 4), site.judge.staleReads]).toEqual([100, 1]);
    yield sleep(5000);
    expect(yield read(999, 0, 4)).toBe(200);
    yield* each(...writeFile('/a/f', 300), openToRead('/b/f'));
    expect([yield read(999), site.judge.staleReads]).toEqual([300, 1]);
  }));

test.each([
  [1, 5],
  [200, 20],
  [2000, 60],
])('the attributes of a file that was modified %i s ago last about %i s', (age, seconds) =>
  withClients('', function* ({ sent }) {
    const fstat = sys.fstat({ fd: 3 });
    yield* each(...writeFile('/a/f', 1), sleep(age * 1000), openToRead('/b/f'));
    expect(yield* sent(sleep(seconds * 990), fstat)).toEqual({});
    expect(yield* sent(sleep(seconds * (seconds === 20 ? 130 : 20)), fstat)).toEqual({ getattr: 1 });
  }),
);

test('a name that was found is cached, and one that is absent is not', () =>
  withClients('', function* ({ sent }) {
    const [present, absent] = [sys.stat({ path: '/b/f' }), sys.stat({ path: '/b/g' })];
    yield* each(...writeFile('/a/f', 1), ...writeFile('/a/g', 1), sys.unlink({ path: '/a/g' }));
    expect(yield* sent(present, present, absent, absent)).toEqual({ lookup: 3 });
  }));

test('appends from two clients in turn follow each other', () =>
  withClients('', function* () {
    yield* each(create('/a/f', O_APPEND), create('/b/f', O_APPEND));
    for (const fd of [3, 4, 3]) yield* each(write(10, undefined, fd), sys.fsync({ fd }));
    expect(yield sys.fstat({ fd: 3 })).toEqual(has({ size: 30 }));
  }));

test.each([
  ['', 'close', 'ENOSPC'],
  ['leases=on', 'close', 0],
  ['leases=on', 'fsync', 'ENOSPC'],
])('with options "%s" and a full server, a write succeeds and %s gives %s', (options, op, result) =>
  withClients(
    options,
    function* () {
      yield* each(create('/a/big', O_SYNC), write(2 ** 21), close, create('/a/f'));
      yield* expecting([write(BLOCK - 1), BLOCK - 1], [sys[op]({ fd: 3 }), result]);
    },
    { size: 2 ** 20 },
  ),
);

test('without leases, offsets have 32 bits', () => {
  const writeFar = (options) => withClients(options, () => each(create('/a/f'), write(1, 2 ** 32)));
  expect([writeFar(''), writeFar('leases=on')]).toEqual([
    [3, 'EFBIG'],
    [3, 1],
  ]);
});

test.each(['', 'leases=on'])('with options "%s", a removed file lives under a .nfs name while it is open', (options) =>
  withClients(options, function* ({ sent }) {
    yield* each(sys.mkdir({ path: '/a/d' }), create('/a/d/f'), write(10));
    expect(yield* sent(sys.unlink({ path: '/a/d/f' }))).toEqual(has({ rename: 1 }));
    yield* expecting(
      [sys.stat({ path: '/a/d/f' }), 'ENOENT'],
      [read(99, 0), 10],
      [sys.rmdir({ path: '/a/d' }), 'ENOTEMPTY'],
      [close, 0],
      [sys.rmdir({ path: '/a/d' }), 0],
    );
  }),
);

test.each(['', 'leases=on'])('with options "%s", an open file outlives a rename onto its name', (options) =>
  withClients(options, function* () {
    yield* each(sys.mkdir({ path: '/a/d' }), ...writeFile('/a/new', 20), create('/a/d/f'), write(10));
    yield* expecting(
      [sys.rename({ path: '/a/new', newPath: '/a/d/f' }), 0],
      [read(99, 0), 10],
      [sys.stat({ path: '/a/d/f' }), has({ size: 20 })],
      [close, 0],
      [sys.unlink({ path: '/a/d/f' }), 0],
      [sys.rmdir({ path: '/a/d' }), 0],
    );
  }),
);

test.each(['', 'leases=on'])('with options "%s", a file that another client removes goes stale', (options) =>
  withClients(options, function* () {
    yield* each(...writeFile('/a/f', 10), openToRead('/b/f'), sys.unlink({ path: '/a/f' }));
    yield* expecting([read(10), 'ESTALE'], [sys.fstat({ fd: 3 }), 'ESTALE'], [close, 0]);
  }),
);

test('close reports that its delayed writes found the file gone', () =>
  withClients('', function* () {
    yield* each(create('/a/f'), write(10), sys.unlink({ path: '/b/f' }));
    expect(yield close).toBe('ESTALE');
  }));

test.each(['', 'leases=on'])('with options "%s", open finds a file that has replaced a cached one', (options) =>
  withClients(options, function* () {
    yield* each(...writeFile('/a/f', 10), sys.stat({ path: '/b/f' }), ...writeFile('/a/g', 20));
    yield sys.rename({ path: '/a/g', newPath: '/a/f' });
    yield* expecting([openToRead('/b/f'), 3], [read(99), 20]);
  }),
);

test.each([
  ['fixed', true],
  ['merged', false],
])(
  'the blocks are in the %s buffer cache, whose size decides whether a large file is read again',
  (bufferCache, isRead) =>
    withClients(
      '',
      function* ({ sent, kernel }) {
        const size = 2 * kernel.buffers.pool.maxBytes;
        yield* each(...writeFile('/a/f', size), openToRead('/b/f'), read(size, 0));
        expect('read' in (yield* sent(read(size, 0)))).toBe(isRead);
      },
      { machine: 'vax', bufferCache },
    ),
);

test('open sees a write that was made within the same microsecond as the last', () =>
  withClients(
    '',
    function* ({ site }) {
      for (let round = 0; round < 3; round++)
        yield* each(...writeFile('/a/f', 10), openToRead('/b/f'), read(10), close);
      expect(site.judge.staleReads).toBe(0);
    },
    { machine: 'ideal' },
  ));

test('a null mount passes on the flush at close', () =>
  withClients('', function* () {
    yield* each(sys.mkdir({ path: '/n' }), sys.mount({ path: '/n', what: 'null', newPath: '/a' }));
    yield* each(create('/n/f'), write(10), sys.unlink({ path: '/b/f' }));
    expect(yield close).toBe('ESTALE');
  }));

test('unmounting sends the writes that a lease has delayed', () =>
  withClients('leases=on', function* ({ sent }) {
    yield* each(...writeFile('/a/f', 10));
    expect(yield* sent(sys.umount({ path: '/a' }))).toEqual({ write: 1 });
    expect(yield sys.stat({ path: '/b/f' })).toEqual(has({ size: 10 }));
  }));

test('the attributes of a file from before boot last a minute', () =>
  withClients('', function* ({ sent }) {
    yield* each(sys.exists({ path: '/a/old', what: 'file', size: 5 }), openToRead('/a/old'));
    expect(yield* sent(sleep(59_000), sys.fstat({ fd: 3 }))).toEqual({});
    expect(yield* sent(sleep(2000), sys.fstat({ fd: 3 }))).toEqual({ getattr: 1 });
  }));
