import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { readWorkload } from '../../src/index.ts';
import { KNOWN_LIBRARIES } from '../../src/native/libraries.ts';
import { measureNative } from '../../src/native/measure.ts';
import { fileWith, newFolder, reference } from '../support/files.ts';
import { hasDriver, hasLibraries, measure, pageMalloc } from '../support/native.ts';

const MIB = 2 ** 20;
const FEW = ['alloc,a,100', 'alloc,b,100', 'realloc,a,200', 'free,b,', 'free,a,'];
const pairs = (count, size) => Array.from({ length: count }, () => [`alloc,x,${size}`, 'free,x,']).flat();

describe.skipIf(!hasDriver)('a library whose footprint is known', () => {
  let library: string;
  let page: number;
  const footprint = (size) => Math.ceil((size + 16) / page) * page;
  beforeAll(() => {
    library = pageMalloc();
    page = Number(execFileSync('getconf', ['PAGESIZE']));
  });

  test('each point has the peak of its calls, to the page', async () => {
    const steps = fc.array(fc.tuple(fc.nat(9), fc.nat(40_000), fc.boolean()), { minLength: 900, maxLength: 900 });
    const property = fc.asyncProperty(steps, async (list) => {
      const live = new Map();
      const total = (sizeOf) => [...live.values()].reduce((sum, size) => sum + sizeOf(size), 0);
      const calls = list.map(([id, size, frees]) => {
        const op = live.has(id) ? (frees ? 'free' : 'realloc') : 'alloc';
        if (op === 'free') live.delete(id);
        else live.set(id, size + 1);
        return { row: `${op},${id},${live.get(id) ?? ''}`, requested: total(Number), resident: total(footprint) };
      });
      const [{ memory, peakResidentBytes }] = await measure(
        calls.map(({ row }) => row),
        [library],
      );
      const expected = memory.map(({ call }, index) => {
        const stretch = calls.slice(memory[index - 1]?.call ?? 0, call);
        const peak = (key) => Math.max(...stretch.map((each) => each[key]));
        return { call, requestedBytes: peak('requested'), residentBytes: peak('resident') };
      });
      expect([memory.length, memory.at(-1).call]).toEqual([200, 900]);
      expect(memory).toEqual(expected);
      const peak = Math.max(...calls.map(({ resident }) => resident));
      expect(peakResidentBytes).toEqual({ median: peak, low: peak, high: peak });
    });
    await fc.assert(property, { numRuns: 2, endOnFailure: true });
  });

  test('a peak that lasts for one call is found, and the table of blocks is not counted', async () => {
    const rows = [...pairs(1002, 8), ...pairs(1, 8 * MIB), ...pairs(1000, 8)];
    const [{ peakResidentBytes, peakRequestedBytes }] = await measure(rows, [library]);
    expect([peakResidentBytes.median, peakRequestedBytes]).toEqual([footprint(8 * MIB), 8 * MIB]);
  });

  test('so is one in huge pages, which takes fewer faults than a lower peak before it', async () => {
    const spikes = [4 * MIB, 100_000, 8 * MIB - 16].flatMap((size) => pairs(1, size));
    const [{ peakResidentBytes }] = await measure(
      [...pairs(1, 8), ...spikes, ...pairs(1000, 8)],
      [`${library}:PAGES_HUGE=1`],
    );
    expect(peakResidentBytes.median).toBe(8 * MIB);
  });

  test('memory that a library takes before the first call is given apart, with a warning', async () => {
    const [plain, pooled] = await measure([`alloc,a,${MIB}`], [library, `${library}:PAGES_POOL=1`]);
    expect(pooled.peakResidentBytes.median).toBe(0);
    expect((pooled.startupBytes.median - plain.startupBytes.median) / (8 * MIB)).toBeCloseTo(1, 1);
    expect([plain, pooled].map(({ warnings }) => /before the first call/.test(warnings.join()))).toEqual([false, true]);
  });

  test('a peak that differs from pass to pass gets a warning', async () => {
    const outcomes = await measure(['alloc,a,1'], [library, `${library}:PAGES_RANDOM=1`]);
    expect(outcomes.map(({ warnings }) => /its peak went from/.test(warnings.join()))).toEqual([false, true]);
  });

  test('a realloc that copies a large block holds both for a moment', async () => {
    const [{ peakResidentBytes }] = await measure([`alloc,a,${8 * MIB}`, `realloc,a,${9 * MIB}`], [library]);
    expect(peakResidentBytes.median / (16 * MIB)).toBeCloseTo(1, 1);
  });

  test('the time of a call holds the CPU time that the library uses', async () => {
    const [{ nsPerCall, pageFaults }] = await measure(pairs(10, 3 * page), [`${library}:PAGES_SPIN_NS=200000`]);
    expect(nsPerCall.low).toBeGreaterThanOrEqual(200_000);
    expect(pageFaults).toBeGreaterThanOrEqual(10 * 4);
  });

  test('a realloc to no bytes keeps a block, and one that fails keeps the old block', async () => {
    const rows = ['alloc,a,10', 'realloc,a,0', 'realloc,a,9000', 'free,a,', 'alloc,b,9000', 'free,b,'];
    const [{ failures, memory, warnings }] = await measure(rows, [`${library}:PAGES_LARGEST=100`]);
    expect(memory.map(({ residentBytes }) => residentBytes / page)).toEqual([1, 1, 1, 0, 0, 0]);
    expect(failures).toBe(2);
    expect(warnings).toEqual([
      expect.stringContaining('only 6 calls'),
      expect.stringContaining('2 requests got no block'),
    ]);
  });

  test('a block above the limit is asked for but not written to', async () => {
    const [{ peakResidentBytes, warnings }] = await measure(pairs(1, 5 * 2 ** 30), [library], {
      memoryBytes: 64 * MIB,
    });
    expect(peakResidentBytes.median).toBeLessThanOrEqual(page);
    expect(warnings.join()).toContain('1 block of more than 64 MiB');
  });

  test('blocks that pass the limit together are refused', async () => {
    const rows = [`alloc,a,${40 * MIB}`, `alloc,b,${10 * MIB}`, `realloc,b,${40 * MIB}`];
    await expect(measure(rows, [library], { memoryBytes: 64 * MIB })).rejects.toThrow('come to 80 MiB at once');
  });

  test('a crash, an exit or a hang fails that variant alone, and names the call', async () => {
    const settings = ['CRASH_AT=3', 'EXIT_AT=2', 'HANG_AT=4', 'HANG_AT=-1', 'HOG_AT=1', 'CRASH_AT=6'];
    const specs = settings.map((setting) => `${library}:PAGES_${setting}`);
    const outcomes = await measure(FEW, specs, { timeoutNs: 2e9, memoryBytes: 64 * MIB });
    expect(outcomes.map(({ error }) => error)).toEqual([
      'was killed by SIGSEGV at call 3 of 5',
      'exited with status 0 at call 2 of 5',
      'was stopped after 2 s at call 4 of 5; --timeout gives more',
      'was stopped after 2 s before the first call; --timeout gives more',
      'passed 64 MiB of memory at call 1 of 5; --host-memory gives more',
      undefined,
    ]);
  });

  test.each([
    ['at its free', 'REPEAT_AT=2', ['alloc,a,64', 'alloc,b,16', 'free,a,', 'alloc,c,1'], 3],
    ['at the end of a large block', 'REPEAT_AT=2', ['alloc,a,64000', 'alloc,b,16', 'free,a,'], 3],
    ['in a block that is never freed', 'REPEAT_AT=2', ['alloc,a,64', 'alloc,b,16', 'alloc,c,1', 'free,c,'], 4],
    ['after a realloc', 'NO_COPY=1', FEW, 3],
  ])('damage fails the variant: %s', async (_, setting, rows, call) => {
    const [sound, broken] = await measure(rows, [library, `${library}:PAGES_${setting}`]);
    expect([sound.error, broken.error]).toEqual([undefined, expect.stringContaining(`its contents by call ${call};`)]);
  });

  test('a block gets a warning if a type that fits in it would be misaligned', async () => {
    const rows = [0, 1, 8, 15, 16, 100].map((size, id) => `alloc,${id},${size}`);
    const outcomes = await measure(
      rows,
      [0, 8, 4].map((skew) => `${library}:PAGES_SKEW=${skew}`),
    );
    const counts = outcomes.map(({ warnings }) => /(\d+) blocks less alignment/.exec(warnings.join())?.[1]);
    expect(counts).toEqual([undefined, '2', '4']);
  });

  test('a library that does not serve the calls is not measured', async () => {
    const specs = [
      pageMalloc('-DWITHOUT_REALLOC'),
      'libm.so.6',
      fileWith('text\n'.repeat(99)),
      './none.so',
      'libnone.so',
    ];
    const outcomes = await measure(FEW, [...specs, `glibc:LD_PRELOAD=${library}`]);
    expect(outcomes.map(({ error }) => error)).toEqual([
      expect.stringMatching(/^does not serve realloc: the calls would go to .*libc\.so/),
      expect.stringContaining('does not serve malloc, free, realloc'),
      'cannot be loaded as a shared library (invalid ELF header)',
      expect.stringMatching(/^there is no file .*none\.so$/),
      expect.stringContaining('the dynamic loader finds none'),
      expect.stringContaining(`would go to ${library}`),
    ]);
  });

  test('a library that is not installed is named with its package', async () => {
    vi.spyOn(KNOWN_LIBRARIES[1], 'sonames', 'get').mockReturnValue(['libabsent.so.2']);
    expect((await measure(FEW, ['jemalloc']))[0].error).toContain(
      'libabsent.so.2 is not installed; install libjemalloc2',
    );
  });

  test('a path may be relative, and hold blanks and colons', async () => {
    const folder = newFolder();
    const path = join(folder, 'a b:$LIB', 'my lib.so');
    mkdirSync(dirname(path));
    copyFileSync(library, path);
    const [outcome] = await measure(FEW, ['a b:$LIB/my lib.so'], { folder });
    expect([outcome.library, outcome.peakResidentBytes.median]).toEqual([path, 2 * page]);
  });

  test("kreplay's own environment does not reach the library", async () => {
    vi.stubEnv('PAGES_CRASH_AT', '1');
    expect((await measure(FEW, [library]))[0]).toMatchObject({ calls: 5, failures: 0 });
  });
});

