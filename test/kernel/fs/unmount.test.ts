import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MIB } from '../../../src/base/units.ts';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { O_RDONLY } from '../../../src/kernel/descriptor/file.ts';
import { MNT_FORCE, MNT_UPDATE, MOUNT_FLAGS } from '../../../src/kernel/fs/flags.ts';
import { LOCK_NB } from '../../../src/kernel/fs/lock-calls.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { fileCall } from '../../support/file-calls.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, inChild, load, script, sleep, store, sys } from '../../support/script.ts';

const { MNT_RDONLY, MNT_NODEV, MNT_SYNCHRONOUS } = MOUNT_FLAGS;
const FILESTORES = ['ffs', 'old', 'lfs', 'mfs'];
const has = (fields) => expect.objectContaining(fields);
const create = (path) => sys.open({ path, flags: O_CREAT });
const mount = (args = {}) => sys.mount({ path: '/m', size: 8 * MIB, options: 'empty', ...args });
const update = (flags, path = '/m') => sys.mount({ path, flags: flags | MNT_UPDATE });
const umount = (flags = 0, path = '/m') => sys.umount({ path, flags });
const map = (fd) =>
  sys.mmap({ fd, size: 4096, flags: MAP_FLAGS.MAP_SHARED | MAP_FLAGS.PROT_READ | MAP_FLAGS.PROT_WRITE });

test.each(FILESTORES)('%s is written out and freed by umount, which uncovers the directory', (filestore) =>
  script(
    function* ({ kernel, malloc }) {
      const inUse = () => [
        ...['mount', 'superblk'].map((type) => malloc.type(type).inUse),
        kernel.fs.mountTable.mounts.length,
      ];
      yield* each(sys.mkdir({ path: '/m' }), sys.mkdir({ path: '/m/below' }), sys.sync(), sleep(2000));
      const before = [...inUse(), kernel.vm.memoryFiles.reserved];
      yield* each(mount(), create('/m/f'), sys.write({ fd: 3, size: 200_000 }), sys.close({ fd: 3 }));
      yield* expecting([sys.stat({ path: '/m/below' }), 'ENOENT'], [sys.getfsstat(), 2], [umount(), 0]);
      expect([...inUse(), kernel.vm.memoryFiles.reserved, kernel.buffers.dirtyBlocks]).toEqual([...before, 0]);
      yield* expecting([sys.rmdir({ path: '/m/below' }), 0], [sys.getfsstat(), 1], [sys.rmdir({ path: '/m' }), 0]);
    },
    { machine: 'vax', tables: 'dynamic', filestore },
  ),
);

test.each([
  ['an open file', [create('/m/f')]],
  ['a working directory', [sys.chdir({ path: '/m' })]],
  ['a mapping', [create('/m/f'), map(3), sys.close({ fd: 3 })]],
  ['a mount within it', [sys.mkdir({ path: '/m/in' }), mount({ path: '/m/in' })]],
  ['a layer above it', [sys.mount({ path: '/view', newPath: '/m', what: 'null' })]],
  ['an open FIFO', [sys.mkfifo({ path: '/m/p' }), sys.open({ path: '/m/p' })]],
  ["another mount's quota file", [sys.quotaon({ path: '/', newPath: '/m/quotas' })]],
])('%s keeps a file system busy, unless the unmounting is forced', (_, calls) =>
  script(function* () {
    yield* each(mount(), ...calls);
    yield* expecting([umount(), 'EBUSY'], [umount(MNT_FORCE), 0], [umount(), 'EINVAL'], [mount(), 0]);
  }, SMALL),
);

test('its own quotas do not, and only the superuser unmounts, and only a mount point', () =>
  script(function* ({ kernel }) {
    yield* each(mount(), sys.setquota({ path: '/m', owner: 5, values: [1, 2] }), sys.mkdir({ path: '/m/d' }));
    yield* expecting([umount(0, '/m/d'), 'EINVAL'], [umount(0, '/m/no'), 'ENOENT'], [umount(MNT_FORCE, '/'), 'EINVAL']);
    yield* inChild(() => expecting([sys.setuid({ values: [5] }), expect.anything()], [umount(), 'EPERM']));
    yield* expecting([umount(), 0], [mount({ flags: MNT_FORCE }), 'EINVAL'], [update(0), 'EINVAL']);
    expect(kernel.fs.mountTable.mounts).toHaveLength(1);
  }, SMALL));

