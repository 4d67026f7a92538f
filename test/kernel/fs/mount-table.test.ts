import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MIB } from '../../../src/base/units.ts';
import { O_RDONLY } from '../../../src/kernel/descriptor/file.ts';
import { MNT_FORCE, MNT_RDONLY, MNT_UPDATE, SF_APPEND, UF_IMMUTABLE } from '../../../src/kernel/fs/flags.ts';
import { O_CREAT, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { fileCall } from '../../support/file-calls.ts';
import { run } from '../../support/files.ts';
import { has, makeDirectories, makeFile } from '../../support/mounts.ts';
import { each, expecting, inChild, script, sleep, store, sys } from '../../support/script.ts';
import { sampleCount } from '../../support/sizes.ts';

const mountDisk = (path, args) => sys.mount({ path, newPath: '/dev/sd1a', size: 8 * MIB, options: 'empty', ...args });
const umount = (path, flags = 0) => sys.umount({ path, flags });

test.each(['ffs', 'old', 'lfs', 'mfs'])('a named disk of %s is mounted again with its files, and cold', (filestore) =>
  script(
    function* ({ kernel }) {
      yield* expecting([mountDisk('/m'), 0], [mountDisk('/n'), 'EBUSY']);
      yield* makeFile('/m/f', 50_000);
      yield* expecting([umount('/m'), 0], [mountDisk('/n', { flags: MNT_RDONLY }), 0]);
      const { misses, readAheads } = kernel.buffers;
      yield* expecting(
        [sys.open({ path: '/n/f', flags: O_RDONLY }), 3],
        [sys.read({ fd: 3, size: 99_999 }), 50_000],
        [sys.unlink({ path: '/n/f' }), 'EROFS'],
      );
      const { blockBytes } = kernel.fs.stores.at(-1);
      const blocksRead = kernel.buffers.misses - misses + kernel.buffers.readAheads - readAheads;
      if (filestore !== 'mfs') expect(blocksRead).toBeGreaterThanOrEqual(Math.ceil(50_000 / blockBytes) + 2);
      yield* expecting(
        [umount('/n', MNT_FORCE), 0],
        [mountDisk('/m'), 0],
        [sys.read({ fd: 3, size: 1 }), 'EIO'],
        [sys.unlink({ path: '/m/f' }), 0],
        [umount('/m'), 0],
      );
      expect(kernel.fs.stores).toHaveLength(2);
    },
    { machine: 'vax', filestore },
  ),
);

test.each([{ filestore: 'nfs' }, { copies: 2 }])('a named disk keeps its files with %o', async (options) => {
  const rows = [
    ...['1,mount,/m,/dev/d,empty,0', '1,mkdir,/m/a,,,0', '1,umount,/m,,,0', '1,mount,/m,/dev/e,empty,0'],
    ...['1,rmdir,/m/a,,,ENOENT', '1,mount,/n,/dev/d,,0', '1,mkdir,/n/a,,,EEXIST'],
  ];
  const { error, tables } = await run(['pid,op,path,new_path,options,result', ...rows], options);
  expect([error, tables.disagreements, tables.excuses ?? []]).toEqual([undefined, [], []]);
});

test.each([
  [0, ['EBUSY', 0]],
  [MNT_FORCE, [0, 'ENOENT']],
])('an unmounting with the flags %i meets a quotaon that is making its file elsewhere', (flags, expected) =>
  script(
    function* () {
      const results = [];
      yield* each(sys.mount({ path: '/m', what: 'memory' }), sys.mkdir({ path: '/d' }));
      yield sys.fork({
        *body() {
          results.push(yield sys.quotaon({ path: '/m', newPath: '/d/quotas' }));
        },
      });
      yield sleep(10);
      results.push(yield umount('/m', flags));
      yield sys.wait();
      expect(results).toEqual(expected);
    },
    { machine: 'vax' },
  ),
);

/** Its interpreter's path is too long, so an exec tells whether it is a script. */
const markAsScript = (path) => sys.script({ path, newPath: `/${'x'.repeat(40)}` });
function* expectScripts(expected) {
  const found = {};
  for (const path of Object.keys(expected))
    yield* inChild(function* () {
      found[path] = (yield sys.exec({ path })) === 'ENOEXEC';
    });
  expect(found).toEqual(expected);
}

test('a script stays one when a union copies it up, and a change in the union leaves the lower file alone', () =>
  script(function* () {
    yield* makeDirectories('/low', '/up', '/u');
    for (const name of 'abc') yield* makeFile(`/low/${name}`, 100, 0o755);
    yield* each(markAsScript('/low/a'), markAsScript('/low/c'));
    yield* expecting(
      [sys.mount({ path: '/u', what: 'union', newPath: '/up|/low', options: 'replace' }), 0],
      [sys.chmod({ path: '/u/a', mode: 0o700 }), 0],
      [markAsScript('/u/b'), 0],
      [sys.open({ path: '/u/c', flags: O_TRUNC }), 3],
    );
    yield* expectScripts({ '/u/a': true, '/u/b': true, '/u/c': false, '/low/b': false, '/low/c': true });
  }));

test('both clients of an export see that a file is a script', () =>
  script(function* () {
    for (const path of ['/m', '/n']) yield sys.mount({ path, what: 'nfs', newPath: '/export' });
    yield* makeFile('/m/a', 100, 0o755);
    yield* expecting([markAsScript('/m/a'), 0], [sys.stat({ path: '/n/a' }), has({ size: 100 })]);
    yield* expectScripts({ '/m/a': true, '/n/a': true });
  }));

const place = fc.constantFrom('/m', '/n', '/o', '/m/a', '/n/a', '/o/b');
const name = fc.constantFrom('a', 'b', 'c', '.', '..');
const kind = fc.oneof(
  fc.record({ newPath: fc.constantFrom('/dev/d', '/dev/e', ''), size: fc.constant(2 * MIB) }),
  fc.record({ what: fc.constantFrom('memory', 'fdesc', 'procfs', 'kernfs') }),
  fc.record({ what: fc.constantFrom('null', 'union'), newPath: place }),
  fc.record({ what: fc.constant('union'), newPath: place, options: fc.constantFrom('below', 'replace') }),
  fc.record({ what: fc.constant('umap'), newPath: place, options: fc.constant('uid=0:0') }),
  fc.record({ what: fc.constant('nfs'), newPath: fc.constant('/x'), options: fc.constantFrom('', 'leases=on') }),
);
const mountCall = fc.tuple(place, kind).map(([path, args]) => sys.mount({ path, ...args }));
const SHARED = MAP_FLAGS.MAP_SHARED | MAP_FLAGS.PROT_READ | MAP_FLAGS.PROT_WRITE;
const anyCall = fc.oneof(
  { arbitrary: fileCall, weight: 8 },
  { arbitrary: mountCall, weight: 2 },
  { arbitrary: place.map((path) => sys.chdir({ path })), weight: 2 },
  fc.tuple(place, fc.constantFrom(0, MNT_FORCE, MNT_FORCE)).map(([path, flags]) => umount(path, flags)),
  fc
    .tuple(place, fc.constantFrom(0, MNT_RDONLY, MNT_RDONLY | MNT_FORCE))
    .map(([path, flags]) => sys.mount({ path, flags: flags | MNT_UPDATE })),
  fc.record({ op: fc.constantFrom('revoke', 'chroot', 'chdir', 'undelete', 'statfs', 'utimes', 'exec'), path: name }),
  fc.record({ op: fc.constant('chflags'), path: name, flags: fc.constantFrom(0, UF_IMMUTABLE, SF_APPEND) }),
  fc.constantFrom(
    sys.getdirentries({ fd: 3, size: 512 }),
    sys.mmap({ fd: 3, size: 8192, flags: SHARED }),
    sys.mmap({ fd: 4, size: 8192, flags: SHARED }),
    sys.fchdir({ fd: 4 }),
    sys.open({ path: '.', flags: O_RDONLY }),
    sys.getcwd(),
    sys.getfsstat(),
    sys.sync(),
    sleep(30),
  ),
);

function* work(path, calls) {
  yield* each(sys.chdir({ path }), sys.open({ path: 'c', flags: O_CREAT }), sys.write({ fd: 3, size: 30_000 }));
  for (const call of calls) {
    const result = yield call;
    if (call.op === 'mmap' && typeof result === 'number') yield store(result);
  }
}

test('processes that mix all kinds of mount end, and leave nothing held', () => {
  const machine = fc.record({ filestore: fc.constantFrom('ffs', 'lfs', 'mfs'), cpus: fc.constantFrom(1, 3) });
  const worker = fc.tuple(place, fc.array(anyCall, { maxLength: 30, size: 'max' }));
  const mounts = fc.array(mountCall, { minLength: 2, maxLength: 6 });
  fc.assert(
    fc.property(machine, mounts, fc.array(worker, { minLength: 2, maxLength: 4 }), (options, first, workers) => {
      script(
        function* () {
          yield* makeDirectories('/m', '/n', '/o');
          yield* each(...first, ...workers.map(([path, calls]) => sys.fork({ body: () => work(path, calls) })));
          yield* each(...workers.map(() => sys.wait()));
        },
        { machine: 'vax', tables: 'dynamic', scheduler: 'bsd', ...options },
      );
    }),
    { numRuns: sampleCount(40) },
  );
});
