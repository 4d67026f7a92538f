import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { interruptibly, Priority } from '../../../src/kernel/common/sleep.ts';
import { LOCK_NB, LOCK_OFD } from '../../../src/kernel/fs/lock-calls.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { awaited } from '../../../src/kernel/fs/outcome.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { fileCall, withoutTimes } from '../../support/file-calls.ts';
import { read } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, load, script, store, sys } from '../../support/script.ts';

const has = (fields) => expect.objectContaining(fields);
const mountNull = (path, newPath) => sys.mount({ path, what: 'null', newPath });
const STACK = [sys.mkdir({ path: '/low' }), mountNull('/one', '/low'), mountNull('/two', '/one')];

/** Makes a mount like one on the network: each of the operations that seldom sleep first waits a millisecond. */
function slowDown(mount, { clock }) {
  const slow = Object.create(mount.operations);
  for (const name of ['lookup', 'getattr', 'access', 'readlink', 'locate']) {
    const operation = slow[name];
    slow[name] = function* (...args) {
      yield interruptibly(slow, 'the network', Priority.Socket, clock.nowNs + 1e6);
      return yield* awaited(operation(...args));
    };
  }
  mount.operations = mount.root.operations = slow;
}

/** Makes each call as an ordinary user, in the view of the tree that `viewOf` chooses for it. */
const resultsOf = (calls, viewOf, isSlow = false) =>
  script(function* ({ kernel, machine }) {
    yield* each(...STACK, sys.chmod({ path: '/low', mode: 0o777 }), sys.chdir({ path: '/two' }));
    if (isSlow) slowDown(kernel.currentThread.process.cwd.mount, machine);
    yield sys.setuid({ values: [5] });
    const results = [];
    for (const [index, call] of calls.entries())
      results.push((yield* each(sys.chdir({ path: viewOf(index) }), call, sys.getcwd())).map(withoutTimes));
    return results;
  }, SMALL);

test('calls give the same results below, through one layer or two, through a slow one, and through any mixture', () =>
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fileCall, fc.constantFrom('/low', '/one', '/two')), { maxLength: 60, size: 'max' }),
      (steps) => {
        const calls = steps.map(([call]) => call);
        const expected = resultsOf(calls, () => '/low');
        expect(resultsOf(calls, () => '/one')).toEqual(expected);
        expect(resultsOf(calls, () => '/two', true)).toEqual(expected);
        expect(resultsOf(calls, (index) => steps[index][1])).toEqual(expected);
      },
    ),
    { numRuns: 40 },
  ));

test('locks, mapped pages and FIFOs are those of the lower file', () =>
  script(function* () {
    const { MAP_SHARED, PROT_READ, PROT_WRITE } = MAP_FLAGS;
    const map = (fd) => sys.mmap({ fd, size: 4096, flags: MAP_SHARED | PROT_READ | PROT_WRITE });
    yield* each(...STACK, sys.open({ path: '/two/f', flags: O_CREAT }), sys.open({ path: '/low/f' }));
    const [, above, below] = yield* each(sys.write({ fd: 3, size: 4096 }), map(3), map(4));
    yield store(above, 42);
    yield* expecting(
      [load(below), 42],
      [sys.flock({ fd: 3, what: 'exclusive' }), 0],
      [sys.flock({ fd: 4, what: 'shared', flags: LOCK_NB }), 'EAGAIN'],
      [sys.setlock({ fd: 3, what: 'exclusive', values: [5, 10], flags: LOCK_OFD }), 0],
      [sys.getlock({ fd: 4, what: 'shared' }), has({ start: 5, length: 10 })],
      [sys.close({ fd: 3 }), 0],
      [sys.flock({ fd: 4, what: 'shared', flags: LOCK_NB }), 0],
      [sys.getlock({ fd: 4, what: 'shared' }), 0],
      [sys.mkfifo({ path: '/one/pipe' }), 0],
      [sys.open({ path: '/two/pipe' }), 3],
      [sys.open({ path: '/low/pipe' }), 5],
      [sys.write({ fd: 3, size: 7 }), 7],
      [sys.read({ fd: 5, size: 100 }), 7],
    );
  }, SMALL));

test('each vnode of the layer comes from malloc with a node of four words, and is recycled with the rest', () =>
  script(
    function* ({ malloc }) {
      const inUse = () => ['vnode', 'temp', 'mount'].map((type) => malloc.type(type).inUse);
      yield* each(sys.stat({ path: '/low/f' }), sys.stat({ path: '/one/.' }));
      expect(inUse()).toEqual([4, 0, 1]);
      yield* each(mountNull('/one', '/low'), sys.stat({ path: '/one/f' }), sys.stat({ path: '/one/f' }));
      expect([inUse(), malloc.type('temp').memUseBytes]).toEqual([[6, 2, 2], 2 * 4 * 4]);
      yield* each(...times(600, (index) => sys.stat({ path: `/one/${index}` })));
      expect(inUse()[0]).toBe(200 + 9 * 32);
    },
    { machine: 'vax', tables: 'dynamic' },
  ));

test('a removed file lasts while it is open above, and no longer', () =>
  script(function* ({ kernel }) {
    yield* each(...STACK, sys.open({ path: '/two/f', flags: O_CREAT }));
    const { inodes } = kernel.fs.stores[0];
    const before = inodes.size;
    yield* expecting([sys.unlink({ path: '/low/f' }), 0], [sys.write({ fd: 3, size: 9 }), 9]);
    expect(inodes.size).toBe(before);
    yield sys.close({ fd: 3 });
    expect(inodes.size).toBe(before - 1);
  }, SMALL));

test('the layer is a mount of its own, which needs a directory below it', () =>
  script(function* () {
    yield* each(...STACK, sys.open({ path: '/low/f', flags: O_CREAT }), sys.mkdir({ path: '/low/in' }));
    yield* expecting(
      [sys.link({ path: '/low/f', newPath: '/one/g' }), 'EXDEV'],
      [sys.rename({ path: '/one/f', newPath: '/two/g' }), 'EXDEV'],
      [sys.rmdir({ path: '/one' }), 'EBUSY'],
      [sys.stat({ path: '/two/in/../../low/f' }), has({ kind: 'file', mode: 0o644 })],
      [mountNull('/one', '/low'), 'EBUSY'],
      [mountNull('/bad', '/low/f'), 'ENOTDIR'],
      [mountNull('/bad', '/low/none'), 'ENOENT'],
      [mountNull('/bad', ''), 'EINVAL'],
      [sys.mount({ path: '/bad', newPath: '/low' }), 'EINVAL'],
      // A layer within its own lower tree shows the directory that it covers, so the tree stays finite.
      [mountNull('/low/in', '/low'), 0],
      [sys.stat({ path: '/low/in/f' }), has({ kind: 'file' })],
      [sys.stat({ path: '/low/in/in/f' }), 'ENOENT'],
      [sys.rmdir({ path: '/one/in' }), 'EBUSY'],
    );
  }, SMALL));

test('a CSV workload can mount it', async () => {
  const workload = await read([
    'pid,op,path,new_path,what,flags,fd,size,result',
    '1,mkdir,/src,,,,,,0',
    '1,mount,/view,/src,null,,,,0',
    '1,open,/view/a,,,O_CREAT,,,3',
    '1,write,,,,,3,100,100',
    '1,open,/src/a,,,,,,4',
    '1,read,,,,,4,500,100',
  ]);
  const { metrics, warnings } = replay(workload, { machine: 'vax' });
  expect([metrics['fidelity.agreement'], warnings]).toEqual([1, []]);
});
