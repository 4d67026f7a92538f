import { describe, expect, test } from 'vitest';
import { ltrace } from '../../../../src/workloads/read/formats/heap/ltrace/index.ts';
import { summarise } from '../../../../src/workloads/trace/summary.ts';
import { read, run } from '../../../support/files.ts';

/** Gives the summary together with the warnings, the assumptions and the types. */
async function outcome(...lines) {
  const workload = await read(lines);
  const { warnings, assumptions, format, trace } = workload;
  expect(format).toBe('ltrace');
  return { ...summarise(workload), warnings, assumptions: assumptions.join(), typeNames: trace.typeNames };
}
const clean = { warnings: [], unmatchedFrees: 0, impliedFrees: 0 };

test('reads the calls to the allocator, and passes over the others', async () => {
  const result = await outcome(
    '__libc_start_main(0x401136, 1, 0x7ffc10002000, 0x401200 <unfinished ...>',
    'malloc(100)                 = 0x4052a0',
    'calloc(4, 50)               = 0x405310',
    'realloc(0x4052a0, 300)      = 0x4053e0',
    'strcpy(0x4053e0, "a) = b")  = "a) = b"',
    'std::vector<int>::resize(unsigned long)(0x7ffc, 4, 0, 0) = 0',
    'operator new(unsigned long, void*)(8, 0x4053e0, 0, 0) = 0x4053e0',
    '_ZnwmPv(8, 0x4053e0, 0, 0)  = 0x4053e0',
    'free(0x405310)              = <void>',
    ' > demo(main+0xd) [4011d8]',
    '\tmain.c:21:3',
    '--- SIGALRM (Alarm clock) ---',
    'malloc(24)                  = 0x4052a0',
    'free(0x4053e0)              = <void>',
    '+++ exited (status 0) +++',
  );
  expect(result).toMatchObject({ ...clean, requests: 4, frees: 3, requestedBytes: 624, assumptions: '' });
});

test.each([
  ['malloc(0x80, 1, 2, 3)', 'free(0x10c0, 1, 2, 3) = 0'],
  ['realloc(nil, 128)', 'realloc(0x10c0, 0) = nil'],
  ['realloc(NULL, 128)', 'cfree(4288, 1, 2, 3) = 0'],
  ['reallocarray(0, 16, 8, 3)', 'free(0x10c0) = <void>'],
  ['memalign(64, 128, 2, 3)', 'free(0x10c0) = <void>'],
  ['aligned_alloc(64, 128, 2, 3)', 'free(0x10c0) = <void>'],
  ['valloc(128, 1, 2, 3)', '__libc_free(0x10c0) = <void>'],
  ['xmalloc(128, 1, 2, 3)', 'g_free(0x10c0, 1, 2, 3) = 0'],
  ['_Znaj(128, 1, 2, 3)', '_ZdaPvj(0x10c0, 128, 2, 3) = 0'],
  ['operator new(128, 1, 2, 3)', 'operator delete(0x10c0, 1, 2, 3) = 0'],
  [
    'operator new[](unsigned long, std::align_val_t)@libstdc++.so.6(128, 64, 2, 3)',
    'a->operator delete[](void*)(0x10c0, 1) = 0',
  ],
  [`strdup("${'x'.repeat(123)}"\\n\\001\\\\")`, 'free(0x10c0) = <void>'],
  [`strndup("${'x'.repeat(200)}"..., 127)`, 'free(0x10c0) = <void>'],
])('%s asks for 128 bytes, and %s frees them', async (request, free) => {
  const result = await outcome(`${request} = 0x10c0`, free, '+++ exited (status 0) +++');
  expect(result).toMatchObject({ ...clean, requests: 1, frees: 1, requestedBytes: 128 });
});

