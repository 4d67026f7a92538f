// Every allocator under verify's checks, on random sequences of calls, and malloc's accounts of it.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ALLOCATORS } from '../../../src/kernel/malloc/allocators/index.ts';
import { M_NOWAIT } from '../../../src/kernel/malloc/flags.ts';
import { boot } from '../../support/kernel.ts';
import { sampleCount, withLongCases } from '../../support/sizes.ts';

const VARIANTS = [
  'bsd:reuse=fifo:minBucket=8:cutoff=16K',
  'bsd:cutoff=256:realloc=resize',
  'bsd-reclaim:interval=7',
  'bsd-reclaim:interval=3:reuse=fifo',
  'first-fit:order=lifo:trim=0',
  'best-fit:order=address:trim=4K',
  'first-fit:realloc=resize:trim=0',
  'best-fit:realloc=resize',
  'buddy:chunk=512',
  'slab:keep=0:align=64:maxObject=1K',
  'tlsf:steps=4:trim=0',
  'glibc:mmapThreshold=2K:trimThreshold=0:topPad=0',
  'glibc:tcacheCount=0:mxfast=160:mmapThreshold=0:mmapMax=3',
  'jemalloc:tcache=false:dirtyDecayMs=0:cacheOblivious=false',
  'jemalloc:tcacheMax=64:oversizeThreshold=16K:lgExtentMaxActiveFit=0',
];
const MACHINES = [
  { machine: 'vax' },
  { machine: 'amd64' },
  { machine: 'vax', memoryBytes: 48 * 1024, pageSize: 512 }, // runs out
];

const nearPowerOfTwo = fc
  .tuple(fc.integer({ min: 3, max: 14 }), fc.integer({ min: -8, max: 1 }))
  .map(([n, d]) => 2 ** n + d);
const size = fc.oneof(fc.nat(64), fc.nat(700), nearPowerOfTwo, fc.constantFrom(24, 192), fc.nat(40_000));
const steps = fc.array(
  fc.oneof(
    { weight: 10, arbitrary: fc.record({ size, copies: fc.constantFrom(1, 1, 1, 9) }) },
    { weight: 14, arbitrary: fc.record({ victim: fc.nat() }) },
    { weight: 8, arbitrary: fc.record({ victim: fc.nat(), newSize: size }) },
    { weight: 1, arbitrary: fc.constant({}) },
  ),
  { maxLength: 150, size: 'max' },
);

function checkAccounts({ machine, malloc, arena, allocator }, live) {
  allocator.audit();
  const held = live.map(({ address }) => ({ bytes: allocator.blockBytes(address) }));
  const total = (list, field) => list.reduce((sum, item) => sum + item[field], 0);
  expect(malloc.statistics).toMatchObject({
    liveRequestedBytes: total(live, 'size'),
    liveBlockBytes: total(held, 'bytes'),
  });
  expect(malloc.type('temp')).toMatchObject({ inUse: live.length, memUseBytes: total(held, 'bytes') });
  const tableFrames = machine.frames.total - machine.frames.free - arena.heldPages;
  if (tableFrames + arena.heldPages > 0) expect(tableFrames).toBe(arena.pagesFor(arena.bookkeepingBytes));
}

function exercise(options, script) {
  const system = boot({ ...options, checked: true });
  const { malloc } = system;
  const type = malloc.type('temp');
  const live = [];
  let requests = 0;
  const allocate = (size) => {
    requests++;
    const block = { size, address: malloc.allocate(size, type, M_NOWAIT) };
    if (block.address === 0) return expect(options.memoryBytes).toBeDefined();
    live.push(block);
  };
  const free = (index) => {
    const [block] = live.splice(index % live.length, 1);
    malloc.free(block.address, type, block.size);
  };
  const reallocate = (block, size) => {
    const address = malloc.allocate(size, type, M_NOWAIT, { ...block, type });
    if (address === 0) return expect(options.memoryBytes).toBeDefined();
    Object.assign(block, { address, size });
  };
  for (const [index, step] of script.entries()) {
    if ('size' in step) for (let copy = 0; copy < step.copies; copy++) allocate(step.size);
    else if (!('victim' in step)) malloc.idle();
    else if (live.length > 0 && 'newSize' in step) reallocate(live[step.victim % live.length], step.newSize);
    else if (live.length > 0) free(step.victim);
    if (index % 16 === 0) checkAccounts(system, live);
  }
  checkAccounts(system, live);
  while (live.length > 0) free(requests * 7);
  malloc.idle();
  checkAccounts(system, live);
}

describe.each(
  withLongCases(
    ALLOCATORS.map(({ name }) => name),
    VARIANTS,
  ),
)('%s', (allocator) => {
  test.each(MACHINES)('no overlap, right alignment, contents intact, accounts that balance on %o', (machine) => {
    fc.assert(
      fc.property(steps, (script) => exercise({ allocator, ...machine }, script)),
      { numRuns: sampleCount(20) },
    );
  });
});

describe.each(ALLOCATORS.map(({ name }) => name))('%s', (allocator) => {
  test('works with blocks and addresses beyond 4 GiB', () => {
    const system = boot({ allocator, checked: true, memoryBytes: 64 * 2 ** 30, pageSize: 2 ** 16 });
    const { malloc } = system;
    const type = malloc.type('temp');
    const live = [5 * 2 ** 30, 100, 9 * 2 ** 30, 3000, 100].map((size) => ({
      size,
      address: malloc.allocate(size, type, 0),
    }));
    expect(live[2].address).toBeGreaterThan(2 ** 32);
    for (; live.length > 0; checkAccounts(system, live)) {
      const { address, size } = live.shift();
      malloc.free(address, type, size);
    }
  });

  test('refuses an impossible request and goes on', () => {
    const { malloc } = boot({ allocator });
    const type = malloc.type('temp');
    for (const size of [2 ** 30, 2 ** 32 + 1, 2 ** 53 - 1]) expect(malloc.allocate(size, type, M_NOWAIT)).toBe(0);
    expect(malloc.allocate(1, type, M_NOWAIT)).toBeGreaterThan(0);
  });
});
