// A file of bare numbers is read only if its meaning is sure. Otherwise the message gives the flags for each reading.

import { expect, test } from 'vitest';
import { REFERENCE_FORMATS } from '../../../../src/workloads/read/formats/references/index.ts';
import { read } from '../../../support/files.ts';
import { times } from '../../../support/kernel.ts';
import { pagesIn } from '../../../support/pages.ts';

/** Numbers of seven digits that follow no pattern. */
const scattered = (index) => 1_000_003 + (((index + 1) ** 3 * 7919) % 8_999_993);

const DOUBTFUL = [
  [
    'process ids',
    ['0 8192000', '3 8196096', '1 8200192', '4 8192064', '2 8204288', '5 8196160'],
    'not just 0, 1 and 2; --format dinero --base 16 (or 10) reads a kind of access and an address, or --format columns --column 2 --base 10 --unit byte',
  ],
  ['a process id above 5', [...times(9, () => '1 7ffa0'), '9 7ffb0'], 'not just 0, 1 and 2'],
  ['no reads', times(60, (index) => `${1 + (index % 2)} 7ffa${index}`), 'no 0 for a read'],
  [
    'labels and decimal numbers',
    times(12, (index) => `${index % 3} ${scattered(index)}`),
    'second column has no letters',
  ],
  ['labels and a base that matters', ['0 51234', '1 52917', '0 73856', '2 98761', '0 24589'], 'has no letters'],
  ['a letter last, and a base that matters', ['1234 R', '2345 W', '1278 R', '3456 R', '4567 W'], 'unlikely in hex'],
  ['labels, years and names', ['0 1990 Smith', '1 2004 Jones', '2 2011 Brown'], 'further fields'],
  ['labels and measurements', ['0 2000 10.5', '1 2001 3.25', '2 2002 7.5'], 'further fields'],
  ['a letter in a third column', ['0 7ffa0', '1 7ffa0 R', '2 7ffb0 W'], 'further fields'],
  ['a process id first, and short addresses', ['4711 R 60a0', '4712 W 70b0'], 'such as 60a0, looks like an address'],
  ['a size before the address', ['R 4 0x6010', 'W 8 0x7020'], '--column 3 --base 16 --unit byte'],
  ['a size between colons', ['R:4:60a0', 'W:a:70b0'], 'looks like an address'],
  ["an instruction's address first", ['0x401130 R 0x601040', '0x401134 W 0x602040'], '--column 3 --base 16'],
  ['three small numbers', ['1 2 3'], '--format pages'],
  ['letters and small numbers', ['1 R', '2 W', '3 R'], '--unit page'],
  ['letters and a few decimal numbers', times(4, (index) => `R ${scattered(index)}`), '--base 10 --unit byte'],
  ['a letter first, and a base that matters', ['R 4100', 'W 5200', 'R 9000'], 'could be hex or decimal'],
  ['a few short lines of small numbers', ['1 2 3', '4 1 2', '5 1 2'], '--format pages'],
  ['letters and numbers that are round in decimal', ['R 4096', 'W 8192', 'R 12288'], 'numbers are decimal'],
  ['letters and many decimal numbers', times(40, (index) => `W ${scattered(index)}`), 'are decimal; --unit byte'],
  ['zeros on the left', ['00401000', '00602000', '00401004', '00603000', '00401008'], '--base 16 --unit byte'],
  ['small numbers in hex', ['1f', '2a', '3', '1f', '4b'], '--unit page'],
  ['one number in hex among decimal ones', ['5001', '5002', '5e03', '5004', '5001'], 'such as 5e03'],
  ['four columns', ['10 3 7 9', '11 4 7 2', '12 5 7 4'], '--format arc-lis'],
  ['a count in the last column that starts late', ['10 3 7 5', '11 4 7 6', '12 5 7 7'], '--format arc-lis'],
  ['five columns', ['1 100 28 4096 800', '2 101 28 4096 808', '3 102 29 512 800'], '--format pages reads every number'],
  ['a tall table of small numbers', times(6, (row) => times(5, (place) => (row + place) % 4).join(' ')), '--column'],
  ['a count above a reference string', ['3', '7 0 1 2 0 3 0 4'], '--format pages'],
  ['a count below a reference string', ['7 0 1 2 0 3 0 1 7 2', '3'], '--format pages'],
];