test.each(FILESTORES)('a forced unmounting of %s leaves only dead files', (filestore) =>
  script(
    function* ({ kernel }) {
      yield* each(mount(), sys.mount({ path: '/view', newPath: '/m', what: 'null' }), create('/m/f'));
      yield* each(sys.write({ fd: 3, size: 9000 }), sys.open({ path: '/view/f' }), sys.open({ path: '/m' }));
      const [address] = yield* each(map(3), sys.chdir({ path: '/m' }), sys.setlock({ fd: 3, what: 'shared' }));
      yield store(address);
      yield* expecting(
        [umount(MNT_FORCE), 0],
        ...[3, 4].flatMap((fd) => [
          [sys.read({ fd, size: 1 }), 'EIO'],
          [sys.write({ fd, size: 1 }), 'EIO'],
          [sys.fstat({ fd }), 'EBADF'],
          [sys.fstatfs({ fd }), 'EBADF'],
          [sys.ftruncate({ fd, size: 0 }), 'EBADF'],
          [sys.flock({ fd, what: 'shared' }), 'EBADF'],
          [sys.select({ reads: [fd] }), has({ reads: [fd] })],
          [map(fd), expect.stringMatching(/^E/)],
          [sys.close({ fd }), 0],
        ]),
        [sys.getdirentries({ fd: 5, size: 512 }), 'EBADF'],
        [sys.stat({ path: '..' }), 'ENOTDIR'],
        [sys.getcwd(), 'ENOENT'],
        [sys.stat({ path: '/view/f' }), 'ENOTDIR'],
        [umount(0, '/view'), 0],
      );
      expect(kernel.fs.mountTable.mounts).toHaveLength(1);
      expect(yield* inChild(() => each(load(address)))).toMatchObject({ how: 'killed', code: SIG.BUS });
    },
    { ...SMALL, filestore },
  ),
);

test('a forced unmounting at any moment of other calls leaves nothing held and nobody asleep', () => {
  const calls = fc.array(fileCall, { maxLength: 30, size: 'max' });
  const start = [create('/m/c'), sys.write({ fd: 3, size: 70_000 }), map(3)];
  fc.assert(
    fc.property(fc.constantFrom(...FILESTORES), fc.nat(600), calls, calls, (filestore, ms, below, above) => {
      script(
        function* ({ kernel }) {
          yield* each(mount(), sys.mount({ path: '/view', newPath: '/m', what: 'null' }));
          yield sys.fork({ body: () => each(sys.chdir({ path: '/m' }), ...start, ...below) });
          yield sys.fork({ body: () => each(sys.chdir({ path: '/view' }), ...above) });
          yield sleep(ms);
          yield* expecting([umount(MNT_FORCE), 0]);
          yield* each(sys.wait(), sys.wait());
          yield* expecting([umount(0, '/view'), 0]);
          expect(kernel.fs.mountTable.mounts).toHaveLength(1);
        },
        { machine: 'vax', tables: 'dynamic', filestore },
      );
    }),
    { numRuns: 60 },
  );
});

test.each([
  ['the mount itself', [update(MNT_RDONLY)], '/m'],
  ['a layer', [sys.mount({ path: '/view', newPath: '/m', what: 'null', flags: MNT_RDONLY })], '/view'],
  ['the mount below a layer', [sys.mount({ path: '/view', newPath: '/m', what: 'null' }), update(MNT_RDONLY)], '/view'],
])('nothing can be changed if %s is read-only', (_, calls, path) =>
  script(function* () {
    yield* each(
      mount(),
      create('/m/f'),
      sys.close({ fd: 3 }),
      sys.mkdir({ path: '/m/d' }),
      sys.mkfifo({ path: '/m/p' }),
    );
    yield* each(...calls, sys.chdir({ path }));
    const changes = [
      ...[create('new'), sys.open({ path: 'f' }), sys.access({ path: 'f', mode: 2 }), sys.mkdir({ path: 'e' })],
      ...[sys.truncate({ path: 'f', size: 1 }), sys.chmod({ path: 'f', mode: 0 }), sys.utimes({ path: 'f' })],
      ...[sys.chflags({ path: 'f' }), sys.unlink({ path: 'f' }), sys.rmdir({ path: 'd' })],
      ...['link', 'symlink', 'rename'].map((op) => sys[op]({ path: 'f', newPath: 'g' })),
    ];
    yield* expecting(
      ...changes.map((call) => [call, 'EROFS']),
      [sys.open({ path: 'f', flags: O_RDONLY }), 3],
      [sys.open({ path: 'p' }), 4],
    );
  }, SMALL),
);

test('a mount becomes read-only once it has no writers, or by revoking just those', () =>
  script(function* ({ kernel }) {
    yield* each(mount(), create('/m/f'), sys.open({ path: '/m/f', flags: O_RDONLY }), sys.write({ fd: 3, size: 9 }));
    yield* expecting([update(MNT_RDONLY), 'EBUSY'], [update(MNT_RDONLY | MNT_FORCE), 0]);
    expect(kernel.buffers.dirtyBlocks).toBe(0);
    yield* expecting(
      [sys.write({ fd: 3, size: 9 }), 'EIO'],
      [sys.read({ fd: 4, size: 99 }), 9],
      [sys.fstatfs({ fd: 4 }), has({ flags: MNT_RDONLY })],
      [update(0), 0],
      [sys.unlink({ path: '/m/f' }), 0],
    );
  }, SMALL));

