import { describe, expect, test } from 'vitest';
import { MS, SECOND } from '../../../src/base/units.ts';
import { ROOT_CREDENTIALS } from '../../../src/kernel/common/credentials.ts';
import { StampedContents } from '../../../src/kernel/nfs/file-contents.ts';
import { RECENT_REQUESTS } from '../../../src/kernel/nfs/server/recent-requests.ts';
import { Random } from '../../../src/machine/random.ts';
import { PREEXISTING_FILES } from '../../../src/replay/preexisting-files.ts';
import { times } from '../../support/kernel.ts';
import { block, bootServer, user } from '../../support/nfs-server.ts';

const FILE = { kind: 'file', mode: 0o644 };
const DIRECTORY = { kind: 'directory', mode: 0o755 };

describe('procedures', () => {
  test.each(['vax', 'amd64', 'ideal'])('on %s, a client reads what another has written', (machine) => {
    const { server, root, connect } = bootServer({ machine });
    const [writer, reader] = [connect(), connect()];
    const file = writer.create('a');
    expect(writer.call('write', { file, data: [{ offset: 100, bytes: 5000, stamp: 7 }] }).attributes.size).toBe(5100);
    expect(reader.call('lookup', { directory: root, name: 'a' }).file).toEqual(file);
    expect(reader.call('read', { file, offset: 4096, bytes: 8192 })).toMatchObject({
      bytes: 1004,
      data: [{ offset: 4096, bytes: 1004, stamp: 7 }],
    });
    expect(server.shutDown()).toEqual([]);
  });

  test('an appending write goes to the end, and truncation cuts the data', () => {
    const client = bootServer().connect();
    const file = client.create('a');
    for (const stamp of [1, 2]) client.call('write', { file, data: [{ offset: 0, bytes: 10, stamp }], appends: true });
    for (const size of [15, 30]) client.call('setattr', { file, changes: { size } });
    expect(client.call('read', { file, offset: 0, bytes: 100 })).toMatchObject({
      bytes: 30,
      data: [
        { offset: 0, bytes: 10, stamp: 1 },
        { offset: 10, bytes: 5, stamp: 2 },
      ],
    });
  });

  test('names are made, linked, moved, listed and removed', () => {
    const { server, root, connect } = bootServer();
    const client = connect();
    const file = client.create('a');
    const { file: directory } = client.call('mkdir', { directory: root, name: 'd', made: DIRECTORY });
    const link = client.call('symlink', {
      directory,
      name: 's',
      made: { kind: 'symlink', mode: 0o777, target: 'x/y' },
    });
    expect(client.call('readlink', { file: link.file })).toEqual({ target: 'x/y' });
    expect(client.call('link', { file, to: { directory, name: 'b' } })).toEqual({});
    expect(client.call('rename', { from: { directory: root, name: 'a' }, to: { directory, name: 'c' } })).toEqual({});
    expect(client.call('getattr', { file }).attributes.links).toBe(2);
    const { listing } = client.call('readdir', { file: directory, offset: 0, bytes: 4096 });
    expect(listing.names.map(({ name }) => name)).toEqual(['.', '..', 's', 'b', 'c']);
    expect(client.call('lookup', { directory, name: '..' }).file).toEqual(root);
    expect(client.call('statfs', { file }).status.usedInodes).toBe(4);
    expect(server.shutDown()).toEqual([]);
  });

  test('each procedure has its errors', () => {
    const { server, root, connect } = bootServer({ shape: { bytes: 4 * 2 ** 20 } });
    const client = connect();
    const file = client.create('a');
    const elsewhere = server.mount('another tree');
    const { file: directory } = client.call('mkdir', { directory: root, name: 'd', made: DIRECTORY });
    client.call('create', { directory, name: 'x', made: FILE });
    for (const [procedure, args, error] of [
      ['lookup', { directory: root, name: 'none' }, 'ENOENT'],
      ['lookup', { directory: file, name: 'x' }, 'ENOTDIR'],
      ['create', { directory: root, name: 'a', made: FILE }, 'EEXIST'],
      ['mkdir', { directory: root, name: '..', made: DIRECTORY }, 'EEXIST'],
      ['remove', { directory: root, name: 'none' }, 'ENOENT'],
      ['rmdir', { directory: root, name: 'd' }, 'ENOTEMPTY'],
      ['rmdir', { directory: root, name: '.' }, 'EINVAL'],
      ['readlink', { file }, 'EINVAL'],
      ['readdir', { file, offset: 0, bytes: 512 }, 'ENOTDIR'],
      ['write', { file: directory, data: block(0) }, 'EISDIR'],
      ['setattr', { file: directory, changes: { size: 0 } }, 'EISDIR'],
      ['link', { file, to: { directory: elsewhere, name: 'b' } }, 'EXDEV'],
      ['rename', { from: { directory: root, name: 'a' }, to: { directory: elsewhere, name: 'b' } }, 'EXDEV'],
      ['write', { file, data: [{ offset: 0, bytes: 2 ** 23, stamp: 1 }] }, 'ENOSPC'],
    ])
      expect(client.call(procedure, args), procedure).toBe(error);
    expect(server.shutDown()).toEqual([]);
  });

  test('a handle is stale once its file is gone, even if another file has its inode', () => {
    const { root, connect } = bootServer();
    const client = connect();
    const old = client.create('a');
    client.call('remove', { directory: root, name: 'a' });
    const file = client.create('b');
    expect(file.inode).toBe(old.inode);
    expect(client.call('getattr', { file: old })).toBe('ESTALE');
    expect(client.call('getattr', { file }).attributes.links).toBe(1);
  });

  test('the stamps of a file agree with an array that has one for each byte', () => {
    const random = new Random(3);
    const [contents, model] = [new StampedContents(), times(200, () => 0)];
    for (let stamp = 1; stamp < 2000; stamp++) {
      const [offset, bytes] = [random.below(150), random.below(50)];
      const truncates = random.below(10) === 0;
      if (truncates) contents.erase(offset);
      else contents.write({ offset, bytes, stamp });
      model.fill(truncates ? 0 : stamp, offset, truncates ? undefined : offset + bytes);
      const [start, seen] = [random.below(200), times(200, () => 0)];
      for (const range of contents.read(start, start + 40))
        seen.fill(range.stamp, range.offset, range.offset + range.bytes);
      expect(seen.join()).toBe(model.map((each, at) => (at >= start && at < start + 40 ? each : 0)).join());
    }
  });
});

