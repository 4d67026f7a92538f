// realloc: its accounts, its price, and where each allocator resizes. Expected values come from the originals' rules.
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { timeAllocators } from '../../../src/batch/time-allocators.ts';
import { loadPolicy, replay } from '../../../src/index.ts';
import { M_NOWAIT, M_ZERO } from '../../../src/kernel/malloc/flags.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { allocatorCalls } from '../../../src/workloads/trace/allocator-calls.ts';
import { summarise } from '../../../src/workloads/trace/summary.ts';
import { read, run } from '../../support/files.ts';
import { boot } from '../../support/kernel.ts';
import { example, folderOf } from '../../support/policies.ts';
import { sampleCount } from '../../support/sizes.ts';

const KIB = 1024;
const onVax = (allocator) => boot({ allocator, machine: 'vax' });
const converted = (workload) => read([...workloadCsv(workload)].join(''));

describe('where a block stays', () => {
  test.each([
    ['bsd:realloc=resize', 100, [65, 128], [64, 129]],
    ['bsd:realloc=resize', 10, [0, 16], [17]],
    ['bsd:realloc=resize', 6 * KIB, [3 * KIB + 1, 6 * KIB], [3 * KIB, 6 * KIB + 1]],
    ['kingsley', 100, [61, 124], [60, 125]],
    ['kingsley', 4 * KIB, [3 * KIB - 3, 5 * KIB - 4], [3 * KIB - 4, 5 * KIB - 3]],
    ['slab', 100, [0, 104], [105]],
  ])('%s, with a block for %i bytes', (name, size, stays, moves) => {
    const { allocator } = onVax(name);
    const block = allocator.allocate(size);
    for (const size of stays) expect(allocator.resizeBlock(block, size)).toBe(block);
    for (const size of moves) expect(allocator.resizeBlock(block, size)).toBe(0);
  });

  test.each(['bsd', 'buddy', 'first-fit', 'best-fit'])('%s always moves', (name) =>
    expect(onVax(name).allocator.resizeBlock).toBeUndefined(),
  );

  describe.each(['tlsf', 'first-fit:realloc=resize', 'best-fit:realloc=resize'])('%s', (name) => {
    test('takes the free block above, and never the one below', () => {
      const { allocator } = onVax(name);
      const [below, block, above] = [100, 100, 100, 100].map((size) => allocator.allocate(size));
      allocator.free(below);
      expect(allocator.resizeBlock(block, 101)).toBe(0);
      allocator.free(above);
      expect([205, 204].map((size) => allocator.resizeBlock(block, size))).toEqual([0, block]);
    });

    test('frees the end of a block that shrinks', () => {
      const { allocator } = onVax(name);
      const [block] = [204, 700].map((size) => allocator.allocate(size));
      allocator.resizeBlock(block, 92);
      expect(allocator.allocate(108)).toBe(block + 96);
    });

    test('grows the heap for its topmost block', () => {
      const { allocator, arena } = onVax(name);
      const block = allocator.allocate(100);
      expect([allocator.resizeBlock(block, 10_000), arena.heldPages]).toEqual([block, 10]);
    });
  });
});

test('tlsf keeps the top of its heap for last, as if the rest of a pool were there', () => {
  const { allocator } = onVax('tlsf');
  const [hole] = [500, 400].map((size) => allocator.allocate(size));
  allocator.free(hole);
  // The 104 bytes that are left of the page would be the closer fit.
  expect(allocator.allocate(60)).toBe(hole);
});

