import { describe, expect, test } from 'vitest';
import { O_RDONLY, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { attributesAt, becomeUser, has, makeFile, namesAt } from '../../support/mounts.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, inChild, script, sleep, sys } from '../../support/script.ts';

const mounted = (what, path, body) =>
  script(function* (context) {
    yield* expecting([sys.mount({ path, what, size: 1 }), 'EINVAL'], [sys.mount({ path, what }), 0]);
    yield* body(context);
    expect(context.malloc.type(what).inUse).toBeGreaterThan(2);
  }, SMALL);

describe('the descriptor file system', () => {
  test('an open duplicates the descriptor, with its offset and no more than its rights', () =>
    mounted('fdesc', '/dev/fd', function* () {
      yield* makeFile('/f', 100);
      yield* expecting(
        [sys.open({ path: '/f', flags: O_RDONLY }), 3],
        [sys.open({ path: '/dev/fd/3', flags: O_RDONLY }), 4],
        [sys.read({ fd: 3, size: 30 }), 30],
        [sys.close({ fd: 3 }), 0],
        [sys.read({ fd: 4, size: 100 }), 70],
        [sys.open({ path: '/dev/fd/4' }), 'EACCES'],
        [sys.open({ path: '/dev/fd/3' }), 'EBADF'],
        [sys.open({ path: '/dev/fd/04' }), 'ENOENT'],
        [sys.open({ path: '/f' }), 3],
        [sys.open({ path: '/dev/fd/3', flags: O_WRONLY | O_CREAT | O_TRUNC }), 5],
        [sys.chmod({ path: '/dev/fd/3', mode: 0o600 }), 0],
        [sys.stat({ path: '/dev/fd/5' }), has({ kind: 'file', size: 100, mode: 0o600 })],
        [sys.unlink({ path: '/dev/fd/5' }), 'EROFS'],
      );
    }));

  test('each process sees its own descriptors, pipes among them', () =>
    mounted('fdesc', '/dev/fd', function* () {
      const seen = [];
      yield sys.pipe();
      yield* inChild(function* () {
        yield sys.close({ fd: 3 });
        seen.push(yield namesAt('/dev/fd'), yield sys.open({ path: '/dev/fd/4', flags: O_RDONLY }));
        yield sys.write({ fd: yield sys.open({ path: '/dev/fd/4', flags: O_WRONLY }), size: 9 });
      });
      expect(seen).toEqual([['0', '1', '2', '4'], 'EACCES']);
      yield* expecting([sys.stat({ path: '/dev/fd/3' }), has({ kind: 'fifo' })], [sys.read({ fd: 3, size: 99 }), 9]);
    }));
});

describe('the kernel file system', () => {
  test('each file is as long as its line, and cannot be changed or mapped', () =>
    mounted('kernfs', '/kern', function* ({ machine }) {
      yield* expecting(
        [namesAt('/kern'), ['boottime', 'hostname', 'hz', 'loadavg', 'pagesize', 'physmem', 'time', 'version']],
        [sys.stat({ path: '/kern/pagesize' }), has({ size: `${machine.profile.pageSize}\n`.length, mode: 0o444 })],
        [sys.open({ path: '/kern/hz', flags: O_RDONLY }), 3],
        [sys.read({ fd: 3, size: 3 }), 3],
        [sys.read({ fd: 3, size: 3 }), '100\n'.length - 3],
        [sys.read({ fd: 3, size: 3 }), 0],
        [sys.mmap({ fd: 3, size: 4096, flags: MAP_FLAGS.PROT_READ }), 'EINVAL'],
        [sys.open({ path: '/kern/hz' }), 'EPERM'],
        [sys.chmod({ path: '/kern/hz', mode: 0o777 }), 'EPERM'],
        [sys.mkdir({ path: '/kern/new' }), 'EROFS'],
        [sys.stat({ path: '/kern/new' }), 'ENOENT'],
      );
    }));

  test('the superuser names the host with one write', () =>
    mounted('kernfs', '/kern', function* ({ kernel }) {
      yield* expecting(
        [sys.open({ path: '/kern/hostname', flags: O_WRONLY | O_TRUNC }), 3],
        [sys.write({ fd: 3, size: 256 }), 'EIO'],
        [sys.write({ fd: 3, size: 7, path: 'vangog' }), 7],
        [sys.write({ fd: 3, size: 2, path: 'h' }), 'EINVAL'],
        [sys.stat({ path: '/kern/hostname' }), has({ size: 7 })],
        [becomeUser(5), 0],
        [sys.open({ path: '/kern/hostname', flags: O_WRONLY }), 'EACCES'],
      );
      expect(kernel.identity.name).toBe('vangog');
    }));
});

describe('the portal file system', () => {
  /** The daemon takes one request, and `answer` is given its connection. Gives the length of the request. */
  function withDaemon(answer, client) {
    let length = 0;
    script(function* () {
      yield* makeFile('/data', 500);
      yield* each(sys.socket({ what: 'unix' }), sys.bind({ fd: 3, path: '/socket' }), sys.listen({ fd: 3 }));
      yield* expecting([sys.mount({ path: '/p', what: 'portal', values: [3] }), 0]);
      yield sys.fork({
        *body() {
          const fd = yield sys.accept({ fd: 3 });
          length = yield sys.read({ fd, size: 2000 });
          yield sleep(5);
          yield* answer(fd);
        },
      });
      yield sys.close({ fd: 3 });
      yield* client();
      yield sys.wait();
    }, SMALL);
    return length;
  }

  function* passData(fd) {
    const file = yield sys.open({ path: '/data', flags: O_RDONLY });
    yield* each(sys.read({ fd: file, size: 100 }), sys.sendmsg({ fd, size: 4, values: [file, 0] }));
  }

  test('an open sends the credentials and the rest of the path, and gets the file that the daemon passes', () => {
    const length = withDaemon(passData, () =>
      expecting(
        [attributesAt('/p/any/name'), has({ kind: 'file', mode: 0o666 })],
        [sys.open({ path: '/p/tcp/../host/smtp', flags: O_RDONLY }), 3],
        [sys.read({ fd: 3, size: 1000 }), 400],
        [sys.close({ fd: 4 }), 'EBADF'],
      ),
    );
    expect(length).toBe(76 + 'tcp/../host/smtp\0'.length);
  });

  test.each([
    ['EACCES', 'a file that cannot be written', passData],
    ['ECONNREFUSED', 'no file', (fd) => each(sys.write({ fd, size: 4 }))],
    ['ECONNRESET', 'nothing', () => each()],
  ])('an open gives %s if the daemon answers with %s, and ECONNREFUSED once that has gone', (error, _, answer) => {
    withDaemon(answer, () =>
      expecting(
        [sys.open({ path: '/p/x' }), error],
        [sleep(500), expect.anything()],
        [sys.open({ path: '/p/x' }), 'ECONNREFUSED'],
      ),
    );
  });

  test('the mount needs a stream socket of the UNIX domain', () =>
    script(function* () {
      const portal = (...values) => sys.mount({ path: '/p', what: 'portal', values });
      yield* each(sys.socket({ what: 'tcp' }), sys.socket({ what: 'unixgram' }), sys.pipe());
      yield* expecting(
        [portal(), 'EINVAL'],
        [portal(9), 'EBADF'],
        [portal(5), 'ENOTSOCK'],
        [portal(3), 'EPROTOTYPE'],
        [portal(4), 'EPROTOTYPE'],
      );
    }, SMALL));
});