describe('rights', () => {
  const as = (uid) => ({ credentials: user(uid) });

  test('the owner may read and write whatever the mode, and a program may be read by whoever may run it', () => {
    const client = bootServer().connect();
    const [closed, program] = [client.create('closed', 0, as(5)), client.create('program', 0o711, as(5))];
    const read = (file, uid) => client.call('read', { file, offset: 0, bytes: 1 }, as(uid));
    expect(client.call('write', { file: closed, data: block(0) }, as(5)).attributes.size).toBe(8192);
    expect([read(closed, 5).bytes, read(closed, 6), read(program, 6).bytes]).toEqual([1, 'EACCES', 0]);
    expect(client.call('write', { file: program, data: block(0) }, as(6))).toBe('EACCES');
    expect(client.call('setattr', { file: program, changes: { size: 0 } }, as(6))).toBe('EACCES');
    expect(client.call('access', { file: closed, rights: 4 }, as(5))).toBe('EACCES');
  });

  test.each([
    [false, 0, {}],
    [true, 2 ** 32 - 2, 'EACCES'],
  ])('with mapsRoot %s, the superuser is user %d', (mapsRoot, uid, access) => {
    const client = bootServer({ exported: { mapsRoot } }).connect();
    expect(client.call('getattr', { file: client.create('own') }).attributes.uid).toBe(uid);
    expect(client.call('access', { file: client.create('private', 0o600, as(5)), rights: 4 })).toEqual(access);
  });

  test('a read-only export refuses every change', () => {
    const { root, connect } = bootServer({ exported: { readOnly: true } });
    expect(connect().call('create', { directory: root, name: 'a', made: FILE })).toBe('EROFS');
    expect(connect().call('access', { file: root, rights: 2 })).toBe('EROFS');
  });
});