describe.skipIf(!hasLibraries)("the system's allocators", () => {
  test('a setting that is misspelt, or meant for another library, gets a warning', async () => {
    const warned = {
      'jemalloc:MALLOC_CONF=narenas:1,tcash:false': /the library said: .*Invalid conf pair: tcash/,
      'jemalloc:MALLOC_CONF=narenas:1,tcache:false': /^$/,
      'glibc:MALLOC_CONF=narenas:1': /glibc does not read MALLOC_CONF/,
      'glibc:GLIBC_TUNABLES=glibc.malloc.mxfast=0:glibc.malloc.tcache=0': /^[^,]*no tunable glibc.malloc.tcache;[^,]*$/,
      'mimalloc:MIMALLOC_NO_SUCH=1': /MIMALLOC_NO_SUCH is not named in/,
      'mimalloc:MIMALLOC_SHOW_ERRORS=1': /^$/,
      'tcmalloc:TCMALLOC_RELEASE_RATE=5': /^$/,
    };
    const outcomes = await measure(FEW, Object.keys(warned));
    for (const { native, warnings } of outcomes) expect(warnings.slice(1).join(), native).toMatch(warned[native]);
  });

  test('a setting takes effect: glibc gives each block pages of its own above its threshold', async () => {
    const rows = Array.from({ length: 500 }, (_, id) => `alloc,${id},1000`);
    const [plain, mapped] = await measure(rows, ['glibc', 'glibc:MALLOC_MMAP_THRESHOLD_=0']);
    expect(plain.peakResidentBytes.median).toBeLessThan(500 * 4096);
    expect(mapped.peakResidentBytes.median).toBeGreaterThanOrEqual(500 * 4096);
  });

  const perl = reference('recorded/perl.mtrace.gz');
  test.skipIf(!perl)("the peaks on perl are within 15% of a separate driver's", async () => {
    const kib = { glibc: 500, jemalloc: 588, mimalloc: 656, tcmalloc: 672 };
    const outcomes = await measureNative((await readWorkload(perl)).trace, Object.keys(kib), { rounds: 6, roundMs: 0 });
    for (const { native, library, peakResidentBytes } of outcomes) {
      expect(library).toContain(native.replace('glibc', 'libc.so'));
      expect(Math.abs(peakResidentBytes.median / 1024 / kib[native] - 1), native).toBeLessThan(0.15);
    }
  });
});
