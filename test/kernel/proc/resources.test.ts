import { expect, test } from 'vitest';
import { KIB } from '../../../src/base/units.ts';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { MNT_FORCE, MNT_RDONLY, MNT_UPDATE } from '../../../src/kernel/fs/flags.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { DATA_BASE, STACK_TOP } from '../../../src/kernel/vm/layout.ts';
import { PAGERS } from '../../../src/kernel/vm/pagers/index.ts';
import { Random } from '../../../src/machine/random.ts';
import { run } from '../../support/files.ts';
import { compute, each, expecting, inChild, load, script, store, sys } from '../../support/script.ts';

const VAX = { machine: 'vax' };
const sizeOf = function* (path) {
  return (yield sys.stat({ path })).size;
};

/** Runs /prog, with 20 KiB of data and bss and three pages of stack, until a signal kills it. Gives its core bit. */
function* crash({ kernel }, signal, ...before) {
  const { how, code, core } = yield* inChild(function* () {
    yield sys.exec({ path: '/prog', values: [8 * KIB, 4 * KIB, 16 * KIB] });
    yield* each(store(STACK_TOP - 3 * kernel.vm.pageSize), ...before);
    yield sys.kill({ target: yield sys.getpid(), signal });
  });
  expect([how, code]).toEqual(['killed', signal]);
  return core === true;
}
const imageBytes = ({ kernel, machine }) => machine.profile.userAreaBytes + 20 * KIB + 3 * kernel.vm.pageSize;

test("the nine signals of the book's table leave an image of the user area, the data and the stack", () => {
  script(function* (context) {
    const dumped = [];
    for (const name of 'HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE TERM XCPU XFSZ'.split(' '))
      if (yield* crash(context, SIG[name])) dumped.push(name);
    expect(dumped.join(' ')).toBe('QUIT ILL TRAP ABRT EMT FPE BUS SEGV SYS');
    expect(yield* sizeOf('prog.core')).toBe(imageBytes(context));
  }, VAX);
});

test('no image is left at the limit, by a set-id process, without the right to write, or in a file with two names', () => {
  script(function* (context) {
    const limit = (bytes) => sys.setrlimit({ what: 'core', values: [bytes] });
    yield* each(sys.mkdir({ path: '/d', mode: 0o755 }), sys.chdir({ path: '/d' }));
    for (const call of [limit(imageBytes(context)), sys.setresuid({ values: [0, 0, 4] }), sys.setuid({ values: [5] })])
      expect(yield* crash(context, SIG.ABRT, call)).toBe(false);
    yield* expecting([sys.stat({ path: 'prog.core' }), 'ENOENT']);
    expect(yield* crash(context, SIG.ABRT, limit(imageBytes(context) + 1))).toBe(true);
    expect(yield* crash(context, SIG.ABRT, sys.link({ path: 'prog.core', newPath: 'other' }))).toBe(false);
  }, VAX);
});

test('a result may leave out the core image and the later counts of usage, but may not invent an image', async () => {
  const rows = (signal, result) => [
    'pid,op,child,target,signal,result,seeded',
    '1,fork,2,,,,',
    `2,kill,,2,${signal},,`,
    `1,wait,,,,2 killed SIG${signal}${result},no`,
    '1,getrusage,,,,? ? ? ? ? 0 0 0 0,no',
  ];
  const agreement = async (...args) => (await run(rows(...args))).metrics['fidelity.agreement'];
  expect([await agreement('ABRT', ''), await agreement('ABRT', ' core'), await agreement('TERM', ' core')]).toEqual([
    1, 1, 0.5,
  ]);
});

const exitOnce = () => inChild(() => each(sys.exit()));

