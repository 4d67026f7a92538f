import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { PAGERS } from '../../../src/kernel/vm/pagers/index.ts';
import { SwapWindow } from '../../../src/kernel/vm/read-ahead-windows.ts';
import { read, run } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { pageTrace } from '../../support/paging.ts';
import { each, inChild, load, script, sleep, store, sys } from '../../support/script.ts';
import { sampleCount } from '../../support/sizes.ts';

const PAGE = 4096;
const ON = { readAheadBytes: 32 * PAGE };
const { MAP_SHARED, MAP_PRIVATE, PROT_READ, PROT_WRITE } = MAP_FLAGS;
const from = (first, count, step = 1) => times(count, (at) => first + at * step);
const countsOf = ({ metrics }) => ['faults', 'readAhead', 'readAheadUsed'].map((name) => metrics[`vm.${name}`]);
const withWrites = (references) =>
  read(references.map(([page, write]) => `${(page * PAGE).toString(16)} ${write ? 'W' : 'R'}`));

/** Maps a file of 4,000 pages, gives advice, and loads these pages. Gives the faults, and the pages then in memory. */
const afterLoading = (pages, what = 'normal') =>
  script(function* ({ kernel }) {
    const size = 4000 * PAGE;
    yield* each(sys.open({ path: '/f', flags: O_CREAT }), sys.ftruncate({ fd: 3, size }));
    const address = yield sys.mmap({ fd: 3, size, flags: MAP_SHARED | PROT_READ });
    yield sys.madvise({ address, size, what });
    for (const page of pages) yield load(address + page * PAGE);
    return [kernel.vm.counts.faults, yield sys.mincore({ address, size })];
  }, ON);

describe('a window of 32 pages on a file', () => {
  test.each([
    ['lies around a fault: 984 to 1015', [1000, 984, 1015], 'normal', 1, 32],
    ['does not hold the pages beyond that', [1000, 1016], 'normal', 2, 48],
    ['begins no earlier than the file', [3, 31], 'normal', 1, 32],
    ['ends with the file', [3998], 'normal', 1, 18],
    ['stays until its last quarter is reached', from(1000, 8), 'normal', 1, 32],
    ['is then followed by the next', from(1000, 9), 'normal', 1, 64],
    ['whose first page starts a third', from(1000, 17), 'normal', 1, 96],
    ["goes on from an earlier window's marker", [1000, 2000, 1008, 1047], 'normal', 2, 96],
    ['is not used after MADV_RANDOM', from(0, 50), 'random', 50, 50],
    ['has its marker halfway after MADV_SEQUENTIAL', from(0, 16), 'sequential', 1, 32],
    ['and then runs ahead', from(0, 17), 'sequential', 1, 64],
    ["but has no marker if the stream begins after the file's start", from(1000, 64), 'sequential', 2, 64],
    ['is not needed after MADV_WILLNEED', [0, 2000, 3999], 'willneed', 0, 4000],
  ])('%s', (_, pages, advice, faults, resident) => expect(afterLoading(pages, advice)).toEqual([faults, resident]));

  test('is given up after 100 misses, until hits make up for them', async () => {
    const misses = from(100, 110, 100);
    const counts = async (pages) => countsOf(replay(await pageTrace(pages), ON));
    expect(await counts(misses)).toEqual([110, 100 * 31, 0]);
    // Ten hits bring the count back to 100, so the next miss makes 101. With eleven it makes 100.
    expect(await counts([...misses, ...from(90, 10), 50_000])).toEqual([111, 100 * 31, 10]);
    expect(await counts([...misses, ...from(89, 11), 50_000])).toEqual([111, 101 * 31, 11]);
  });

  test('is read in one transfer', async () => {
    const { metrics } = replay(await pageTrace([1000, 990, 990]), ON);
    expect(metrics).toMatchObject({ 'disk.requests': 1, 'vm.pageins': 32, 'vm.faults': 1, 'vm.softFaults': 1 });
    expect(metrics).toMatchObject({ 'vm.readAhead': 31, 'vm.readAheadUsed': 1, 'vm.readAheadWasted': 30 });
  });

  test('takes at most a quarter of memory', async () => {
    const workload = await pageTrace([1000]);
    const ahead = (frames) => replay(workload, { ...ON, frames }).metrics['vm.readAhead'];
    expect([1, 2, 7, 8, 40].map(ahead)).toEqual([0, 0, 0, 1, 9]);
  });
});

