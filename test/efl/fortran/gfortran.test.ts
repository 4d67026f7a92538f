// The machine and gfortran share only the front end, so each is a check on the other.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fixture } from '../../support/files.ts';
import { lacksGfortran, onMachine, throughGfortran, widestLine } from './both-ways.ts';

const FOLDER = fixture('efl-fortran');
const words = (...sources) =>
  throughGfortran(...sources)
    .stdout.trim()
    .split(/\s+/)
    .join(' ');

function expectTheSame(source) {
  expect(throughGfortran(source)).toEqual({ stdout: onMachine(source), status: 0, files: [] });
  expect(widestLine(source)).toBeLessThanOrEqual(132);
}

describe.skipIf(lacksGfortran)('a translation under gfortran', () => {
  test.each(readdirSync(FOLDER))('prints what the machine does for %s', (name) => {
    expectTheSame(readFileSync(join(FOLDER, name), 'utf8'));
  });

  test('links with the translation of a file that has no main procedure', () => {
    const pair = 'struct pair { integer a, b }\n';
    const main = `${pair}procedure\npair p; integer total\np.a = 3; p.b = 4; write(, total(p)); readbin(8, p.a); write(, p.a)\nend\n`;
    const library = `${pair}integer procedure total(p)\npair p\nwritebin(8, 9); rewind(8)\nreturn(p.a + p.b)\nend\n`;
    expect(words(main, library)).toBe('7 9');
  });

  test('runs the lines that begin with a percent sign, which may name variables and numeric labels', () => {
    const source =
      '%! outside\nprocedure\ninteger k\nk = 6\n%  m = k*7\n%  goto 20\nwrite(, "skipped")\n20 ;\n%  print *, m\nend\n';
    expect(words(source)).toBe('42');
  });

  test('compiles a procedure that passes itself, as a signal handler does', () => {
    const source =
      'procedure\nagain()\nend\nprocedure again\nexternal again\ntake(again)\nend\nprocedure take(f)\nexternal f\nwrite(, 1)\nend\n';
    expect(words(source)).toBe('1');
  });

  test('compiles with each option on output, and at any depth of nesting', () => {
    const options = 'option continue=column1, deltastno=9999, procheader="$ fortran", hollincall=no\n';
    const gotos = Array.from({ length: 12 }, (_, index) => `goto l${index}\nl${index}: `).join('');
    const text = 'x'.repeat(300);
    const source = `${options}procedure\ninteger k\n${gotos}${'if(k == 0) '.repeat(70)}write(, "${text}", ${'k + '.repeat(60)}5)\nend\n`;
    expect(words(source)).toBe(`${text} 5`);
  });

  test('ends with the status of stop', () => {
    expect(throughGfortran('procedure\ninteger k\nk = 2\nstop k + 1\nend\n').status).toBe(3);
  });
});
