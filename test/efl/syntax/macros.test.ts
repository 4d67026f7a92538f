import { expect, test } from 'vitest';
import { MAX_EFL_EXPANSION_DEPTH } from '../../../src/base/limits.ts';
import { parseBody, parseText, show, showBody } from '../../support/efl-syntax.ts';

const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');

test.each([
  ['define S 2+3\nx = s*4', '(x = (2 + (3 * 4)))'],
  ['define A B\ndefine B 1\nx = A + A\ndefine B 2\ny = A', '(x = (1 + 1)); (y = 2)'],
  ['define N 3 # the size\nx = N + 1', '(x = (3 + 1))'],
  ['define TWO a = 1; b = 2\nTWO', '(a = 1); (b = 2)'],
  ['define PLUS +\nx = 1 PLUS\n2', '(x = (1 + 2))'],
  ['define LONGER 1 + _\n2\nx = LONGER', '(x = (1 + 2))'],
  ['define NOTHING\nx = 1 NOTHING\ny = "NOTHING"', '(x = 1); (y = <NOTHING>)'],
  ['define N 1\n{\ndefine N 2\ndefine M 3\nx = N } y = N + M', 'block([(x = 2)]); (y = (1 + m))'],
  ['define OPEN {\ndefine SHUT }\nOPEN x = 1 SHUT', 'block([(x = 1)])'],
  ['if(p) {\ndefine N 2\n}\nN = 1', 'if(p block([])); (n = 1)'],
  ['if(p) x = 1\ndefine N 2\ny = N', 'if(p (x = 1)); (y = 2)'],
  ['real {\ndefine N 2\n}\nx = N', 'group([real] []); (x = 2)'],
  ['define F 8\nwrite(, x:f(F, 2))', 'io(write [formatted(x letter(f [8 2]))])'],
  ['define FORM i(5)\ndefine I 1\nwrite(, I:FORM)', 'io(write [formatted(1 letter(i [5]))])'],
  ['define K 8\nimplicit (i-k, k) real', 'implicit([real] ijk)'],
  ['define NO 0\ndefine OUT 7\noption dots=no, ftnout=OUT', 'option(dots no); option(ftnout 7)'],
  ['define N -1\n{ real n\nn = 2 }\nx = N', 'block([variables([real] [(n)]) (n = 2)]); (x = (-1))'],
])('%j expands', (body, tree) => expect(showBody(body)).toBe(tree));

test('a macro ends with its procedure, unless it was defined outside', () => {
  const { items } = parseText('define A 1\nprocedure\ndefine B 2\nend\nprocedure f\nx = A + B\nend');
  expect(show(items[1].items)).toBe('[(x = (1 + b))]');
});

test.each([
  ['define X X + 1\ny = X', 'p.e:2: the macro "x" expands to itself'],
  ['define A B\ndefine B A\n\nA', 'p.e:4: the macro "a" expands to itself'],
  ['define if 1', '"if" is a reserved word'],
  ['define', '"define" takes a name'],
  ['define N 3\nreal m, n', 'p.e:2: expected a name to declare, but found "3", from the macro "n"'],
  ['define Q "a\nx = Q', 'p.e:2: this string is not closed on its line, in the macro "q"'],
  [`define M0\n${lines(40, (i) => `define M${i + 1} M${i} M${i}`)}M40`, /p.e:42: .* longer than the limit of 4 MiB/],
])('macros are refused: case %#', (body, message) => expect(() => parseBody(body)).toThrow(message));

test('macros and includes nest as far as their limit', () => {
  const macros = (depth) => `define M1 7\n${lines(depth - 1, (i) => `define M${i + 2} M${i + 1}`)}x = M${depth}`;
  const files = (depth) =>
    Object.fromEntries(
      Array.from({ length: depth }, (_, i) => [`f${i}`, i < depth - 1 ? `include f${i + 1}` : 'x = 7']),
    );
  expect(showBody(macros(MAX_EFL_EXPANSION_DEPTH))).toBe('(x = 7)');
  expect(() => showBody(macros(MAX_EFL_EXPANSION_DEPTH + 1))).toThrow('macros are nested deeper than the limit of 100');
  expect(showBody('\ninclude f0', files(MAX_EFL_EXPANSION_DEPTH))).toBe('(x = 7)');
  expect(() => showBody('\ninclude f0', files(MAX_EFL_EXPANSION_DEPTH + 1))).toThrow(
    'f99:1: includes are nested deeper',
  );
});

test.each(['include My_É.h', ' INCLUDE "My_É.h"', "include('My_É.h') # why"])('%s keeps the name as it is', (line) =>
  expect(showBody(`\n${line}\n${line}`, { 'My_É.h': 'x = 1' })).toBe('(x = 1); (x = 1)'),
);

test('an include can stand in the middle of a statement, and its lines keep their own places', () => {
  const [{ value }, after] = parseBody('x = f(\ninclude a\n3)\ny = 1', { a: '# one\n1,\n2,' });
  const places = [...value.value.args, after].map(({ place }) => `${place.file}:${place.line}`);
  expect(places).toEqual(['a:2', 'a:3', 'p.e:3', 'p.e:4']);
});

test.each([
  ['\ninclude a', { a: '\ninclude b', b: 'include a' }, 'b:1: "a" includes itself'],
  ['\ninclude gone', {}, 'p.e:2: cannot read gone\n    include gone'],
  ['\ninclude a; x = 1', { a: '' }, 'nothing else may be on its line'],
  ['x = 1; include a', { a: '' }, '"include" must begin its line'],
  [
    '\ninclude a',
    { a: 'include b\n'.repeat(200), b: 'include c\n'.repeat(200), c: '' },
    'more includes than the limit',
  ],
])('includes are refused: case %#', (body, files, message) => expect(() => parseBody(body, files)).toThrow(message));
