// Gives the same seeded statements to the I/O library and to gfortran's run-time.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { findProgram } from '../../../src/io/programs.ts';
import { encodeValue, IoHarness } from '../../support/efl-io.ts';
import { fixture, newFolder } from '../../support/files.ts';
import { quickOrLong } from '../../support/sizes.ts';

const COUNT = quickOrLong(2000, 40_000);
const typeOf = (kind) => ({ kind, length: 4 });
const hex = (data) => Buffer.concat(data).toString('hex').toUpperCase();
const dataOf = ({ kind = 'integer', values = [] }) => values.map((value) => encodeValue(typeOf(kind), value));
/** What a statement leaves behind when it fails is undefined. gfortran has a second status for a bad value. */
const outcome = (status, text, bytes) =>
  status === 0 ? `${text}@${bytes}` : `status ${status === 5011 ? 5010 : status}`;

const driver = join(newFolder(), 'driver');

function throughGfortran(statements) {
  const input = statements.map((statement) => {
    const { operation, kind = 'integer', format = '', text, values = [] } = statement;
    const bytes = hex(dataOf(statement));
    return `${operation} ${kind} ${(text ?? values).length} ${bytes.length / 2}\n${text ?? `(${format})`}\n${bytes}\n`;
  });
  const output = execFileSync(driver, { input: input.join(''), encoding: 'latin1', maxBuffer: 2 ** 28 });
  return [...output.matchAll(/([^@]*)@(-?\d+)@(\w*)\n/g)].map(([, text, status, bytes]) =>
    outcome(Number(status), text, bytes),
  );
}

function throughLibrary(harness, statement) {
  const { operation, kind = 'integer', format, text } = statement;
  const data = dataOf(statement);
  const items = data.map((memory) => ({ type: typeOf(kind), memory }));
  const before = harness.output.length;
  let status = 0;
  if (operation === 'line')
    status = harness.run('write', 9, { type: { kind: 'character', length: text.length }, value: text });
  else if (operation !== 'new')
    status = harness.run(
      operation,
      operation === 'write' ? 6 : 9,
      ...(format ? [{ format, reverts: true, items }] : items),
    );
  return outcome(status, harness.output.slice(before), hex(data));
}

/** A script is a list of statements that begins with no file. */
function expectAgreement(scripts, count = COUNT) {
  const samples = fc.sample(scripts, count);
  const theirs = throughGfortran(samples.flat());
  let next = 0;
  const differences = samples.flatMap((script, index) => {
    const harness = new IoHarness({ chunk: index % 2 ? 3 : Infinity });
    const all = script.map((statement) => ({ ours: throughLibrary(harness, statement), gfortran: theirs[next++] }));
    const first = all.find(({ ours, gfortran }) => ours !== gfortran);
    return first
      ? [JSON.stringify({ at: all.indexOf(first), ...first, script }, (_, v) => (typeof v === 'number' ? `${v}` : v))]
      : [];
  });
  expect(differences.sort((a, b) => a.length - b.length).slice(0, 8)).toEqual([]);
  expect(theirs).toHaveLength(next);
  expect(theirs.filter((text) => !text.startsWith('status')).length).toBeGreaterThan(next / 2);
}

const between = (min, max) => fc.integer({ min, max });
const oneOf = fc.constantFrom;
const joined = (...parts) => fc.tuple(...parts).map((values) => values.join(''));
const textFrom = (characters, maxLength) => fc.string({ unit: oneOf(...characters), maxLength, size: 'max' });
const maybe = (part) => fc.oneof(oneOf(''), part);

const reals = fc.oneof(
  fc.double(),
  fc.float(),
  fc.tuple(between(-9999, 9999), between(-8, 4)).map(([n, power]) => n * 2 ** power),
  fc.tuple(between(-99_999, 99_999), between(-9, 5)).map(([n, power]) => n * 10 ** power),
  fc.tuple(oneOf(1, 0.95, 0.995, 0.9995, 0.999_999_9, -1), between(-4, 9)).map(([x, power]) => x * 10 ** power),
  oneOf(0, -0, 0.5, -0.5, Number.NaN, Infinity, -Infinity, 1e100, 1e-100, 9.9999e99),
);
const VALUES = {
  integer: fc.oneof(fc.integer(), between(-120, 120), oneOf(0)),
  real: reals,
  longReal: reals,
  logical: fc.boolean(),
  character: textFrom('ab c', 4),
};

const point = (most) => joined(oneOf('.'), between(0, most));
const realEdit = fc.oneof(
  joined(oneOf('f', 'e', 'd', 'g'), between(1, 26), point(8)),
  joined(oneOf('f', 'e', 'd', 'g'), between(20, 45), point(25)),
  joined(oneOf('e', 'g'), between(1, 20), point(6), oneOf('e'), between(1, 4)),
);
const scale = maybe(joined(between(-3, 4), oneOf('p,')));
const EDITS = {
  integer: fc.oneof(
    joined(oneOf('i', 'i', 'z', 'o'), between(1, 12)),
    joined(oneOf('i', 'z', 'o', 'g'), between(4, 12), point(4)),
  ),
  real: joined(scale, realEdit),
  longReal: joined(scale, realEdit),
  logical: oneOf('l1', 'l2', 'l7', 'g4.1'),
  character: oneOf('a', 'a1', 'a3', 'a4', 'a7', 'g6.1'),
};
const KINDS = Object.keys(EDITS);
const forKinds = (kinds, make) => fc.oneof(...kinds.map(make));

