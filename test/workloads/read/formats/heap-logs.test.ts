import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readWorkload } from '../../../../src/index.ts';
import { summarise } from '../../../../src/workloads/trace/summary.ts';
import { fixture, read, run } from '../../../support/files.ts';

const summary = async (lines) => summarise(await read(lines));

describe('mtrace', () => {
  test("the shipped recording leaves live the blocks that glibc's mtrace script calls not freed", async () => {
    const { requests, frees, unmatchedFrees } = summarise(await readWorkload('perl-words'));
    expect([requests - frees, unmatchedFrees]).toEqual([792, 0]);
  });

  test('a realloc is one request and one free, and its size replaces the old', async () => {
    const lines = [
      '= Start',
      '+ 0x10a0 0x10',
      '< 0x10a0',
      '> 0x10a0 0x20',
      '< 0x10a0',
      '> 0x20a0 0x40',
      '- 0x20a0',
      '= End',
    ];
    expect(await summary(lines)).toMatchObject({ requests: 3, frees: 3, peakRequestedBytes: 0x40, impliedFrees: 0 });
  });

  test('failures are no events, and leave the old block live', async () => {
    const lines = ['+ 0x10a0 0', '@ a:[0x1] + (nil) 0xffffffffffffff00', '@ a:[0x1] ! 0x10a0 0x7fffffff', '- 0x10a0'];
    expect(await summary(lines)).toMatchObject({ requests: 1, frees: 1, requestedBytes: 0, unmatchedFrees: 0 });
  });

  test('lines that a fork repeats give implied frees', async () => {
    const buffered = ['= Start', '+ 0x10a0 0x10', '+ 0x20a0 0x10', '- 0x20a0'];
    expect(await summary([...buffered, ...buffered])).toMatchObject({ requests: 4, frees: 3, impliedFrees: 1 });
  });

  test('a log that a fork has spliced is read, and its repeated frees are no fault', async () => {
    const buffered = ['= Start', '+ 0x10a0 0x10', '- 0x10a0'];
    const lines = [...buffered, '@ a:[0x1] + 0x20= Start', '- 0x10a0', 'a0 0x10'];
    const { error, warnings } = await run(lines, { diagnostic: true });
    expect([error, warnings]).toEqual([
      undefined,
      [expect.stringMatching(/:4: skipped a damaged line; a fork .* 1 more/)],
    ]);
  });

  test.each([
    ['/usr/lib/my libs/libc.so.6:(strdup+1a)[0x9e91a]', 'strdup+1a'],
    ['./a.out:(+11b9)[0x11b9]', 'a.out:(+11b9)[0x11b9]'],
    ['[0x4005d6]', '[0x4005d6]'],
  ])('the caller %s is type %s', async (caller, type) => {
    expect((await read([`@ ${caller} + 0x10a0 0x10`])).trace.typeNames).toEqual([type]);
  });

  test('a free into a block is unaligned, and one of a block from before the trace is no fault', async () => {
    const { error } = await run(['+ 0x10a0 0x40', '- 0x10e0', '- 0x10b3'], { diagnostic: true });
    expect(error.message).toMatch(/:3: panic: free: unaligned .* 19 bytes into/);
  });

  test.each([
    ['+ 0x20a0', ':2: expected a size in hex, not the end of the line'],
    ['@ a:[0x1] * 0x20a0', ':2: expected one of + - < > ! after the caller, not "*"'],
    ['- zebra', ':2: expected an address, not "zebra"'],
  ])('refuses %s', async (line, message) => {
    await expect(read(['+ 0x10a0 0x10', line])).rejects.toThrow(message);
  });

  test('warns of a realloc whose second line is missing', async () => {
    expect((await read(['+ 0x10a0 0x10', '< 0x10a0'])).warnings.join()).toContain(':2: a realloc has no > line');
  });
});