test('failures are no events, and leave the old block live', async () => {
  const result = await outcome(
    ...['malloc(8) = 0x10c0', 'malloc(-1) = NULL', 'realloc(0x10c0, 18446744073709551615) = 0'],
    ...['posix_memalign(0x7ffc, 3, 8, 0) = 22', 'free(nil) = <void>', 'free(0x10c0) = <void>'],
  );
  expect(result).toMatchObject({ ...clean, requests: 1, frees: 1 });
});

test('a string that is cut short gives a lower bound with a warning, unless its malloc is shown', async () => {
  expect(await outcome('strdup("abc"...) = 0x10c0')).toMatchObject({
    requestedBytes: 4,
    warnings: [expect.stringContaining('only part of a copied string')],
  });
  const nested = [
    'strdup("abc"... <unfinished ...>',
    'malloc@libc.so.6(50) = 0x10c0',
    '<... strdup resumed> ) = 0x10c0',
  ];
  expect(await outcome(...nested)).toMatchObject({ ...clean, requests: 1, requestedBytes: 50, typeNames: ['strdup'] });
});

test("posix_memalign's block ends at the free of an unknown address with its alignment", async () => {
  const result = await outcome(
    'posix_memalign(0x7ffc, 64, 1000, 0) = 0',
    'free(0x1010) = <void>',
    'malloc(1) = 0x1010',
    'free(0x10c0) = <void>',
  );
  expect(result).toMatchObject({ requests: 2, frees: 1, unmatchedFrees: 1, peakRequestedBytes: 1001 });
  expect(result.assumptions).toContain('posix_memalign');
});

describe('nested calls', () => {
  test('a realloc that calls malloc is one request', async () => {
    const result = await outcome(
      ...['demo->malloc(100) = 0x4052a0', 'demo->realloc(0, 200 <unfinished ...>', 'libc.so.6->malloc(200) = 0x405310'],
      ...['<... realloc resumed> ) = 0x405310', 'demo->free(0x4052a0) = <void>', 'demo->free(0) = <void>'],
    );
    expect(result).toMatchObject({ ...clean, requests: 2, frees: 1, requestedBytes: 300 });
  });

  test.each([
    ['moves its block', 'realloc(0x10c0, 200', ['malloc(200) = 0x20c0', 'free(0x10c0) = <void>'], '0x20c0', 2],
    ['frees its block', 'realloc(0x10c0, 0', ['free(0x10c0) = <void>'], '0', 1],
  ])('a realloc that %s by other calls frees it once', async (_, call, inner, block, requests) => {
    const result = await outcome(
      'malloc(8) = 0x10c0',
      `${call} <unfinished ...>`,
      ...inner,
      `<... realloc resumed> ) = ${block}`,
    );
    expect(result).toMatchObject({ ...clean, requests, frees: 1 });
  });

  test("a call that is seen at the PLT and at the library's entry counts once, as the program made it", async () => {
    const result = await outcome(
      ...[
        'a->_Znwm(0, 1 <unfinished ...>',
        '_Znwm@libstdc++.so.6(0, 1 <unfinished ...>',
        'malloc@libc.so.6(1) = 0x10c0',
      ],
      ...['<... _Znwm resumed> ) = 0x10c0', '<... _Znwm resumed> ) = 0x10c0'],
      ...['a->_ZdlPv(0x10c0, 1 <unfinished ...>', 'free@libc.so.6(0x10c0) = <void>', '<... _ZdlPv resumed> ) = 0'],
    );
    expect(result).toMatchObject({ ...clean, requests: 1, frees: 1, requestedBytes: 0, typeNames: ['operator new'] });
  });

  test('an operator new that throws does not take the calls after it', async () => {
    const result = await outcome('_Znwm(900 <unfinished ...>', 'malloc(900) = 0', 'malloc(1000) = 0x10c0');
    expect(result).toMatchObject({ ...clean, requests: 1, requestedBytes: 1000 });
    expect(await outcome('_Znwm(900 <unfinished ...>', '_Znwm(8) = 0x10c0')).toMatchObject({
      requestedBytes: 8,
      warnings: [expect.stringContaining('never returns')],
    });
  });

  test.each(['realloc(0x4020, 3) = 0x3', 'calloc(4288, 400) = 0x10c0', 'calloc(0, 400) = 0x20c0'])(
    'libc.so.6->%s is misnamed, and is left out with a warning',
    async (call) => {
      expect(await outcome('a->malloc(8) = 0x10c0', `libc.so.6->${call}`)).toMatchObject({
        requests: 1,
        warnings: [expect.stringContaining('misnamed')],
      });
    },
  );
});