test.each(DOUBTFUL)('a file with %s is asked about', (_name, lines, message) =>
  expect(read(lines)).rejects.toThrow(message),
);

test.each(DOUBTFUL)('each set of flags that is proposed for a file with %s reads it', async (_name, lines) => {
  const { message } = await read(lines).catch((error) => error);
  // The other likely columns are named without the rest of their flags.
  const proposals = message.split('; the references could also')[0].match(/(?:--\w+ [\w-]+ ?)+/g);
  for (const flags of proposals) {
    const pairs = [...flags.matchAll(/--(\w+) ([\w-]+)/g)].map(([, name, value]) => [name, Number(value) || value]);
    expect((await read(lines, Object.fromEntries(pairs))).trace.references.count, flags).toBeGreaterThan(0);
  }
});

test.each([
  [['2 401000', '1 7ff000d38'], {}, '401 7ff000W', []],
  [['2 401000', '0 602000'], {}, '401 602', ['the numbers are hex']],
  [times(5, (index) => `0040${index}${index}97 R`), {}, '400 401 402 403 404', ['the numbers are hex']],
  [['R 1000', 'W 2000'], {}, '1 2W', ['the numbers are hex']],
  [['R 401000', 'W 602000'], {}, '401 602W', ['the numbers are hex']],
  [['4100 R', '5200 W', '9000 R'], {}, '4 5W 9', ['the numbers are hex']],
  [['1 R', '2 W', '3 R'], { unit: 'page' }, '1 2W 3', []],
  [['9 R', '10 W', '11 R'], { unit: 'page' }, '9 aW b', []],
  [['100 R', '200 W'], { base: 16 }, '0 0W', ['the address of a byte']],
  [['0 51234', '1 52917', '0 73856', '2 98761', '0 24589'], { unit: 'page' }, 'c822 ceb5W 12080 181c9 600d', []],
  [['12345678 R', '87654321 W', '11223344 R'], {}, '12345 87654W 11223', ['the numbers are hex']],
  [['l 12345678 1', 's 23456781 1', 'l 34567812 3'], {}, '12345 23456W 34567', ['the numbers are hex']],
  [['2 408974', '0 10019394', '2 408978', '1 10019388'], {}, '408 10019 408 10019W', ['the numbers are hex']],
  [['r 0x7ffa0 0x1000', 'w 0x8ffa0 0x2000'], {}, '7f 8fW', []],
  [['7ffa0 R 0x1c', '8ffa0 W 0x1c'], {}, '7f 8fW', []],
  [['2 401000', '4 0', '0 602000'], {}, '401 602', []],
  [times(60, () => '1 7ffa0'), {}, times(60, () => '7fW').join(' '), ['1 for a write']],
  [['2 401000 fetch', '1 602004 write y'], {}, '401 602W', ['are a comment']],
  [['2 0 the first fetch', '1 70f60888 // a write'], {}, '0 70f60W', ['are a comment']],
  [['0 7ffa0 4 a read', '1 8ffa0 4 17'], {}, '7f 8fW', ['are a comment']],
  [['0 7ffa0 R', '1 8ffa0 W'], {}, '7f 8fW', ['are a comment']],
  [['r 7ffa0 4 a read', 'w 8ffa0 4'], {}, '7f 8fW', ['are a comment']],
  [['0 1990 Smith', '1 2004 Jones'], { base: 16 }, '1 2W', ['are a comment']],
  [['00001', '00002', '00010'], {}, '1 2 a', ['a bare number is a page number']],
  [['R 4096', 'W 8192', 'R 12288'], { unit: 'byte' }, '1 2W 3', ['the numbers are decimal']],
  [['R 4096', 'W 8192', 'R 12288'], { base: 16 }, '4 8W 12', []],
  [['0 4096', '1 8192', '2 12288'], { base: 10 }, '1 2W 3', []],
  [['0 4096', '1 8192', '2 12288'], { format: 'dinero' }, '4 8W 12', ['the numbers are hex']],
  [['00401000', '00602000'], { base: 16 }, '401 602', ['the address of a byte']],
  [['0041f7a0', '13f5e2c0'], {}, '41f 13f5e', ['the address of a byte']],
  [['1f', '2a'], { unit: 'page' }, '1f 2a', []],
  [['001', '002', '010'], {}, '1 2 a', ['a bare number is a page number']],
  [['10 3 7 9', '11 1 7 2'], { format: 'arc-lis' }, 'a b c b', ['a count of pages']],
  [['10 2 0 500', '11 1 0 501', '20 1 0 502'], {}, 'a b b 14', []],
  [['1 2', '3 4'], { format: 'pages' }, '1 2 3 4', ['every number on a line']],
])('%j with %j is read, and the assumptions are stated', async (lines, options, pages, assumed) => {
  const workload = await read(lines, options);
  expect(pagesIn(workload).join(' ')).toBe(pages);
  for (const assumption of assumed) expect(workload.assumptions.join()).toContain(assumption);
});

