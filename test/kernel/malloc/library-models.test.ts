// What defines the models `glibc` and `jemalloc`. Expected values are worked out from the originals' sources.
// originals.test.ts compares them with the real libraries, where the host has those.
import { describe, expect, test } from 'vitest';
import { KIB, MIB, MS } from '../../../src/base/units.ts';
import { Random } from '../../../src/machine/random.ts';
import { boot, times } from '../../support/kernel.ts';

const PAGE = 4 * KIB;
const start = (allocator, options = {}) => boot({ allocator, machine: 'amd64', ...options });

describe('glibc', () => {
  test.each([
    ['amd64', [32, 32, 48, 1008]],
    ['vax', [16, 32, 32, 1008]],
  ])('on %s a chunk has a word of header, and is a multiple of two words', (machine, sizes) => {
    const { allocator } = start('glibc', { machine });
    expect([0, 24, 25, 1000].map((size) => allocator.blockBytes(allocator.allocate(size)))).toEqual(sizes);
  });

  test('the tcache takes seven chunks and a fast bin the rest, until a large request merges those', () => {
    const { allocator } = start('glibc');
    const blocks = times(43, () => allocator.allocate(24));
    for (const block of blocks.slice(0, 42)) allocator.free(block);
    expect(allocator.allocate(24)).toBe(blocks[6]);
    expect(allocator.allocate(35 * 32 - 8)).toBe(blocks[7]);
  });

  test('the padding of the top chunk is held only once it is used, and is what a trim leaves', () => {
    const { allocator, arena } = start('glibc');
    const blocks = times(5, () => allocator.allocate(100 * KIB));
    expect(arena.heldPages).toBe(126);
    for (const block of blocks) allocator.free(block);
    expect(arena.heldPages).toBe(33);
  });

  test.each([
    ['glibc', 1 + 256],
    ['glibc:topPad=128K', 1],
  ])('under %s, freeing a mapped chunk and then another like it leaves %i pages', (name, pages) => {
    const { allocator, arena } = start(name);
    allocator.free(allocator.allocate(MIB));
    expect(arena.heldPages).toBe(1);
    allocator.free(allocator.allocate(MIB));
    expect(arena.heldPages).toBe(pages);
  });

  test('a mapped chunk grows without being held twice', () => {
    const { allocator, arena } = start('glibc', { memoryBytes: 2 * MIB });
    const block = allocator.allocate(MIB);
    allocator.resizeBlock(block, 200 * KIB);
    allocator.allocate(200 * KIB);
    expect(allocator.resizeBlock(block, 1500 * KIB)).toBeGreaterThan(block);
    expect(arena.heldPages).toBe(1 + 51 + 376);
  });
});