describe('a page that is read ahead', () => {
  test('is not referenced, so clock takes it before an older page that is', async () => {
    // Windows of two pages: 9 and 10, 19 and 20, and so on. The fifth fault needs two frames, and takes those of 9 and 19.
    const workload = await pageTrace([10, 20, 30, 40, 50, 10, 20]);
    const faults = (pager) => replay(workload, { ...ON, pager, frames: 8 }).metrics['vm.faults'];
    expect([faults('clock'), faults('fifo')]).toEqual([5, 7]);
  });

  test('counts as used once at its first use', async () => {
    // Under sieve a second use of 9 would spare it from the fifth fault, and its last use would be a hit.
    const faults = async (pager, pages) =>
      replay(await pageTrace(pages), { ...ON, pager, frames: 8 }).metrics['vm.faults'];
    expect(await faults('sieve', [10, 9, 20, 30, 40, 50, 9])).toBe(6);
    expect(await faults('sieve', [10, 9, 9, 20, 30, 40, 50, 9])).toBe(5);
    expect(await faults('lru', [10, 20, 30, 40, 9, 50, 9])).toBe(5);
  });
});

describe('the window on swap', () => {
  const startAndEnd = (window, index, most = 8) => Object.values(window.around(index, most));

  test('starts at 8 pages, halves with each fault that had no hit, and follows a run of faults', () => {
    const window = new SwapWindow();
    expect([100, 200, 300, 400, 401, 400].map((index) => startAndEnd(window, index))).toEqual([
      [97, 105],
      [199, 203],
      [300, 302],
      [400, 401],
      [401, 403],
      [399, 401],
    ]);
    window.hit(500);
    expect(startAndEnd(window, 501)).toEqual([501, 505]);
    for (const index of [502, 503, 504]) window.hit(index);
    expect(startAndEnd(window, 505, 32)).toEqual([505, 513]);
  });

  test.each([
    [0, 64],
    [1, 32],
    // The first window, from -3 to 5, is cut to five pages. Eight windows of eight hold the other 59.
    [3, 9],
  ])('with page-cluster %i, 64 pages come back in %i faults', (pageCluster, faults) => {
    const counts = script(
      function* ({ kernel }) {
        for (const page of from(0, 64)) yield store(page * PAGE, page + 1);
        for (const page of from(1000, 128)) yield load(page * PAGE);
        for (const page of from(0, 64)) expect(yield load(page * PAGE)).toBe(page + 1);
        return kernel.vm.counts;
      },
      { ...ON, pageCluster, pager: 'fifo', frames: 128 },
    );
    expect([counts.swapFaults, counts.readAheadUsed]).toEqual([faults, 64 - faults]);
  });
});

test('madvise steers it from a CSV, and from a strace log', async () => {
  const csv = (what) => [
    'pid,op,path,fd,address,size,flags,what',
    '1,open,/data,3,,,,',
    `1,mmap,,3,0x50000000,${100 * PAGE},PROT_READ|MAP_SHARED|MAP_FIXED,`,
    `1,madvise,,,0x50000000,${100 * PAGE},,${what}`,
    '1,load,,,0x50028000,,,',
  ];
  const log = [
    'openat(AT_FDCWD, "/data", O_RDONLY) = 3',
    'mmap(NULL, 409600, PROT_READ, MAP_SHARED, 3, 0) = 0x7f0000000000',
    'madvise(0x7f0000000000, 40960, MADV_WILLNEED) = 0',
    'exit_group(0) = ?',
  ];
  const ahead = async (lines) => (await run(lines, ON)).metrics['vm.readAhead'];
  expect(await Promise.all([csv('normal'), csv('random'), csv('willneed'), log].map(ahead))).toEqual([31, 0, 100, 10]);
});

