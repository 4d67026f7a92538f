// What makes each allocator the algorithm that it is named for. Expected values are worked out from its source.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { chainBlocks, sortChain, walkChain } from '../../../src/kernel/malloc/block-list.ts';
import { boot, freeBlocks, times } from '../../support/kernel.ts';
import { sampleCount } from '../../support/sizes.ts';

const onVax = (allocator) => boot({ allocator, machine: 'vax' });
const blockFor = (allocator, size) => allocator.blockBytes(allocator.allocate(size));

function wordsFor(machine, call) {
  machine.work.reset();
  call();
  return machine.work.words;
}

describe('bsd', () => {
  test("rounds as the paper's examples do", () => {
    const { allocator } = onVax('bsd');
    const sizes = [0, 53, 1024, 1025, 2048, 2049, 5 * 1024];
    expect(sizes.map((size) => blockFor(allocator, size))).toEqual([16, 64, 1024, 2048, 2048, 3072, 5120]);
  });

  test('takes its cutoff and smallest bucket from parameters', () => {
    const { allocator } = onVax('bsd:cutoff=8K:minBucket=64');
    expect([1, 5 * 1024, 9 * 1024].map((size) => blockFor(allocator, size))).toEqual([64, 8192, 9216]);
  });

  test('aligns a small block to its own size', () => {
    const { allocator } = onVax('bsd');
    for (const size of [16, 512, 16, 64, 1024, 512]) expect(allocator.allocate(size) % size).toBe(0);
  });

  test('puts large blocks in the first gap, and merges freed ones', () => {
    const { allocator, arena } = onVax('bsd');
    const [a, b, , d] = [4, 5, 3, 3, 3].map((pages) => allocator.allocate(pages * 1024));
    for (const block of [a, b, d]) allocator.free(block);
    expect(arena.heldPages).toBe(6);
    expect([3, 6].map((pages) => allocator.allocate(pages * 1024))).toEqual([a, a + 3072]);
  });

  test.each([
    ['lifo', [2, 1, 0]],
    ['fifo', [0, 1, 2]],
  ])('reuses blocks in %s order', (reuse, order) => {
    const { allocator } = onVax(`bsd:reuse=${reuse}`);
    const blocks = times(4, () => allocator.allocate(256));
    for (const block of blocks.slice(0, 3)) allocator.free(block);
    expect(times(3, () => blocks.indexOf(allocator.allocate(256)))).toEqual(order);
  });

  test('keeps 4 KiB of page sizes for each megabyte, and eight list heads', () => {
    const { allocator, arena } = onVax('bsd');
    times(1024, () => allocator.allocate(1024));
    expect(arena.bookkeepingBytes).toBe(4096 + 8 * 4);
  });

  test("takes the paper's 9 and 16 instructions on its fast path", () => {
    const { malloc, machine } = onVax('bsd');
    const type = malloc.type('mbuf');
    malloc.allocate(128, type, 0);
    const start = machine.clock.nowNs;
    const block = malloc.allocate(128, type, 0);
    expect(machine.clock.nowNs - start).toBe(9000);
    malloc.free(block, type, 128);
    expect(machine.clock.nowNs - start).toBe(9000 + 16_000);
  });
});

describe('bsd-reclaim', () => {
  test('gives back exactly the empty pages when idle, then fills from the lowest address', () => {
    const { allocator, arena } = onVax('bsd-reclaim');
    const blocks = times(32, () => allocator.allocate(128)).sort((a, b) => a - b);
    for (const block of blocks.filter((_, index) => index !== 8 && index !== 31)) allocator.free(block);
    expect(arena.heldPages).toBe(4);
    allocator.idle();
    expect(arena.heldPages).toBe(2);
    expect(times(3, () => allocator.allocate(128))).toEqual(blocks.slice(9, 12));
  });

  test('sweeps at its interval when there is no idle time', () => {
    const { allocator, arena } = onVax('bsd-reclaim:interval=8');
    const held = times(4, () => allocator.allocate(1024)).map((block) => allocator.free(block) ?? arena.heldPages);
    expect(held).toEqual([4, 4, 4, 0]);
  });

  test('sorts any chain', () => {
    fc.assert(
      fc.property(fc.shuffledSubarray(times(64, Number)), (order) => {
        const { arena } = onVax('bsd');
        const page = arena.allocatePages(1);
        const blocks = order.map((index) => page + 16 * index);
        for (const [index, block] of blocks.entries()) arena.store(block, blocks[index + 1] ?? 0);
        const sorted = [];
        walkChain(arena, sortChain(arena, blocks[0] ?? 0), (block) => sorted.push(block));
        expect(sorted).toEqual(blocks.sort((a, b) => a - b));
      }),
    );
  });

  test('sorts a chain that is in order in one pass', () => {
    const { arena, machine } = onVax('bsd');
    const page = arena.allocatePages(1);
    chainBlocks(arena, page, 16, 64);
    expect(wordsFor(machine, () => sortChain(arena, page))).toBe(64);
  });
});

test('kingsley doubles a small power of two for its header, adds a page to a large one, and never gives pages back', () => {
  const { allocator, arena } = onVax('kingsley');
  expect([0, 4, 124, 128, 1024].map((size) => blockFor(allocator, size))).toEqual([8, 8, 128, 256, 2048]);
  expect([509, 2044, 2045, 4096].map((size) => blockFor(allocator, size))).toEqual([2048, 2048, 3072, 5120]);
  const before = arena.heldPages;
  allocator.free(allocator.allocate(5 * 1024));
  expect(arena.heldPages).toBe(before + 9);
});