test('nodev keeps devices from being opened, and a synchronous mount holds back no write', () =>
  script(function* ({ kernel }) {
    yield* each(mount({ flags: MNT_NODEV | MNT_SYNCHRONOUS }), sys.mknod({ path: '/m/tty' }), create('/m/f'));
    yield* expecting([sys.open({ path: '/m/tty' }), 'ENXIO'], [sys.write({ fd: 3, size: 9 }), 9]);
    const { inode } = kernel.currentThread.process.files.get(3).file.object.vnode;
    expect([...inode.buffers.values()].map(({ dirty }) => dirty)).toEqual([false]);
    yield* expecting([update(0), 0], [sys.open({ path: '/m/tty' }), 4]);
  }, SMALL));

test('revoke takes a file or a terminal from those who have it open, with their locks', () =>
  script(function* () {
    yield* each(create('/f'), sys.mknod({ path: '/tty' }), sys.open({ path: '/tty' }), sys.mkfifo({ path: '/p' }));
    yield* each(sys.flock({ fd: 3, what: 'exclusive' }), sys.setlock({ fd: 3, what: 'exclusive' }));
    yield* inChild(() =>
      expecting([sys.setuid({ values: [5] }), expect.anything()], [sys.revoke({ path: '/f' }), 'EPERM']),
    );
    yield* expecting(
      [sys.revoke({ path: '/p' }), 'EINVAL'],
      [sys.revoke({ path: '/f' }), 0],
      [sys.revoke({ path: '/tty' }), 0],
      [sys.write({ fd: 3, size: 1 }), 'EIO'],
      [sys.write({ fd: 4, size: 1 }), 'EIO'],
      [sys.read({ fd: 4, size: 1 }), 0],
      [sys.open({ path: '/tty' }), 5],
      [sys.write({ fd: 5, size: 1 }), 1],
    );
    yield* inChild(() =>
      expecting(
        [sys.open({ path: '/f' }), 6],
        [sys.flock({ fd: 6, what: 'exclusive', flags: LOCK_NB }), 0],
        [sys.setlock({ fd: 6, what: 'exclusive', flags: LOCK_NB }), 0],
      ),
    );
  }, SMALL));

test.each(FILESTORES)('statfs of %s counts what a file takes, and runs out when writes do', (filestore) =>
  script(
    function* () {
      yield* each(mount({ size: 2 * MIB }), sys.chmod({ path: '/m', mode: 0o777 }), sys.setuid({ values: [5] }));
      const [empty] = yield* each(sys.statfs({ path: '/m' }), create('/m/f'));
      const [before, , after] = yield* each(
        sys.fstatfs({ fd: 3 }),
        sys.write({ fd: 3, size: 8192 }),
        sys.fstatfs({ fd: 3 }),
      );
      expect(empty.total * empty.fragmentBytes).toSatisfy((bytes) => bytes > MIB && bytes <= 2 * MIB);
      expect((before.free - after.free) * after.fragmentBytes).toBe(8192);
      expect(before.inodes - before.freeInodes).toBe(empty.inodes - empty.freeInodes + 1);
      yield* expecting(
        [sys.write({ fd: 3, size: 4 * MIB }), expect.any(Number)],
        [sys.statfs({ path: '/m/no' }), 'ENOENT'],
      );
      const full = yield sys.fstatfs({ fd: 3 });
      expect(full.available * full.fragmentBytes).toSatisfy((bytes) => bytes >= 0 && bytes < 2 * full.blockBytes);
    },
    { machine: 'vax', filestore },
  ),
);

test.each([
  { what: 'nfs', newPath: '/export' },
  { what: 'union', newPath: '/upper' },
  { what: 'null', newPath: '/lower' },
])('a mount of the kind $what can be unmounted, and by force at any moment', (kind) =>
  fc.assert(
    fc.property(fc.nat(400), fc.array(fileCall, { maxLength: 20, size: 'max' }), (ms, calls) => {
      const start = [sys.chdir({ path: '/m' }), create('c'), sys.write({ fd: 3, size: 70_000 }), map(3)];
      script(
        function* ({ kernel }) {
          yield* expecting([sys.mount({ path: '/m', ...kind }), 0], [create('/m/f'), 3]);
          yield* each(sys.write({ fd: 3, size: 9000 }), sys.close({ fd: 3 }));
          yield* expecting([umount(), 0], [sys.mount({ path: '/m', ...kind }), 0]);
          yield* each(sys.fork({ body: () => each(...start, ...calls) }), sleep(ms));
          yield* expecting([umount(MNT_FORCE), 0]);
          yield* each(sys.wait(), sleep(5000));
          expect(kernel.fs.mountTable.mounts).toHaveLength(1);
        },
        { machine: 'vax', tables: 'dynamic' },
      );
    }),
    { numRuns: 25 },
  ),
);
