import fc from 'fast-check';
import { expect, test } from 'vitest';
import { workloadCsv } from '../../../../src/workloads/read/formats/csv/write.ts';
import { summarise } from '../../../../src/workloads/trace/summary.ts';
import { read } from '../../../support/files.ts';

const strictly = (lines) => read(lines, { strict: true });

test('cells that begin with # are read in any order of columns, and comments between them are not', () => {
  const rows = [
    { op: 'op', id: 'id', size: 'size', type: 'type', note: 'note' },
    { op: 'alloc', id: '#1', size: 10, type: '#t', note: '#' },
    { op: 'alloc', id: '#', size: 20, type: '#t', note: '#2' },
    { op: 'free', id: '#1', size: '', type: '', note: '' },
  ];
  const columns = fc.shuffledSubarray(Object.keys(rows[0]), { minLength: 5 });
  const comment = fc.constantFrom(
    '# a "comment',
    '#comment',
    '#so, and so, on, and, on',
    '# one, two, three',
    '#',
    '#id,op,size',
  );
  const property = fc.asyncProperty(
    columns,
    fc.constantFrom(',', ';', '\t', ' , '),
    comment,
    async (order, mark, note) => {
      const workload = await strictly(rows.flatMap((row) => [order.map((name) => row[name]).join(mark), note]));
      expect(summarise(workload)).toMatchObject({ requests: 2, frees: 1, requestedBytes: 30 });
      expect(workload.trace.typeNames).toEqual(['#t']);
    },
  );
  return fc.assert(property, { seed: 16, numRuns: 150 });
});

test.each([
  ['a row', ['id,op,size', 'a,alloc,1', '#1,alloc,2'], 3, /is a row; a space/],
  ['an indented row', ['id,op,size', 'a,alloc,1', '  #1,ALLOC,"2"'], 3, /is a row; a space/],
  ['a comment, with a space', ['id,op,size', 'a,alloc,1', '# b,alloc,2'], 1, /commented out/],
  ['a comment, before a number', ['size,op,id', '1,alloc,a', '#2,alloc,b'], 1, /commented out/],
])('a line that has an op is %s, and the run says so', async (_, lines, requestedBytes, assumption) => {
  const workload = await strictly(lines);
  expect([summarise(workload).requestedBytes, workload.assumptions]).toEqual([
    requestedBytes,
    [expect.stringMatching(assumption)],
  ]);
});

test('before an op, # always begins a comment', async () => {
  const workload = await strictly(['op,id,size', 'alloc,a,1', '#alloc,b,2']);
  expect([summarise(workload).requests, workload.assumptions]).toEqual([1, []]);
});

test.each(['#1,aloc,2', '#1,,2', '#1, <b>alloc</b>, 2'])('%s is not lost silently', async (row) => {
  const lines = ['id,op,size', 'a,alloc,1', row];
  expect((await read(lines)).warnings).toEqual([
    expect.stringContaining(':3: skipped a comment that looks like a row'),
  ]);
  await expect(strictly(lines)).rejects.toThrow(':3: --strict refuses');
});

test('a line inside a quoted cell is no comment, and errors keep their line numbers', async () => {
  const lines = ['op,id,size,type', '# note', 'alloc,a,1,"x', '# y"'];
  expect((await strictly(lines)).trace.typeNames).toEqual(['x\n# y']);
  await expect(read([...lines, '# note', 'alloc,b,ten,'])).rejects.toThrow(':6: size is "ten"');
});

test('convert writes no row that reads back as a comment', async () => {
  const workload = await read(['type,id,op,size', '#t,#1,alloc,10', '"# u",#2,alloc,20', '"v\n#w",#3,alloc,30']);
  const copy = await strictly([...workloadCsv(workload)].join(''));
  expect([copy.trace.typeNames, summarise(copy).requestedBytes]).toEqual([['#t', '# u', 'v\n#w'], 60]);
});
