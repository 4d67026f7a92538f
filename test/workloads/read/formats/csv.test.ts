import { expect, test } from 'vitest';
import { workloadCsv } from '../../../../src/workloads/read/formats/csv/write.ts';
import { summarise } from '../../../../src/workloads/trace/summary.ts';
import { read, run } from '../../../support/files.ts';

test.each([
  ['op,id,size', 'alloc,a,10', 'realloc,a,30', 'free,a,'],
  ['size,note,id,op', '10,"x, y",a,alloc', '0x1e,,a,realloc', ',,a,free'],
  ['"OP";"Id";"Size"', 'ALLOC; a ;10', ';;', 'realloc;a;30', 'free;a'],
  ['My trace', '', 'op\tid\tsize', 'alloc\ta\t10', '# a comment', 'realloc\ta\t30', 'free\ta\t'],
])('reads the same calls under %j', async (...lines) => {
  expect(summarise(await read(lines))).toMatchObject({
    requests: 2,
    frees: 2,
    requestedBytes: 40,
    peakRequestedBytes: 30,
  });
});

test('a realloc keeps its type, and a request with none is temp', async () => {
  const { tables } = await run(['op,id,size,type', 'alloc,a,10,mbuf', 'realloc,a,20,', 'alloc,b,1,']);
  expect(Object.fromEntries(tables.types.map(({ type, requests }) => [type, requests]))).toEqual({ mbuf: 2, temp: 1 });
});

test('M_WAITOK without M_CANFAIL is a failure, and a panic only under DIAGNOSTIC', async () => {
  const lines = ['op,id,size,flags', 'alloc,a,9999999999,M_NOWAIT|M_ZERO', 'alloc,b,9999999999,waitok'];
  expect((await run(lines)).metrics['alloc.failures']).toBe(2);
  expect((await run(lines, { diagnostic: true })).error.message).toContain(':3: panic: malloc: allocation too large');
});

test('it is synthetic unless it, or the caller, says otherwise', async () => {
  const rows = ['op,id,size', 'alloc,a,1'];
  expect((await read(rows)).origin).toBe('synthetic');
  expect((await read(['# format: 1', '# origin: recorded', ...rows])).origin).toBe('recorded');
  expect((await read(rows, { origin: 'recorded' })).origin).toBe('recorded');
  await expect(read(['# format: 3', ...rows])).rejects.toThrow(':1: this is CSV format "3"');
});

test.each([
  ['allocate,b,1,', 'unknown op "allocate"'],
  ['alloc,b,,', 'the row has no size'],
  ['alloc,,1,', 'the row has no id'],
  ['alloc,b,1.5,', 'size is "1.5", not a whole number'],
  ['alloc,b,1.000,', 'size is "1.000", which may have a fraction or a mark between thousands'],
  ['alloc,b,-1,', 'size is "-1", not a whole number'],
  ['alloc,b,1,M_FAST', 'unknown flag "M_FAST"'],
  ['alloc,b,1,M_WAITOK|M_NOWAIT', 'M_WAITOK and M_NOWAIT exclude each other'],
  ['alloc,b,1,,024', 'the row has 5 cells, and the header 4'],
  ['store,b,1,', 'no block has had the id "b"'],
  ['alloc,"b,1,', 'a quote is never closed'],
  ['alloc,b"b,1,', 'not valid CSV: a cell has a quote in it'],
])('refuses %s', async (row, cause) => {
  const lines = ['# title', 'op,id,size,flags', '', 'alloc,a,1,', row];
  await expect(read(lines)).rejects.toThrow(`:5: ${cause}`);
  await expect(read([...lines, 'free,a,,'])).rejects.toThrow(`:5: ${cause}`);
});

test('with no line end, a last row is read if it is whole, left out if it is cut, and refused if it is wrong', async () => {
  const withLast = (row) => read(`op,id,size\nalloc,a,1\n${row}`);
  expect((await withLast('alloc,b,2')).warnings).toEqual([]);
  for (const cut of ['all', 'alloc,b,', 'alloc,"b']) {
    expect((await withLast(cut)).warnings).toEqual([expect.stringContaining(':3: the last line is cut short')]);
  }
  expect((await withLast('free,a')).warnings).toEqual([expect.stringContaining(':3: the last line has no line end')]);
  await expect(withLast('alloc,b,two')).rejects.toThrow(':3: size is "two"');
});

test('process and signal ops, with rows of different processes in any order', async () => {
  const { metrics, tables } = await run(
    [
      'pid,op,child,path,status,target,signal,action,duration_us,result',
      '2,exec,,/bin/worker',
      '2,sleep,,,,,,,1000',
      '2,kill,,,,1,USR1',
      '2,exit,,,3',
      '1,sigaction,,,,,SIGUSR1,handler,500',
      '1,fork,2',
      '1,wait,2,,,,,,,2 exited 3',
      '1,exit',
    ],
    { machine: 'ideal' },
  );
  expect(metrics).toMatchObject({
    'proc.exits': 2,
    'signal.caught': 1,
    'fidelity.agreement': 1,
    'run.elapsedUs': 1500,
  });
  expect(tables.commands.map(({ command }) => command)).toContain('worker');
});

test('a request sleeps at its limit until another process frees, and fails if none will', async () => {
  const lines = [
    'pid,op,id,size,duration_us,target,signal',
    '1,alloc,a,64',
    '1,sleep,,,900',
    '1,free,a',
    '1,pause',
    '2,alloc,b,64',
    '2,alloc,c,64',
    '2,kill,,,,1,TERM',
  ];
  const { metrics } = await run(lines, { machine: 'ideal', typeLimits: { temp: 64 } });
  expect(metrics).toMatchObject({ 'alloc.requests': 3, 'alloc.failures': 1, 'alloc.sleeps': 2, 'run.elapsedUs': 900 });
});

