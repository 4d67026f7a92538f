import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checked, errorOf, output } from './programs.ts';

const folded = (expression) => checked(`write(, ${expression})`).procedures[0].body[0].value.items[0].value.value;

test.each([
  ['2147483647 + 1', -(2 ** 31)],
  ['65536 * 65537', 65536],
  ['3**21', Number(BigInt.asIntN(32, 3n ** 21n))],
  ['(-1)**(-3)', -1],
  ['-7/2', -3],
  ['16777216. + 1', 16777216],
  ['16777216d0 + 1', 16777217],
  ['0.1 + 0d0', 13421773 / 2 ** 27],
  ['16777217 == 16777216.', true],
  ['(1.,2.) * (3.,4.)', [-5, 10]],
  ['(-5.,10.) / (1.,2.)', [3, 4]],
  ['"ab" == "ab  " & "a" < "ab"', true],
])('%s is folded', (expression, value) => expect(folded(expression)).toEqual(value));

test('constants give the bits that the machine gives for variables', () => {
  const real = fc.integer({ min: -99999, max: 99999 }).map((n) => n / 700);
  const operand = fc.oneof(
    fc.oneof(fc.integer({ min: -9, max: 9 }), fc.integer()).map((n) => ['integer', `(${n})`]),
    real.map((x) => ['real', `(${x.toFixed(6)})`]),
    real.map((x) => ['long real', `(${x.toFixed(15)}d0)`]),
    fc.tuple(real, real).map(([x, y]) => ['complex', `(${x.toFixed(6)},${y.toFixed(6)})`]),
    fc.tuple(real, real).map(([x, y]) => ['long complex', `(${x.toFixed(15)}d0,${y.toFixed(15)}d0)`]),
  );
  const property = fc.property(operand, fc.constantFrom('+', '-', '*', '/', '**'), operand, (a, operator, b) => {
    const show = (value) => `write(, long complex(${value}):e(28,17))`;
    const constant = show(`${a[1]} ${operator} ${b[1]}`);
    fc.pre(errorOf(constant) === 'no error');
    expect(output(constant)).toBe(output(`${a[0]} a = ${a[1]}; ${b[0]} b = ${b[1]};;${show(`a ${operator} b`)}`));
  });
  fc.assert(property, { seed: 22, numRuns: 300 });
});