describe('accounts', () => {
  const grows = ['op,id,size', 'alloc,a,16384', 'realloc,a,32768', 'free,a,'];

  test('the new size replaces the old, but a move holds both blocks for a moment', async () => {
    const { metrics, tables, series } = await run(grows);
    expect(metrics).toMatchObject({
      'alloc.requests': 2,
      'alloc.frees': 2,
      'alloc.peakRequestedBytes': 32 * KIB,
      'alloc.peakRequiredBytes': 48 * KIB,
      'alloc.reallocs': 1,
      'alloc.resizedShare': 0,
      'alloc.copiedBytes': 16 * KIB,
    });
    expect(tables.types).toMatchObject([{ highUseBytes: 32 * KIB, requests: 2, inUse: 0 }]);
    expect(series.memory.map((point) => [point.requestedBytes / KIB, point.requiredBytes / KIB])).toEqual([
      [16, 16],
      [32, 48],
      [0, 0],
    ]);
  });

  test('a resize holds one block, and copies nothing', async () =>
    expect((await run(grows, { allocator: 'tlsf' })).metrics).toMatchObject({
      'alloc.peakRequiredBytes': 36 * KIB,
      'alloc.resizedShare': 1,
      'alloc.copiedBytes': 0,
    }));

  test('a move costs a malloc, a free and the copy of the shorter size', async () => {
    const elapsedUs = async (...rows) =>
      (await run(['op,id,size', 'alloc,a,8192', ...rows], { machine: 'vax', allocator: 'buddy' })).metrics[
        'run.elapsedUs'
      ];
    expect((await elapsedUs('realloc,a,3072')) - (await elapsedUs('alloc,b,3072', 'free,a,'))).toBeCloseTo(3 * 512);
  });

  test('a block may change its type', async () => {
    const { tables } = await run(['op,id,size,type', 'alloc,a,100,x', 'realloc,a,120,y'], {
      allocator: 'bsd:realloc=resize',
    });
    expect(tables.types).toMatchObject([
      { type: 'x', inUse: 0, memUseBytes: 0 },
      { type: 'y', inUse: 1, memUseBytes: 128 },
    ]);
  });

  test('after a failure the old block is live, until the trace frees the new one', async () => {
    const rows = ['op,id,size,to', 'alloc,a,16384,', 'realloc,a,9000000000,b', 'store,b,99999,'];
    const kept = await run(rows, { diagnostic: true });
    expect(kept.metrics).toMatchObject({ 'alloc.failures': 1, 'alloc.frees': 0, 'alloc.finalRequiredBytes': 16 * KIB });
    const freed = await run([...rows, 'free,b,,'], { diagnostic: true });
    expect(freed.metrics).toMatchObject({ 'alloc.frees': 1, 'alloc.finalRequiredBytes': 0 });
  });

  test("the old block does not count against its type's limit, and may always shrink", () => {
    const { malloc } = boot({ typeLimits: { x: 128 } });
    const type = malloc.type('x');
    const realloc = (address, size, to) => malloc.allocate(to, type, M_NOWAIT, { address, size, type });
    const small = malloc.allocate(60, type, M_NOWAIT);
    expect(realloc(malloc.allocate(100, type, M_NOWAIT), 100, 200)).toBeGreaterThan(0);
    expect(realloc(small, 60, 61)).toBe(0);
    expect(realloc(small, 60, 10)).toBeGreaterThan(0);
  });

  test('M_ZERO clears only what is added', () => {
    const { malloc, arena } = boot({ allocator: 'bsd:realloc=resize' });
    const type = malloc.type('temp');
    const address = malloc.allocate(72, type, 0);
    for (const at of [64, 72]) arena.store(address + at, 7);
    malloc.allocate(80, type, M_ZERO, { address, size: 72, type });
    expect([64, 72].map((at) => arena.load(address + at))).toEqual([7, 0]);
  });
});

describe('among threads', () => {
  const HEADER = 'pid,op,id,size,type,duration_us';

  test("a realloc waits for another thread's block", async () => {
    const rows = [HEADER, '1,sleep,,,,500', '1,alloc,a,100,,', '2,realloc,a,200,,', '1,free,a,,,'];
    const { metrics } = await run(rows, { diagnostic: true, copies: 3 });
    expect(metrics).toMatchObject({ 'alloc.requests': 6, 'alloc.frees': 6, 'alloc.reallocs': 3 });
  });

  test('it sleeps at a limit until another realloc makes room', async () => {
    const first = ['1,alloc,a,100,x,', '1,sleep,,,,500', '1,realloc,a,10,x,'];
    const second = ['2,sleep,,,,100', '2,alloc,b,50,y,', '2,realloc,b,30,x,'];
    const { metrics, tables } = await run([HEADER, ...first, ...second], { typeLimits: { x: 128 } });
    expect(metrics).toMatchObject({ 'alloc.sleeps': 1, 'alloc.failures': 0 });
    expect(tables.types.map(({ memUseBytes }) => memUseBytes)).toEqual([16 + 32, 0]);
  });
});