test.each([
  [['1,fork,2', '1,fork,2'], ':3: process 2 was already created at line 2'],
  [['1,fork,2', '2,fork,1'], 'its own ancestor'],
  [['1,exit', '1,fork,2'], ':3: this process has already made its exit, at line 2'],
  [['1,fork'], ':2: the row has no child'],
  [['1,fork,2', ',exit'], ':3: the row has no pid'],
  [['1,sigaction,,SIGBOGUS'], ':2: unknown signal "SIGBOGUS"'],
  [['1,sigaction,,INT,ignor'], ':2: action is "ignor"'],
  [['1,after,,,,x'], ':2: no row has the label "x"'],
])('refuses %j', async (rows, message) => {
  await expect(read(['pid,op,child,signal,action,id', ...rows])).rejects.toThrow(message);
});

test('a name that looks like a formula is written as text, and read back as it was', async () => {
  const text = [...workloadCsv(await read(['op,id,size,type', 'alloc,a,1,=1+1']))].join('');
  expect([text.includes("'=1+1"), (await read(text)).trace.typeNames]).toEqual([true, ['=1+1']]);
});

test.each(['Duration Us', 'durationUs', 'duration-us', 'Duration (µs)'])('a column may be headed %s', async (head) => {
  expect((await run([`op,${head}`, 'sleep,5'])).metrics['run.elapsedUs']).toBe(5);
});

test("a spreadsheet's error in the first column is not taken for a comment", () =>
  expect(read(['pid,op', '# a comment', '1,exit', '#N/A,exit'])).rejects.toThrow(
    ":4: the row begins with a spreadsheet's error, #N/A",
  ));

/** In microseconds, on a machine where nothing else takes time. */
const slept = async (delimiter, cells, options?) => {
  const rows = ['op', ...cells.map(() => 'sleep')].map(
    (op, at) => `${op}${delimiter}"${['duration_us', ...cells][at]}"`,
  );
  const [{ durationNs }] = (await read(rows, options)).trace.batches;
  return cells.reduce((sum, _, row) => sum + durationNs[row], 0) / 1000;
};

test.each([
  [';', ['12,5'], 12.5],
  [',', ['12,5'], 12.5],
  [';', ['0,125'], 0.125],
  [';', ['1.234,5', '1\u00a0000', "2'000"], 4234.5],
  [',', ['1,234.5', '1,000,000'], 1_001_234.5],
  [';', ['1,25E+02', '1e3'], 1125],
  [',', ['1.234'], 1.234],
  [';', ['1.234', '0,5'], 1234.5],
  [';', ['0.5', '1.234'], 1.734],
  ['\t', ['1,234', '2,5'], 3.734],
  [';', ['1.234'], 1234, { decimal: 'comma' }],
  [';', ['1.234'], 1.234, { decimal: 'point' }],
  [',', ['1,234'], 1234, { decimal: 'point' }],
])('between %j, the times %j add up to %d', async (delimiter, cells, sum, options?) => {
  expect(await slept(delimiter, cells, options)).toBe(sum);
});

test.each([
  [';', ['1.234'], undefined],
  [',', ['1,234'], undefined],
  [';', ['1,234', '0.5', '0,5'], undefined],
  [';', ['0,5'], { decimal: 'point' }],
])('between %j, the times %j need --decimal', (delimiter, cells, options) =>
  expect(slept(delimiter, cells, options)).rejects.toThrow(/:2: duration_us is .*--decimal comma/),
);

test('a whole number may have a point or an exponent, unless a spreadsheet has dropped digits', async () => {
  const sizes = (...cells) => read(['op;id;size', ...cells.map((cell, id) => `alloc;${id};${cell}`)]);
  expect(summarise(await sizes('1.28E+02', '12.0', '1e3', '2,0')).requestedBytes).toBe(128 + 12 + 1000 + 2);
  await expect(sizes('1.285E+02')).rejects.toThrow(':2: size is "1.285E+02", not a whole number');
  await expect(sizes('1,40737E+14')).rejects.toThrow('may have rounded');
  await expect(read(['op,id,size', 'alloc,1.40737E+14,1'])).rejects.toThrow('may have rounded');
  await expect(read(['op,address', 'load,7e1'])).rejects.toThrow('or with 0x');
});

test('an id is the same however its accent is stored', async () => {
  expect(summarise(await read(['op,id,size', 'alloc,\u00e9,1', 'free,e\u0301,'])).frees).toBe(1);
});

test('what a spreadsheet makes of the lines above the header is understood', async () => {
  const lines = ['sep=;', '"# Origin: Recorded";;', ';;', 'note;\top;id;size;note', ';\talloc;a;1;'];
  expect(await read(lines, { strict: true })).toMatchObject({ origin: 'recorded' });
});

test('a column that is nearly one of ours gets a warning, and others get none', async () => {
  const { warnings } = await read(['pid,op,time_ms,remark', '1,start,5,x', '1,exit,,']);
  expect(warnings).toEqual([expect.stringContaining(':1: a column is ignored: "time_ms", which is not "time_us"')]);
});

test.each([
  ['machine: vaks', ':2: unknown machine "vaks"'],
  ['memory: 2G', ':2: vax takes 1 KiB to 1 GiB of memory'],
  ['tables: round', ':2: the tables are "round"'],
])('a wrong default is located: %s', (setting, message) =>
  expect(read(['# default-machine: VAX', `# default-${setting}`, 'op,id,size', 'alloc,a,1'])).rejects.toThrow(message),
);

test('a row that lacks a column gets an error that suggests the misspelt heading', () =>
  expect(read(['op,duration_ms', 'compute,5'])).rejects.toThrow(
    ':2: the row has no duration_us; the column "duration_ms"',
  ));