test('each exit appends 40 bytes while accounting is on, whoever exits', () => {
  script(function* () {
    yield* each(sys.mkdir({ path: '/d' }), sys.open({ path: '/d/acct', flags: O_CREAT, mode: 0o600 }));
    yield* each(sys.mkdir({ path: '/r' }), sys.mount({ path: '/r', what: 'null', newPath: '/d', flags: MNT_RDONLY }));
    yield* expecting(
      [sys.acct({ path: '/d/none' }), 'ENOENT'],
      [sys.acct({ path: '/d' }), 'EACCES'],
      [sys.acct({ path: '/r/acct' }), 'EROFS'],
      [sys.acct({ path: '/d/acct' }), 0],
    );
    yield* inChild(() => expecting([sys.setuid({ values: [5] }), 0], [sys.acct(), 'EPERM']));
    yield* exitOnce();
    yield sys.acct();
    yield* exitOnce();
    expect(yield* sizeOf('/d/acct')).toBe(80);
    // It is still on at shutdown.
    yield sys.acct({ path: '/d/acct' });
  }, VAX);
});

test('the accounting file keeps its file system busy, until force ends the accounting', () => {
  script(function* ({ kernel }) {
    yield* each(sys.mkdir({ path: '/m' }), sys.mount({ path: '/m', size: 8192 * KIB }));
    yield sys.close({ fd: yield sys.open({ path: '/m/acct', flags: O_CREAT }) });
    yield* expecting(
      [sys.acct({ path: '/m/acct' }), 0],
      [sys.umount({ path: '/m' }), 'EBUSY'],
      [sys.mount({ path: '/m', flags: MNT_UPDATE | MNT_RDONLY }), 'EBUSY'],
      [sys.umount({ path: '/m', flags: MNT_FORCE }), 0],
    );
    expect(kernel.accounting.size).toBe(0);
  }, VAX);
});

test.each(['lfs', 'mfs', 'nfs'])('records and core images are written under %s too', (filestore) => {
  script(
    function* (context) {
      yield sys.close({ fd: yield sys.open({ path: '/acct', flags: O_CREAT }) });
      yield sys.acct({ path: '/acct' });
      expect(yield* crash(context, SIG.SEGV)).toBe(true);
      yield* exitOnce();
      expect([yield* sizeOf('/acct'), yield* sizeOf('/prog.core')]).toEqual([80, imageBytes(context)]);
    },
    { ...VAX, filestore },
  );
});

test('accounting stops with 2% of the space left, and goes on above 4%', () => {
  script(function* ({ kernel }) {
    yield* each(sys.mkdir({ path: '/m' }), sys.mount({ path: '/m', size: 8192 * KIB }));
    const [, fd] = yield* each(...['acct', 'fill'].map((name) => sys.open({ path: `/m/${name}`, flags: O_CREAT })));
    yield sys.acct({ path: '/m/acct' });
    const [{ vnode }] = kernel.accounting.values();
    const left = () => {
      const { freeBytes, reservedBytes, totalBytes } = vnode.operations.statfs(vnode);
      return (100 * (freeBytes - reservedBytes)) / totalBytes;
    };
    const records = [];
    let size = 0;
    for (const percent of [3, 1.5, 3, 5, 3]) {
      while (left() > percent) size += yield sys.write({ fd, size: 8 * KIB, offset: size });
      while (left() < percent - 0.3) {
        size -= 8 * KIB;
        yield sys.ftruncate({ fd, size });
      }
      yield* exitOnce();
      records.push((yield* sizeOf('/m/acct')) / 40);
    }
    expect(records).toEqual([1, 1, 1, 2, 3]);
  }, VAX);
});

test('profil adds each tick to the buffer, in a copy for a child, until an exec or a bad address', () => {
  script(function* () {
    const start = (address) => sys.profil({ address, size: 64 });
    yield* each(sys.exec({ values: [0, 0, 8192] }), start(DATA_BASE), compute(205));
    expect(yield load(DATA_BASE)).toBe(20);
    yield* inChild(function* () {
      yield compute(100);
      expect(yield load(DATA_BASE)).toBe(30);
    });
    expect(yield load(DATA_BASE)).toBe(20);
    yield* expecting([sys.profil({ values: [0x10001] }), 'EINVAL'], [start(4096), 20]);
    expect((yield* each(compute(50), start(DATA_BASE)))[1]).toBe(0);
    expect((yield* each(sys.exec(), compute(50), load(DATA_BASE)))[2]).toBe(0);
  });
});

