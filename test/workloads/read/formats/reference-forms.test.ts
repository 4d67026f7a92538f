// The many ways in which tools and people write references.

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { replay } from '../../../../src/index.ts';
import { read } from '../../../support/files.ts';
import { pagesIn } from '../../../support/pages.ts';
import { REFERENCE_FORMS } from '../../../support/samples/references.ts';
import { sampleCount } from '../../../support/sizes.ts';

const TWO_COLUMNS = [
  '0 8192000',
  '3 8196096',
  '1 8200192',
  '4 8192064',
  '2 8204288',
  '5 8196160',
  '0 8192128',
  '3 8208384',
];
const NAMED_COLUMN = [
  'version,time,op,size,lbn',
  '1,100,28,4096,800',
  '1,100,2a,4096,808',
  '1,101,28,4096,800',
  '1,102,28,4096,1600',
  '1,103,2a,4096,808',
];

test.each([
  [
    'pinatrace',
    [
      '0x401130: W 0x7ffc00001ff8',
      '0x401134: R 0x601040',
      '0x401138: R 0x602040',
      '0x40113c: W 0x7ffc00001ff0',
      '0x401140: R 0x601048',
      '#eof',
    ],
    {},
    2,
    [5, 5],
  ],
  [
    'memtrace',
    [
      'Format: <data address>: <data size>, <(r)ead/(w)rite/opcode>',
      '0x401130:  5, call',
      '0x7ffc00001ff8:  8, w',
      '0x401200:  3, mov',
      '0x601040:  4, r',
      '0x401203:  1, ret',
      '0x7ffc00001ff8:  8, r',
    ],
    {},
    2,
    [6, 4],
  ],
  ['arc-lis', ['500 4 0 0', '900 2 0 1', '502 2 0 2', '7000 1 0 3', '900 2 0 4'], {}, 2, [11, 11]],
  ['columns', TWO_COLUMNS, { format: 'columns', column: 2, base: 10, unit: 'byte' }, 2, [8, 8]],
  ['columns', NAMED_COLUMN, { format: 'columns', column: 'lbn', base: 10, unit: 'page' }, 2, [5, 4]],
  ['pages', ['4100', '4200', '8200', '4300', '8300', '12300', '4400', '12400'], { unit: 'byte' }, 2, [8, 4]],
  ['read-write', ['r 40001a00', 'w 40002b10', 'r 40001a04', 'r 7fff0c20', 'w 40003000', 'r 40002b14'], {}, 2, [6, 5]],
  ['pages', ['# reference string', '1 2 3 4 1 2 5 1 2 3 4 5'], {}, 3, [12, 10]],
])(
  'a %s file has the references and the faults that LRU gives on paper: %#',
  async (format, lines, options, frames, counts) => {
    const { traceFormat, metrics } = replay(await read(lines, { ...options, strict: true }), { pager: 'lru', frames });
    expect([traceFormat, metrics['vm.references'], metrics['vm.faults']]).toEqual([format, ...counts]);
  },
);

test.each(REFERENCE_FORMS)('a form of %s is detected, and every line is recognised: %#', async (format, text) => {
  expect((await read(text, { strict: true })).format).toBe(format);
});

const hex = (address, digits = 0) => address.toString(16).padStart(digits, '0');
const view = (address, isWrite) =>
  `${isWrite ? 'write' : 'read '}        8 byte(s) @ 0x${hex(address, 16)} by PC 0x0000000000401130`;