describe('boundary tags', () => {
  /** Free blocks of these sizes, lowest first, with live ones between. */
  const holes = (allocator, sizes) => {
    const blocks = sizes.map((size) => [allocator.allocate(size), allocator.allocate(1)][0]);
    for (const block of blocks) allocator.free(block);
    return blocks;
  };

  test.each([
    ['first-fit', 1],
    ['first-fit:order=lifo', 3],
    ['best-fit', 2],
    ['tlsf', 2],
  ])('%s picks hole %i', (name, index) => {
    const { allocator } = boot({ allocator: name });
    const blocks = holes(allocator, [50, 400, 120, 300]);
    expect(allocator.allocate(100)).toBe(blocks[index]);
  });

  test.each([
    ['first-fit', (fitting) => fitting[0].bytes],
    ['best-fit', (fitting) => Math.min(...fitting.map(({ bytes }) => bytes))],
  ])('%s always cuts the block that its rule names, and leaves no two free blocks adjacent', (name, rule) => {
    const steps = fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 24, max: 900 })), { maxLength: 150, size: 'max' });
    const property = fc.property(steps, (script) => {
      const { allocator } = boot({ allocator: name });
      const live = [];
      for (const [freeing, size] of script) {
        const free = freeBlocks(allocator);
        expect(free.some((block, index) => block.start + block.bytes === free[index + 1]?.start)).toBe(false);
        if (freeing && live.length > 0) allocator.free(live.splice(size % live.length, 1)[0]);
        else {
          const fitting = free.filter(({ bytes }) => bytes >= size + 8);
          live.push(allocator.allocate(size));
          if (fitting.length > 0)
            expect(free.find(({ start }) => start === live.at(-1) - 8)?.bytes).toBe(rule(fitting));
        }
      }
    });
    fc.assert(property, { numRuns: sampleCount(30) });
  });

  test.each(['first-fit', 'best-fit', 'tlsf'])('%s gives back the top of its heap', (name) => {
    const { allocator, arena } = boot({ allocator: name });
    const block = allocator.allocate(2 ** 20);
    expect(arena.heldPages).toBe(257);
    allocator.free(block);
    expect(arena.heldPages).toBe(1);
  });

  test('tlsf does the same work among 10 and 2,000 unfit holes, where first-fit visits each', () => {
    const work = (name, count) => {
      const { allocator, machine } = boot({ allocator: name });
      holes(allocator, [...times(count, () => 40), 9000]);
      return wordsFor(machine, () => allocator.allocate(5000));
    };
    expect(work('tlsf', 2000)).toBe(work('tlsf', 10));
    expect(work('first-fit', 2000) - work('first-fit', 10)).toBe(2 * 1990);
  });
});

describe('buddy', () => {
  test('halves a chunk down to the request, and joins it all again', () => {
    const { allocator } = onVax('buddy');
    const block = allocator.allocate(200);
    const halves = [256, 512, 1024, 2048, 4096].map((bytes) => ({ start: block + bytes, bytes }));
    expect(freeBlocks(allocator)).toEqual(halves);
    allocator.free(block);
    expect(freeBlocks(allocator)).toEqual([{ start: block, bytes: 8192 }]);
  });

  test('does not join neighbours that are not buddies', () => {
    const { allocator } = onVax('buddy');
    const blocks = times(4, () => allocator.allocate(2048));
    allocator.free(blocks[1]);
    allocator.free(blocks[2]);
    expect(freeBlocks(allocator).map(({ bytes }) => bytes)).toEqual([2048, 2048]);
  });

  test('keeps one spare chunk, and rounds even the largest request to a power of two', () => {
    const { allocator, arena } = onVax('buddy');
    for (const block of times(3, () => allocator.allocate(8192))) allocator.free(block);
    expect(arena.heldPages).toBe(8);
    expect(blockFor(allocator, 33 * 1024)).toBe(64 * 1024);
  });
});

describe('slab', () => {
  const pageOf = (address) => Math.floor(address / 4096);

  test('packs objects of exactly their size, each size in its own slabs', () => {
    const { allocator } = boot({ allocator: 'slab' });
    const objects = times(22, () => allocator.allocate(192)); // (4096 - 48) / 192 = 21 to a page
    expect(objects[1] - objects[0]).toBe(192);
    expect(objects.filter((object) => pageOf(object) === pageOf(objects[0]))).toHaveLength(21);
    expect(objects.map(pageOf)).not.toContain(pageOf(allocator.allocate(200)));
  });

  test('colours successive slabs with its spare bytes', () => {
    const { allocator } = boot({ allocator: 'slab' });
    const firsts = times(4 * 21, () => allocator.allocate(192)).filter((_, index) => index % 21 === 0);
    expect(firsts.map((object) => object % 4096)).toEqual([0, 8, 16, 0]); // 4096 - 48 - 21 * 192 = 16
  });

  test('sizes a slab of large objects to waste at most an eighth', () => {
    const { allocator, arena } = boot({ allocator: 'slab' });
    allocator.allocate(2504); // one page would waste 39%; two hold three objects and waste 8%
    expect(arena.heldPages).toBe(1 + 2);
  });

  test('keeps one empty slab, and gives even that up when memory is short', () => {
    const { allocator, arena, machine } = boot({ allocator: 'slab', memoryBytes: 64 * 4096 });
    for (const object of times(5, () => allocator.allocate(4096))) allocator.free(object);
    expect(arena.heldPages).toBe(1 + 1);
    expect(allocator.allocate((machine.frames.free + 1) * 4096)).toBeGreaterThan(0);
  });
});
