// What malloc and free are charged, in units of the machine's prices. The words are counted from the code in the
// paper's appendix A.
import { expect, test } from 'vitest';
import { KIB } from '../../../src/base/units.ts';
import { M_NOWAIT, M_ZERO } from '../../../src/kernel/malloc/flags.ts';
import { boot } from '../../support/kernel.ts';
import { ALLOCATOR_PRICES, countCharges } from '../../support/prices.ts';

const PAGE = 4 * KIB;
const CODE_PRICES = ['operationNs', 'branchNs', 'mispredictNs'];
const OTHER_PRICES = [...ALLOCATOR_PRICES.filter((name) => !CODE_PRICES.includes(name)), 'zeroKibNs'];

/** `prepare` is given malloc's calls, and returns the function whose charges are counted. */
function chargesOf(prepare, options = {}, prices = OTHER_PRICES) {
  const measureNs = (machine) => {
    const { malloc, machine: hardware } = boot({ ...machine, ...options });
    const type = malloc.type('test');
    const measured = prepare({
      allocate: (size, flags = M_NOWAIT) => malloc.allocate(size, type, flags),
      free: (block, size) => malloc.free(block, type, size),
      idle: () => malloc.idle(),
    });
    const startNs = hardware.clock.nowNs;
    measured();
    return hardware.clock.nowNs - startNs;
  };
  return countCharges(measureNs, prices);
}

const allocating = (size, flags?) => (calls) => () => calls.allocate(size, flags);
const allocatingAgain = (size, flags?) => (calls) => {
  calls.allocate(size);
  return () => calls.allocate(size, flags);
};
const freeing = (size) => (calls) => {
  const block = calls.allocate(size);
  return () => calls.free(block, size);
};

test('a block from a list takes a read of the head and the link, and a write of the head', () =>
  expect(chargesOf(allocatingAgain(128))).toEqual({ mallocNs: 1, readNs: 2, writeNs: 1 }));

test("its free takes a read of the page's size and the head, and a write of the link and the head", () =>
  expect(chargesOf(freeing(128))).toEqual({ freeNs: 1, readNs: 2, writeNs: 2 }));

test('an empty list also takes a page, a write of its size, and a link in each block', () =>
  expect(chargesOf(allocating(128))).toEqual({
    mallocNs: 1,
    arenaCallNs: 1,
    mapPageNs: 1,
    readNs: 2,
    writeNs: 1 + 1 + PAGE / 128,
  }));

test('a large block takes one call to the arena each way, and each page is mapped and unmapped', () => {
  expect(chargesOf(allocating(5 * PAGE))).toEqual({ mallocNs: 1, arenaCallNs: 1, mapPageNs: 5, writeNs: 1 });
  expect(chargesOf(freeing(5 * PAGE))).toEqual({ freeNs: 1, arenaCallNs: 1, unmapPageNs: 5, readNs: 1 });
});

test("bsd's operations and branches are those of its source", () => {
  const codeOf = (prepare) => Object.values(chargesOf(prepare, {}, ['operationNs', 'branchNs']));
  // A block from a list: two tests, and the list's number from ceilLog2, a subtraction and a maximum. `||` branches.
  expect(codeOf(allocatingAgain(128))).toEqual([2 + 3 + 1 + 2, 3]);
  // Its free: pageOf, a test and a subtraction, and two looks at whether there are tails.
  expect(codeOf(freeing(128))).toEqual([2 + 1 + 1, 3]);
  // A refill has 14 operations and a test. Its chain takes 3, a test for each block, and 2 for each but the last.
  const blocks = PAGE / 128;
  expect(codeOf(allocating(128))).toEqual([8 + 14 + 3 + blocks + 2 * (blocks - 1), 3 + 1 + blocks]);
  // A large block: two tests, pagesFor, pageOf and a product. Its free: pageOf, a test and a quotient.
  expect(codeOf(allocating(5 * PAGE))).toEqual([2 + 2 + 2 + 1, 2]);
  expect(codeOf(freeing(5 * PAGE))).toEqual([2 + 1 + 1, 1]);
});

test('a request that fails is charged for the attempt', () => {
  expect(chargesOf(allocating(2048 * PAGE + 1))).toEqual({ mallocNs: 1, arenaCallNs: 1 });
  expect(chargesOf(allocating(128), { typeLimits: { test: 0 } })).toEqual({ mallocNs: 1 });
});

test('M_ZERO is charged for the bytes requested, not for the whole block', () =>
  expect(chargesOf(allocatingAgain(1.5 * KIB, M_ZERO))).toEqual({
    mallocNs: 1,
    readNs: 2,
    writeNs: 1,
    zeroKibNs: 1.5,
  }));

test('a guarded block is charged for its pages, and not for the guard', () => {
  const guarded = { mallocDebug: 'all' };
  expect(chargesOf(allocating(PAGE + 1), guarded)).toEqual({ mallocNs: 1, arenaCallNs: 1, mapPageNs: 2 });
  expect(chargesOf(freeing(PAGE + 1), guarded)).toEqual({ freeNs: 1, arenaCallNs: 1, unmapPageNs: 2 });
});

test('a sweep in idle time delays nobody', () => {
  const sweeping = ({ allocate, free, idle }) => {
    free(allocate(128), 128);
    return idle;
  };
  expect(chargesOf(sweeping, { allocator: 'bsd-reclaim' })).toEqual({});
});
