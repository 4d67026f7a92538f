import { expect, test } from 'vitest';
import { O_RDONLY, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { MNT_FORCE, MNT_NODEV, MNT_NOSUID, MNT_RDONLY, MNT_UPDATE, UF_OPAQUE } from '../../../src/kernel/fs/flags.ts';
import { LOCK_NB } from '../../../src/kernel/fs/lock-calls.ts';
import { O_CREAT, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { times } from '../../support/kernel.ts';
import { attributesAt, becomeUser, has, makeDirectories, makeFile, namesAt } from '../../support/mounts.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, requestsIn, script, sys } from '../../support/script.ts';

const union = (path, newPath, more) => sys.mount({ path, what: 'union', newPath, ...more });
const REPLACE = { options: 'replace' };
const BYTES = 200_000;

/** The union is at /u, and its layers stay in view at /up and /low. */
const inUnion = (body, { upper, flags, ...options } = {}) =>
  script(
    function* (context) {
      yield* makeDirectories('/up', '/low', '/u', '/low/d');
      if (upper) yield* expecting([sys.mount({ path: '/up', ...upper }), 0]);
      yield* makeFile('/low/f', BYTES, 0o664);
      yield* makeFile('/low/d/g', 10);
      yield* expecting(
        [sys.chown({ path: '/low/f', values: [7, 8] }), 0],
        [union('/u', '/up|/low', { ...REPLACE, flags }), 0],
      );
      yield* body(context);
    },
    { ...SMALL, ...options },
  );

test('reading copies nothing, and a lookup shadows only the directories that it passes', () =>
  inUnion(function* () {
    yield* expecting(
      [sys.open({ path: '/u/f', flags: O_RDONLY }), 3],
      [sys.read({ fd: 3, size: 2 * BYTES }), BYTES],
      [namesAt('/u'), ['d', 'f']],
      [namesAt('/up'), []],
      [sys.stat({ path: '/u/d/g' }), has({ size: 10 })],
      [namesAt('/up'), ['d']],
      [namesAt('/up/d'), []],
    );
  }));

test('an open for writing copies the data through one buffer, with the owners, mode and times', () =>
  inUnion(function* (context) {
    const { modifiedUs } = yield attributesAt('/low/f');
    const [store] = context.kernel.fs.stores;
    const used = () => [...store.inodes.values()].reduce((sum, { allocatedBytes }) => sum + allocatedBytes, 0);
    const before = used();
    expect(yield* requestsIn(context, each(sys.open({ path: '/u/f', flags: O_WRONLY })))).toEqual(
      has({ temp: 1, unionfs: 1 }),
    );
    expect(used() - before).toBeGreaterThanOrEqual(BYTES);
    yield* expecting([attributesAt('/up/f'), has({ size: BYTES, mode: 0o664, uid: 7, gid: 8, modifiedUs })]);
  }));

test('an open that truncates copies no data', () =>
  inUnion(function* (context) {
    expect(yield* requestsIn(context, each(sys.open({ path: '/u/f', flags: O_TRUNC })))).not.toHaveProperty('temp');
    yield* expecting(
      [sys.stat({ path: '/up/f' }), has({ size: 0 })],
      [sys.stat({ path: '/low/f' }), has({ size: BYTES })],
    );
  }));

test('a reader follows the file when it is copied, and keeps its lock', () =>
  inUnion(function* () {
    yield* expecting(
      [sys.open({ path: '/u/d/g', flags: O_RDONLY }), 3],
      [sys.flock({ fd: 3, what: 'exclusive' }), 0],
      [sys.setlock({ fd: 3, what: 'shared' }), 0],
      [sys.open({ path: '/u/d/g' }), 4],
      [sys.write({ fd: 4, size: 50 }), 50],
      [sys.read({ fd: 3, size: 100 }), 50],
      [sys.flock({ fd: 4, what: 'shared', flags: LOCK_NB }), 'EAGAIN'],
    );
  }));

test('a copy that does not fit leaves nothing behind', () =>
  inUnion(
    function* () {
      yield* makeFile('/low/large', 3_000_000);
      yield* expecting(
        [sys.open({ path: '/u/large' }), 'ENOSPC'],
        [namesAt('/up'), []],
        [sys.stat({ path: '/u/large' }), has({ size: 3_000_000 })],
      );
    },
    { upper: { size: 2 ** 21 } },
  ));

test('a call that is refused copies nothing', () =>
  inUnion(function* () {
    yield* each(sys.chmod({ path: '/up', mode: 0o1777 }), becomeUser(5));
    yield* expecting(
      [sys.open({ path: '/u/f' }), 'EACCES'],
      [sys.chmod({ path: '/u/f', mode: 0o666 }), 'EPERM'],
      [sys.unlink({ path: '/u/f' }), 'EPERM'],
      [sys.rename({ path: '/u/f', newPath: '/u/e' }), 'EPERM'],
      [namesAt('/up'), []],
    );
  }));

test('undelete removes a whiteout, and so brings back the lower file and not its copy', () =>
  inUnion(function* () {
    yield* expecting(
      [sys.undelete({ path: '/u/f' }), 'EEXIST'],
      [sys.undelete({ path: '/u/never' }), 'EEXIST'],
      [sys.truncate({ path: '/u/f', size: 5 }), 0],
      [sys.unlink({ path: '/u/f' }), 0],
      [sys.stat({ path: '/u/f' }), 'ENOENT'],
      [namesAt('/u'), ['d']],
      [sys.undelete({ path: '/u/f' }), 0],
      [sys.stat({ path: '/u/f' }), has({ size: BYTES })],
      [sys.unlink({ path: '/u/f' }), 0],
      [sys.chmod({ path: '/u', mode: 0o755 }), 0],
      [becomeUser(5), 0],
      [sys.undelete({ path: '/u/f' }), 'EACCES'],
    );
  }));

test('whiteouts take room in the upper directory, and only names that a lower layer has get one', () =>
  inUnion(function* () {
    // An entry with a name of 200 characters takes 212 bytes, so two fit in each chunk of 512.
    const names = times(8, (index) => `${index}`.repeat(200));
    for (const name of names) {
      yield* makeFile(`/u/${name}`);
      yield sys.unlink({ path: `/u/${name}` });
    }
    yield* expecting([sys.stat({ path: '/up' }), has({ size: 512 })]);
    for (const name of names) {
      yield* makeFile(`/low/${name}`);
      yield sys.unlink({ path: `/u/${name}` });
    }
    yield* expecting([sys.stat({ path: '/up' }), has({ size: 4 * 512 })], [namesAt('/up'), []]);
  }));

test('a directory that replaces a whiteout is opaque, and one with a lower part cannot move', () =>
  inUnion(function* () {
    yield* expecting(
      [sys.rename({ path: '/u/d', newPath: '/u/e' }), 'EXDEV'],
      [sys.rmdir({ path: '/u/d' }), 'ENOTEMPTY'],
      [sys.unlink({ path: '/u/d/g' }), 0],
      [sys.rmdir({ path: '/u/d' }), 0],
      [sys.mkdir({ path: '/u/d' }), 0],
      [attributesAt('/up/d'), has({ flags: UF_OPAQUE })],
      [sys.stat({ path: '/u/d/g' }), 'ENOENT'],
      [sys.rename({ path: '/u/d', newPath: '/u/e' }), 0],
      [sys.mkdir({ path: '/u/new' }), 0],
      [sys.rename({ path: '/u/new', newPath: '/u/d' }), 0],
      [namesAt('/u/d'), []],
    );
  }));

test('an upper layer keeps its whiteouts when it becomes a lower one', () =>
  inUnion(function* () {
    yield* makeDirectories('/top', '/v');
    yield* expecting(
      [sys.unlink({ path: '/u/f' }), 0],
      [union('/v', '/top|/up|/low', REPLACE), 0],
      [sys.stat({ path: '/v/f' }), 'ENOENT'],
      [namesAt('/v'), ['d']],
    );
  }));

test('a read-only union changes not even its upper layer', () =>
  inUnion(
    function* () {
      yield* expecting(
        [sys.stat({ path: '/u/d/g' }), has({ size: 10 })],
        [sys.open({ path: '/u/f' }), 'EROFS'],
        [sys.unlink({ path: '/u/f' }), 'EROFS'],
        [sys.mkdir({ path: '/u/d/e' }), 'EROFS'],
        [namesAt('/up'), []],
      );
    },
    { flags: MNT_RDONLY },
  ));

test('files from before boot are presumed in the lowest layer', () =>
  script(function* () {
    yield* expecting(
      [union('/usr/src', '/tmp/src'), 0],
      [sys.open({ path: '/usr/src/shell/sh.c', size: 5000 }), 3],
      [sys.open({ path: '/usr/src/shell/sh', flags: O_CREAT }), 4],
      [sys.stat({ path: '/usr/src/shell/sh.h' }), has({ kind: 'file' })],
      [sys.stat({ path: '/tmp/src/shell/sh.c' }), has({ size: 5000 })],
      [namesAt('/tmp/src/shell'), ['sh', 'sh.c']],
      [namesAt('/usr/src/shell'), ['sh', 'sh.c', 'sh.h']],
    );
  }, SMALL));

test('a mount refuses bad arguments, layers that overlap, and an upper layer that has no whiteouts', () =>
  inUnion(function* () {
    yield* makeDirectories('/v', '/kern');
    yield* expecting(
      [union('/v', ''), 'EINVAL'],
      [union('/v', '/up|'), 'EINVAL'],
      [union('/v', '/up', { options: 'constructor' }), 'EINVAL'],
      [union('/v', '/low/f'), 'ENOTDIR'],
      [union('/v', '/low/none'), 'ENOENT'],
      [union('/v', '/v'), 'EDEADLK'],
      [union('/low', '/low/d'), 'EDEADLK'],
      [union('/low/d', '/low'), 'EDEADLK'],
      [sys.mount({ path: '/kern', what: 'kernfs' }), 0],
      [union('/v', '/kern'), 'EOPNOTSUPP'],
      [union('/v', '/u'), 'EOPNOTSUPP'],
      [union('/v', '/kern', { options: 'below' }), 0],
      [sys.stat({ path: '/v/hz' }), has({ size: 4 })],
    );
  }));

test.each([
  ['a read-only disk', { size: 2 ** 22 }],
  ['NFS', { what: 'nfs', newPath: '/sources' }],
])('a union over the mount point of %s takes the changes, until it is unmounted', (_, lower) =>
  script(function* () {
    yield* makeDirectories('/src', '/work');
    yield* expecting([sys.mount({ path: '/src', ...lower }), 0]);
    yield* makeDirectories('/src/d');
    yield* makeFile('/src/d/f', 100_000);
    yield* makeFile('/src/d/g');
    yield* expecting(
      [sys.mount({ path: '/src', flags: MNT_UPDATE | MNT_RDONLY }), 0],
      [union('/src', '/work'), 0],
      [sys.chdir({ path: '/src/d' }), 0],
      [sys.getcwd(), '/src/d\0'.length],
      [sys.open({ path: 'f' }), 3],
      [sys.unlink({ path: 'g' }), 0],
      [sys.mkdir({ path: 'new' }), 0],
      [namesAt('/src/d'), ['f', 'new']],
      [sys.stat({ path: '../../work/d/f' }), has({ size: 100_000 })],
      [sys.umount({ path: '/src' }), 'EBUSY'],
      [sys.umount({ path: '/src', flags: MNT_FORCE }), 0],
      [sys.write({ fd: 3, size: 1 }), 'EIO'],
      [namesAt('/src/d'), ['f', 'g']],
      [sys.umount({ path: '/src' }), 0],
    );
  }, SMALL),
);

test('an ordinary user can mount sources below a directory of that user, who then owns the shadows and copies', () =>
  inUnion(function* ({ kernel }) {
    yield* each(sys.chmod({ path: '/low/d', mode: 0o755 }), sys.chmod({ path: '/low/d/g', mode: 0o4777 }));
    yield* makeDirectories('/home');
    yield* expecting(
      [becomeUser(5), 0],
      [sys.mkdir({ path: '/home/src' }), 0],
      [union('/home', '/low', { options: 'below' }), 'EPERM'],
      [union('/home/src', '/low', { options: 'below' }), 0],
      [sys.mount({ path: '/home/src', flags: MNT_UPDATE }), 0],
      [sys.mkdir({ path: '/home/src/d/obj' }), 0],
      [sys.truncate({ path: '/home/src/d/g', size: 3 }), 0],
      [attributesAt('/home/src/d/g'), has({ uid: 5, mode: 0o777 })],
    );
    expect(kernel.fs.mountTable.mounts.at(-1).flags).toBe(MNT_NOSUID | MNT_NODEV);
    yield* expecting([sys.umount({ path: '/u' }), 'EPERM'], [sys.umount({ path: '/home/src' }), 0]);
  }));

test('a listing goes on from where it was, while its names are removed and another listing begins', () =>
  inUnion(function* () {
    const names = times(100, (index) => `name-${index}`);
    for (const name of names) yield* makeFile(`/low/d/${name}`);
    const fd = yield sys.open({ path: '/u/d', flags: O_RDONLY });
    let bytes = (yield sys.getdirentries({ fd, size: 512 })).bytes;
    for (const name of names.slice(0, 10)) yield sys.unlink({ path: `/u/d/${name}` });
    expect(yield namesAt('/u/d')).toHaveLength(91);
    bytes += (yield sys.getdirentries({ fd, size: 8192 })).bytes;
    // The dots and `g` take 12 bytes each, and the other names 16.
    expect(bytes).toBe(3 * 12 + 100 * 16);
  }));