/** Each form prints an address and a letter, which is R or W. */
const PRINTERS = [
  [(address, letter) => `${hex(address, 8)} ${letter}`],
  [(address, letter) => `${letter.toLowerCase()} ${hex(address)}`],
  [(address, letter) => `${letter}\t0X${hex(address).toUpperCase()}\t8`],
  [(address, letter) => `${letter}: 0x${hex(address)}  # a note`],
  [(address, letter) => `0x${hex(address)}, ${letter}, 4`],
  [(address, letter) => `${letter === 'W' ? 'Store' : 'Load'} ${hex(address)}`],
  [(address, letter) => `${letter} ${address}`, { base: 10 }],
  [(address, letter) => `${Math.floor(address / 4096)}:${letter}`, { base: 10, unit: 'page' }],
  [(address, letter) => `${Number(letter === 'W')} ${hex(address)}`],
  [(address, letter) => ` ${letter === 'W' ? 'M' : 'L'} ${hex(address, 8)},16`],
  [(address, letter) => `0x401130: ${letter} ${`0x${hex(address)}`.padStart(18)} 16 0x${'f0'.repeat(16)}`],
  [(address, letter) => `0x${hex(address)}:  8, ${letter.toLowerCase()}`],
  [(address, letter) => `0x401130,${letter.toLowerCase()},8,0x${hex(address)}`],
  [(address, letter) => `          17           9:      W0.T81 ${view(address, letter === 'W')}`],
  [(address, letter) => `0.25;"a;b";${letter};"${address}"`, { column: 4, base: 10, unit: 'byte' }],
  [(address, letter) => `81  ${letter} ${hex(address)}`, { column: '3', base: 16, unit: 'byte' }],
];

test('one list of references is the same in every form', () => {
  // The last digit is a letter, as some are in any real trace in hex.
  const reference = fc.tuple(
    fc.integer({ min: 2 ** 12, max: 2 ** 43 }).map((number) => 16 * number + 12),
    fc.constantFrom('R', 'W'),
  );
  const property = fc.asyncProperty(fc.array(reference, { minLength: 2, maxLength: 12 }), async (references) => {
    const pages = references.map(([address, letter]) => hex(Math.floor(address / 4096)) + (letter === 'W' ? 'W' : ''));
    for (const [print, options] of PRINTERS) {
      const lines = references.map(([address, letter]) => print(address, letter));
      expect(pagesIn(await read(lines, { ...options, strict: true })), lines[0]).toEqual(pages);
    }
  });
  return fc.assert(property, { numRuns: sampleCount(12), seed: 1 });
});

test('decimal addresses of 64 bits are exact', async () => {
  const addresses = [2n ** 64n - 1n, 2n ** 64n - 4096n, 2n ** 64n - 4097n].map(String);
  const [first, second, third] = pagesIn(await read(addresses, { unit: 'byte' }));
  expect([first === second, second === third]).toEqual([true, false]);
  await expect(read([...addresses, String(2n ** 64n)], { unit: 'byte' })).rejects.toThrow(
    ':4: expected one address in decimal',
  );
});

test('a null pointer in a pinatrace is page zero', async () => {
  expect(pagesIn(await read(['0x401130: R 0x601040', '0x401134: R (nil)']))).toEqual(['601', '0']);
});

test.each([
  ['pinatrace', ['0x401130: R 0x601040; TID: 7']],
  ['read-write', ['0x601040 R', '0x401130 R 601040']],
])('further fields in a %s file are refused, unless the format is named', async (format, lines) => {
  await expect(read(lines)).rejects.toThrow(`--format ${format} ignores further fields`);
  const { trace, assumptions } = await read(lines, { format });
  expect(trace.references.count).toBe(lines.length);
  expect(assumptions).toContain('the further fields of a line do not matter');
});

test.each([
  ['load-store', ['l 0x601040 1', 's 0x602040 1 1 100']],
  ['lackey', [' L 00601040,4', ' S 00602040,4 miss']],
  ['dinero', ['r 60104c 4', 'w 60204c 7ffa0000']],
])('further fields in a %s file get a warning, unless the format is named', async (format, lines) => {
  const workload = await read(lines);
  expect(pagesIn(workload)).toEqual(['601', '602W']);
  expect(workload.warnings).toEqual([expect.stringContaining(':2: ignored the further fields')]);
  expect((await read(lines, { format })).warnings).toEqual([]);
});

