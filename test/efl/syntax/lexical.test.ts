import { expect, test } from 'vitest';
import { compile } from '../../../src/efl/compile.ts';
import { parseBody, parseText, show, showBody } from '../../support/efl-syntax.ts';

test.each([
  ['X = Ab_C1', '(x = abc1)'],
  ['x = 1_000_000_\n   000', '(x = 1000000000)'],
  ['x = ab_  # a comment\n\tcd', '(x = abcd)'],
  ['x = a _\n - b', '(x = (a - b))'],
  ['x = a\n-b', '(x = a); (-b)'],
  ['x = a +\n\n# a comment\n b', '(x = (a + b))'],
  ['f(\na,\nb)', 'apply(f [a b])'],
  [`x = "It's_ # So" # it's`, "(x = <It's_ # So>)"],
  [`x = 'a "b"_'\ny = ""`, '(x = <a "b"_>); (y = <>)'],
  ['x = "é" # ü', '(x = <\xc3\xa9>)'],
  [
    'f(.5, 5., 1.5, 1e2, 1.e5, .5E-1, 1.5e+1, 5d3, 1.D0, 007)',
    'apply(f [0.5r 5r 1.5r 100r 100000r 0.05r 15r 5000d 1d 7])',
  ],
  ['[ p = !(a != b) ]', 'block([(p = (~list([(a ~= b)])))])'],
  ['p = .TRUE.\nq = false', '(p = logical(true)); (q = logical(false))'],
  ['x = a(1).e5 + a.lt.b', '(x = (member(apply(a [1]) e5) + member(member(a lt) b)))'],
  ['a = 1;; b = 2;\f', '(a = 1); (b = 2)'],
  ["\n%  Call X_y('#')\n{\n% a\n% b\n}", "escape(  Call X_y('#')); block([escape( a) escape( b)])"],
  ['included = 1; include_d = 2', '(included = 1); (included = 2)'],
])('%j is read as the manual says', (body, tree) => expect(showBody(body)).toBe(tree));

test.each([
  ['1.lt.2', '(1 < 2)'],
  ['1.EQ.2.e1', '(1 == 20r)'],
  ['1..ge..5', '(1r >= 0.5r)'],
  ['1.e5.ne.a.b', '(100000r ~= member(a b))'],
  ['a.le.b.and..not.c.or.d.gt.e', '(((a <= b) & (~c)) | (d > e))'],
  ['a.andand..true..oror.b', '((a && logical(true)) || b)'],
])('with dots on, %s is %s', (text, tree) =>
  expect(show(parseBody(`option dots=on; p = ${text}`)[1].value.value)).toBe(tree),
);

test('the option dots can be turned off again', () =>
  expect(showBody('option dots\noption dots=no\nx = a.lt.b')).toContain('member(member(a lt) b)'));

test('a file means the same with a byte order mark, with any ends of line, and with no last one', () => {
  const text = 'define N 3\ninclude a\nprocedure\nx = N + _\n  M # c\n% y\n\nend\n';
  const saved = [text.replaceAll('\n', '\r\n'), text.replaceAll('\n', '\r'), `\ufeff${text}`, text.trimEnd()];
  for (const form of saved)
    expect(parseText(form, { a: '\ufeffdefine M 4' })).toEqual(parseText(text, { a: 'define M 4\n' }));
});

test('each token of a continued statement has its own line', () => {
  const { target, value } = parseBody('x = _\n a +\n b')[0].value;
  expect([target, value.left, value.right].map(({ place }) => place.line)).toEqual([1, 2, 3]);
});

test.each([
  ['\nx = "a\nb"', 'p.e:2: this string is not closed on its line\n    x = "a'],
  ['x = "a_\nb"', 'p.e:1: this string is not closed'],
  ['\n\nx = a @ b', 'p.e:3: the character "@" may only be in a string or a comment'],
  ['x = “a”', 'the character U+201C'],
  ['x\u00a0= 1', 'the character U+00A0'],
  ['x = a % b', 'the remainder is mod(a, b)'],
  ['\nf(a\n)', 'p.e:2: expected "," or ")", but found the end of the line'],
  ['if(i .gt. 3) x = 1', '".gt." is an operator only after "option dots=on"'],
  ['if(i.gt.0) x = 1', '".gt." is an operator only after'],
  ['if(1.eq.i) x = 1', '".eq." is an operator only after'],
  ['if(.not. p) x = 1', '".not." is an operator only after'],
  ['x = 1 000', 'expected the end of the statement, but found "000"'],
])('%j is refused', (body, message) => expect(() => parseBody(body)).toThrow(message));

test('a file in UTF-16 is refused as such', () =>
  expect(() => parseText(Buffer.from('\ufeffprocedure\nend\n', 'utf16le'))).toThrow(/^p.e:1: .* ASCII or UTF-8$/));

test('a dot name between two variables parses as members, and the checker gives the same advice', () => {
  const bytes = Buffer.from('procedure\nif(i .lt. j) i = j\nend');
  expect(() => compile({ file: 'p.e', bytes })).toThrow('p.e:2: ".lt." is an operator only after "option dots=on"');
});
