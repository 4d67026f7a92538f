import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KIB, MIB } from '../../../src/base/units.ts';
import { TimeOfDay } from '../../../src/kernel/time/time-of-day.ts';
import { STACK_TOP } from '../../../src/kernel/vm/layout.ts';
import { run } from '../../support/files.ts';
import { each, expecting, load, requestsIn, script, sleep, store, sys } from '../../support/script.ts';

const csv = (...rows) => ['pid,op,path,flags,fd,size,time_us,duration_us,result', ...rows];

test('the host has a name and an id', () =>
  script(function* () {
    yield* expecting(
      [sys.sethostname({ path: 'ucbvax' }), 0],
      [sys.gethostname(), { length: 6, name: 'ucbvax' }],
      [sys.gethostname({ size: 6 }), 'ENOMEM'],
      [sys.sethostname({ path: 'x'.repeat(256) }), 'EINVAL'],
      [sys.sethostid({ value: 2 ** 32 + 7 }), 0],
      [sys.gethostid(), 7],
    );
  }));

test('only the superuser changes the machine', () =>
  script(function* () {
    yield sys.setuid({ values: [7] });
    const calls = [sys.sethostname({ path: 'a' }), sys.sethostid({ value: 1 }), sys.settimeofday({ values: [1] })];
    const more = [sys.adjtime({ value: 1 }), sys.swapon({ path: '/dev/sd0b' }), sys.reboot()];
    expect(yield* each(...calls, ...more)).toEqual(Array(6).fill('EPERM'));
    expect(yield sys.adjtime()).toBe(0);
  }));

test('settimeofday steps the clock, and adjtime slews it by 30 ms in a minute', () =>
  script(function* () {
    yield* each(sys.settimeofday({ values: [1000, 5] }), sleep(2));
    yield* expecting([sys.gettimeofday(), 1_000_002_005], [sys.adjtime({ value: -50_000 }), 0]);
    yield sleep(60_000);
    yield* expecting(
      [sys.gettimeofday(), 1_060_002_005 - 30_000],
      [sys.adjtime({ value: 0 }), -20_000],
      [sys.settimeofday({ what: 'zone', values: [480, 1] }), 0],
      [sys.gettimeofday({ what: 'zone' }), [480, 1]],
      [sys.settimeofday({ values: [1, 1_000_000] }), 'EINVAL'],
      [sys.settimeofday({ values: [-1] }), 'EINVAL'],
      [sys.settimeofday({ values: [] }), 'EINVAL'],
    );
    yield sys.securelevel({ values: [2] });
    yield* expecting([sys.settimeofday({ values: [5] }), 'EPERM'], [sys.settimeofday({ values: [5000] }), 0]);
  }));

test('a slewed clock never runs backwards, and gains what was asked less what was withdrawn', () => {
  const steps = fc.array(fc.tuple(fc.integer({ min: -3e6, max: 3e6 }), fc.nat(1e9)));
  const property = fc.property(steps, (corrections) => {
    const clock = { nowNs: 0 };
    const time = new TimeOfDay(clock);
    let gainedUs = 0;
    for (const [correctionUs, laterUs] of corrections) {
      const beforeUs = time.nowUs;
      gainedUs += correctionUs - time.remainingUs;
      time.adjust(correctionUs);
      clock.nowNs += laterUs * 1000;
      expect(time.nowUs).toBeGreaterThanOrEqual(beforeUs);
    }
    clock.nowNs += 1e13;
    expect(time.nowUs).toBe(clock.nowNs / 1000 + gainedUs);
  });
  fc.assert(property, { seed: 1 });
});

test('pages go to the space that swapon adds, and come back whole', () =>
  script(
    function* (context) {
      const { vm, fs } = context.kernel;
      const swapon = (path, size) => sys.swapon({ path, size });
      expect(yield* requestsIn(context, each(swapon('/dev/sd0b', MIB)))).toMatchObject({ 'VM swap': 1 });
      yield* each(sys.symlink({ path: '/dev/sd0b', newPath: '/other' }), sys.mkdir({ path: '/d' }));
      yield* expecting(
        [swapon('/dev/sd0b', MIB), 'EBUSY'],
        [swapon('/other', MIB), 'EBUSY'],
        [swapon('/d', MIB), 'ENOTBLK'],
        [swapon('/d/none', MIB), 'ENOENT'],
        [swapon('/dev/sd0b/part', MIB), 'ENOTDIR'],
        [swapon('/dev/sd1b', 1), 'ENXIO'],
        [swapon('/dev/sd1b', 2 ** 50), 'EINVAL'],
      );
      const base = yield sys.mmap({ size: 100 * 4 * KIB });
      for (let page = 0; page < 100; page++) yield store(base + page * 4 * KIB, page + 1);
      yield swapon('/dev/sd1b', MIB);
      for (let page = 0; page < 100; page++) expect(yield load(base + page * 4 * KIB)).toBe(page + 1);
      // 16 pages fit in memory and 8 in the first area.
      expect(vm.swap.peak).toBeGreaterThanOrEqual(100 - 16);
      expect(vm.swap.offsetOf(8 + 256)).toBe(fs.partitions.entries.at(-1).start);
    },
    { frames: 16, swapBytes: 32 * KIB, pager: 'fifo' },
  ));