const skip = fc.oneof(joined(between(1, 5), oneOf('x')), joined(oneOf('tr'), between(1, 9)));
/** gfortran 12 loses its place at a tab that follows another move, a comma or the record's end, so none does here. */
const tabbedFormat = fc
  .array(joined(oneOf('t', 'tl', 'tr'), between(1, 9), oneOf(',i2', ',i3')), { minLength: 4, maxLength: 4 })
  .map((edits) => edits.join(','));

function formatOf(dataEdit, control) {
  const list = (item) => fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => items.join(','));
  const count = maybe(between(1, 3));
  const group = (item) => joined(count, oneOf('('), list(item), oneOf(')'));
  const simple = fc.oneof(joined(count, dataEdit), control);
  return joined(list(fc.oneof(simple, group(fc.oneof(simple, group(simple))))), oneOf(','), dataEdit);
}

const reading = (lines, statement) => [
  { operation: 'new', kind: 'formatted' },
  ...lines.map((text) => ({ operation: 'line', text })),
  { operation: 'rewind' },
  { operation: 'read', ...statement },
];
const unread = (kind, count) => Array(count).fill(kind === 'character' ? '????' : 1);

const digits = textFrom('0123456789 ', 6);
const sign = oneOf('', '', '-', '+', ' -', '- ');
const realText = fc.oneof(
  joined(sign, digits, maybe(joined(oneOf('.'), digits)), maybe(joined(oneOf(...'eEdD', ''), sign, between(0, 50)))),
  fc.double().map(String),
  textFrom('0123456789 .+-ed,x', 7),
  oneOf('inf', '-Infinity', ' +INF ', 'nan', 'NaN(1)', 'infin', '1.00000005960464478', '16777217.000000001', '1e99999'),
);
const FIELDS = {
  integer: fc.oneof(joined(sign, digits), fc.integer().map(String), textFrom('0127 -+,.af', 6), oneOf('2147483648')),
  real: realText,
  longReal: realText,
  logical: textFrom(' .tTfF,x', 5),
  character: textFrom('abc ,', 9),
};

describe.skipIf(!findProgram('gfortran'))('the I/O library agrees with gfortran', () => {
  beforeAll(() => {
    execFileSync('gfortran', ['-std=legacy', '-o', driver, fixture('io-driver.f90')]);
  });

  test.each([[['real']], [['longReal']], [['integer', 'logical', 'character']]])('on writing one %j', (kinds) => {
    const statement = (kind) =>
      fc
        .tuple(oneOf('', '', 'sp,'), EDITS[kind], VALUES[kind])
        .map(([mode, edit, value]) => [{ operation: 'write', kind, format: mode + edit, values: [value] }]);
    expectAgreement(forKinds(kinds, statement));
  });

  test.each([[['real', 'longReal']], [['integer', 'logical', 'character']]])('on reading one %j', (kinds) => {
    const script = (kind) =>
      fc
        .tuple(oneOf('', 'bn,', 'bz,'), EDITS[kind], FIELDS[kind])
        .map(([mode, edit, field]) => reading([field], { kind, format: mode + edit, values: unread(kind, 1) }));
    expectAgreement(forKinds(kinds, script));
  });

  test('on a descriptor for another type', () => {
    const script = (kind) =>
      fc
        .tuple(oneOf('i12', 'f9.2', 'e12.3', 'g12.3', kind.endsWith('eal') ? 'z20' : 'l2'), VALUES[kind])
        .map(([format, value]) => [{ operation: 'write', kind, format, values: [value] }]);
    expectAgreement(forKinds(KINDS.slice(0, 4), script), 300);
  });

  test('on writing with groups, reversion, text and positions', () => {
    const control = fc.oneof(skip, oneOf('/', '2/', ':', 'sp', 's', 'ss', '3ha,b', "'it''s'", '"(Q"'));
    const values = fc.array(between(-99, 99), { maxLength: 9 });
    const format = fc.oneof(formatOf(oneOf('i3', 'i4.2', 'I 2'), control), tabbedFormat);
    expectAgreement(fc.tuple(format, values).map(([format, values]) => [{ operation: 'write', format, values }]));
  });

  test('on reading with groups, reversion, positions, commas and short records', () => {
    const format = formatOf(oneOf('i1', 'i2', 'i4'), fc.oneof(skip, oneOf('/', ':', 'bz', 'bn')));
    const lines = fc.array(textFrom('0123456789 ,', 20), { maxLength: 5 });
    const script = ([format, lines, count]) => reading(lines, { format, values: unread('integer', count) });
    expectAgreement(fc.tuple(format, lines, between(0, 5)).map(script));
  });

  test('on reading with tabs', () => {
    const script = ([format, line]) => reading([line], { format, values: unread('integer', 4) });
    expectAgreement(fc.tuple(tabbedFormat, fc.stringMatching(/^\d{50}$/)).map(script));
  });

  test.each(['formatted', 'unformatted'])('on moving about in a file of %s records', (kind) => {
    const integers = (minLength, maxLength) => fc.array(fc.integer(), { minLength, maxLength });
    const transfers =
      kind === 'formatted'
        ? [
            textFrom('123', 5).map((text) => ({ operation: 'line', text })),
            oneOf({ operation: 'read', format: 'i5', values: [0] }),
          ]
        : [
            integers(2, 5).map((values) => ({ operation: 'writebin', values })),
            integers(0, 2).map((values) => ({ operation: 'readbin', values })),
          ];
    const movement = oneOf('rewind', 'backspace', 'backspace', 'endfile').map((operation) => ({ operation }));
    const statements = fc.array(fc.oneof(...transfers, movement), { maxLength: 14, size: 'max' });
    expectAgreement(
      statements.map((list) => [{ operation: 'new', kind }, ...list]),
      COUNT / 4,
    );
  });
});
