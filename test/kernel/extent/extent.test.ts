import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { withoutSleep as now } from '../../../src/kernel/common/sleep.ts';
import {
  EX_BOUNDZERO,
  EX_CATCH,
  EX_CONFLICTOK,
  EX_FAST,
  EX_FILLED,
  EX_MALLOCOK,
  EX_NOCOALESCE,
  EX_WAITOK,
  EX_WAITSPACE,
  Extent,
} from '../../../src/kernel/extent/extent.ts';
import { M_NOWAIT } from '../../../src/kernel/malloc/flags.ts';
import { boot, times } from '../../support/kernel.ts';
import { quickOrLong, sampleCount } from '../../support/sizes.ts';

const TOP = 2n ** 64n - 1n;
const create = (start, end, config = {}) => now(Extent.create({ name: 'test', start, end, storage: 1e6, ...config }));
const spans = (extent) => extent.regions().map(({ start, end }) => [start, end]);

/** Memory for descriptors that runs out after `left` requests. */
function memoryFor(left) {
  const memory = { left, allocate: () => (memory.left > 0 ? memory.left-- : 0), free: () => memory.left++ };
  return memory;
}

/** The runs of equal cells that hold `value`, as [first, last]. */
function runsOf(cells, value) {
  const runs = [];
  for (const [at, cell] of cells.entries()) {
    if (cell !== value) continue;
    if (cells[at - 1] === value) runs.at(-1)[1] = at;
    else runs.push([at, at]);
  }
  return runs;
}

/** The manual page's rules, tried on every address of a map with one cell for each. */
function bruteForce(used, base, { from, to, size, alignment, skew, boundary, flags }) {
  const origin = flags & EX_BOUNDZERO ? 0n : base;
  const line = (at) => (base + BigInt(at) - origin) / BigInt(boundary || 1);
  const fits = (at, [first, last]) =>
    at >= Math.max(first, from) &&
    at + size - 1 <= Math.min(last, to) &&
    (base + BigInt(at)) % BigInt(alignment) === BigInt(skew) &&
    (boundary === 0 || line(at) === line(at + size - 1));
  const gaps = runsOf(used, false);
  if (!(flags & EX_FAST)) gaps.sort((a, b) => a[1] - a[0] - (b[1] - b[0]));
  return gaps.map((gap) => used.findIndex((_, at) => fits(at, gap))).find((at) => at >= 0);
}

describe('against a brute-force model', () => {
  const CELLS = 96;
  const cell = fc.nat(CELLS - 1);
  const step = fc.record({
    action: fc.constantFrom('alloc', 'alloc', 'subregion', 'region', 'conflict', 'free', 'free'),
    at: cell,
    to: cell,
    size: fc.integer({ min: 1, max: 7 }),
    alignment: fc.constantFrom(1, 1, 2, 4, 8, 16),
    skew: fc.nat(15),
    boundary: fc.constantFrom(0, 0, 16, 32, 24),
    flags: fc.constantFrom(0, EX_FAST, EX_BOUNDZERO, EX_FAST | EX_BOUNDZERO),
  });

  test.each([0n, 16n, TOP - BigInt(CELLS - 1)])('an extent that starts at %i', (base) => {
    const property = fc.property(fc.array(step, { maxLength: 120, size: 'max' }), (steps) => {
      const memory = memoryFor(1000);
      const extent = create(base, base + BigInt(CELLS - 1), { storage: undefined, memory });
      const used = times(CELLS, () => false);
      for (const { action, at, to, size, ...shape } of steps) {
        const [start, cells] = [base + BigInt(at), used.slice(at, at + size)];
        if (cells.length < size) continue;
        if (action === 'free') {
          if (!cells.every(Boolean)) continue;
          expect(now(extent.free(start, BigInt(size)))).toBeUndefined();
          used.fill(false, at, at + size);
        } else if (action === 'region' || action === 'conflict') {
          const refused = action === 'region' && cells.some(Boolean);
          expect(now(extent.allocRegion(start, BigInt(size), action === 'conflict' ? EX_CONFLICTOK : 0))).toBe(
            refused ? 'EAGAIN' : undefined,
          );
          if (!refused) used.fill(true, at, at + size);
        } else {
          const [from, last] = action === 'alloc' ? [0, CELLS - 1] : [at, Math.max(to, at + size - 1)];
          const { alignment, boundary, flags } = shape;
          const skew = shape.skew % alignment;
          if (boundary !== 0 && (skew % 8) + size > 8) continue; // keeps alignment and boundary compatible
          const wanted = bruteForce(used, base, { ...shape, skew, from, to: last, size });
          const request = {
            size: BigInt(size),
            alignment: BigInt(alignment),
            skew: BigInt(skew),
            boundary: BigInt(boundary),
            flags,
          };
          const got = now(extent.allocSubregion({ start: base + BigInt(from), end: base + BigInt(last) }, request));
          expect(got).toBe(wanted === undefined ? 'EAGAIN' : base + BigInt(wanted));
          if (wanted !== undefined) used.fill(true, wanted, wanted + size);
        }
        const regions = runsOf(used, true).map((run) => run.map((at) => base + BigInt(at)));
        expect(spans(extent)).toEqual(regions);
        expect(memory.left).toBe(1000 - 1 - regions.length);
      }
    });
    fc.assert(property, { numRuns: sampleCount(60) });
  });
});