test('the constants follow the machine and the limit', () =>
  script(
    function* () {
      yield sys.setrlimit({ what: 'nofile', values: [20, 20] });
      yield* expecting([sys.getpagesize(), 8 * KIB], [sys.getdtablesize(), 20]);
    },
    { pageSize: 8 * KIB },
  ));

test('sstk grows the stack within its limit, and shrinks it', () =>
  script(function* () {
    const sstk = (change) => sys.sstk({ values: [change] });
    const low = STACK_TOP - 12 * KIB;
    yield* expecting([sstk(1), 'EINVAL']);
    yield* each(sys.exec({ values: [4096, 4096, 0] }), sys.setrlimit({ what: 'stack', values: [16 * KIB, 16 * KIB] }));
    yield* expecting([sstk(5000), low], [sstk(8 * KIB), 'ENOMEM'], [sstk(-12 * KIB), 'EINVAL']);
    yield* each(store(low, 9), sstk(-4 * KIB));
    yield* expecting([sstk(0), low + 4 * KIB], [load(low), 0]);
  }));

test('a reboot kills every process, and a later one finds the files but not the name', async () => {
  const { metrics, error } = await run(
    csv(
      ...['1,sethostname,ucbvax,,,,,,0', '1,open,/kept,O_CREAT|O_WRONLY,,,,,3', '1,write,,,3,100,,,100'],
      ...['1,sleep,,,,,,1000,', '1,reboot,,,,,,,', '1,unlink,/kept,,,,,,', '2,sleep,,,,,,100000000,'],
      ...['3,start,,,,,30000000,,', '3,stat,/kept,,,,,,file 100 ...', '3,gethostname,,,,,,,9 localhost'],
    ),
  );
  expect([error, metrics['proc.killed'], metrics['fidelity.agreement']]).toEqual([undefined, 2, 1]);
  expect(metrics['fidelity.checked']).toBe(5);
  expect(metrics['run.elapsedUs']).toBeLessThan(31e6);
});

test('a reboot waits for the delayed writes, unless it has RB_NOSYNC', async () => {
  const flushUs = async (flags) => {
    const rows = ['1,open,/f,O_CREAT|O_WRONLY,,,,,', '1,write,,,3,100,,,', `1,reboot,,${flags},,,,,`];
    const { metrics } = await run(csv(...rows, '2,sleep,,,,,,100000000,'));
    expect(metrics['run.elapsedUs']).toBeLessThan(1e6);
    return metrics['fs.flushUs'];
  };
  expect(await flushUs('RB_HALT')).toBe(0);
  expect(await flushUs('RB_HALT|RB_NOSYNC')).toBeGreaterThan(0);
});

test.each([
  ['ffs', 'fixed'],
  ['ffs', 'merged'],
  ['lfs', 'fixed'],
])('after a reboot, %s with a %s cache reads its files from the disk again', async (filestore, cache) => {
  const blocksIn = async (ending) => {
    const before = [
      '1,open,/f,O_CREAT|O_WRONLY,,,,,3',
      '1,write,,,3,100,,,100',
      '1,close,,,3,,,,0',
      `1,${ending},,,,,,,`,
    ];
    const after = ['2,start,,,,,30000000,,', '2,open,/f,O_RDONLY,,,,,3', '2,read,,,3,500,,,100'];
    const { error, metrics } = await run(csv(...before, ...after), { filestore, bufferCache: cache });
    expect([error, metrics['fidelity.agreement']]).toEqual([undefined, 1]);
    return metrics['fs.blockReads'];
  };
  expect(await blocksIn('reboot')).toBeGreaterThan(await blocksIn('sync'));
});

test('a reboot lowers the security level', async () => {
  const rows = ['1,securelevel,,2,0', '1,reboot,,,', '2,start,30000000,,', '2,securelevel,,,0'];
  expect((await run(['pid,op,time_us,values,result', ...rows])).metrics['fidelity.agreement']).toBe(1);
});
