import { describe, expect, test } from 'vitest';
import { KernelPanic } from '../../../src/kernel/common/panic.ts';
import { ALLOCATORS } from '../../../src/kernel/malloc/allocators/index.ts';
import { M_CANFAIL, M_NOWAIT, M_WAITOK, M_ZERO } from '../../../src/kernel/malloc/flags.ts';
import { run } from '../../support/files.ts';
import { boot, times } from '../../support/kernel.ts';
import { quickOrLong } from '../../support/sizes.ts';

test('a type at its limit is refused, alone, until it frees something', () => {
  const { malloc } = boot({ typeLimits: { mbuf: 256 } });
  const mbuf = malloc.type('mbuf');
  const blocks = times(3, () => malloc.allocate(100, mbuf, M_NOWAIT));
  expect(blocks.map(Boolean)).toEqual([true, true, false]);
  expect(malloc.allocate(100, malloc.type('pcb'), M_NOWAIT)).toBeGreaterThan(0);
  malloc.free(blocks[0], mbuf, 100);
  expect(malloc.allocate(1, mbuf, M_NOWAIT)).toBeGreaterThan(0);
  expect(mbuf).toMatchObject({ inUse: 2, memUseBytes: 128 + 16, highUseBytes: 256, requests: 3, failures: 1 });
});

test('* limits every type that has no limit of its own', () => {
  const { malloc } = boot({ typeLimits: { '*': 16, mbuf: 64 } });
  expect(['mbuf', 'pcb'].map((name) => malloc.type(name).limitBytes)).toEqual([64, 16]);
});

test('a request that can never be met panics, unless it has M_NOWAIT or M_CANFAIL', () => {
  const { malloc } = boot();
  const ask = (flags) => malloc.allocate(2 ** 31, malloc.type('temp'), flags);
  expect(() => ask(M_WAITOK)).toThrow(KernelPanic);
  expect([ask(M_NOWAIT), ask(M_WAITOK | M_CANFAIL)]).toEqual([0, 0]);
});

test('M_ZERO clears a dirty block, and without it the old contents remain', () => {
  const { malloc, arena } = boot();
  const type = malloc.type('temp');
  const lastWordOfReused = (flags) => {
    const block = malloc.allocate(8192, type, 0);
    arena.store(block + 8184, 77);
    malloc.free(block, type, 8192);
    return arena.load(malloc.allocate(8192, type, flags) + 8184);
  };
  expect([lastWordOfReused(0), lastWordOfReused(M_ZERO)]).toEqual([77, 0]);
});

test('a null free does nothing', () => {
  const { malloc } = boot();
  malloc.free(0, malloc.type('temp'), 0);
  expect(malloc.statistics.frees).toBe(0);
});

const trace = (...rows) => ['op,id,size,offset,type', 'alloc,a,100,,mbuf', ...rows];

describe.each(
  quickOrLong(
    ['bsd', 'first-fit'],
    ALLOCATORS.map(({ name }) => name),
  ),
)('above %s', (allocator) => {
  test.each([
    [['free,a', 'free,a'], /:4: panic: free: duplicated free .* allocated at line 2 and freed at line 3/],
    [['free,a', 'alloc,b,100', 'free,a'], /:5: panic: free: duplicated free .* allocated at line 2/],
    [['free,a', 'realloc,a,200'], /:4: panic: free: duplicated free/],
    [['free,a,,8'], /:3: panic: free: unaligned addr .* 8 bytes into .* type mbuf/],
    [['free,a', 'store,a,4'], /:4: panic: data modified on freelist: .* freed at line 3/],
    [['free,a', 'alloc,b,100', 'store,a,4'], /:5: panic: data modified on freelist/],
    [['store,a,4,96', 'store,a,4,97'], /:4: panic: write of 4 bytes at offset 97, past the end/],
  ])('DIAGNOSTIC catches %j, which is otherwise skipped with a warning', async (rows, message) => {
    const checked = await run(trace(...rows), { allocator, diagnostic: true });
    expect(checked.error.message).toMatch(message);
    expect(checked.error.line).toBe(2 + rows.length);
    const unchecked = await run(trace(...rows, 'alloc,c,100', 'alloc,d,100'), { allocator });
    expect(unchecked.error).toBeUndefined();
    expect(unchecked.warnings.join()).toContain(`:${2 + rows.length}: misuse of a block`);
  });

  test('DIAGNOSTIC changes no figure of a sound trace', async () => {
    const sound = trace('store,a,100', 'realloc,a,5000', 'load,a,8,4992', 'alloc,b,0', 'free,a', 'alloc,a,9', 'free,b');
    expect((await run(sound, { allocator, diagnostic: true })).metrics).toEqual(
      (await run(sound, { allocator })).metrics,
    );
  });
});

describe('MALLOC_DEBUG', () => {
  test.each([
    [['load,a,1,99', 'load,a,1,100'], /:4: panic: kernel page fault .* on a read: in the guard page after .* line 2/],
    [['store,a,101'], /:3: panic: kernel page fault .* on a write: in the guard page/],
    [['free,a', 'alloc,b,100', 'load,a'], /:5: panic: .* use after free of .* freed at line 3/],
    [['free,a', 'free,a'], /:4: panic: debug_free: duplicated free/],
    [['free,a,,4'], /:3: panic: debug_free: unaligned addr/],
    [['alloc,b,9000', 'store,b,1,9000'], /:4: panic: .* guard page after a block of 9000 bytes/],
    [['alloc,b,0', 'store,b'], /:4: panic: .* guard page after a block of 0 bytes/],
  ])('catches %j', async (rows, message) => {
    expect((await run(trace(...rows), { mallocDebug: 'all' })).error.message).toMatch(message);
  });

  test.each([
    ['type=mbuf', true],
    ['type=pcb', false],
    ['size=100', true],
    ['size=99', false],
    ['size=0', true],
    ['size=64-128', true],
    ['size=101-1K', false],
    ['type=mbuf,size=64-128', true],
    ['type=pcb,size=100', false],
  ])('%s guards a 100-byte mbuf: %s', async (mallocDebug, guarded) => {
    expect('error' in (await run(trace('store,a,1,100'), { mallocDebug }))).toBe(guarded);
  });

  test('has no fast path', async () => {
    expect((await run(trace('free,a'), { mallocDebug: 'all' })).metrics['alloc.fastPathShare']).toBe(0);
  });

  test('always guards the type named debug', async () => {
    expect((await run(trace('alloc,b,8,,debug', 'store,b,9'), { mallocDebug: 'type=pcb' })).error.line).toBe(4);
  });

  test('takes a page for each block, and reuses the oldest addresses when it runs out of them', () => {
    const { malloc, machine } = boot({ mallocDebug: 'all', memoryBytes: 16 * 4096 });
    const type = malloc.type('temp');
    for (let round = 0; round < 100; round++) {
      const block = malloc.allocate(10, type, 0);
      expect([(block + 10) % 4096, malloc.requiredBytes]).toEqual([0, 4096]);
      malloc.free(block, type, 10);
    }
    expect(machine.frames.free).toBe(16);
  });
});