test('many aligned numbers without a letter are decimal addresses', async () => {
  const addresses = times(40, (index) => 8 * scattered(index));
  const workload = await read(addresses.map((address) => `R ${address}`));
  expect(pagesIn(workload)).toEqual(addresses.map((address) => (address >> 12).toString(16)));
  expect(workload.assumptions).toContain('the numbers are decimal; --base 16 reads hex');
});

test.each([
  ['pages', (index) => `${1000 + index}000`],
  ['pages, but for one', (index) => `${1000 + index}${index === 7 ? '008' : '000'}`],
  ['one offset in each page', (index) => `${1 + index}004`],
  ['lines of a cache', (index) => `${40_000 + index}00`],
])('addresses without a letter that end alike stay hex: %s', async (_, address) => {
  const pages = times(400, (index) => address(index).slice(0, -3));
  expect(pagesIn(await read(times(400, (index) => `${address(index)} R`)))).toEqual(pages);
  expect(pagesIn(await read(times(400, (index) => `0 ${address(index)}`)))).toEqual(pages);
});

test('a column of addresses that are round in hex is not taken for decimal', async () => {
  const lines = ['time,address', ...times(4, (index) => `${index},${401 + index}000`)];
  await expect(read(lines, { column: 'address' })).rejects.toThrow('give --base 16 or --base 10');
  expect(pagesIn(await read(lines, { column: 'address', base: 16 }))).toEqual(['401', '402', '403', '404']);
});

test('nothing is assumed that the options say', async () => {
  expect((await read(['4100', '8200'], { base: 10, unit: 'byte' })).assumptions).toEqual([]);
});

test('one damaged line does not turn page numbers into hex', () =>
  expect(read([...times(99, scattered), '12a4'])).rejects.toThrow(':100: expected one page number in decimal'));

test.each([
  ['0', '4', '8', '0', 'a 0 16', 'r 0 32', 'r 1024 4096', 'f 0'],
  [
    'v 10400 3',
    'I 1000 100000',
    's 4 main',
    's 1 0',
    's add',
    'i 401136 1 2',
    'i 7f3a10 2',
    't 1 0',
    'a 40 1',
    '+ 0',
    'c a',
    'R 1f4',
  ],
  ['= Start', '+ 0x55d0c0de12a0 0x10', '- 0x55d0c0de12a0'],
  ['1 3600 0 30 1 -1 -1 1 60 -1 1 3 1 -1 1 -1 -1 -1'],
  ['1 100012 init CALL getpid'],
])('no signature of references matches the log that begins with %j', (...lines) => {
  const claiming = REFERENCE_FORMATS.filter(({ signature }) => signature.test(`${lines.join('\n')}\n`));
  expect(claiming.map(({ name }) => name)).toEqual([]);
});
