// Dense programs whose output was worked out from the manual, with no regard to blanks.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fixture } from '../support/files.ts';
import { errorOf, warningsOf } from './check/programs.ts';
import { lacksGfortran, onMachine, runThroughGfortran } from './fortran/both-ways.ts';

const FOLDER = fixture('efl-language');
const read = (name) => (existsSync(join(FOLDER, name)) ? readFileSync(join(FOLDER, name), 'utf8') : '');
const withoutBlanks = (text) => text.replaceAll(' ', '');

describe.each(readdirSync(FOLDER).filter((name) => name.endsWith('.e')))('%s', (name) => {
  const [source, input, wanted] = ['.e', '.in', '.out'].map((ending) => read(name.replace(/\.e$/, ending)));

  test('on the machine', () => expect(withoutBlanks(onMachine(source, { input }))).toBe(withoutBlanks(wanted)));

  test.skipIf(lacksGfortran)('through gfortran', () =>
    expect(runThroughGfortran([source], input)).toMatchObject({ stdout: onMachine(source, { input }), status: 0 }),
  );
});

test('a spare argument is warned of, and a missing one is an error', () => {
  const calling = (args) => `procedure;;p(${args});;end;;procedure p(k);;integer k;;end`;
  expect(warningsOf(calling('1, 2'))).toEqual(['p.e:2: "p" takes 1 argument, but is given 2']);
  expect(errorOf(calling(''))).toBe('p.e:2: "p" takes 1 argument, but is given 0');
});

test('an escape that assigns to c is not taken for a comment', () => {
  expect(() => onMachine('procedure\n%c = 1\nend\n')).toThrow('p.e:2: a line of Fortran cannot run');
});