test.each([
  [65536, 4, 4, 3],
  [65536, 2, 6, 3],
  [32768, 3, 2, 3],
  [65536, 3, 6, 10],
  [65536, 6, 64, 0],
])('at scale %i from line %i, a buffer of %i bytes gets %i ticks', async (scale, offset, size, ticks) => {
  const { tables, metrics } = await run(
    [
      'op,duration_us,address,size,offset,values,result',
      'compute,5000,,,,,',
      `profil,,4096,${size},${offset},${scale},0`,
      'compute,30000,,,,,',
      offset === 4 ? 'nanosleep,70000,,,,,' : 'compute,70000,,,,,',
      `profil,,,,,,${ticks}`,
    ],
    { machine: 'ideal' },
  );
  expect([tables.disagreements, metrics['fidelity.checked']]).toEqual([[], 2]);
});

test("getrusage counts resident pages, reclaims, blocks and messages, and a parent gets its children's", () => {
  script(function* ({ kernel }) {
    const { pageSize } = kernel.vm;
    const fd = yield sys.open({ path: '/new', flags: O_CREAT });
    const old = yield sys.open({ path: '/old', size: 512 });
    yield store(0);
    const child = function* (pages) {
      const [from, to] = yield sys.pipe();
      yield* each(sys.write({ fd: to, size: 5 }), sys.write({ fd: to, size: 5 }), sys.read({ fd: from, size: 10 }));
      yield* each(load(0), sys.read({ fd: old, size: 512, offset: 0 }), sys.write({ fd, size: 10 }));
      for (let page = 1; page < pages; page++) yield store(page * pageSize);
      yield compute(100);
    };
    yield* inChild(() => child(12));
    const first = yield sys.getrusage({ what: 'children' });
    expect(first).toMatchObject({ blocksIn: 1, blocksOut: 1 });
    expect(first.residentKibTicks / ((12 * pageSize) / KIB)).toBeGreaterThanOrEqual(10);
    yield* inChild(() => child(7));
    // The second child finds one block in the cache, and the other dirty already.
    expect(yield sys.getrusage({ what: 'children' })).toMatchObject({
      maxResidentKib: (12 * pageSize) / KIB,
      reclaims: 2,
      blocksIn: 1,
      blocksOut: 1,
      messagesSent: 4,
      messagesReceived: 2,
    });
  }, VAX);
});

const pagers = PAGERS.map(({ name }) => name).filter((name) => name !== 'opt');

test.each(pagers)('under %s, a process stays within its limit on resident size, and loses no data', (pager) => {
  const random = new Random(pagers.indexOf(pager));
  script(
    function* ({ kernel }) {
      const { pageSize, pages, laundry, counts } = kernel.vm;
      const model = new Map();
      yield sys.setrlimit({ what: 'rss', values: [16 * pageSize] });
      for (let turn = 1; turn < 400; turn++) {
        const address = random.below(40) * pageSize;
        if (random.below(2)) expect(yield load(address)).toBe(model.get(address) ?? 0);
        else yield store(address, model.set(address, turn).get(address));
        expect(pages.resident - laundry.leaving.size).toBeLessThanOrEqual(16);
      }
      expect((yield sys.getrusage()).maxResidentKib).toBe((16 * pageSize) / KIB);
      expect(counts.swapFaults).toBeGreaterThan(100);
    },
    { ...VAX, pager },
  );
});

test('the limit on resident size spares the page that is in constant use', () => {
  script(function* ({ kernel }) {
    const { pageSize, counts } = kernel.vm;
    yield sys.setrlimit({ what: 'rss', values: [8 * pageSize] });
    for (let page = 1; page < 100; page++) yield* each(store(0), store(page * pageSize));
    // Only the first turn of the clock finds every page referenced.
    expect(counts.swapFaults).toBeLessThanOrEqual(1);
  }, VAX);
});
