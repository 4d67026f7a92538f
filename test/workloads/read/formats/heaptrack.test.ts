import { expect, test } from 'vitest';
import { summarise } from '../../../../src/workloads/trace/summary.ts';
import { read, run } from '../../../support/files.ts';

const sized = (text) => `${text.length.toString(16)} ${text}`;
const TOP = ['v 10400 3', 'X ./demo', 'I 1000 100000', 's 9 /bin/demo', 's 4 main', 'i 401136 1 2', 't 1 0'];

test('kinds of block are allocated and freed, among lines that are no events', async () => {
  const calls = [
    'a 40 1',
    '+ 0',
    '+ 0',
    'i 401180 1 2',
    't 2 0',
    'a 400 2',
    '+ 1',
    '- 0',
    'c a',
    'R 200',
    '+ 1',
    '- 1',
    '- 1',
  ];
  const { metrics, warnings } = await run([...TOP, 'S leak:x', ...calls, 'c 14', '# strings: 2', '# ips: 2']);
  expect(warnings).toEqual([]);
  expect(metrics).toMatchObject({
    'alloc.requests': 4,
    'alloc.frees': 3,
    'alloc.requestedBytes': 2176,
    'alloc.peakRequestedBytes': 2112,
  });
});

test('a free takes the newest block of its kind, and says so only if it had a choice', async () => {
  const workload = await read([...TOP, 'a 40 1', '+ 0', '+ 0', '- 0']);
  expect([...workload.trace.batches[0].block.subarray(0, 3)]).toEqual([0, 1, 1]);
  expect(workload.assumptions).toEqual([expect.stringContaining('the newest block')]);
  expect((await read([...TOP, 'a 40 1', '+ 0', '- 0'])).assumptions).toEqual([]);
});

test('timestamps are milliseconds of CPU time, and one that goes back is ignored', async () => {
  const lines = [...TOP, 'a 40 1', '+ 0', 'c 10', 'c 5', 'c 20', '- 0'];
  const { metrics, warnings } = await run(lines, { machine: 'ideal' });
  expect([metrics['run.elapsedUs'], warnings]).toEqual([32_000, [expect.stringContaining(':11: a time is earlier')]]);
});

test.each([
  ['operator new(unsigned long)', 'main'],
  ['operator new[](unsigned long, std::nothrow_t const&)', 'main'],
  [`__gnu_cxx::new_allocator<${'Long, '.repeat(99)}int>::allocate(unsigned long, void const*)`, 'main'],
  ['std::__1::allocator<int>::allocate(unsigned long)', 'main'],
  ['xmalloc', 'main'],
  ['Pool::allocate(int)', 'Pool::allocate(int)'],
  ['f'.repeat(100_000), `${'f'.repeat(200)}...`],
])('call site %#', async (name, type) => {
  const strings = [...TOP, `s ${sized(name)}`];
  const called = await read([...strings, 'i 401200 1 3', 't 2 1', 'a 8 2', '+ 0']);
  const inlined = await read([...strings, 'i 401200 1 3 1 5 2 1 9', 't 2 0', 'a 8 2', '+ 0']);
  expect([called.trace.typeNames, inlined.trace.typeNames]).toEqual([[type], [type]]);
});

test('a frame with no name gives its module and address, and an empty backtrace gives malloc', async () => {
  const { trace } = await read([...TOP, 'i 401200 1', 't 2 1', 'a 8 2', 'a 8 0', '+ 0', '+ 1']);
  expect(trace.typeNames).toEqual(['demo[0x401200]', 'malloc']);
});

test.each([
  ['3', ['v 10400 3'], sized],
  ['2', ['v 10200 2'], String],
  ['0', [], String],
])('a raw file of version %s gives modules and offsets, past the C++ library', async (_, version, string) => {
  const workload = await read([
    ...[...version, `x ${string('/bin/demo')}`, 'X demo', `m ${string('-')}`, `m ${string('x')} 4000 0 800`],
    ...[`m ${string('/my libs/lib a')} 8000 0 100 1000 100`, `m ${string('/lib/libstdc++.so.6')} 6000 0 800`],
    ...['t 4011 0', 't 6022 1', '+ 8 2 a0', 't 9033 1', '+ 8 3 b0', `m ${string('-')}`, 't 9033 0', '+ 8 4 c0'],
  ]);
  expect(workload.trace.typeNames).toEqual(['demo+0x11', 'lib a+0x1033', '[0x9033]']);
  expect(workload.assumptions).toEqual([expect.stringContaining('is operator new')]);
});

test('an attached recording warns, and its frees of older blocks are unmatched', async () => {
  const workload = await read(['v 10400 3', 'X demo', 'I 1000 1', 'A', '- 90', 't 4011 0', '+ 8 1 a0', '- a0', '- a0']);
  expect(summarise(workload)).toMatchObject({ requests: 1, frees: 1, unmatchedFrees: 2 });
  expect(workload.warnings).toEqual([expect.stringContaining(':4: heaptrack was attached')]);
});

test('a free of a kind with no live block is unmatched', async () => {
  const lines = [...TOP, 'a 8 1', 'a 10 1', '+ 0', '- 1'];
  expect(summarise(await read(lines))).toMatchObject({ requests: 1, frees: 0, unmatchedFrees: 1 });
});

test.each([
  ['a 8 2', 'backtrace 2'],
  ['t 2 1', 'frame 2'],
  ['i 401200 1 3', 'string 3'],
])('%s refers to a line that is missing, which costs only a name', async (line, what) => {
  const workload = await read([...TOP, 'a 8 1', line, '+ 0']);
  expect(summarise(workload).requestedBytes).toBe(8);
  expect(workload.warnings).toEqual([expect.stringMatching(`:9: .*types may be wrong.*${what}`)]);
});

test.each([
  ['a request', ['+ 40 0 a0', 't 4011 0', '+ 20 1 b0']],
  ['a kind', ['a 40 1', 'a 20 0', '+ 0', '+ 1']],
])('%s straight after the command is not taken for more of it', async (_, lines) => {
  expect(summarise(await read(['v 10400 3', 'X demo', ...lines])).requestedBytes).toBe(0x60);
});

test('a string of version 3 may lack its length', async () => {
  const lines = ['v 10400 3', 'X demo', 's /bin/demo', 's main', 'i 4011 1 2', 't 1 0', 'a 8 1', '+ 0'];
  expect((await read(lines, { strict: true })).trace.typeNames).toEqual(['main']);
});

test('a command may have several lines', async () => {
  const script = ['X python -c', 's = 1', '+ 2', 'print(s)'];
  const workload = await read([TOP[0], ...script, ...TOP.slice(2), 'a 8 1', '+ 0'], { strict: true });
  expect([workload.trace.typeNames, summarise(workload).requests]).toEqual([['main'], 1]);
});

test.each([
  ['+ 1', 'no line above defines kind 1'],
  ['+ 0 1 a0', 'expected the end of the line, not "1"'],
  ['- 0x0', 'expected a kind without 0x'],
  ['a ffffffffffffffff 1', 'the size is too large'],
  ['v 10400 3', 'a second recording begins here'],
])('refuses %s', (line, message) => expect(read([...TOP, 'a 8 1', line])).rejects.toThrow(`:9: ${message}`));

test('refuses a newer file version', () =>
  expect(read(['v 20000 4', ...TOP.slice(1)])).rejects.toThrow(':1: this is file version 4'));
