import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../../../src/index.ts';
import { workloadCsv } from '../../../../src/workloads/read/formats/csv/write.ts';
import { read, run } from '../../../support/files.ts';
import { pagesIn } from '../../../support/pages.ts';
import { sampleCount } from '../../../support/sizes.ts';

const fault = (time, address, code) =>
  `  cc  70 [000]  1.00000${time}: exceptions:page_fault_user: address=${address} ip=0x401000 error_code=${code}`;

const SAMPLES = {
  lackey: [
    '==12== Lackey, an example Valgrind tool',
    'I  00401ffe,4',
    ' S 1fff000d38,8',
    'SB 00401000',
    ' L 00402000,8',
    ' M 00402008,4',
  ],
  dinero: ['2 401ffe', '1 1fff000d38', '4 0', '0 402000 8', '1 0x402008'],
  'read-write': ['00401ffe R', '1FFF000D38 W', '# a comment', '0x402000 r', '00402008\tW'],
  'load-store': ['l 0x401ffe 1', 's 0x1fff000d38 12', 'l 402000', 's 0x402008 0'],
  csv: ['op,address', 'load,0x401ffe', 'store,0x1fff000d38', `load,${0x402000}`, 'store,0x402008'],
  perf: [
    fault(1, '0x401ffe', '0x14'),
    fault(2, '0x1fff000d38', '0x6'),
    fault(3, '0x402000', '0x4'),
    fault(4, '0x402008', '0x7'),
  ],
  ftrace: [1, 2, 3, 4].map(
    (at) =>
      `  cc-70  [000] d....  1.00000${at}: page_fault_user: address=${['0x401ffe', '0x1fff000d38', '0x402000', '0x402008'][at - 1]} ip=0x1 error_code=0x${at % 2 ? 4 : 6}`,
  ),
};

describe.each(Object.entries(SAMPLES))('%s', (format, lines) => {
  test('is detected, and a line is one reference to the page of its first byte', async () => {
    const workload = await read(lines);
    expect([workload.format, workload.warnings, pagesIn(workload)]).toEqual([
      format,
      [],
      ['401', '1fff000W', '402', '402W'],
    ]);
  });

  test('converts to CSV with the same metrics, and says whether they are a lower bound', async () => {
    const workload = await read(lines);
    const [direct, converted] = [workload, await read([...workloadCsv(workload)].join(''))].map((each) =>
      replay(each, { frames: 1, pager: 'lru' }),
    );
    expect(converted.metrics).toEqual(direct.metrics);
    const partial = ['perf', 'ftrace'].includes(format) || undefined;
    expect([direct.metrics['vm.faults'], direct.partialReferences, converted.partialReferences]).toEqual([
      3,
      partial,
      partial,
    ]);
  });
});

test('page numbers of any length are read, with any line end', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        fc.tuple(fc.nat(14), fc.maxSafeNat()).map(([digits, number]) => number % 10 ** (digits + 1)),
        { minLength: 5, maxLength: 200, size: 'max' },
      ),
      fc.constantFrom('\n', '\r\n', ' \n', '\n\n'),
      async (pages, end) => {
        const workload = await read(pages.map((page) => page + end).join(''));
        expect([workload.format, pagesIn(workload)]).toEqual(['pages', pages.map((page) => page.toString(16))]);
      },
    ),
    { numRuns: sampleCount(40) },
  ));

test('addresses and page numbers of 64 bits stay apart', async () => {
  const addresses = ['ffffffff81000000', 'ffffffff81000fff', 'ffffffff81001000', 'fffffffe81000000', '81000000'];
  expect((await run(addresses.map((address) => `${address} R`))).metrics['vm.faults']).toBe(4);
  expect(
    (await run(['1', '18446744073709551615', '18446744073709551614', '18446744073709551615', '1'])).metrics[
      'vm.faults'
    ],
  ).toBe(3);
});

test.each([
  [['1', '2', '3', '4', '5', '6', '7', '8', '9x'], ':9: expected one page number in decimal, not "9x"'],
  [['1', '2', '3', '4', '5', '-6'], ':6: expected one page number'],
  [['400 R', '500 X'], ':2: expected R or W, not "X"'],
  [['2 400', '0 zz'], ':2: expected an address in hexadecimal, not "zz"'],
  [['l 400', 's'], ':2: expected an address in hexadecimal, not the end of the line'],
  [['op,address,id', 'load,0x10,a'], ':2: the row needs one of address, page and id, and has address and id'],
  [['op,address', 'load,ff'], ':2: address is "ff", not a 64-bit number'],
])('%j is refused', (lines, message) => expect(read(lines)).rejects.toThrow(message));

test("a program's own output among lackey's lines is not taken for references", async () => {
  const workload = await read(['I  00401000,4', 'I am a program', 'S bad', 'I  00402000,4']);
  expect([pagesIn(workload), workload.warnings]).toEqual([
    ['401', '402'],
    [expect.stringContaining(':2: skipped a line')],
  ]);
});

test("strace's memory calls are replayed, and those that bring pages in give a lower bound", async () => {
  const { metrics, partialReferences } = await run([
    'brk(NULL) = 0x5000000',
    'brk(0x5021000) = 0x5021000',
    'mmap(NULL, 16384, PROT_READ|PROT_WRITE, MAP_PRIVATE|MAP_ANONYMOUS|MAP_POPULATE, -1, 0) = 0x7f0000000000',
    'munmap(0x7f0000000000, 8192) = 0',
    'mremap(0x7f0000002000, 8192, 16384, MREMAP_MAYMOVE) = 0x7f0000002000',
    'mprotect(0x7f0000002000, 4096, PROT_READ) = 0',
    'mlock(0x5000000, 12288) = 0',
    'exit_group(0) = ?',
  ]);
  expect([
    metrics['vm.peakResidentBytes'],
    metrics['fidelity.unmodelled'] ?? 0,
    metrics['vm.faults'],
    partialReferences,
  ]).toEqual([5 * 4096, 0, undefined, true]);
});

test('a workload with no references has no figures of paging', async () => {
  const { metrics, warnings } = replay(await readWorkload('reset-window'), { pager: 'lru' });
  expect(Object.keys(metrics).filter((name) => name.startsWith('vm.'))).toEqual([]);
  expect(warnings).toEqual([expect.stringContaining('shows no references')]);
});

test.each([[['r 1000 4', 'w 2000 4']], [['2 1000 the first fetch', '1 2000']]])('%j is Dinero too', async (lines) => {
  expect(pagesIn(await read(lines))).toEqual(['1', '2W']);
});

test('an indented lackey trace is detected', async () => {
  expect((await read(['    I  0401ab70,3', '     S 1fff000d48,8'])).format).toBe('lackey');
});
