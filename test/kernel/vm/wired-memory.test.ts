// The frames that page tables and user areas take.
import { describe, expect, test } from 'vitest';
import { GIB, KIB, MIB } from '../../../src/base/units.ts';
import { replay } from '../../../src/index.ts';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { read } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { modelFaults, pageTrace } from '../../support/paging.ts';
import { SMALL } from '../../support/prices.ts';
import { compute, each, inChild, inThread, load, script, sleep, store, sys } from '../../support/script.ts';

const PAGE = 4 * KIB;

describe('page tables', () => {
  /** The bytes of page tables after each of these operations. */
  const bytesAfter = (operations, options) =>
    script(function* ({ kernel }) {
      const sizes = [];
      for (const operation of operations) {
        yield operation;
        sizes.push(kernel.vm.tableMemory.bytes);
      }
      return sizes;
    }, options);

  test('amd64 has four levels, of which the lower three span 2 MiB, 1 GiB and 512 GiB', () => {
    const addresses = [0, 2 * MIB - 1, 2 * MIB, GIB, 512 * GIB];
    expect(bytesAfter(addresses.map(load))).toEqual([4, 4, 5, 7, 10].map((tables) => tables * PAGE));
  });

  test('pages of 2 MiB need one level less', () =>
    expect(bytesAfter([load(0)], { pageSize: 2 * MIB })).toEqual([3 * PAGE]));

  test('the VAX has one level, in which 512 bytes map 64 KiB', () => {
    const addresses = [0, 64 * KIB - 1, 64 * KIB, GIB];
    expect(bytesAfter(addresses.map(load), { machine: 'vax' })).toEqual([512, 512, 1024, 1536]);
  });

  test('a table goes when munmap leaves it empty, and all go at exec', () => {
    const unmap = (address) => sys.munmap({ address, size: PAGE });
    const operations = [load(0), load(GIB), load(GIB + PAGE), unmap(GIB), unmap(GIB + PAGE), sys.exec()];
    expect(bytesAfter(operations)).toEqual([4, 6, 6, 6, 4, 0].map((tables) => tables * PAGE));
  });

  test('they come from the pool, and a child has its own until it exits', () =>
    script(function* ({ machine, malloc }) {
      const taken = () => machine.frames.total - machine.frames.free - malloc.heldFrames;
      yield store(0);
      const before = taken();
      let inTheChild = 0;
      yield* inChild(function* () {
        yield load(0);
        inTheChild = taken();
      });
      // The child shares the page, and adds a user area of four frames and four tables.
      expect([inTheChild - before, taken() - before]).toEqual([4 + 4, 0]);
    }));

  test.each(['bsd', 'fifo', 'linux'])('under %s, scattered pages pay for their tables by eviction', (pager) =>
    script(
      function* ({ kernel: { vm } }) {
        yield* each(...times(200, (index) => store(index * GIB, index + 1)));
        expect(yield* each(...times(200, (index) => load(index * GIB)))).toEqual(times(200, (index) => index + 1));
        expect(vm.pages.peakResident).toBeLessThanOrEqual(100 / 3);
      },
      { ...SMALL, machine: 'amd64', memoryBytes: 100 * PAGE, pager },
    ),
  );

  test('a process is killed if its tables cannot be had', () => {
    function* body({ kernel: { vm }, machine }) {
      let hoard = [];
      const status = yield* inChild(function* () {
        hoard = times(vm.pages.free - 4, () => machine.frames.take());
        yield* each(load(0), sys.exit());
      });
      for (const frame of hoard) machine.frames.give(frame);
      return [status, vm.counts.outOfMemory];
    }
    expect(script(body, { ...SMALL, swapBytes: 0 })).toMatchObject([{ how: 'killed', code: SIG.KILL }, 1]);
  });
});