describe('the checks', () => {
  test('DIAGNOSTIC knows the new size, and that the old block has gone', async () => {
    const check = async (row) =>
      (await run(['op,id,size,to', 'alloc,a,120,', 'realloc,a,100,b', row], { diagnostic: true })).error?.message;
    expect(await check('store,b,100,')).toBeUndefined();
    expect(await check('store,b,101,')).toMatch(/past the end of a block of 100 bytes/);
    expect(await check('free,a,,')).toMatch(/duplicated free/);
  });

  test('MALLOC_DEBUG moves a block to its guard page, and from it', async () => {
    const rows = ['op,id,size', 'alloc,a,120', 'realloc,a,100'];
    const options = { allocator: 'slab', mallocDebug: 'size=100' };
    expect((await run([...rows, 'load,a,101'], options)).error.message).toMatch(/guard page after a block of 100/);
    expect((await run([...rows, 'realloc,a,101'], options)).metrics['alloc.resizedShare']).toBe(0);
  });
});

test("a module's data under the hook's name is left alone, and so is a method of its own called resize", async () => {
  const members = "resizeBlock = 4; resize() { throw new Error('not a hook'); } unused(address";
  const path = join(folderOf({ 'old.ts': example('allocator', ['resizeBlock(address', members]) }), 'old.ts');
  await loadPolicy(path);
  const { metrics } = await run(['op,id,size', 'alloc,a,16', 'realloc,a,16'], { allocator: path });
  expect(metrics['alloc.resizedShare']).toBe(0);
});

test('bench counts a realloc as one call, and keeps the old block if it fails', async () => {
  const workload = await read(['op,id,size', 'alloc,a,9000', 'realloc,a,20000', 'realloc,a,9000000000', 'free,a,']);
  const timings = timeAllocators(workload, [{ allocator: 'bsd' }, { allocator: 'tlsf' }], { rounds: 6, roundMs: 0 });
  expect(timings).toMatchObject(Array(2).fill({ calls: 4, failures: 1 }));
});

test('lists the calls of a trace', async () => {
  const { trace } = await read([
    'op,id,size,to',
    'alloc,a,1,',
    'realloc,a,2,',
    'realloc,a,3,b',
    'free,a,,',
    'free,b,,',
  ]);
  const columns = Object.entries(allocatorCalls(trace)).map(([name, values]) => [name, [...values]]);
  expect(Object.fromEntries(columns)).toEqual({
    kinds: [0, 2, 2, 1],
    slots: [0, 0, 1, 1],
    oldSlots: [0, 0, 0, 0],
    sizes: [1, 2, 3, 0],
  });
});

test('any mixture of calls has the peak of a plain tally, and the same metrics after conversion to CSV', async () => {
  const id = fc.constantFrom('a', 'b', 'c');
  const op = fc.constantFrom('alloc', 'realloc', 'realloc', 'free');
  const row = fc.record({ pid: fc.constantFrom(1, 2), op, id, to: id, size: fc.nat(9000), type: id });
  const property = fc.asyncProperty(fc.array(row, { maxLength: 30 }), async (rest) => {
    const rows = [{ pid: 1, op: 'alloc', id: 'a', size: 1, type: 'a' }, ...rest];
    const live = new Map();
    let peak = 0;
    const lines = rows.map(({ pid, op, id, to, size, type }) => {
      live.delete(id);
      if (op === 'free') return `${pid},free,${id},,,`;
      live.set(op === 'realloc' ? to : id, size);
      peak = Math.max(
        peak,
        [...live.values()].reduce((sum, bytes) => sum + bytes),
      );
      return [pid, op, id, op === 'realloc' ? to : '', size, type].join();
    });
    const workload = await read(['pid,op,id,to,size,type', ...lines]);
    expect(summarise(workload).peakRequestedBytes).toBe(peak);
    const [before, after] = [workload, await converted(workload)].map((each) => replay(each, { allocator: 'tlsf' }));
    expect(before.error).toBeUndefined();
    expect(after.metrics).toEqual(before.metrics);
  });
  await fc.assert(property, { numRuns: sampleCount(60) });
});

test('the arena copies as memmove does', () => {
  const word = fc.nat(700);
  const property = fc.property(word, word, word, (to, from, length) => {
    const { arena } = onVax('bsd');
    const base = arena.allocatePages(6);
    const words = Array.from({ length: 1400 }, (_, index) => index + 1);
    for (const [index, value] of words.entries()) arena.store(base + 4 * index, value);
    arena.copy(base + 4 * to, base + 4 * from, 4 * length);
    expect(words.map((_, index) => arena.load(base + 4 * index))).toEqual(words.copyWithin(to, from, from + length));
  });
  fc.assert(property, { numRuns: sampleCount(20) });
});