describe("DynamoRIO's view", () => {
  test('has fetches, reads and writes, and skips its other records', async () => {
    const workload = await read(
      [
        '        1: T812 <marker: timestamp 13200000000000000>',
        '        2: T812 ifetch       8 byte(s) @ 0x0000000000401130 48 89 94 24 50 02 00 mov    %rdx, 0x00000250(%rsp)',
        '        2: T812                                             00',
        `        3: T812 ${view(0x602000, true)}`,
        '        4: T812 pref-w-L3-NT 8 byte(s) @ 0x0000000000700000 by PC 0x0000000000401130',
        '        5: T812 dflush      64 byte(s) @ 0x0000000000700000 by PC 0x0000000000401130',
        '------------------------------------------------------------',
        `        6: T813 ${view(0x603000, false)}`,
        '        7: T813 <thread 813 exited>',
        'View tool results:',
        '              1 : total instructions',
      ],
      { strict: true },
    );
    expect(pagesIn(workload)).toEqual(['401', '602W', '603']);
    expect(workload.assumptions).toEqual([expect.stringContaining('prefetch'), expect.stringContaining('one process')]);
  });

  test('had instructions without a kind, and at first without a thread', async () => {
    const lines = [
      '<marker: tid 812 on core 1>',
      '  0x0000000000401130  55      push   %rbp',
      'T812   0x0000000000402130  d503201f   nop',
    ];
    expect(pagesIn(await read(lines, { strict: true }))).toEqual(['401', '402']);
  });

  test('warns that several workloads share the addresses', async () => {
    const { warnings } = await read([0, 1].map((workload) => `  7  3: W${workload}.T812 ${view(0x602000, false)}`));
    expect(warnings).toEqual([expect.stringContaining(':2: the addresses of several workloads')]);
  });
});

test.each([
  ['9 4000000000 0 2', ':3: a request for 4,000,000,000 pages is over the limit'],
  ['4503599627370495 2 0 2', ':3: the page numbers of this request pass 2^52'],
  ['9 1 0', ':3: expected the number of a request, not the end of the line'],
])("ARC's line %j is refused", (line, message) => expect(read(['5 1 0 0', '6 1 0 1', line])).rejects.toThrow(message));

test.each([
  [['7,0,1,2,0,3'], '7 0 1 2 0 3'],
  [['7, 0, 1'], '7 0 1'],
  [['Reference string: 7, 0, 1, 2,', '  0, 3, 7.'], '7 0 1 2 0 3 7'],
  [['pages = [7, 0, 1, 2, 0]'], '7 0 1 2 0'],
  [['1 2 3 4 1 2', '5 1 2 3 4 5'], '1 2 3 4 1 2 5 1 2 3 4 5'],
  [['0x1000 0x2004 0x1008 0x5000 0x2000'], '1 2 1 5 2'],
  [['A B G A b'], '41 42 47 41 62'],
])('the reference string %j is read', async (lines, pages) => {
  expect(pagesIn(await read(lines, { strict: true })).join(' ')).toBe(pages);
});

test('a reference string may be longer than the part that is searched for a format', async () => {
  expect((await read([Array.from({ length: 200_000 }, (_, page) => page).join(' ')])).trace.references.count).toBe(
    200_000,
  );
});

test('a slip in a reference string is refused at its line', () =>
  expect(read(['1 2 3 4 1 2 5', '1 2 O 4'])).rejects.toThrow(
    ':2: expected each word to be one page number in decimal, not "O"',
  ));

test('a sentence that begins like a reference is skipped with a warning', async () => {
  const workload = await read(['0x401000 R', 'I am a program', 'Write failed: 2', '0x402000 W']);
  expect([pagesIn(workload), workload.warnings]).toEqual([['401', '402W'], [expect.stringContaining(':2: skipped')]]);
});