describe('pids', () => {
  const CHILD_FREES = ['2 free(0x10c0) = <void>', '1 malloc(5) = 0x20c0'];

  test.each([
    [['1 fork() = 2']],
    [['1 fork( <unfinished ...>', '2 <... fork resumed> ) = 0']],
    [['1 SYS_clone(0x1200011, 0, 0, 0x7fca) = 0x2']],
    [['1 clone@SYS(0x1200011, 0 <unfinished ...>', '2 getpid() = 2', '1 <... clone resumed> ) = 2']],
    [['2 --- Called exec() ---']],
  ])("after %j, a child cannot free its parent's block", async (start) => {
    const result = await outcome('1 malloc(100) = 0x10c0', ...start, ...CHILD_FREES);
    expect(result).toMatchObject({ frees: 0, unmatchedFrees: 1, peakRequestedBytes: 105 });
  });

  test.each([
    ['1 pthread_create(0x7ffc, 0, 0x4011, 0) = 0', ''],
    ['1 SYS_clone(0x3d0f00, 0x7fca, 0, 0) = 2', ''],
    ['1 getpid() = 1', expect.stringContaining('are threads')],
  ])('after %s, a thread can', async (start, assumptions) => {
    const result = await outcome('1 malloc(100) = 0x10c0', start, ...CHILD_FREES);
    expect(result).toMatchObject({ ...clean, frees: 1, peakRequestedBytes: 100, assumptions });
  });

  test('pids of unknown origin may have blocks at one address', async () => {
    const lines = [
      '1 malloc(100) = 0x10c0',
      '2 malloc(20) = 0x10c0',
      '1 free(0x10c0) = <void>',
      '2 malloc(90) = 0x20c0',
    ];
    expect(await outcome(...lines)).toMatchObject({ ...clean, frees: 1, peakRequestedBytes: 120 });
  });

  test('a block that two pids free shows that they are no threads', async () => {
    const result = await outcome(
      ...['1 malloc(1) = 0x10c0', '1 malloc(1) = 0x20c0'],
      ...['2 free(0x10c0) = <void>', '1 free(0x10c0) = <void>', '2 free(0x20c0) = <void>'],
    );
    expect(result).toMatchObject({
      frees: 1,
      warnings: [expect.stringContaining(':4: a pid that was taken for a thread')],
    });
  });

  test.each([
    ['free(0x10c0', 'free resumed> ) = <void>', 2],
    ['realloc(0x10c0, 7', 'realloc resumed> ) = 0x20c0', 3],
  ])('a thread may be given the address of an unfinished %s', async (start, end, requests) => {
    const result = await outcome(
      ...['1 malloc(1) = 0x10c0', '1 pthread_create(0, 0, 0, 0) = 0', `1 ${start} <unfinished ...>`],
      ...['2 malloc(20) = 0x10c0', `1 <... ${end}`, '2 free(0x10c0) = <void>'],
    );
    expect(result).toMatchObject({ ...clean, requests, frees: 2 });
  });
});

