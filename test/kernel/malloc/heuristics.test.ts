// The allocators' cut-offs and defaults, each tried on both sides. A page is 4 KiB and a word 8 bytes.
import { describe, expect, test } from 'vitest';
import { KIB } from '../../../src/base/units.ts';
import { boot, freeBlocks, times } from '../../support/kernel.ts';
import { SMALL } from '../../support/prices.ts';

const PAGE = 4 * KIB;
const start = (allocator) => boot({ ...SMALL, allocator });
function blockSizes(name, sizes) {
  const { allocator } = start(name);
  return sizes.map((size) => allocator.blockBytes(allocator.allocate(size)));
}

test('the arena has twice as many pages of addresses as the machine has frames', () =>
  expect(start('bsd').arena.pages).toBe((2 * SMALL.memoryBytes) / PAGE));

test('bsd keeps a block of two pages on its list, and gives back a larger one', () => {
  const pagesKept = (size) => {
    const { allocator, arena } = start('bsd');
    allocator.free(allocator.allocate(size));
    return arena.heldPages;
  };
  expect([2 * PAGE, 2 * PAGE + 1].map(pagesKept)).toEqual([2, 0]);
});

test("bsd's lowest cut-off is one word, and the smallest block shrinks to match", () =>
  expect(blockSizes('bsd:cutoff=8', [8, 9])).toEqual([8, PAGE]));

test('bsd hands out a new page from its highest block down, and reuses the newest block first', () => {
  const { allocator } = start('bsd');
  const blocks = times(4, () => allocator.allocate(KIB));
  expect(blocks.map((block) => block % PAGE)).toEqual([3 * KIB, 2 * KIB, KIB, 0]);
  for (const block of blocks) allocator.free(block);
  expect(allocator.allocate(KIB)).toBe(blocks[3]);
});

test('bsd-reclaim sweeps at every thousandth call', () => {
  const { allocator, arena } = start('bsd-reclaim');
  const callsThatSwept = times(1000, (pair) => {
    allocator.free(allocator.allocate(PAGE));
    return arena.heldPages === 0 ? [2 * (pair + 1)] : [];
  });
  expect(callsThatSwept.flat()).toEqual([1000, 2000]);
});

describe('a heap with boundary tags', () => {
  /** Frees blocks of these whole lengths, lowest first, with live blocks between them. */
  function makeHoles(allocator, lengths) {
    const blocks = lengths.map((length) => [allocator.allocate(length - 8), allocator.allocate(1)][0]);
    for (const block of blocks) allocator.free(block);
    return blocks;
  }

  test('adds a word, and rounds up to two words and to at least four', () =>
    expect(blockSizes('first-fit', [0, 24, 25, 40, 41])).toEqual([32, 32, 48, 48, 64]));

  test('splits a block only if the rest can be a block', () => {
    const cutFrom128 = (length) => {
      const { allocator } = start('first-fit');
      makeHoles(allocator, [128]);
      return allocator.blockBytes(allocator.allocate(length - 8));
    };
    expect([96, 112].map(cutFrom128)).toEqual([96, 128]);
  });

  test('grows by only the pages that its free top lacks', () => {
    const { allocator, arena } = start('first-fit');
    // The heap has a word at each end, and each block a header.
    const pagesAfter = (size) => allocator.allocate(size) && arena.heldPages;
    expect([PAGE - 24, PAGE / 2 - 8, 1.5 * PAGE - 8, 1].map(pagesAfter)).toEqual([1, 2, 3, 4]);
  });

  test.each(['first-fit', 'best-fit', 'tlsf'])('%s gives pages back once 128 KiB is free at the top', (name) => {
    const pagesKept = (topBytes) => {
      const { allocator, arena } = start(name);
      allocator.allocate(33 * PAGE - 16 - topBytes - 8);
      allocator.free(allocator.allocate(topBytes - 8));
      return arena.heldPages;
    };
    // The smallest free block is kept at the top, and here it needs a second page.
    expect([128 * KIB - 16, 128 * KIB, 128 * KIB + 32].map(pagesKept)).toEqual([33, 2, 1]);
  });

  test('best-fit takes the newest of equal blocks, and stops at an exact fit', () => {
    const { allocator, machine } = start('best-fit');
    const holes = makeHoles(allocator, [...times(100, () => 256), 128]);
    machine.work.reset();
    expect(allocator.allocate(128 - 8)).toBe(holes[100]);
    expect(machine.work.reads).toBeLessThan(100);
    expect(allocator.allocate(128 - 8)).toBe(holes[99]);
  });

  test('tlsf has 32 lists for each power of two, and takes only from one whose every block fits', () => {
    // From 4,096 bytes up, a list spans 128 bytes.
    const takesHole = ([hole, wanted]) => {
      const { allocator } = start('tlsf');
      const [block] = makeHoles(allocator, [hole]);
      return allocator.allocate(wanted - 8) === block;
    };
    const cases = [
      [4096 + 112, 4096],
      [4096 + 112, 4096 + 16],
      [4096 + 128, 4096 + 16],
    ];
    expect(cases.map(takesHole)).toEqual([true, false, true]);
  });
});

test('buddy has blocks from two words up, in chunks of 8 pages, and takes the smallest free one', () => {
  expect(blockSizes('buddy', [0, 16, 17])).toEqual([16, 16, 32]);
  const { allocator, arena } = start('buddy');
  const first = allocator.allocate(PAGE);
  expect([arena.heldPages, allocator.allocate(PAGE / 2)]).toEqual([8, first + PAGE]);
});

describe('slab', () => {
  test('rounds to 8 bytes up to 4 pages, and to whole pages above that', () =>
    expect(blockSizes('slab', [0, 9, 4 * PAGE - 8, 4 * PAGE + 1])).toEqual([8, 16, 4 * PAGE - 8, 5 * PAGE]));

  test.each([
    [504, 8], // (4096 - 48) / 504
    [256, 15], // the descriptor takes the place of the sixteenth
    [512, 8], // from an eighth of a page up, the descriptor is elsewhere
    [3584, 1], // wastes exactly an eighth of one page
    [3576, 8], // wastes more than an eighth of up to six pages, and 8 fit in seven
  ])('puts objects of %i bytes in slabs of %i', (size, objects) => {
    const { allocator } = start('slab');
    allocator.allocate(size);
    expect(1 + freeBlocks(allocator).length).toBe(objects);
  });

  test('fills a partly used slab before an empty one', () => {
    const { allocator } = start('slab');
    const [first, , third, fourth] = times(4, () => allocator.allocate(PAGE / 2));
    for (const object of [first, third, fourth]) allocator.free(object);
    expect(allocator.allocate(PAGE / 2)).toBe(first);
  });
});