describe('valgrind', () => {
  test('a real log of C and C++ calls has the totals of its own heap summary', async () => {
    const path = fixture('calls.valgrind');
    const usage = /usage: ([\d,]+) allocs, ([\d,]+) frees, ([\d,]+) bytes/.exec(readFileSync(path, 'utf8'));
    const [requests, frees, requestedBytes] = usage.slice(1).map((text) => Number(text.replaceAll(',', '')));
    const workload = await readWorkload(path);
    expect(workload).toMatchObject({ format: 'valgrind', warnings: [] });
    expect(summarise(workload)).toMatchObject({ requests, frees, requestedBytes, unmatchedFrees: 0 });
  });

  test('processes have separate heaps', async () => {
    const lines = [
      '--1-- malloc(10) = 0x4A40',
      '--2-- malloc(20) = 0x4A40',
      '--1-- free(0x4A40)',
      '--3-- free(0x4A40)',
    ];
    expect(await summary(lines)).toMatchObject({ requests: 2, frees: 1, impliedFrees: 0, unmatchedFrees: 1 });
  });

  test('results in a line that two processes share go to the nearer heap, with a warning', async () => {
    const workload = await read([
      '--1-- malloc(1) = 0x1000',
      '--2-- malloc(1) = 0x9000',
      '--1-- malloc(10)--2-- malloc(20) = 0x1040',
      ' = 0x9040',
      '--1-- malloc(10)--2-- free(0x9040)',
      ' = 0x1080',
      '--1-- free(0x1040)',
    ]);
    expect(summarise(workload)).toMatchObject({ requests: 5, frees: 2, unmatchedFrees: 0 });
    expect(workload.warnings).toEqual([expect.stringContaining('--log-file')]);
  });

  test('failed calls, time stamps and output from the program do not disturb it', async () => {
    const lines = [
      'hello--00:00:00:00.456 7-- malloc(10) = 0x4A40',
      '--7-- realloc(0x4A40,70368744177664) = 0x0',
      "--7-- malloc(18446744073709551611)Argument 'size' of function malloc has a fishy (possibly negative) value: -5",
      '==7==    at 0x48417B4: malloc (in vgpreload_memcheck-amd64-linux.so)',
      '--7--  = 0x0',
      '--7-- calloc(1099511627776,1099511627776)malloc(5) = 0x5A40',
      '--7-- REDIR: 0x4b0c (libc.so.6:malloc) redirected to 0x4841 (malloc)',
      '--7-- free(0x4A40)',
    ];
    expect(await summary(lines)).toMatchObject({ requests: 2, frees: 1, requestedBytes: 15, unmatchedFrees: 0 });
  });

  test.each([
    ['with a nested free', ['--7-- realloc(0x4A40,0)free(0x4A40)', '--7--  = 0']],
    ['with a null result', ['--7-- realloc(0x4A40,0) = 0x0']],
    [
      'with an error report',
      ['--7-- realloc(0x4A40,0)realloc() with size 0', '==7==    at 0x1: realloc', '--7--  = 0x0'],
    ],
    ['by reallocarray', ['--7-- reallocarray(0x4A40,0,8) = 0x0', '--7--  = 0x0']],
    ['by reallocf', ['--7-- reallocf(0x4A40,0) = 0x0', '--7--  = 0x0']],
    ['in a zone', ['--7-- zone_realloc(0x10,0x4A40,0) = 0x0']],
  ])('a realloc to zero %s is one free', async (_, lines) => {
    const workload = await read(['--7-- malloc(100000) = 0x4A40', ...lines, '--7-- malloc(100000) = 0x6A40']);
    expect(summarise(workload)).toMatchObject({
      requests: 2,
      frees: 1,
      peakRequestedBytes: 100_000,
      unmatchedFrees: 0,
    });
    expect(workload.warnings).toEqual([]);
  });

  test('a realloc to zero that gives a block is a request too', async () => {
    const lines = ['--7-- malloc(10) = 0x4A40', '--7-- realloc(0x4A40,0) = 0x5A40', '--7-- free(0x5A40)'];
    expect(await summary(lines)).toMatchObject({ requests: 2, frees: 2, requestedBytes: 10 });
  });

  test.each([
    ['_ZnwmSt11align_val_t(size 128, al 64)', '_ZdlPvmSt11align_val_t(0x4A40)'],
    ['_ZnwmSt11align_val_t(128, 64)', '_ZdlPvmSt11align_val_t(0x4A40, 128, 64)'],
    ['_ZnajSt11align_val_tRKSt9nothrow_t(128, 64)', '_ZdaPvSt11align_val_tRKSt9nothrow_t(0x4A40, 64)'],
    ['memalign(al 64, size 128)', 'cfree(0x4A40)'],
    ['memalign(64, 128)', 'free_sized(0x4A40, 128)'],
    ['aligned_alloc(64, 128)', 'free_aligned_sized(0x4A40, 128, 64)'],
    ['posix_memalign(0x1FFF000BF8, 64, 128)', 'free(0x4A40)'],
    ['posix_memalign(al 64, size 128)', 'free(0x4A40)'],
    ['reallocarray(0x0,16,8) = 0x4A40\n--7-- ', 'free(0x4A40)'],
    ['zone_calloc(0x10, 16,8)', 'malloc_zone_free(0x10, 0x4A40)'],
  ])('%j asks for 128 bytes, and %s frees them', async (request, free) => {
    const workload = await read(['==7== Memcheck', `--7-- ${request} = 0x4A40`, `--7-- ${free}`]);
    expect(summarise(workload)).toMatchObject({ requests: 1, frees: 1, requestedBytes: 128 });
    expect(workload.warnings).toEqual([]);
  });

  test('a call that another thread interrupts gets the result that comes later', async () => {
    const workload = await read([
      '--7-- malloc(10)malloc(200) = 0x4A40',
      '--7-- malloc(3000)free(0x4A40)',
      '--7--  = 0x5A40',
      '--7-- free(0x5A40)',
      '--7--  = 0x6A40',
    ]);
    expect(summarise(workload)).toMatchObject({
      requests: 3,
      frees: 2,
      requestedBytes: 3210,
      peakRequestedBytes: 3000,
    });
    expect(workload.assumptions).toEqual([expect.stringContaining('in the order of their calls')]);
  });

  test("a result with no call is valloc's if it is on a page boundary, and is never silent", async () => {
    const workload = await read([
      '--7-- malloc(10) = 0x4A40',
      '--7--  = 0x5000',
      '--7-- free(0x5000)',
      '--7--  = 0x6A40',
    ]);
    expect(summarise(workload)).toMatchObject({ requests: 2, frees: 1 });
    expect(workload.warnings).toEqual([expect.stringMatching(/:2: .*valloc/), expect.stringMatching(/:4: .*no call/)]);
  });

  test.each([
    ['--7-- malloc(ten) = 0x5A40', ':2: cannot find a size in "malloc(ten)"'],
    ['--7-- free(0xZ)', ':2: expected an address, not "0xZ"'],
    ['--7-- malloc(12', ':2: cannot read "malloc(12"'],
  ])('refuses %s', async (line, message) => {
    await expect(read(['--7-- malloc(10) = 0x4A40', line])).rejects.toThrow(message);
  });
});