test('a region can be the whole 64-bit range', () => {
  const extent = create(0n, TOP);
  expect(now(extent.alloc({ size: TOP + 1n }))).toBe(0n);
  now(extent.free(TOP, 1n));
  expect(now(extent.alloc({ size: 1n, alignment: 2n }))).toBe('EAGAIN');
  expect(now(extent.alloc({ size: 1n }))).toBe(TOP);
});

test('the boundary wins where no aligned address can respect it', () => {
  const extent = create(2n, 100n);
  expect(now(extent.alloc({ size: 16n, alignment: 16n, boundary: 16n }))).toBe(18n);
  expect(now(extent.alloc({ size: 16n, alignment: 16n, boundary: 16n, flags: EX_BOUNDZERO }))).toBe(48n);
});

test('EX_NOCOALESCE keeps regions apart, and frees only whole ones', () => {
  const extent = create(0n, 31n, { flags: EX_NOCOALESCE });
  now(extent.allocRegion(4n, 4n));
  now(extent.allocRegion(0n, 16n, EX_CONFLICTOK));
  expect(extent.print()).toBe(
    "extent `test' (0x0 - 0x1f), flags = 0x3\n     0x0 - 0x3\n     0x4 - 0x7\n     0x8 - 0xf\n",
  );
  expect(() => now(extent.free(4n, 2n))).toThrow('no such region');
  now(extent.free(4n, 4n));
  expect(spans(extent)).toEqual([
    [0n, 3n],
    [8n, 15n],
  ]);
});

describe('descriptors', () => {
  test('fixed storage runs out, EX_FILLED uses some, and EX_MALLOCOK borrows more', () => {
    const memory = memoryFor(1);
    const extent = create(0n, 99n, { storage: 1, flags: EX_FILLED, memory });
    expect(now(extent.free(10n, 1n))).toBe('ENOMEM');
    expect(now(extent.free(0n, 5n))).toBeUndefined();
    expect(now(extent.allocRegion(0n, 1n))).toBe('ENOMEM');
    expect(now(extent.free(10n, 1n, EX_MALLOCOK))).toBeUndefined();
    expect(now(extent.free(20n, 1n, EX_MALLOCOK))).toBe('ENOMEM');
    expect(spans(extent)).toEqual([
      [5n, 9n],
      [11n, 99n],
    ]);
    now(extent.allocRegion(10n, 1n));
    expect(memory.left).toBe(1);
  });

  test('creation fails cleanly without memory, or waits for it under EX_WAITOK', () => {
    const memory = memoryFor(1);
    const config = { name: 'test', start: 0n, end: 9n, memory };
    expect(now(Extent.create({ ...config, flags: EX_FILLED }))).toBeUndefined();
    expect(memory.left).toBe(1);
    memory.left = 0;
    expect(now(Extent.create(config))).toBeUndefined();
    const waiting = Extent.create({ ...config, flags: EX_WAITOK });
    expect(waiting.next().value.channel).toBe(memory);
    memory.left = 1;
    expect(waiting.next('woken').value).toBeInstanceOf(Extent);
  });

  test("they count against malloc's type, and destroy gives them all back", () => {
    const { malloc } = boot();
    const type = malloc.type('devbuf');
    const memory = {
      allocate: (size) => malloc.allocate(size, type, M_NOWAIT),
      free: (at, size) => malloc.free(at, type, size),
    };
    const extent = create(0n, 99n, { storage: undefined, memory });
    for (const start of [0n, 10n, 20n]) now(extent.allocRegion(start, 5n));
    expect(type.inUse).toBe(1 + 3);
    extent.destroy();
    expect(type).toMatchObject({ inUse: 0, memUseBytes: 0 });
  });
});

