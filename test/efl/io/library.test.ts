import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseFormat } from '../../../src/efl/io/format.ts';
import { IoLibrary } from '../../../src/efl/io/library.ts';
import { IoHarness } from '../../support/efl-io.ts';

const typed = (kind) => (value) => ({ type: { kind }, value });
const [integer, real, double, complex] = ['integer', 'real', 'longReal', 'complex'].map(typed);
const text = (value) => ({ type: { kind: 'character', length: value.length }, value });
const formatted = (format, ...items) => ({ format, items });
const variable = (kind, length) => ({ type: { kind, length }, memory: Buffer.alloc(length) });
const [one, two, three] = [1, 2, 3].map(integer);

function written(...items) {
  const harness = new IoHarness();
  expect(harness.run('write', 6, ...items)).toBe(0);
  return harness.output;
}

describe('a wrong format', () => {
  test.each([
    ['i', '"i" needs a positive width'],
    ['f8', '"f8" needs a point and a number of digits'],
    ['i3.4', '"i3.4" has more digits than its width'],
    ['2(i3', 'a right parenthesis is missing'],
    ['i3)', 'a right parenthesis has no left one'],
    ['()', 'a group is empty'],
    ['i3,,i3', 'a comma must stand between two descriptors'],
    ['0i3', 'a count must be positive'],
    ['-2i3', 'only a scale factor may have a sign'],
    ['p', '"p" needs a scale factor before it'],
    ['5hab', '"5h" has too few characters after it'],
    ["'ab", 'a string has no closing quote'],
    ['2t5', '"t" takes no count before it'],
    ['q', '"q" is no edit descriptor'],
    ['7', 'a number has no descriptor after it'],
    ['i99999999999', 'a number is above the limit of 268435456'],
    ['('.repeat(51), 'groups are nested deeper than the limit of 50'],
  ])('such as %s has a cause', (format, cause) => expect(parseFormat(format)).toBe(cause));

  test('never throws, when it is parsed or when it is used', () => {
    const formats = fc.string({ unit: fc.constantFrom(...`ifegalxtphsbnz1230.,()/:'- `), maxLength: 9 });
    const isHarmless = (format) => new IoHarness().run('write', 6, formatted(format, real(1.5), one)) >= 0;
    fc.assert(fc.property(formats, isHarmless), { numRuns: 2000 });
  });

  test.each([
    ['3x', 'the format has no descriptor left for a datum'],
    ['f5.1', 'the format has "f" for a datum of type integer'],
    ['99999(99999(t1)),i1', 'there are more steps of a format between two data than the limit of 1,000,000'],
    ['268435456x,i1', 'a record is longer than the limit of 256 MiB'],
  ])('such as %s for an integer fails the statement', (format, cause) => {
    const harness = new IoHarness();
    expect(harness.run('write', 6, formatted(format, one))).toBeGreaterThan(0);
    expect([harness.io.failure, harness.output]).toEqual([`write on unit 6: ${cause}`, '']);
  });
});

describe('a field', () => {
  test.each([
    ['f4.1', 0.25, ' 0.2'],
    ['f4.1', 0.75, ' 0.8'],
    ['f3.1', -0.5, '-.5'],
    ['f4.1', 99.96, '****'],
    ['f5.1', -0, ' -0.0'],
    ['e10.3', 1234, ' 0.123E+04'],
    ['1pd11.3', 1e-200, '  1.000-200'],
    ['g10.3', 12.5, '  12.5    '],
    ['f9.1', -Infinity, '-Infinity'],
  ])('of %s holds %d as "%s"', (format, value, field) => {
    expect(written(formatted(format, double(value)))).toBe(`${field}\n`);
  });

  test('with enough digits gives back the number that was written', () => {
    fc.assert(
      fc.property(fc.double(), (value) => {
        const target = variable('longReal', 8);
        const input = written(formatted('e26.17', double(value)));
        new IoHarness({ input }).run('read', 5, formatted('e26.17', target));
        expect(target.memory.readDoubleLE()).toBe(value);
      }),
    );
  });

  test('just above halfway between two singles is rounded up', () => {
    const target = variable('real', 4);
    new IoHarness({ input: '16777217.0000000001' }).run('read', 5, formatted('f20.0', target));
    expect(target.memory.readFloatLE()).toBe(16_777_218);
  });
});

