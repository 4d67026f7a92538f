// Tables of references, read by the column that the user names.

import { describe, expect, test } from 'vitest';
import { parseRun } from '../../../../src/batch/queue/runner.ts';
import { readSuite } from '../../../../src/batch/suite/suite.ts';
import { tableAdvice } from '../../../../src/workloads/read/formats/references/table-advice.ts';
import { fileWith, read } from '../../../support/files.ts';
import { times } from '../../../support/kernel.ts';
import { pagesIn } from '../../../support/pages.ts';

const MSR = ['128166372000000001,web,0,Write,8192,4096,26', '128166372000000002,web,0,Read,20480,512,113'];
const SPC = ['0,303,3584,w,0.000000', '1,16,512,R,0.004000'];
const TWITTER = ['0,q:1:8WT,17,213,4,get,0', '0,z:44:xy,17,0,4,set,60', '1,q:1:8WT,17,213,5,get,0'];
const BLOCKS = ['time,size,lbn', '100,512,10', '101,512,11'];

test.each([
  ["MSR Cambridge's", MSR, { column: 5, unit: 'byte' }, '2W 5'],
  ["the SPC's", SPC, { column: 2 }, '12fW 10'],
  ["Twitter's keys", TWITTER, { column: 2 }, '0 1 0'],
  ['a header, and a number', BLOCKS, { column: 3 }, 'a b'],
  ['a name in another case', ['Time;Page No', '0,5;10', '1,5;11'], { column: 'page_no' }, 'a b'],
  [
    'a header in a comment',
    ['# made by hand', '# time, object, size', '0, 10, 5', '0, 11, 5'],
    { column: 'object' },
    'a b',
  ],
  ['a header above nothing but words', ['user,key', 'ann,x', 'bob,y', 'ann,x'], { column: 'key' }, '0 1 0'],
  ['quoted cells', ['"a ""b"", c","page"', '"x, y","10"', '"z",  "11" '], { column: 'page' }, 'a b'],
  ['tabs and an empty cell', ['a b\t\t10', 'c\t7\t11'], { column: 3 }, 'a b'],
  ['tabs that align the cells', ['1\t\t10', '123456789\t11', '2\t\t12'], { column: 2 }, 'a b c'],
  ['comments and empty rows', ['; one', '% two', '// three', '1,10,', ',,', '2,11,'], { column: 2 }, 'a b'],
  ['comments after the cells', ['1 10 # the first', '2 11'], { column: 2 }, 'a b'],
  ['a header that comes again', [...BLOCKS, ...BLOCKS], { column: 'lbn' }, 'a b a b'],
  ['a first row that lacks a number', ['n/a,512,10', '101,512,11', '102,512,12'], { column: 3 }, 'a b c'],
  ['addresses, by their heading', ['pid address', '1 4100', '1 8200'], { column: 2 }, '1 2'],
  ['addresses, by their hex', ['1 7ffa000', '1 0x401000'], { column: 2 }, '7ffa 401'],
  ['one column', ['page', '10', '11'], { format: 'columns' }, 'a b'],
])('a table is read: %s', async (_name, lines, options, pages) => {
  const workload = await read(lines, { ...options, strict: true });
  expect([workload.format, pagesIn(workload).join(' ')]).toEqual(['columns', pages]);
});

test.each([
  [MSR, { column: 5, base: 10, unit: 'byte' }, ['column 4 tells writes from reads']],
  [BLOCKS, { column: 3 }, ['a bare number is a page number', 'each is a read']],
  [TWITTER, { column: 2 }, ['each different text in column 2', 'each is a read']],
])('what a table does not say is stated: %#', async (lines, options, assumed) => {
  expect((await read(lines, options)).assumptions).toEqual(assumed.map((text) => expect.stringContaining(text)));
});

test.each([
  [['Trace of day 2', ...BLOCKS], 'a b', ':1: skipped a line that is not recognised'],
  [[...BLOCKS, 'Total,1024,21'], 'a b', ':4: skipped a line that is not recognised'],
  [[...BLOCKS, '#102,512,12'], 'a b', ':4: skipped a comment that could be a row'],
  [[...BLOCKS, '102,512,12', '103,1,024,13'], 'a b c 18', ':5: a row does not have the usual 3 cells'],
])('a suspect line gets a warning: %#', async (lines, pages, warning) => {
  const workload = await read(lines, { column: 3 });
  expect([pagesIn(workload).join(' '), workload.warnings]).toEqual([pages, [expect.stringContaining(warning)]]);
});

