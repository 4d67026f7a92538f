// The expected results are those of fcntl(2) on Linux.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { O_CLOEXEC, O_RDONLY } from '../../../src/kernel/descriptor/file.ts';
import { LOCK_NB, LOCK_OFD, LOCK_TEST } from '../../../src/kernel/fs/lock-calls.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { expecting, inChild, script, sleep, sys } from '../../support/script.ts';
import { sampleCount } from '../../support/sizes.ts';

const open = (flags = 0) => sys.open({ path: '/f', flags: flags || O_CREAT });
const lock = (what, start = 0, length = 0, more = {}) => sys.setlock({ fd: 3, what, values: [start, length], ...more });
const holder = (what, start = 0, length = 0, more = {}) =>
  sys.getlock({ fd: 3, what, values: [start, length], ...more });
const held = (kind, start, length, pid = 100) => ({ pid, kind, start, length });

test('ranges split and merge, and count from the start, the offset or the end', () =>
  script(function* ({ malloc }) {
    yield* expecting(
      [open(), 3],
      [sys.write({ fd: 3, size: 10 }), 10],
      [lock('exclusive', 0, 100), 0],
      [lock('unlock', 50, -10), 0],
      [lock('shared', 10, 10, { whence: 'current' }), 0],
      [lock('exclusive', 90, 0, { whence: 'end' }), 0],
      [lock('exclusive', 5, -10), 'EINVAL'],
      [holder('exclusive'), 0],
    );
    expect(malloc.type('lockf').inUse).toBe(4);
    yield* inChild(() =>
      expecting(
        [holder('shared', 25, 10), held('exclusive', 30, 10)],
        [holder('exclusive', 25, 1), held('shared', 20, 10)],
        [holder('shared', 70, 1), held('exclusive', 50, 0)],
        [holder('shared', 20, 10), 0],
        [lock('exclusive', 39, 2, { flags: LOCK_NB }), 'EAGAIN'],
        [lock('exclusive', 40, 10, { flags: LOCK_NB }), 0],
        [sys.flock({ fd: 3, what: 'exclusive', flags: LOCK_NB }), 0],
      ),
    );
  }));

test('a lock needs a file that is open the right way, and a test takes nothing', () =>
  script(function* () {
    yield* expecting(
      [open(O_RDONLY), 3],
      [lock('exclusive'), 'EBADF'],
      [lock('shared', 0, 0, { flags: LOCK_TEST }), 0],
    );
    yield* inChild(() => expecting([holder('exclusive'), 0]));
  }));

test.each([
  ['a close of another descriptor', 0, [sys.close({ fd: 4 })], 1],
  ['a dup2 over its own copy', 0, [sys.dup2({ fd: 3, to: 5 }), sys.dup2({ fd: 3, to: 5 })], 1],
  ['an exec that closes one', 0, [sys.fcntl({ fd: 4, what: 'setfd', flags: O_CLOEXEC }), sleep(1), sys.exec()], 2],
  ['a downgrade', 0, [lock('shared')], 1],
  ['the exit', 0, [], 9],
  [
    'only the last close, if it belongs to the open file',
    LOCK_OFD,
    [sys.close({ fd: 4 }), sleep(2), sys.close({ fd: 3 })],
    3,
  ],
])('a waiting request is granted after %s', (_, flags, calls, expectedMs) => {
  function* waiter({ ms }) {
    yield* expecting([sleep(0.5), 0], [open(), 3], [lock('shared'), 0]);
    expect(ms()).toBe(expectedMs);
  }
  function* owner({ ms }) {
    yield* expecting([open(), 3], [open(), 4], [lock('exclusive', 0, 0, { flags }), 0], [sleep(1), 0]);
    for (const call of calls) yield { ...call };
    yield sleep(9 - ms());
  }
  script(owner, {}, waiter);
});

test('a request that would close a ring of three processes fails with EDEADLK', () => {
  const results = [];
  const member = (place) =>
    function* () {
      yield* expecting([open(), 3], [lock('exclusive', place, 1), 0], [sleep(1 + place), 0]);
      results[place] = yield lock('exclusive', (place + 1) % 3, 1);
    };
  script(member(0), {}, member(1), member(2));
  expect(results).toEqual([0, 0, 'EDEADLK']);
});

test('the locks of open files agree with a table of the bytes', () => {
  const [OWNERS, BYTES] = [3, 12];
  const change = fc.record({
    owner: fc.nat(OWNERS - 1),
    what: fc.constantFrom('shared', 'exclusive', 'unlock'),
    start: fc.nat(7),
    length: fc.integer({ min: 1, max: 4 }),
  });
  const property = fc.property(fc.array(change, { maxLength: 40, size: 'max' }), (changes) => {
    script(function* ({ malloc }) {
      const table = Array.from({ length: OWNERS }, () => Array(BYTES).fill('unlock'));
      for (const _ of table) yield open();
      for (const { owner, what, start, length } of changes) {
        const others = table.flatMap((row, each) => (each === owner ? [] : row.slice(start, start + length)));
        const isRefused =
          what !== 'unlock' && others.some((kind) => kind !== 'unlock' && [kind, what].includes('exclusive'));
        if (!isRefused) table[owner].fill(what, start, start + length);
        yield* expecting([
          lock(what, start, length, { fd: 3 + owner, flags: LOCK_NB | LOCK_OFD }),
          isRefused ? 'EAGAIN' : 0,
        ]);
        const runs = table.flatMap((row) => row.filter((kind, at) => kind !== 'unlock' && kind !== row[at - 1]));
        expect(malloc.type('lockf').inUse).toBe(runs.length);
      }
    });
  });
  fc.assert(property, { numRuns: sampleCount(200) });
});
