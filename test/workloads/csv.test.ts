import { expect, test } from 'vitest';
import { summarise } from '../../src/workloads/summary.ts';
import { read, run } from '../support/files.ts';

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
    peakRequestedBytes: 40,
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
  await expect(read(['# format: 2', ...rows])).rejects.toThrow(':1: this is CSV format "2"');
});

test.each([
  ['allocate,b,1,', 'unknown op "allocate"'],
  ['alloc,b,,', 'the row has no size'],
  ['alloc,,1,', 'the row has no id'],
  ['alloc,b,1.5,', 'size is "1.5", not a whole number'],
  ['alloc,b,1.000,', 'size is "1.000", not a whole number'],
  ['alloc,b,-1,', 'size is "-1", not a whole number'],
  ['alloc,b,1,M_FAST', 'unknown flag "M_FAST"'],
  ['alloc,b,1,M_WAITOK|M_NOWAIT', 'M_WAITOK and M_NOWAIT exclude each other'],
  ['alloc,b,1,,024', 'the row has 5 cells, and the header 4'],
  ['store,b,1,', 'no block has had the id "b"'],
  ['alloc,"b,1,', 'a quote is never closed'],
  ['alloc,b"b,1,', 'not valid CSV'],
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
  await expect(withLast('alloc,b,two')).rejects.toThrow(':3: size is "two"');
});