describe('waiting', () => {
  test('EX_WAITSPACE sleeps until a free makes room', () => {
    const woken = [];
    const extent = create(0n, 9n, { flags: EX_FILLED, wakeup: (channel) => woken.push(channel) });
    const call = extent.alloc({ size: 4n, flags: EX_WAITSPACE });
    expect(call.next().value).toMatchObject({ channel: extent, interruptible: false });
    now(extent.free(0n, 2n));
    expect(call.next('woken').done).toBe(false);
    now(extent.free(2n, 2n));
    expect(call.next('woken')).toEqual({ done: true, value: 0n });
    expect(woken).toEqual([extent, extent]);
  });

  test('EX_CATCH lets a signal end the wait with EINTR', () => {
    const call = create(0n, 9n, { flags: EX_FILLED }).allocRegion(0n, 1n, EX_WAITSPACE | EX_CATCH);
    expect(call.next().value.interruptible).toBe(true);
    expect(call.next('interrupted').value).toBe('EINTR');
  });

  test('EX_WAITOK sleeps until a fixed descriptor is given back', () => {
    let wakeups = 0;
    const extent = create(0n, 9n, { storage: 1, wakeup: () => wakeups++ });
    now(extent.allocRegion(0n, 1n));
    const call = extent.allocRegion(5n, 1n, EX_WAITOK);
    expect(call.next().done).toBe(false);
    now(extent.free(0n, 1n));
    expect([wakeups, call.next('woken').done, spans(extent)]).toEqual([1, true, [[5n, 5n]]]);
  });
});

test.each([
  ['bad size', (extent) => extent.alloc({ size: 0n })],
  ['bad size', (extent) => extent.alloc({ size: 101n })],
  ['not a power of two', (extent) => extent.alloc({ size: 1n, alignment: 3n })],
  ['skew', (extent) => extent.alloc({ size: 1n, alignment: 4n, skew: 4n })],
  ['boundary', (extent) => extent.alloc({ size: 4n, alignment: 4n, skew: 1n, boundary: 4n })],
  ['bad subregion', (extent) => extent.allocSubregion({ start: 50n, end: 100n }, { size: 1n })],
  ['outside', (extent) => extent.allocRegion(99n, 2n)],
  ['exclude each other', (extent) => extent.allocRegion(0n, 1n, EX_CONFLICTOK | EX_WAITSPACE)],
  ['no such region', (extent) => extent.free(0n, 1n)],
  ['outside a process', (extent) => now(extent.allocRegion(0n, 1n)) ?? extent.allocRegion(0n, 1n, EX_WAITSPACE)],
])('misuse panics: %s', (message, call) => {
  expect(() => now(call(create(0n, 99n)))).toThrow(message);
});

test('many aligned regions, each leaving a gap that suits no later one', () => {
  const count = quickOrLong(10_000, 100_000);
  const [half, widened] = [0.5, 0.7].map((share) => BigInt(Math.round(share * count)));
  const extent = create(0n, TOP);
  const starts = times(count, (index) =>
    now(extent.alloc({ size: 1n, alignment: 16n, flags: index % 2 ? EX_FAST : 0 })),
  );
  expect(starts.every((start, index) => start === 16n * BigInt(index))).toBe(true);
  now(extent.allocRegion(16n * widened + 1n, 10n));
  expect(now(extent.allocSubregion({ start: 16n * half, end: TOP }, { size: 5n }))).toBe(16n * widened + 11n);
  expect(extent.regions()).toHaveLength(count - 1);
});
