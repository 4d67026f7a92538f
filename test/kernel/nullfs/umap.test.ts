import fc from 'fast-check';
import { expect, test } from 'vitest';
import { O_RDONLY } from '../../../src/kernel/descriptor/file.ts';
import { fileCall } from '../../support/file-calls.ts';
import { times } from '../../support/kernel.ts';
import { attributesAt, becomeUser, has, makeDirectories, makeFile } from '../../support/mounts.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, inChild, script, sys } from '../../support/script.ts';

const umap = (options) => sys.mount({ path: '/export', what: 'umap', newPath: '/local', options });

const mapped = (options, body) =>
  script(function* (context) {
    yield* makeDirectories('/local', '/export');
    yield* expecting([umap(options), 0]);
    return yield* body(context);
  }, SMALL);

test('a user above has the rights of the user that the map gives below', () =>
  fc.assert(
    fc.property(fc.array(fileCall, { maxLength: 60, size: 'max' }), (calls) => {
      const resultsOf = (path, uid) =>
        mapped('uid=100:5', function* () {
          yield* each(sys.chdir({ path }), becomeUser(uid));
          return (yield* each(...calls)).map((result) =>
            result.kind ? [result.kind, result.size, result.mode] : result,
          );
        });
      expect(resultsOf('/export', 100)).toEqual(resultsOf('/local', 5));
    }),
    { numRuns: 30, seed: 21 },
  ));

test('owners are mapped down when they are set, and back when they are shown', () =>
  mapped('uid=0:0,uid=100:5 gid=20:9', function* ({ malloc }) {
    yield* makeFile('/local/theirs');
    yield* inChild(function* () {
      yield becomeUser(100);
      yield* makeFile('/export/f');
    });
    yield* expecting(
      [attributesAt('/local/f'), has({ uid: 5, gid: 0 })],
      [attributesAt('/export/f'), has({ uid: 100, gid: 65534 })],
      [sys.chown({ path: '/export/f', values: [-1, 20] }), 0],
      [attributesAt('/local/f'), has({ uid: 5, gid: 9 })],
      [sys.chown({ path: '/local/theirs', values: [100] }), 0],
      [attributesAt('/export/theirs'), has({ uid: 32767 })],
    );
    // These are the maps, and the nodes of the root and of two files.
    expect(malloc.type('umapfs').inUse).toBe(4);
  }));

test('a superuser who is in no map is nobody, and has only the rights of mapped groups', () =>
  mapped('gid=20:9', function* () {
    yield* makeFile('/local/f', 0, 0o640);
    yield* expecting(
      [sys.chown({ path: '/local/f', values: [0, 9] }), 0],
      [sys.open({ path: '/export/f', flags: O_RDONLY }), 'EACCES'],
      [sys.chmod({ path: '/export/f', mode: 0o777 }), 'EPERM'],
      [sys.setgroups({ values: [20] }), 0],
      [sys.open({ path: '/export/f', flags: O_RDONLY }), 3],
    );
  }));

test('a map must be well formed, and hold at most 64 users and 16 groups', () =>
  script(function* () {
    const pairs = (kind, count) => times(count, (id) => `${kind}=${id}:${id}`).join(' ');
    for (const options of ['uid=1', 'uid=-1:2', 'pid=1:2', 'uid=1:4294967296', pairs('uid', 65), pairs('gid', 17)])
      yield* expecting([umap(options), 'EINVAL']);
    yield* expecting([umap(`${pairs('uid', 64)} ${pairs('gid', 16)}`), 0]);
  }, SMALL));