test('a last row that is cut inside its column is left out', async () => {
  const workload = await read('1,1000,5\n2,2000,5\n3,30', { column: 2, unit: 'page' });
  expect([pagesIn(workload), workload.warnings]).toEqual([['3e8', '7d0'], [expect.stringContaining('cut short')]]);
});

test.each([
  [
    BLOCKS,
    { format: 'columns' },
    '--column must say which of the 3 columns holds the references; --format columns --column lbn',
  ],
  [BLOCKS, { column: 4 }, 'there is no column 4'],
  [BLOCKS, { column: 'lba' }, 'no column is named "lba"; did you mean "lbn"?'],
  [SPC, { column: 'lba' }, 'no header names a column "lba"'],
  [['id,id', '1,2'], { column: 'id' }, 'give --column 1 or --column 2'],
  [SPC, { column: 5 }, ':1: expected one page number in decimal in column 5, not "0.000000"'],
  [TWITTER, { column: 2, unit: 'byte' }, ':1: expected one address'],
  [[...BLOCKS, '102,512'], { column: 3 }, ':4: the row has nothing in column 3'],
  [[...BLOCKS, '102,"512,12'], { column: 3 }, ':4: a quote is not closed'],
  [times(8, (index) => `7,${512 * index}`), { column: 2 }, 'give --unit byte or --unit page'],
  [['7,00401000', '7,00602000'], { column: 2, unit: 'byte' }, 'give --base 16 or --base 10'],
  [BLOCKS, { column: 0 }, 'the column is "0", not a number from 1 or a name'],
  [BLOCKS, { column: '' }, 'the column is ""'],
  [BLOCKS, { column: 3, base: 8 }, 'the base is "8", not 10 or 16'],
  [BLOCKS, { column: 3, unit: 'sector' }, 'the unit is "sector", not byte or page'],
  [['I  00401000,3'], { unit: 'page' }, '--unit does not apply to the format lackey'],
  [['op,page', 'load,1'], { base: 16 }, '--base does not apply to the format csv'],
  [['1', '2'], { format: 'pages', column: 1 }, '--column does not apply to the format pages'],
])('%j with %j is refused', (lines, options, message) => expect(read(lines, options)).rejects.toThrow(message));

describe('the advice for a table', () => {
  const adviceFor = (lines) => tableAdvice(`${lines.join('\n')}\n`);

  test.each([
    [MSR, 'MSR Cambridge, which --format columns --column 5 --base 10 --unit byte'],
    [SPC, 'SPC, which --format columns --column 2 --base 10 --unit page'],
    [TWITTER, "Twitter's, which --format columns --column 2 reads"],
    [BLOCKS, '--column lbn --base 10 --unit page'],
    [times(9, (index) => `${1e9 + index} x 7ffa${(index * 5) % 9}0 4`), '--column 3 --base 16 --unit byte'],
  ])('names the likely column: %#', (lines, advice) => expect(adviceFor(lines)).toContain(advice));

  test.each([[['Dear diary,', 'it rained for 2 days.']], [['name,colour', 'x,red', 'y,blue']], [['1,2']]])(
    'is not given for %j',
    (lines) => expect(adviceFor(lines)).toBeUndefined(),
  );
});

describe('the options', () => {
  const options = { column: 3, base: 10, unit: 'page' };

  test('are kept as the flags that read the file again', async () => {
    expect((await read(BLOCKS, options)).readWith.join(' ')).toBe('--column 3 --base 10 --unit page');
  });

  test("are keys of a suite's workload", async () => {
    const workloads = [{ file: fileWith(BLOCKS), ...options }];
    const { runs } = await readSuite(fileWith(JSON.stringify({ kreplay: 'suite', format: 1, workloads })));
    expect(runs[0].source).toMatchObject({ ...options, header: { format: 'columns' } });
  });

  test("reach a queue's workers", () => {
    const hash = '0'.repeat(64);
    const trace = { hash, files: [{ hash }], name: 'blocks.csv', ...options };
    expect(parseRun({ trace, options: {} }).trace).toEqual(trace);
  });
});