describe('a bare trace', () => {
  const pages = times(600, (index) => (((index * index) % 97) + 1) * 2 ** 34 + 2 ** 37);
  const addressTrace = (unit) => read(['op,address', ...pages.map((page) => `load,${page * unit}`)]);
  const options = { pager: 'lru', memoryBytes: 64 * PAGE };

  test.each([
    ['page numbers', () => pageTrace(pages)],
    ['hashes', () => addressTrace(PAGE)],
  ])('of %s has no page tables', async (_, trace) => {
    const { metrics } = replay(await trace(), options);
    expect([metrics['vm.faults'], metrics['vm.peakPageTableBytes']]).toEqual([new Set(pages).size, undefined]);
  });

  test('of addresses has them, but they take nothing from --frames, however small the memory', async () => {
    const { metrics } = replay(await addressTrace(1), { ...options, frames: 40 });
    expect(metrics['vm.faults']).toBe(modelFaults('lru', pages, 40));
    expect(metrics['vm.peakPageTableBytes']).toBeGreaterThan(options.memoryBytes);
  });
});

describe('user areas', () => {
  test.each([
    ['amd64', 4],
    ['vax', 8],
  ])('on %s, each thread has %i frames while it lives', (machine, frames) =>
    script(
      function* ({ kernel: { vm } }) {
        yield* inThread(sleep(500));
        yield* inThread(sleep(500));
        expect(vm.userAreaMemory.frames).toBe(3 * frames);
        yield sleep(1000);
        expect(vm.userAreaMemory.frames).toBe(frames);
      },
      { machine },
    ),
  );

  test.each([
    ['sleep', sleep],
    ['compute', compute],
  ])('more processes that %s than memory holds all finish, by way of swap', (_, work) =>
    script(
      function* ({ kernel: { vm } }) {
        for (let count = 0; count < 40; count++) yield sys.fork({ body: () => each(work(3000), sys.exit()) });
        const ends = yield* each(...times(40, () => sys.wait()));
        expect(ends.filter(({ how }) => how === 'exited')).toHaveLength(40);
        expect(vm.counts.swapouts).toBeGreaterThan(0);
      },
      { ...SMALL, memoryBytes: 100 * PAGE },
    ),
  );

  test('with no swap either, fork and a new thread fail with ENOMEM', () =>
    script(
      function* () {
        const body = () => each(sleep(100));
        const forks = yield* each(...times(30, () => sys.fork({ body })));
        expect([forks[0] > 0, forks.at(-1), yield sys.thread({ body })]).toEqual([true, 'ENOMEM', 'ENOMEM']);
        yield sleep(200);
        while (typeof (yield sys.wait()) === 'object');
        expect(yield sys.fork({ body })).toBeGreaterThan(0);
      },
      { memoryBytes: 100 * PAGE, swapBytes: 0 },
    ));

  test('malloc takes the frames of sleepers', () =>
    script(
      function* ({ kernel: { vm } }) {
        yield* each(...times(15, () => sys.fork({ body: () => each(sleep(5000)) })), sleep(1));
        const attach = sys.attach({ size: (vm.pages.free + 20) * PAGE });
        expect(yield* each(attach, sleep(1), attach)).toEqual(['ENOMEM', 0, 0]);
      },
      { ...SMALL, memoryBytes: 100 * PAGE },
    ));

  test('a sixteenth of the sleepers go at once, rounded up', () =>
    script(function* ({ kernel: { vm } }) {
      yield* each(...times(33, () => sys.fork({ body: () => each(sleep(5000)) })), sleep(1));
      vm.swapout.makeRoom();
      expect(vm.counts.swapouts).toBe(3);
    }));

  test('a workload that brings its own allocations has none', async () => {
    const rows = ['pid,op,id,size,child', ...times(30, (index) => `1,fork,,,${index + 2}`), '1,alloc,a,200000,'];
    const { metrics } = replay(await read(rows), { memoryBytes: 64 * PAGE });
    expect([metrics['alloc.failures'], metrics['alloc.sleeps'], metrics['proc.forks']]).toEqual([0, 0, 30]);
  });
});
