// The models `glibc` and `jemalloc` beside the host's real libraries, call for call.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { Random } from '../../../src/machine/random.ts';
import { fixture, newFolder } from '../../support/files.ts';
import { boot, times } from '../../support/kernel.ts';
import { hasDriver, hasLibraries } from '../../support/native.ts';
import { sampleCount } from '../../support/sizes.ts';

const FREE = -1;
const isAmd64 = process.arch === 'x64';
/** Later releases have changed the algorithm. */
const hasGlibc236 = /^glibc 2\.36\s/.test(spawnSync('getconf', ['GNU_LIBC_VERSION']).stdout ?? '');
const JEMALLOC = { LD_PRELOAD: 'libjemalloc.so.2' };

let program = '';
beforeAll(() => {
  program = join(newFolder(), 'addresses');
  if (hasDriver) execFileSync('cc', ['-fno-builtin', '-o', program, fixture('malloc-addresses.c')]);
});

function runReal(calls, env) {
  const input = BigInt64Array.from(calls.flat(), BigInt);
  const output = execFileSync(program, { input, env, maxBuffer: Infinity });
  const number = (index) => Number(output.readBigInt64LE(8 * index));
  return calls.map((_, index) => ({ address: number(2 * index), usable: number(2 * index + 1) }));
}

function runModel(calls, name) {
  const { allocator, arena } = boot({ allocator: name, machine: 'amd64', memoryBytes: 2 ** 33 });
  const blocks = new Map();
  const results = calls.map(([slot, size]) => {
    const old = blocks.get(slot) ?? 0;
    const resized = old && size !== FREE ? allocator.resizeBlock(old, size) : 0;
    const address = resized || (size === FREE ? 0 : allocator.allocate(size));
    if (old && !resized) allocator.free(old);
    blocks.set(slot, address);
    return { address, usable: address && allocator.blockBytes(address) - allocator.headerBytes };
  });
  return { results, arena };
}

/** Calls in phases that grow or shrink the heap. Each phase has a few favourite sizes, to fill the caches. */
function randomCalls(seed, count, largestBits) {
  const random = new Random(seed);
  const anySize = () => 1 + random.below(2 ** (4 + random.below(1 + random.below(largestBits - 3))));
  const live = [];
  const calls = [];
  while (calls.length < count) {
    const favourites = times(1 + random.below(6), anySize);
    const size = () => (random.below(3) === 0 ? anySize() : favourites[random.below(favourites.length)]);
    const frees = 1 + random.below(8);
    for (let step = random.below(600); step > 0; step--) {
      const choice = random.below(10);
      const index = random.below(2) === 0 ? live.length - 1 : random.below(live.length || 1);
      if (live.length === 0 || choice > frees) {
        live.push(calls.length);
        calls.push([calls.length, size()]);
      } else calls.push(choice === 0 ? [live[index], size()] : [live.splice(index, 1)[0], FREE]);
    }
  }
  return calls;
}

describe.skipIf(!hasDriver || !isAmd64 || !hasGlibc236)('glibc 2.36', () => {
  const VARIANTS = [
    ['glibc', []],
    ['glibc:tcacheCount=0', ['tcache_count=0']],
    ['glibc:tcacheCount=30:tcacheMax=200:mxfast=0', ['tcache_count=30', 'tcache_max=200', 'mxfast=0']],
    ['glibc:mmapThreshold=8K:mmapMax=20:mxfast=160', ['mmap_threshold=8192', 'mmap_max=20', 'mxfast=160']],
    ['glibc:topPad=0:trimThreshold=4K', ['top_pad=0', 'trim_threshold=4096']],
  ];

  test.each(VARIANTS)('%s gives the same addresses and usable sizes', (name, tunables) => {
    for (let seed = 1; seed <= sampleCount(8); seed++) {
      const calls = randomCalls(seed, 10_000, [12, 17, 20, 23][seed % 4]);
      const real = runReal(calls, { GLIBC_TUNABLES: tunables.map((each) => `glibc.malloc.${each}`).join(':') });
      const { results, arena } = runModel(calls, name);
      // The kernel chooses where the heap begins, and where a mapped chunk goes. Only a mapped chunk loses two words.
      const heapStart = (list) => list.find(({ usable }) => usable % 16 === 8).address;
      const describeAll = (list, start = heapStart(list)) =>
        list.map(({ address, usable }) => `${usable} at ${usable % 16 === 8 ? address - start : address % 4096}`);
      const [expected, actual] = [describeAll(real), describeAll(results)];
      const index = actual.findIndex((each, at) => each !== expected[at]);
      expect(actual[index], `seed ${seed}, call ${index}: ${calls[index]}`).toBe(expected[index]);
      expect((heapStart(results) - arena.base) % 4096).toBe(heapStart(real) % 4096);
    }
  });
});

describe.skipIf(!hasLibraries || !isAmd64)('jemalloc', () => {
  test('has the same size classes', () => {
    const edges = times(24, (bits) => times(9, (eighth) => 2 ** bits + Math.floor((eighth * 2 ** bits) / 8))).flat();
    const sizes = [...times(300, (size) => size), ...edges, ...edges.map((size) => size + 1)];
    const real = runReal(
      sizes.map((size, slot) => [slot, size]),
      JEMALLOC,
    );
    // A large block ends where its held pages do, so the model is asked for each whole class first.
    const { allocator } = boot({ allocator: 'jemalloc:dirtyDecayMs=-1:cacheOblivious=false', machine: 'amd64' });
    for (const [index, size] of sizes.entries()) {
      allocator.free(allocator.allocate(real[index].usable));
      const address = allocator.allocate(size);
      expect(allocator.blockBytes(address), `for ${size} bytes`).toBe(real[index].usable);
      allocator.free(address);
    }
  });

  test.each([
    ['jemalloc:tcache=false', 'tcache:false'],
    ['jemalloc', 'tcache:true'],
  ])('%s reuses the same small blocks in the same order', (name, conf) => {
    // Each address is replaced by the number of the first call that returned it.
    const reuse = (list, first = new Map()) =>
      list.map(({ address }, index) => first.get(address) ?? first.set(address, index).get(address));
    for (const size of [48, 80, 160, 448, 1280]) {
      const random = new Random(size);
      const live = [];
      const calls = times(Math.floor(60_000 / size), (slot) =>
        live.length > 0 && random.below(100) < 40
          ? [live.splice(random.below(live.length), 1)[0], FREE]
          : [live[live.push(slot) - 1], size],
      );
      const real = runReal(calls, { ...JEMALLOC, MALLOC_CONF: conf });
      expect(reuse(runModel(calls, name).results), `${size} bytes`).toEqual(reuse(real));
    }
  });
});