describe('jemalloc', () => {
  test.each([
    ['amd64', [8, 16, 32, 80, 160, 2560]],
    ['vax', [8, 16, 24, 80, 160, 2560]],
  ])('on %s the classes begin at a quantum of two words', (machine, sizes) => {
    const { allocator } = start('jemalloc', { machine });
    expect([0, 9, 17, 65, 129, 2049].map((size) => allocator.blockBytes(allocator.allocate(size)))).toEqual(sizes);
  });

  test.each([
    [64, 1],
    [48, 3],
    [5120, 5],
    [14_336, 7],
  ])('a slab for %i bytes has %i pages, which are held as they are reached', (size, pages) => {
    const { allocator, arena } = start('jemalloc:tcache=false');
    const first = allocator.allocate(size);
    expect(arena.heldPages).toBe(Math.ceil(size / PAGE));
    expect(allocator.allocate(8) - first).toBe(pages * PAGE);
  });

  test('the lowest free region of the lowest slab is reused first', () => {
    const { allocator } = start('jemalloc:tcache=false');
    const blocks = times(4 * 50, () => allocator.allocate(1024));
    const random = new Random(1);
    const freed = times(50, (slab) => blocks[4 * slab + random.below(4)]);
    for (let index = 0; index < 50; index++) allocator.free(freed[(index * 17 + 5) % 50]);
    expect(times(50, () => allocator.allocate(1024))).toEqual(freed);
  });

  test.each([
    ['jemalloc', 5],
    ['jemalloc:cacheOblivious=false', 4],
  ])('under %s a block of four pages has an extent of %i', (name, pages) => {
    const { allocator, arena } = start(name);
    const [first, second] = times(2, () => arena.pageOf(allocator.allocate(4 * PAGE)));
    expect(second - first).toBe(pages);
  });

  test('a small block is resized only within its class, and a large one into free pages above it', () => {
    const { allocator } = start('jemalloc');
    const small = allocator.allocate(65);
    expect([80, 81, 64].map((size) => allocator.resizeBlock(small, size))).toEqual([small, 0, 0]);
    const large = allocator.allocate(64 * KIB);
    expect(allocator.resizeBlock(large, 256 * KIB)).toBe(large);
    allocator.allocate(64 * KIB);
    expect([300, 128, 256, 8].map((kib) => allocator.resizeBlock(large, kib * KIB))).toEqual([0, large, large, 0]);
  });

  test.each([
    ['jemalloc', false],
    ['jemalloc:lgExtentMaxActiveFit=9', true],
  ])('under %s, whether one page is split from 257 dirty ones is %s', (name, splits) => {
    const { allocator, arena } = start(name);
    allocator.free(allocator.allocate(MIB));
    expect(allocator.allocate(8) === arena.base).toBe(splits);
  });

  test.each([
    ['jemalloc', MIB, true],
    ['jemalloc', 8 * MIB, false],
    ['jemalloc:oversizeThreshold=0', 8 * MIB, true],
    ['jemalloc:dirtyDecayMs=0', MIB, false],
  ])('under %s, whether %i freed bytes stay held is %s', (name, size, stay) => {
    const { allocator, arena } = start(name);
    allocator.free(allocator.allocate(size));
    expect(arena.heldPages > 0).toBe(stay);
  });

  test.each([
    ['jemalloc', [100, 50, 0]],
    ['jemalloc:dirtyDecayMs=-1', [100, 100, 100]],
  ])('under %s, the dirty extents left after 0, 5 and 10 s are %j', (name, left) => {
    const { allocator, arena, machine } = start(`${name}:tcache=false:cacheOblivious=false`);
    const busy = allocator.allocate(8);
    const blocks = times(200, () => allocator.allocate(4 * PAGE));
    for (let index = 0; index < 200; index += 2) allocator.free(blocks[index]);
    const dirtyAfter = (ms) => {
      machine.clock.spend(ms * MS);
      times(1000, () => allocator.resizeBlock(busy, 8));
      return (arena.heldPages - 401) / 4;
    };
    expect([50, 5000, 5000].map(dirtyAfter)).toEqual(left);
  });

  test("the thread cache's collector flushes a class that is no longer used", () => {
    const { allocator, arena } = start('jemalloc:dirtyDecayMs=0');
    for (const block of times(16, () => allocator.allocate(PAGE))) allocator.free(block);
    expect(arena.heldPages).toBe(16);
    // Each pair of calls makes two visits, and there are 41 classes. Each later visit leaves a quarter.
    times(41 * 3, () => allocator.free(allocator.allocate(64 * KIB)));
    expect(arena.heldPages).toBe(0);
  });

  test('each extent has a descriptor of 128 bytes', () => {
    const { allocator, arena } = start('jemalloc:tcache=false');
    allocator.allocate(PAGE);
    allocator.allocate(PAGE);
    const before = arena.bookkeepingBytes;
    times(100, () => allocator.allocate(PAGE));
    expect(arena.bookkeepingBytes - before).toBe(100 * 128);
  });
});

describe.each(['glibc', 'jemalloc'])('%s', (name) => {
  test('after memory has run out and all is freed, one block can take most of it', () => {
    const { allocator } = start(name, { machine: 'vax', memoryBytes: 256 * KIB, checked: true });
    const blocks = [];
    for (let block = allocator.allocate(700); block !== 0; block = allocator.allocate(700)) blocks.push(block);
    expect(blocks.length * 700).toBeGreaterThan(200 * KIB);
    for (const block of blocks) allocator.free(block);
    expect(allocator.allocate(120 * KIB)).toBeGreaterThan(0);
    allocator.audit();
  });
});
