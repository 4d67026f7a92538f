// No program gives a stack trace or a hang, whether it is run or translated.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MAX_EFL_DEPTH } from '../../src/base/limits.ts';
import { damagedPrograms, throughEveryStage } from '../support/efl-damage.ts';
import { fixture } from '../support/files.ts';
import { quickOrLong } from '../support/sizes.ts';

const INPUT = '12 3.25 abcdef t\n';

test.each(['data.e', 'control.e'])('a damaged %s runs, or is refused at a line that it has', (name) => {
  const text = readFileSync(fixture(`efl-damage/${name}`), 'utf8');
  expect(throughEveryStage(Buffer.from(text), INPUT).messages).toEqual([]);
  const programs = damagedPrograms(text, quickOrLong(200, 5000));
  let checked = 0;
  for (const bytes of programs) {
    const { isChecked, messages } = throughEveryStage(bytes, INPUT);
    if (isChecked) checked++;
    const lines = bytes.toString('latin1').split(/\r\n?|\n/).length;
    for (const message of messages)
      expect(Number(/^p\.e:(\d+): \S/.exec(message)?.[1]), message).toBeLessThanOrEqual(lines);
  }
  // Otherwise the later stages would go untested.
  expect(checked).toBeGreaterThan(programs.length / 20);
});

const numbered = (count, text) => Array.from({ length: count }, (_, index) => text(index)).join('');

/** Each gives statements that are about as deep as it is told. */
const NESTINGS = {
  sum: (n) => `k = k${'+k'.repeat(n)}`,
  'complex product': (n) => `z = z${'*z'.repeat(n)}`,
  power: (n) => `x = x${'**x'.repeat(n)}`,
  conjunction: (n) => `p = p${'&&p'.repeat(n)}`,
  assignment: (n) => `${'k += '.repeat(n)}1`,
  complement: (n) => `p = ${'~'.repeat(n)}p`,
  parentheses: (n) => `k = ${'('.repeat(n)}k${')'.repeat(n)}`,
  'chains in parentheses': (n) => `k = ${'('.repeat(n / 10)}k${`${'+k'.repeat(9)})`.repeat(n / 10)}`,
  subscript: (n) => `k = ${'v('.repeat(n)}0${')'.repeat(n)}`,
  call: (n) => `x = ${'f('.repeat(n)}x${')'.repeat(n)}`,
  intrinsic: (n) => `x = ${'abs('.repeat(n)}x${')'.repeat(n)}`,
  'else if': (n) => `${'if(++k == 0) x = 1\nelse '.repeat(n)}x = 2`,
  block: (n) => `${'{'.repeat(n)}++k${'}'.repeat(n)}`,
  for: (n) => `${'for(k = 0, k < 1, ++k) '.repeat(n)}x = 1`,
  do: (n) => `${numbered(n, (i) => `do j${i} = 1, 1\n`)}++k`,
  select: (n) => `${'select(k) { case 0: '.repeat(n / 2)}++k${'}'.repeat(n / 2)}`,
  label: (n) => `${numbered(n, (i) => `l${i}: `)}++k`,
  iolist: (n) => `write(, ${numbered(n, (i) => `do j${i} = 1, 1 {`)}k${'}'.repeat(n)})`,
  declaration: (n) => `${'real {'.repeat(n)}a${'}'.repeat(n)}`,
};

test.each(Object.keys(NESTINGS))('%s nests to the limit in every stage, and is refused beyond it', (name) => {
  const messagesAt = (depth) => {
    const main = `procedure\ninteger k, v(0:1); real x; complex z; logical p\n${NESTINGS[name](depth)}\nend\n`;
    return throughEveryStage(Buffer.from(`${main}real procedure f(y)\nreturn(y)\nend`)).messages;
  };
  expect(messagesAt(MAX_EFL_DEPTH - 10)).toEqual([]);
  for (const depth of [MAX_EFL_DEPTH + 10, 20_000])
    expect(messagesAt(depth)).toEqual([
      expect.stringMatching(/^p\.e:\d+: this is nested deeper than the limit of 500/),
    ]);
});

test('structures that double in size with each line are refused before a stage visits all their members', () => {
  const doubling = numbered(22, (i) => `struct s${i + 1} { s${i} a, b }\n`);
  const text = `struct s0 { real a }\n${doubling}procedure\ns22 q\nwrite(, q)\nend`;
  // The structure on line n has 3 * 2 ** (n - 1) - 2 members in all.
  expect(throughEveryStage(Buffer.from(text)).messages).toEqual([
    expect.stringMatching(/^p\.e:13: .* limit of 10,000/),
  ]);
});