describe('.rep', () => {
  test('reads past a wrong header, CRLF, null frees and a realloc of an unknown id', async () => {
    const workload = await read('0\r\n1\r\n2\r\n1\r\na 0 10\r\nf -1\r\nr 77 20\r\nr 0 30\r\nf 0\r\n');
    expect(workload).toMatchObject({ format: 'rep', origin: 'synthetic', warnings: [] });
    expect(summarise(workload)).toMatchObject({ requests: 3, frees: 2, peakRequestedBytes: 50, unmatchedFrees: 0 });
  });

  test('a request of many gigabytes fails, and the run goes on', async () => {
    const { metrics, warnings } = await run(['1', '2', '4', '1', 'a 0 50000000000', 'a 1 8', 'f 0', 'f 1']);
    expect(metrics).toMatchObject({
      'alloc.requests': 2,
      'alloc.failures': 1,
      'alloc.frees': 1,
      'alloc.requestedBytes': 50_000_000_008,
      'alloc.peakRequestedBytes': 8,
      'trace.unmatchedFrees': 0,
    });
    expect(warnings.join()).toContain(':5: bsd could not meet 1 request');
  });

  test('a request with no size repeats the size before it, as the driver does', async () => {
    const calls = ['a 0 100', 'a 1 ', 'a 2 40', 'f 0', 'a 3 ', 'f 1', 'f 2', 'f 3'];
    const workload = await read(['0', '4', '8', '0', ...calls]);
    expect(summarise(workload)).toMatchObject({ requests: 4, requestedBytes: 280, peakRequestedBytes: 240 });
    expect(workload.assumptions).toEqual([expect.stringContaining('repeats the size before it')]);
  });

  test('a size is not made up for the first request, or for a last line that is cut', async () => {
    await expect(read(['0', '1', '1', '0', 'a 0'])).rejects.toThrow(':5: expected a size in bytes');
    expect(await summary('a 0 100\na 1')).toMatchObject({ requests: 1 });
    expect(await summary('0\n2\n3\n0\na 0 100\na 1')).toMatchObject({ requests: 1 });
  });

  test('the last call that the header counts may lack both its size and its line end', async () => {
    expect(await summary('0\n2\n2\n0\na 0 100\na 1')).toMatchObject({ requests: 2, requestedBytes: 200 });
  });

  test.each([
    ['decimal', (offset) => 93825000001184n + offset],
    ['hex', (offset) => `0x${(0x5555_0000_0000n + offset).toString(16)}`],
    ['64-bit', (offset) => 18446612682070032384n + offset],
  ])('a file with no header may have %s addresses for ids, and sizes in its frees', async (_, id) => {
    const [a, b, c] = [0n, 48n, 368n].map(id);
    const workload = await read([`a ${a} 40`, `a ${b} 300`, `f ${a} 40`, `a ${a} 24`, `a ${c} 1000`, `f ${b} 300`]);
    expect(summarise(workload)).toMatchObject({
      requests: 4,
      frees: 2,
      requestedBytes: 1364,
      peakRequestedBytes: 1324,
    });
    expect(workload.warnings).toEqual([]);
  });

  test("warns of a free whose size is not its block's", async () => {
    const { warnings } = await read(['a 1 40', 'a 2 40', 'f 1 0', 'f 2 48']);
    expect(warnings).toEqual([expect.stringMatching(/:4: a free's size .* 48, not 40$/)]);
  });

  test('warns when it holds fewer calls than its header counts', async () => {
    expect((await read(['1', '2', '9', '1', 'a 0 5'])).warnings.join()).toContain(
      'counts 9 calls, but the file ends after 1',
    );
  });

  test.each([
    ['x 1 5', ':6: expected a, r or f, not "x"'],
    ['a 1 -5', ':6: expected a size in bytes, not "-5"'],
    ['f 0 5 5', ':6: expected the end of the line, not "5"'],
    ['f 0 five', `:6: expected the block's size, or the end of the line, not "five"`],
    ['a 18446744073709551616 5', ':6: expected a block id'],
  ])('refuses %s', async (line, message) => {
    await expect(read(['1', '2', '2', '1', 'a 0 5', line])).rejects.toThrow(message);
  });
});
