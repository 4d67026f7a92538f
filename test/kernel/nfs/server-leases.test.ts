import { describe, expect, test } from 'vitest';
import { MS, SECOND } from '../../../src/base/units.ts';
import { times } from '../../support/kernel.ts';
import { block, bootServer } from '../../support/nfs-server.ts';

/** The server takes no time, so every time in a test is one of the protocol's own. */
function sharing(options = {}) {
  const system = bootServer({ machine: 'ideal', ...options });
  const [a, b] = [system.connect(), system.connect()];
  const file = a.create('f');
  const lease = (client, wants) => client.call('getlease', { file }, { wants }).lease;
  return { ...system, a, b, file, lease, seconds: () => Math.round(system.clock.nowNs / SECOND) };
}

describe('leases', () => {
  test('readers all cache, and the revision shows a change of the data', () => {
    const { a, b, file, lease, run } = sharing();
    const first = lease(a, 'read');
    expect([first, lease(b, 'read')]).toEqual(times(2, () => ({ ...first, mayCache: true, durationNs: 30 * SECOND })));
    run(40 * SECOND);
    b.call('setattr', { file, changes: { mode: 0o600 } });
    expect(lease(b, 'read').revision).toBe(first.revision);
    b.call('write', { file, data: block(0) });
    expect(lease(a, 'read').revision).toBeGreaterThan(first.revision);
    expect([a.evictions, b.evictions]).toEqual([[], []]);
  });

  test("a reader waits for the writer to push and vacate, even with one daemon, and then neither caches (the book's figure 9.6)", () => {
    const { server, a, b, file, lease, run } = sharing({ daemons: 1 });
    expect(lease(b, 'write')).toMatchObject({ kind: 'write', mayCache: true });
    const id = a.send('read', { file, offset: 0, bytes: 8192 }, { wants: 'read' });
    run(SECOND);
    b.send('write', { file, data: block(0, 9) });
    run(SECOND);
    expect([b.evictions, a.repliesTo(id)]).toEqual([[file], []]);
    b.call('vacated', { file });
    expect(a.repliesTo(id)).toMatchObject([
      { atNs: 2 * SECOND, reply: { data: block(0, 9), lease: { mayCache: false } } },
    ]);
    expect(lease(b, 'write').mayCache).toBe(false);
    run(40 * SECOND);
    expect(lease(b, 'write').mayCache).toBe(true);
    expect(server.shutDown()).toEqual([]);
  });

  test.each([
    ['read', 30, 30 + 3],
    ['write', 30, 30 + 3 + 5],
    ['write', 10, 10 + 3 + 5],
  ])('a silent client with a %s lease of %d seconds holds a writer up for %d', (kind, term, waited) => {
    const { a, b, file, lease, seconds } = sharing({ term: term * SECOND });
    lease(a, kind);
    b.call('write', { file, data: block(0) });
    expect(seconds()).toBe(waited);
  });

  test('each write makes a write lease last for the write slack', () => {
    const { a, b, file, lease, run, seconds } = sharing();
    lease(a, 'write');
    b.send('getattr', { file });
    for (const wait of [36, 4, 4]) {
      run(wait * SECOND);
      a.send('write', { file, data: block(0) });
    }
    run();
    expect(seconds()).toBe(44 + 5);
  });

  test.each([
    ['create', ({ root }) => ({ directory: root, name: 'g', made: { kind: 'file', mode: 0 } }), ['root']],
    ['remove', ({ root }) => ({ directory: root, name: 'f' }), ['root', 'file']],
    ['link', ({ root, file }) => ({ file, to: { directory: root, name: 'g' } }), ['file', 'root']],
    ['setattr', ({ file }) => ({ file, changes: { mode: 0 } }), ['file']],
    ['lookup', ({ root }) => ({ directory: root, name: 'f' }), []],
  ])('%s by a client without leases evicts the readers of what it changes', (procedure, argsOf, evicted) => {
    const system = sharing();
    const { a, b, root, file } = system;
    for (const each of [root, file]) a.call('getlease', { file: each }, { wants: 'read' });
    b.call(procedure, argsOf(system));
    expect(a.evictions).toEqual(evicted.map((name) => system[name]));
  });

  test("a lookup evicts the file's writer, who may have changed its size", () => {
    const { a, b, root, file, lease } = sharing();
    lease(a, 'write');
    b.call('lookup', { directory: root, name: 'f' });
    expect(a.evictions).toEqual([file]);
  });

  test('a directory is never cached for writing', () => {
    const { a, root } = sharing();
    expect(a.call('getlease', { file: root }, { wants: 'write' }).lease.kind).toBe('read');
  });

  test('a retransmission of the waiting request repeats the notice', () => {
    const { a, b, file, lease, run } = sharing();
    lease(a, 'write');
    times(2, () => b.send('getattr', { file }, { id: 7 }));
    run();
    expect([a.evictions.length, b.repliesTo(7).length]).toEqual([2, 1]);
  });

  test('a vacated message that is older than the lease does not end it', () => {
    const { a, b, file, seconds } = sharing();
    a.call('getlease', { file }, { wants: 'read', id: 11 });
    a.call('vacated', { file }, { id: 10 });
    b.call('write', { file, data: block(0) });
    expect(seconds()).toBe(33);
  });

  test('nobody else may cache a file while a change of it waits for the disk', () => {
    const { a, b, root, file, run } = sharing({ machine: 'vax' });
    a.send('create', { directory: root, name: 'g', made: { kind: 'file', mode: 0 } });
    a.send('link', { file, to: { directory: root, name: 'h' } });
    run(10 * MS);
    const id = b.send('getlease', { file }, { wants: 'read' });
    run();
    expect(b.repliesTo(id)[0].atNs).toBeLessThan(a.replies.at(-1).atNs);
    expect(b.repliesTo(id)[0].reply.lease.mayCache).toBe(false);
  });

  test('a lease takes memory until it expires', () => {
    const { server, a, file, lease, run } = sharing();
    const held = () => server.kernel.malloc.type('NQNFS Lease').inUse;
    lease(a, 'read');
    expect(held()).toBe(1);
    run(34 * SECOND);
    a.call('getattr', { file });
    expect(held()).toBe(0);
  });
});

