import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { findProgram } from '../../../src/io/programs.ts';
import { newFolder } from '../../support/files.ts';
import { main, notesOf, printed, run } from './driver.ts';

test('integers wrap and truncate as 32-bit ones do', () => {
  const pairs = fc.sample(fc.tuple(fc.integer(), fc.integer().filter(Boolean)), { seed: 1, numRuns: 200 });
  pairs.push([-(2 ** 31), -1]);
  const source = main(`integer a, b
    while (read(, a:i(12), b:i(12)) == 0) {
      note(a + b); note(a - b); note(a * b); note(a / b); note(mod(a, b)); note(-a); note(a ** 5); note(sign(a, b))
    }`);
  const input = pairs.map((pair) => `${pair.map((x) => String(x).padStart(12)).join('')}\n`).join('');
  const expected = pairs
    .map((pair) => pair.map(BigInt))
    .flatMap(([a, b]) => [a + b, a - b, a * b, a / b, a % b, -a, a ** 5n, a < 0n === b < 0n ? a : -a]);
  expect(run(source, input).notes).toEqual(expected.map((x) => Number(BigInt.asIntN(32, x))));
});

test('negative powers of integers, and reals that no integer holds', () => {
  const body = `integer n; real x
    n = -3; note(2 ** n); note((-1) ** n); note(1 ** n); note(n ** 0)
    x = 3e9; note(integer(x)); x = -2.9; note(integer(x))`;
  expect(notesOf(main(body))).toEqual([0, -1, 1, 1, -(2 ** 31), -2]);
});

test('real arithmetic rounds at each step, and divides by zero as IEEE does', () => {
  expect(printed('real x, y\nx = 16777216\nwrite(, x + 1 + 1:f(12,1), -x / y:f(12,1), y / y:f(6,1))')).toBe(
    '16777216.0 -Infinity NaN',
  );
});

/** Each is both EFL and Fortran. The number is the most that they may differ by, in units of the last place. */
const REAL = {
  'x / y + x * y - y': 0,
  'x ** 7': 0,
  'x ** (-3)': 0,
  'x ** n': 0,
  'mod(x * 9, y)': 0,
  'sign(x, y) + abs(y) + max(x, y) - min(x, y)': 0,
  'sqrt(abs(x))': 0,
  'abs(z)': 0,
  'abs(x) ** y': 1,
  'sin(x)': 1,
  'cos(x)': 1,
  'exp(x)': 1,
  'log(abs(x))': 1,
  'log10(abs(x))': 1,
  'atan(x)': 1,
  'atan2(x, y)': 1,
};
const COMPLEX = {
  'z * w': 0,
  'z / w': 0,
  'x / z': 0,
  'z ** n': 0,
  'z ** 5': 0,
  'z ** (-2)': 0,
  'sqrt(z)': 2,
  'exp(z)': 2,
  'log(z)': 2,
  'sin(z)': 2,
  'cos(z)': 2,
  'z ** w': 16,
};
const CASES = Object.entries({ ...REAL, ...COMPLEX });

function runFortran(source, input) {
  const cwd = newFolder();
  writeFileSync(join(cwd, 'p.f90'), source);
  execFileSync('gfortran', ['-o', 'p', 'p.f90'], { cwd });
  return execFileSync('./p', { cwd, input, encoding: 'utf8' });
}

describe.skipIf(!findProgram('gfortran') || process.arch !== 'x64').each([
  ['short', 4, 2 ** -23],
  ['long', 8, 2 ** -52],
])('%s arithmetic against gfortran', (precision, kind, epsilon) => {
  const ROWS = 100;
  let ours = [];
  let theirs = [];

  beforeAll(() => {
    const thousandths = fc.noBias(fc.integer({ min: -4000, max: 4000 }).filter(Boolean));
    const rows = fc.sample(fc.array(thousandths, { minLength: 4, maxLength: 4 }), { seed: kind, numRuns: ROWS });
    const input = rows.map((row) => `${row.map((x) => (x / 1000).toFixed(3).padStart(8)).join('')}\n`).join('');
    const writes = (write) => CASES.map(([expression]) => `r = ${expression}\n${write}`).join('\n');
    const efl = main(`${precision} real x, y; ${precision} complex z, w, r; integer i, n
      do i = 1, ${ROWS} {
        read(, { x, y, w }:"4f8.3"); z = ${precision} complex(x, y); n = mod(i, 19) - 9
        ${writes('write(, r:"2e28.18")')}
      }`);
    const fortran = `real(${kind}) x, y; complex(${kind}) z, w, r
      do i = 1, ${ROWS}
        read(*, '(4f8.3)') x, y, w; z = cmplx(x, y, ${kind}); n = mod(i, 19) - 9
        ${writes("write(*, '(2e28.18)') r")}
      end do
      end`;
    const parse = (text) =>
      text
        .trim()
        .split('\n')
        .map((line) => line.trim().split(/ +/).map(Number));
    ours = parse(run(efl, input).output);
    theirs = parse(runFortran(fortran, input));
  });

  test.each(CASES.map((each, index) => [...each, index]))('%s is within %i of the last place', (_, most, index) => {
    const errors = Array.from({ length: ROWS }, (_, row) => {
      const [[a, b], [c, d]] = [ours, theirs].map((lines) => lines[row * CASES.length + index]);
      return a === c && b === d ? 0 : Math.hypot(a - c, b - d) / Math.hypot(c, d) / epsilon;
    });
    expect(Math.max(...errors)).toBeLessThanOrEqual(most);
  });
});