describe('time', () => {
  test('changes within one microsecond give a file different times', () => {
    const client = bootServer({ machine: 'ideal' }).connect();
    const file = client.create('a');
    const modifiedUs = () => client.call('write', { file, data: block(0) }).attributes.modifiedUs;
    expect(new Set(times(3, modifiedUs)).size).toBe(3);
  });

  test('a write is answered after its data, its indirect block and its inode are on the disk', () => {
    const { server, connect } = bootServer();
    const client = connect();
    const file = client.create('a');
    const { disk } = server.kernel.machine;
    const transfersFor = (procedure, args) => {
      const before = disk.requests;
      client.reply = () => (client.atReply = [disk.requests - before, disk.busy]);
      client.call(procedure, args);
      return client.atReply;
    };
    transfersFor('write', { file, data: block(0) });
    expect(transfersFor('write', { file, data: block(1) })).toEqual([2, false]);
    transfersFor('write', { file, data: block(12) });
    expect(transfersFor('write', { file, data: block(13) })).toEqual([3, false]);
    expect(transfersFor('setattr', { file, changes: { mode: 0o600 } })).toEqual([1, false]);
  });

  test("the server's one CPU pays for packets and copies, and the client's pays nothing", () => {
    const { kernel, clock, connect, run } = bootServer({ daemons: 8 });
    const client = connect();
    const file = client.create('a');
    client.call('write', { file, data: block(0) });
    const startNs = clock.nowNs;
    times(100, () => client.send('read', { file, offset: 0, bytes: 8192 }));
    run();
    // One packet comes in, and six carry 8 KiB out. Switches, ticks and malloc add a little.
    const { packetNs, copyKibNs, syscallNs } = kernel.machine.profile.prices;
    const ratio = (clock.nowNs - startNs) / 100 / (7 * packetNs + 8 * copyKibNs + syscallNs);
    expect(ratio).toBeGreaterThan(1);
    expect(ratio).toBeLessThan(1.15);
    expect(kernel.cpu.systemNs).toBe(0);
  });

  test.each([
    [1, ['write', 'getattr']],
    [2, ['getattr', 'write']],
  ])('with %d daemons, the replies come in the order %j', (daemons, order) => {
    const { connect, run } = bootServer({ daemons });
    const client = connect();
    const [a, b] = [client.create('a'), client.create('b')];
    const names = { [client.send('write', { file: a, data: block(0) })]: 'write' };
    names[client.send('getattr', { file: b })] = 'getattr';
    run();
    expect(client.replies.slice(-2).map(({ id }) => names[id])).toEqual(order);
  });

  test('leases, delayed writes and crashes to come keep no run alive', () => {
    const { clock, connect } = bootServer({ crashes: 5, uptime: 1000 * SECOND });
    connect().create('a', 0o644, { wants: 'write' });
    expect(clock.nowNs).toBeLessThan(SECOND);
  });

  test('an assumed call is no request, needs no disk, and finds the files from before boot', () => {
    const { server, root } = bootServer({ backingStore: PREEXISTING_FILES, exported: { mapsRoot: true } });
    const assume = (procedure, args) => server.assume({ procedure, args, credentials: ROOT_CREDENTIALS });
    expect(assume('create', { directory: root, name: 'a', made: { ...FILE, backedBytes: 70 } }).attributes.size).toBe(
      70,
    );
    const { file } = assume('lookup', { directory: root, name: 'old' });
    expect([server.isKindOpen(file), server.isSizeKnown(file)]).toEqual([true, false]);
    server.useAsFile(file, 9);
    expect([server.useAsDirectory(file), assume('getattr', { file }).attributes.size]).toEqual([false, 9]);
    expect(assume('lookup', { directory: root, name: 'new', use: 'create' })).toBe('ENOENT');
    expect([server.counts.requests, server.kernel.machine.disk.requests]).toEqual([0, 0]);
  });

  test('an assumed call waits for a file that a daemon has locked', () => {
    const { server, connect, run } = bootServer();
    const client = connect();
    const file = client.create('a');
    const id = client.send('write', { file, data: block(0) });
    run(15 * MS);
    expect(client.repliesTo(id)).toEqual([]);
    server.assume({ procedure: 'setattr', args: { file, changes: { size: 5 } }, credentials: ROOT_CREDENTIALS });
    expect(client.call('read', { file, offset: 0, bytes: 99 }).data).toEqual([{ offset: 0, bytes: 5, stamp: 1 }]);
    expect(client.repliesTo(id)).toHaveLength(1);
  });
});

describe('recent requests', () => {
  function removing() {
    const { server, root, connect, run } = bootServer();
    const client = connect();
    client.create('a');
    const remove = (from = client) => from.send('remove', { directory: root, name: 'a' }, { id: 1000 });
    const replies = (from = client) => {
      run();
      return from.repliesTo(1000).map(({ reply }) => reply);
    };
    return { server, root, connect, client, remove, replies };
  }

  test('a copy of a request in progress is dropped, and a later copy gets the same reply', () => {
    const { server, remove, replies } = removing();
    times(2, () => remove());
    expect(replies()).toEqual([{}]);
    remove();
    expect(replies()).toEqual([{}, {}]);
    expect(server.counts).toMatchObject({ inProgressHits: 1, repliesResent: 1 });
  });

  test("another client's request with the same number is its own", () => {
    const { connect, remove, replies } = removing();
    const other = connect();
    remove();
    remove(other);
    expect([replies(), replies(other)]).toEqual([[{}], ['ENOENT']]);
  });

  test.each([
    [RECENT_REQUESTS - 1, {}],
    [RECENT_REQUESTS, 'ENOENT'],
  ])('after %d other requests, a copy gets %j', (others, reply) => {
    const { server, root, client, remove, replies } = removing();
    remove();
    replies();
    times(others, () => client.call('getattr', { file: root }));
    remove();
    expect(replies()).toEqual([{}, reply]);
    expect(server.shutDown()).toEqual([]);
  });

  test('an idempotent request is done again', () => {
    const client = bootServer().connect();
    const file = client.create('a');
    client.call('getattr', { file }, { id: 1000 });
    client.call('write', { file, data: block(0) });
    expect(client.call('getattr', { file }, { id: 1000 }).attributes.size).toBe(8192);
  });
});