test('it is off unless asked for, takes a whole page at least, and leaves opt out', async () => {
  const workload = await pageTrace([1000]);
  for (const { name: pager } of PAGERS) expect(replay(workload, { pager }).metrics['vm.pageins'], pager).toBe(1);
  expect(replay(workload, { pager: 'opt', readAheadBytes: 0 }).bounds).toEqual(['opt']);
  expect(() => replay(workload, { ...ON, pager: 'opt' })).toThrow('opt is left out with read-ahead');
  expect(() => replay(workload, { readAheadBytes: 128 })).toThrow('at least a page of 4 KiB');
});

describe.each(PAGERS.map(({ name }) => name).filter((name) => name !== 'opt'))('under %s', (pager) => {
  const machines = fc.constantFrom('ideal', 'amd64', 'vax');
  const frameCounts = fc.integer({ min: 1, max: 40 });
  const runs = fc.array(fc.tuple(fc.nat(60), fc.integer({ min: 1, max: 12 }), fc.boolean()), { minLength: 8 });

  test('competing processes make every reference, and none is killed while swap can hold their changes', () =>
    fc.assert(
      fc.asyncProperty(runs, frameCounts, machines, async (list, frames, machine) => {
        const references = list.flatMap(([first, count, write]) => from(first, count).map((page) => [page, write]));
        const dirty = new Set(references.filter(([, write]) => write).map(([page]) => page)).size;
        const sizes = { pageSize: PAGE, memoryBytes: 1 << 20, swapBytes: 3 * dirty * PAGE };
        const options = { ...ON, ...sizes, pager, frames, machine, copies: 3 };
        const { metrics, error } = replay(await withWrites(references), options);
        expect([error, metrics['vm.outOfMemory'], metrics['vm.references']]).toEqual([
          undefined,
          0,
          3 * references.length,
        ]);
        expect(metrics['vm.pageins']).toBe(metrics['vm.faults'] + metrics['vm.readAhead']);
        expect(metrics['vm.readAheadWasted']).toBeGreaterThanOrEqual(0);
      }),
      { numRuns: sampleCount(10) },
    ));

  test('shared and private mappings of a file keep their contents, also where reads outlive their process', () =>
    fc.assert(
      fc.property(runs, frameCounts, machines, (list, frames, machine) => {
        const size = 72 * PAGE;
        function* body() {
          yield* each(sys.open({ path: '/f', flags: O_CREAT }), sys.ftruncate({ fd: 3, size }));
          const map = (sharing) => sys.mmap({ fd: 3, size, flags: sharing | PROT_READ | PROT_WRITE });
          const [shared, copy] = yield* each(map(MAP_SHARED), map(MAP_PRIVATE));
          const [inFile, inCopy] = [[], []];
          let value = 0;
          for (const [first, count, isShared] of list) {
            for (const page of from(first, count)) {
              expect(yield load(copy + page * PAGE)).toBe(inCopy[page] ?? inFile[page] ?? 0);
              if (page % 2 === 0) continue;
              (isShared ? inFile : inCopy)[page] = ++value;
              yield store((isShared ? shared : copy) + page * PAGE, value);
            }
            if (count === 1) yield sleep(1);
            if (count === 2) yield* inChild(() => each(sys.madvise({ address: copy, size, what: 'willneed' })));
          }
          yield* each(sys.madvise({ address: copy, size, what: 'willneed' }), sys.unlink({ path: '/f' }));
        }
        script(body, { ...ON, pager, frames, machine, pageSize: PAGE, memoryBytes: 1 << 20, swapBytes: 1 << 20 });
      }),
      { numRuns: sampleCount(10) },
    ));
});