test.each([
  ['-t, over midnight', '23:59:59', '00:00:01', 2_000_000],
  ['-tt', '10:00:00.999900', '10:00:01.000100', 200],
  ['-ttt', '1798790112.466437', '1798790112.466965', 528],
  ['-r', '  0.000000', '  1.000648', 1_000_648],
  ['-r and -t', '  0.000000 10:00:00', '  3.000000 10:00:03', 3_000_000],
])('the times of %s are CPU time', async (_, first, second, us) => {
  const lines = [
    `[pid 7] ${first} malloc(8) = 0x10c0 <0.000100>`,
    `[pid 7] ${second} free(0x10c0) = <void> <0.000100>`,
  ];
  expect((await run(lines, { machine: 'ideal' })).metrics['run.elapsedUs']).toBe(us);
});

test('with -i, the type is the call site', async () => {
  expect((await outcome('[0x4011d8]   malloc(8) = 0x10c0')).typeNames).toEqual(['[0x4011d8]']);
});

test("the program's output may come before a call, or inside one", async () => {
  const result = await outcome(
    ...['puts("a\\nb"a', 'b', ') = 4', 'Name: demo->malloc(8) = 0x10c0', 'malloc(20waiting', ') = 0x20c0'],
    ...['free(0x10c0) = <void>', 'free(0x20c0free(): invalid pointer', ' <no return ...>', '+++ killed by SIGABRT +++'],
  );
  expect(result).toMatchObject({ ...clean, requests: 2, frees: 2, requestedBytes: 28 });
});

test.each([
  [['puts("a") = 2', '+++ exited (status 0) +++'], /shows no calls to malloc or free; record with: ltrace -f/],
  [['malloc(8) = 0x10c0', 'malloc(ten) = 0x20c0'], ':2: expected a size for malloc, not "ten"'],
  [['malloc(8) = 0x10c0', 'free(zebra) = <void>'], ':2: expected an address, not "zebra"'],
])('refuses %j', (lines, message) => expect(read(lines)).rejects.toThrow(message));

test('the first call to malloc may come late in a log', async () => {
  const others = Array(3000).fill('strlen("abc") = 3');
  expect(await outcome(...others, 'malloc(8) = 0x10c0')).toMatchObject({ ...clean, requests: 1 });
});

test.each([
  'write(2, "free(0x10c0) = <void>", 21) = 21',
  '[pid  7] write(2, "demo->malloc(8) = 0x10c0", 24) = 24',
  'SYS_318(0x7fca, 8, 1) = 8',
  '7 read(0,  <unfinished ...>',
  '--- SIGCHLD (Child exited) ---',
  '+++ exited with 0 +++',
  '+++ killed by SIGKILL +++',
  '7: freebsd11_fstat(1,{ mode=p--------- }) = 0 (0x0)',
])("another tracer's line does not match the signature: %s", (line) => expect(ltrace.signature.test(line)).toBe(false));

test.each([
  ['a caller and a library', 'demo->malloc@libc.so.6(10) = 0x10a0', 'demo->free@libc.so.6(0x10a0) = <void>'],
  ['a library that is the program', 'malloc@demo(10) = 0x10a0', 'free@demo(0x10a0) = <void>'],
  ['a bare pid in brackets', '[12] malloc(10) = 0x10a0', '[12] free(0x10a0) = <void>'],
  ['an address without 0x', '7 [080484f1] malloc(10) = 0x10a0', '7 [080484ff] free(0x10a0) = <void>'],
  ['short times', '7 0.5 malloc(10) = 0x10a0', '7 0.000100 free(0x10a0) = <void>'],
  ['tabs before the results', 'malloc(10)\t= 0x10a0', 'free(0x10a0)\t\t= <void>'],
  [
    'a full name in a second half',
    'a->malloc@libc.so.6(10 <unfinished ...>\n<... a->malloc@libc.so.6 resumed> ) = 0x10a0',
    'a->free(0x10a0) = <void>',
  ],
])('reads a log with %s', async (_, ...lines) => {
  const result = await outcome(...lines);
  expect(result).toMatchObject({ ...clean, requests: 1, frees: 1, requestedBytes: 10 });
  expect(result.assumptions).not.toContain('threads');
});