describe('a format', () => {
  test('that is shorter than its data is used again on the same record', () => {
    expect(written(formatted('i2,1h;', one, two, three), text('.'))).toBe(' 1; 2; 3;.\n');
  });

  test('that reverts begins a record, and goes back to its last group', () => {
    expect(written({ ...formatted('1h>,(i2)', one, two), reverts: true }, text('.'))).toBe('> 1\n 2.\n');
  });

  test('that is longer than its data stops at a data descriptor or a colon', () => {
    expect(written(formatted('i2,1ha,i2,1hb', one), formatted('i2,:,1hc', two), formatted('/'))).toBe(' 1a 2\n\n');
  });

  test('takes a complex number as two reals', () => {
    expect(written(formatted('f4.1', complex([1, -2])))).toBe(' 1.0-2.0\n');
  });

  test('keeps its scale factor to itself, but not its sign mode', () => {
    const items = [
      formatted('sp,1pe9.1', real(25)),
      formatted('f6.1', real(25)),
      real(25),
      formatted('f6.1', real(25)),
    ];
    expect(written(...items)).toBe(' +2.5E+01 +25.0 +2.5000000E+01 +25.0\n');
  });
});

describe('a unit', () => {
  test('gets one write for a statement, and one read for many lines', () => {
    const harness = new IoHarness({ input: '1\r\n2\n3' });
    const target = variable('integer', 4);
    while (harness.run('read', 5, target) === 0) harness.run('write', 6, formatted('i1,/', target));
    expect(harness.output).toBe('1\n\n2\n\n3\n\n');
    expect(harness.calls).toEqual(['read', 'write', 'write', 'read', 'write']);
  });

  test('says which of its statements fail, and why', () => {
    const harness = new IoHarness({ input: 'x1\n' });
    const failure = (...args) => (harness.run(...args) === 0 ? 'none' : harness.io.failure);
    const target = variable('integer', 4);
    expect(failure('read', 5, target)).toBe('read on unit 5: cannot read "x1" as an integer');
    expect(failure('read', 5, target)).toBe('read on unit 5: the file has ended');
    expect(failure('read', 5, target)).toBe('read on unit 5: the end of the file has already been passed');
    expect(failure('rewind', 5)).toBe('rewind on unit 5: the system call seek failed with ESPIPE');
    expect(failure('write', 5)).toBe('write on unit 5: the unit is for input');
    expect(failure('write', -1)).toBe('write on unit -1: a unit may not be negative');
    expect([failure('writebin', 9, one), failure('rewind', 9)]).toEqual(['none', 'none']);
    expect(failure('read', 9)).toBe('read on unit 9: the unit holds binary records');
    expect(failure('readbin', 9, target, target)).toBe(
      'readbin on unit 9: the record has only 4 bytes, and the list needs more',
    );
  });

  test('rejects bytes that are no binary record', () => {
    const harness = new IoHarness({ input: '\x02\0\0\0ab\x03\0\0\0' });
    expect(harness.run('readbin', 5)).toBe(5017);
  });

  test('that is a pipe can go back one line', () => {
    const harness = new IoHarness({ input: 'ab\ncd\nef\n', chunk: 2 });
    const line = variable('character', 2);
    const statuses = ['read', 'read', 'backspace'].map((operation) => harness.run(operation, 5));
    expect([...statuses, harness.run('read', 5, line), String(line.memory)]).toEqual([0, 0, 0, 0, 'cd']);
  });

  test('is a standard one if an option names it', () => {
    const io = new IoLibrary({ procedures: [{ options: { ftnin: 1, ftnout: 2 } }] });
    expect([0, 1, 2, 3, 5, 6].map((unit) => io.descriptorOf(unit))).toEqual([2, 0, 1, undefined, 0, 1]);
  });

  test.each(['', 'bin'])('gives back long records in reverse after write%s, across short calls and forks', (form) => {
    const lengths = fc.array(fc.integer({ min: 1, max: 20_000 }), { maxLength: 5 });
    fc.assert(
      fc.property(lengths, fc.integer({ min: 500, max: 9000 }), fc.boolean(), (lengths, chunk, forks) => {
        const harness = new IoHarness({ chunk, forks });
        const records = lengths.map((length, i) => 'abcde'[i].repeat(length));
        for (const record of records) harness.run(`write${form}`, 9, text(record));
        for (const record of records.toReversed()) {
          const target = variable('character', record.length);
          const statuses = [harness.run('backspace', 9), harness.run(`read${form}`, 9, target)];
          expect([...statuses, harness.run('backspace', 9), String(target.memory)]).toEqual([0, 0, 0, record]);
        }
      }),
    );
  });
});

test('a statement inside another leaves it undisturbed', () => {
  const harness = new IoHarness();
  harness.io.begin('write', 6, {});
  harness.transmit(text('out'));
  harness.run('write', 6, text('inner'));
  expect(harness.run('read', 5)).toBe(-1);
  harness.transmit(text('er'));
  harness.complete((io) => io.end());
  expect([harness.io.status, harness.output]).toEqual([0, 'inner\nouter\n']);
});

test('a system call can come between the parts of a complex number', () => {
  const target = variable('complex', 8);
  new IoHarness({ input: '1.5\n2.5\n', chunk: 1, forks: true }).run('read', 5, formatted('f3.1,/,f3.1', target));
  expect([target.memory.readFloatLE(0), target.memory.readFloatLE(4)]).toEqual([1.5, 2.5]);
});
