import { expect, test } from 'vitest';
import { MIB } from '../../../src/base/units.ts';
import { O_APPEND, O_NONBLOCK, O_RDONLY, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { LOCK_NB } from '../../../src/kernel/fs/lock-calls.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { times } from '../../support/kernel.ts';
import { each, expecting, inChild, inThread, requestsIn, script, sleep, sys } from '../../support/script.ts';

const VAX = { machine: 'vax' };
const creat = (path, mode?) => sys.open({ path, flags: O_CREAT, mode });
const has = (fields) => expect.objectContaining(fields);

test('each path takes one buffer of 1 KiB, and each mount two superblk', () =>
  script(function* (context) {
    const calls = each(
      sys.mount({ path: '/' }),
      sys.mount({ path: '/usr' }),
      sys.stat({ path: '/usr/include/stdio.h' }),
      sys.mkdir({ path: '/d' }),
      sys.rename({ path: '/d', newPath: '/e' }),
      sys.link({ path: '/old', newPath: '/e/new' }),
      sys.exec({ path: '/bin/sh' }),
    );
    expect(yield* requestsIn(context, calls)).toEqual({ namei: 1 + 1 + 1 + 2 + 2 + 1, superblk: 4 });
    expect(context.malloc.type('namei').highUseBytes).toBe(1024);
  }, VAX));

test('a second lookup is answered by the name cache, unless the name has over 31 characters', () =>
  script(function* ({ kernel: { fs } }) {
    const hitsIn = function* (path) {
      const before = fs.names.hits;
      yield sys.stat({ path });
      return fs.names.hits - before;
    };
    yield sys.mkdir({ path: '/d' });
    for (const [name, hits] of [
      ['x'.repeat(31), 2],
      ['x'.repeat(32), 1],
    ]) {
      expect([yield* hitsIn(`/d/${name}`), yield* hitsIn(`/d/${name}`)]).toEqual([1, hits]);
    }
  }));

test('unused vnodes are recycled', () =>
  script(
    function* ({ malloc }) {
      yield* each(...times(600, (index) => sys.stat({ path: `/f${index}` })));
      expect(malloc.type('vnode').inUse).toBe(200 + 9 * 32);
    },
    { ...VAX, tables: 'dynamic' },
  ));

test('names, paths and chains of links have the limits of 4.4BSD', () =>
  script(function* () {
    yield* each(...times(9, (index) => sys.symlink({ path: `l${index + 1}`, newPath: `l${index}` })));
    yield* expecting(
      [sys.stat({ path: 'l1' }), has({ kind: 'file' })],
      [sys.stat({ path: 'l0' }), 'ELOOP'],
      [sys.mkdir({ path: 'x'.repeat(255) }), 0],
      [sys.mkdir({ path: 'x'.repeat(256) }), 'ENAMETOOLONG'],
      [sys.chdir({ path: '/'.repeat(1023) }), 0],
      [sys.chdir({ path: '/'.repeat(1024) }), 'ENAMETOOLONG'],
      [sys.symlink({ path: '/'.repeat(1024), newPath: 'long' }), 'ENAMETOOLONG'],
      [sys.symlink({ path: '/'.repeat(1023), newPath: 'long' }), 0],
      [sys.stat({ path: 'long/x' }), 'ENAMETOOLONG'],
      [sys.exists({ path: 'empty', what: 'symlink' }), 0],
      [sys.stat({ path: 'empty/x' }), 'ENOENT'],
    );
  }));

test('declaring a file that existed before the workload is no system call, and takes no time', () =>
  script(function* ({ kernel, machine }) {
    yield sys.exists({ path: '/first', what: 'none' }); // mounts the root, which takes memory
    const beforeNs = machine.clock.nowNs;
    expect(yield sys.exists({ path: '/motd', what: 'file', size: 70 })).toBe(0);
    expect([kernel.counts.syscalls, machine.clock.nowNs - beforeNs]).toEqual([0, 0]);
  }, VAX));

test('a name from before the workload exists unless it is said not to', () =>
  script(() =>
    expecting(
      [sys.exists({ path: '/etc/motd', what: 'file', size: 70, mode: 0o644 }), 0],
      [sys.exists({ path: '/etc/nologin', what: 'none' }), 0],
      [sys.stat({ path: '/etc/motd' }), expect.objectContaining({ kind: 'file', size: 70, links: 1, mode: 0o644 })],
      [sys.stat({ path: '/etc/nologin' }), 'ENOENT'],
      [sys.stat({ path: '/etc/other' }), has({ kind: 'file' })],
      [sys.link({ path: '/etc/other', newPath: '/etc/other/self' }), 'EPERM'],
      [sys.stat({ path: '/etc/other' }), has({ kind: 'directory' })],
      [sys.open({ path: '/etc/other', size: 1e15 }), 3],
      [sys.fstat({ fd: 3 }), has({ size: 512 })],
    ),
  ));

test('a mount is crossed both ways, and nothing is linked or moved across it', () =>
  script(() =>
    expecting(
      [creat('/file'), 3],
      [sys.mount({ path: '/mnt', size: MIB }), 0],
      [sys.mount({ path: '/mnt' }), 'EBUSY'],
      [sys.stat({ path: '/mnt/../file' }), has({ mode: 0o644 })],
      [sys.link({ path: '/file', newPath: '/mnt/x' }), 'EXDEV'],
      [sys.rename({ path: '/file', newPath: '/mnt/x' }), 'EXDEV'],
      [sys.rmdir({ path: '/mnt' }), 'EBUSY'],
    ),
  ));

test('a working directory that has been removed leads nowhere', () =>
  script(() =>
    expecting(
      [sys.chdir({ path: '/a/b' }), 0],
      [sys.rmdir({ path: '/a/b' }), 0],
      [sys.rmdir({ path: '/a' }), 0],
      [sys.stat({ path: 'unseen' }), 'ENOENT'],
      [creat('new'), 'ENOENT'],
      [sys.chdir({ path: '..' }), 'ENOENT'],
    ),
  ));

test('the owner, the group and the others each have their own rights', () =>
  script(function* () {
    yield* each(
      sys.umask({ mode: 0 }),
      creat('/mine', 0o077),
      sys.chown({ path: '/mine', values: [7, 7] }),
      creat('/ours', 0o640),
      sys.chown({ path: '/ours', values: [0, 7] }),
      sys.mkdir({ path: '/private', mode: 0o700 }),
      sys.mkdir({ path: '/shown', mode: 0o755 }),
      sys.mkdir({ path: '/tmp', mode: 0o1777 }),
      creat('/tmp/roots'),
      creat('/su', 0o4755),
      sys.setgid({ values: [7] }),
      sys.setuid({ values: [7] }),
    );
    yield* expecting(
      [sys.access({ path: '/mine', mode: 4 }), 'EACCES'],
      [sys.chmod({ path: '/mine', mode: 0o400 }), 0],
      [sys.access({ path: '/mine', mode: 4 }), 0],
      [sys.chown({ path: '/mine', values: [8] }), 'EPERM'],
      [sys.open({ path: '/ours', flags: O_RDONLY }), 7],
      [sys.open({ path: '/ours', flags: O_WRONLY }), 'EACCES'],
      [sys.truncate({ path: '/ours', size: 0 }), 'EACCES'],
      [sys.chmod({ path: '/ours', mode: 0o777 }), 'EPERM'],
      [sys.exec({ path: '/ours' }), 'EACCES'],
      [sys.stat({ path: '/private/x' }), 'EACCES'],
      [creat('/shown/x'), 'EACCES'],
      [sys.unlink({ path: '/tmp/roots' }), 'EPERM'],
      [sys.mount({ path: '/tmp' }), 'EPERM'],
      [sys.exec({ path: '/su' }), 0],
      [sys.unlink({ path: '/tmp/roots' }), 0],
    );
  }));

test('exec refuses a program that does not fit the address space', () =>
  script(() =>
    expecting(...[[1e15], [-1], [1, 2 ** 31], [1, 1, Infinity]].map((values) => [sys.exec({ values }), 'ENOMEM'])),
  ));

test('of two threads that exec at once, one goes on', () => {
  const survivors = [];
  const execing = (path) =>
    function* () {
      yield sys.exec({ path });
      yield sleep(1000);
      survivors.push(path);
    };
  // Names this long are never cached, so both lookups sleep on the disk.
  function* both() {
    yield sys.thread({ body: execing('a'.repeat(32)) });
    yield* execing('b'.repeat(32))();
  }
  script(() => inChild(both), VAX);
  expect(survivors).toHaveLength(1);
});

const flock = (fd, what, flags = 0) => sys.flock({ fd, what, flags });

test('a lock belongs to the open file, and lasts until its last descriptor is closed', () =>
  script(function* () {
    yield* each(creat('f'), creat('f'), sys.dup({ fd: 3 }));
    yield* expecting(
      [flock(3, 'shared'), 0],
      [flock(4, 'shared'), 0],
      [flock(4, 'exclusive', LOCK_NB), 'EAGAIN'],
      [flock(5, 'exclusive', LOCK_NB), 0],
    );
    const waiters = [yield* inThread(flock(4, 'exclusive')), yield* inThread(flock(4, 'exclusive'))];
    yield* each(sys.close({ fd: 3 }), sleep(1));
    expect(waiters).toEqual([[], []]);
    yield* each(sys.close({ fd: 5 }), sleep(1));
    expect(waiters).toEqual([[0], [0]]);
  }));

test('a file that is closed while it waits for a lock does not get it', () =>
  script(function* () {
    yield* each(creat('f'), creat('f'), flock(3, 'exclusive'));
    const waiter = yield* inThread(flock(4, 'exclusive'));
    yield* each(sleep(1), sys.close({ fd: 4 }), flock(3, 'unlock'), sleep(1));
    expect([waiter, yield flock(3, 'exclusive', LOCK_NB)]).toEqual([['EBADF'], 0]);
  }));

test('F_SETFL leaves the mode of access alone', () =>
  script(function* () {
    const fd = yield sys.open({ path: '/old', flags: O_WRONLY | O_APPEND });
    yield sys.fcntl({ what: 'setfl', fd, flags: O_NONBLOCK });
    expect(yield sys.fcntl({ what: 'getfl', fd })).toBe(O_WRONLY | O_NONBLOCK);
  }));