describe('a crash', () => {
  test('keeps the files and their handles, and loses the caches and the recent requests', () => {
    const { server, clock, root, a, file, run } = sharing({ machine: 'vax' });
    a.call('write', { file, data: block(0, 4) });
    a.create('gone');
    const remove = () => a.call('remove', { directory: root, name: 'gone' }, { id: 1000 });
    const transfersToRead = () => {
      const before = server.kernel.machine.disk.requests;
      expect(a.call('read', { file, offset: 0, bytes: 8192 }).data).toEqual(block(0, 4));
      return server.kernel.machine.disk.requests - before;
    };
    expect([remove(), transfersToRead()]).toEqual([{}, 0]);
    server.crashAt(clock.nowNs);
    run(9.9 * SECOND);
    expect([server.isDown, a.call('getattr', { file })]).toEqual([true, undefined]);
    run(0.2 * SECOND);
    a.call('statfs', { file: root });
    // The inode is read, and then the block.
    expect([transfersToRead(), remove()]).toEqual([2, 'ENOENT']);
    expect(server.shutDown()).toEqual([]);
  });

  test('answers no request that it had, finishes those that had begun, and drops the rest', () => {
    const { server, clock, a, file, run } = sharing({ machine: 'vax', daemons: 1, downtime: MS });
    const ids = times(3, (index) => a.send('write', { file, data: block(index) }));
    server.crashAt(clock.nowNs + 20 * MS);
    run(22 * MS);
    expect(a.call('getattr', { file }).attributes.size).toBe(8192);
    expect(ids.flatMap(a.repliesTo)).toEqual([]);
    expect(server.shutDown()).toEqual([]);
  });

  function crashedUnderLease(options) {
    const system = sharing(options);
    system.lease(system.a, 'write');
    system.server.crashAt(0);
    const at = (seconds, client, procedure, args = {}) => {
      system.run(seconds * SECOND - system.clock.nowNs);
      return client.call(procedure, { file: system.file, ...args });
    };
    return { ...system, at };
  }

  // It is down for 10 seconds, and then waits for the longest term, the clock skew and the write slack.
  test('is followed by a wait for every lease, in which only delayed writes are served', () => {
    const { a, b, at } = crashedUnderLease();
    expect(at(11, a, 'write', { data: block(0) }).attributes.size).toBe(8192);
    expect(at(12, b, 'write', { data: block(1), writesThrough: true })).toBe('TRYLATER');
    expect(at(10 + 60 + 3 + 5 - 0.1, b, 'getattr')).toBe('TRYLATER');
    expect(at(10 + 60 + 3 + 5, b, 'getattr').attributes.size).toBe(8192);
    expect(a.evictions).toEqual([]);
  });

  test('is not over until no write has come for the write slack', () => {
    const { a, b, at } = crashedUnderLease();
    at(77, a, 'write', { data: block(0) });
    expect(at(81.9, b, 'getattr')).toBe('TRYLATER');
    expect(at(82, b, 'getattr').attributes.size).toBe(8192);
  });

  test('waits longer if the term is longer than a minute', () => {
    const { b, at } = crashedUnderLease({ term: 100 * SECOND });
    expect([at(117, b, 'getattr'), typeof at(118, b, 'getattr')]).toEqual(['TRYLATER', 'object']);
  });

  test('comes at times that the seed decides, with the mean that was asked for', () => {
    const crashesIn = (seed) => {
      const { server, run } = bootServer({
        machine: 'ideal',
        seed,
        crashes: 1000,
        uptime: 9 * SECOND,
        downtime: SECOND,
      });
      run(4000 * SECOND);
      expect(server.shutDown()).toEqual([]);
      return server.crashes;
    };
    const counts = [1, 1, 2].map(crashesIn);
    expect([counts[0] === counts[1], counts[0] === counts[2]]).toEqual([true, false]);
    // Their number has a mean of 400, and a standard deviation of 18.
    for (const count of counts) expect(Math.abs(count - 400)).toBeLessThan(60);
  });
});
