import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseBody, parseText, show, showBody } from '../../support/efl-syntax.ts';

test.each([
  ['-a**b**c*d', '((-(a ** (b ** c))) * d)'],
  ['a**-b/c', '((a ** (-b)) / c)'],
  ['~a<b & c || d && e', '(((~(a < b)) & c) || (d && e))'],
  ['a += b ||= c **= ++d.e * 2', '(a += (b ||= (c **= ((++member(d e)) * 2))))'],
  ['place(i) -> st.elt(2)', 'apply(member(overlay(apply(place [i]) st) elt) [2])'],
  ['(1.5, -3.0)', 'list([1.5r (-3r)])'],
  ['(3, 1+2$4, 2$(5, 6))', 'list([3 repetition((1 + 2) 4) repetition(2 list([5 6]))])'],
  ['long complex(1, 2)', 'coercion([long complex] [1 2])'],
  ['character(2)(s)', 'coercion([character(2)] [s])'],
  ['sizeof(a(1)) / lengthof(double precision)', '(size(sizeof apply(a [1])) / typeSize(lengthof [long real]))'],
  ['rewind(9) + rewind', '(io(rewind 9 []) + rewind)'],
])('the expression %s', (text, tree) => expect(show(parseBody(`x = ${text}`)[0].value.value)).toBe(tree));

test('operators group as the table of the manual says', () => {
  const table = [['|', '||'], ['&', '&&'], ['+', '-'], ['*', '/'], ['**']];
  // The loosest operator is applied last: the first of them if it is `**`, and otherwise the last.
  function group(operators, first) {
    const level = table.find((row) => operators.some((operator) => row.includes(operator)));
    if (!level) return `v${first}`;
    const at = level[0] === '**' ? 0 : operators.findLastIndex((operator) => level.includes(operator));
    return `(${group(operators.slice(0, at), first)} ${operators[at]} ${group(operators.slice(at + 1), first + at + 1)})`;
  }
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...table.flat())), (operators) => {
      const text = operators.map((operator, i) => `${operator}v${i + 1}`).join('');
      expect(showBody(`x = v0${text}`)).toBe(`(x = ${group(operators, 0)})`);
    }),
  );
});

test.each([
  ['if(p)\nif(q) a = 1\n\nelse\na = 2; else a = 3', 'if(p if(q (a = 1) (a = 2)) (a = 3))'],
  ['if(p) { } else ;\na = 1', 'if(p block([]) null); (a = 1)'],
  ['repeat repeat ++a\nuntil(p)\nb = 1', 'repeat(repeat((++a) p)); (b = 1)'],
  ['for({ a = 0; b = 1 },\np,\n++a) ;', 'for(block([(a = 0) (b = 1)]) p (++a) null)'],
  ['for(,,) break', 'for(null null break(1))'],
  ['do i = 1, n\n++a\ndo j = 1, n, 2; while(p) next', 'do((i 1 n) (++a)); do((j 1 n 2) while(p next(1)))'],
  ['break 3 for; break for 3; next while; break switch', 'break(3 for); break(3 for); next(1 while); break(1 select)'],
  [
    'select(k)\n{ case 1, 2:\ndefault: goto case 4 }',
    'select(k [labelled(case([1 2]) labelled(default goto(case([4]))))])',
  ],
  ['switch(k)\n{ } switch(k)\nswitch = 1', 'select(k []); apply(switch [k]); (switch = 1)'],
  ['010 a = 1\n20: continue\nout:', 'labelled(10 (a = 1)); labelled(20 null); labelled(out null)'],
  ['go to 10; goto (10, out), k', 'goto(10); computedGoto([10 out] k)'],
  ['call joe; call work(17); joe', 'apply(joe []); apply(work [17]); apply(joe [])'],
  ['return; return(a); return (a) + 1', 'return; return(a); return((list([a]) + 1))'],
  [
    'stop; stop 3; stop = 1; call exit(2); exit; repeat exit',
    'stop; stop(3); (stop = 1); stop(2); stop; repeat(break(1))',
  ],
  [
    'write(6, :x(2), a:c, {a, b}:"2i6")',
    'io(write 6 [formatted(letter(x [2])) formatted(a letter(c [])) formatted(group([a b]) fortran(2i6))])',
  ],
  ['read(, do i = 1, n\n{ a(i) }, b)', 'io(read [loop((i 1 n) [apply(a [i])]) b])'],
])('the statements %j', (body, tree) => expect(showBody(body)).toBe(tree));

test.each([
  ['long real array(5, 0:*) x, y(2) = 1', 'variables([long real array([(5) (0)])] [(x) (y [(2)] 1)])'],
  [
    'common(c)\n{ integer i; real { x } }',
    'group([common(c)] [variables([integer] [(i)]) group([real] [variables([] [(x)])])])',
  ],
  [
    'common /c/ a; common b; dimension d(2)',
    'variables([common(c)] [(a)]); variables([common()] [(b)]); variables([] [(d [(2)])])',
  ],
  ['field(-1:1) f', 'variables([field((-1) 1)] [(f)])'],
  ['initial a(1) = 2, b.c = 3', 'initial(apply(a [1]) 2); initial(member(b c) 3)'],
  ['equivalence a, b; equivalence (c, d), (e, f)', 'equivalence([a b]); equivalence([c d]); equivalence([e f])'],
  ['implicit (a-c, x) long real; implicit integer (z)', 'implicit([long real] abcx); implicit([integer] z)'],
  [
    'option rformat=F22.6, dformat=1pd9.2, continue=column1',
    'option(rformat f22.6); option(dformat 1pd9.2); option(continue column1)',
  ],
  ['option ftnin=3 procheader="A b", debug', 'option(ftnin 3); option(procheader A b); option(debug)'],
])('the declarations %j', (body, tree) => expect(showBody(body)).toBe(tree));

test('the name of a structure is a type until its block ends or a variable hides it', () => {
  const body = '{ struct s\n{ real s }\ns a(2); n = sizeof(s); { real s; s = 1 } s b } s = 2';
  const [{ items }, after] = parseBody(body);
  expect([items[1], items[2], items[3].items[1], items[4], after].map(show)).toEqual([
    'variables([structName(s)] [(a [(2)])])',
    '(n = typeSize(sizeof [structName(s)]))',
    '(s = 1)',
    'variables([structName(s)] [(b)])',
    '(s = 2)',
  ]);
});

test('a file has procedures, with declarations, options and escape lines between them', () => {
  const text = '%c\nreal x\nprocedure\nend\ndouble precision function f(a, b)\nend;\nsubroutine g()\nend';
  expect(parseText(text).items.map(show)).toEqual([
    'escape(c)',
    'variables([real] [(x)])',
    'procedure(procedure []  [] [])',
    'procedure(function [long real] f [a b] [])',
    'procedure(subroutine [] g [] [])',
  ]);
});

test.each([
  ['x = 1', 'p.e:1: expected "procedure", a declaration or an option, but found "x"'],
  ['procedure f\nx = 1\n', 'p.e:2: expected "end" for "f" at p.e:1, but found the end of the file'],
  ['procedure\nreal procedure f\nend', 'p.e:2: a procedure cannot begin here'],
  ['procedure\n{\nend', 'p.e:3: expected "}" for the "{" at p.e:2'],
  ['procedure\n}\nend', 'p.e:2: this "}" has no "{"'],
  ['procedure\nend; procedure f\nend', 'p.e:2: nothing may follow "end" on its line'],
  ['procedure\nif(p) a = 1; b = 2\nelse c = 3\nend', 'p.e:3: this "else" has no "if"'],
  ['procedure\np = a < b < c\nend', 'p.e:2: relations cannot be chained'],
  ['procedure\nfor(i = 1; i < 3; ++i) ;\nend', 'p.e:2: expected "," between the parts of a "for"'],
  ['procedure\ninteger k, next\nend', 'p.e:2: expected a name to declare, but found the reserved word "next"'],
  ['procedure\nvalue = 1\nend', 'p.e:2: expected a name to declare after the reserved word "value", but found "="'],
  ['procedure\ninteger\nk = 1\nend', /p.e:2: expected a name to declare .* the end of the line/],
  ['procedure\nwhile(p)\nend', 'p.e:3: expected an executable statement'],
  ['procedure\nx = 1, 2\nend', 'p.e:2: expected the end of the statement, but found ","'],
  ['procedure\n0 x = 1\nend', 'p.e:2: a numeric label must be positive'],
  ['option dots=maybe', 'p.e:1: the option dots is on, off, yes or no'],
])('%j is refused', (text, message) => expect(() => parseText(text)).toThrow(message));

test("the original compiler's own forms are taken too", () => {
  const text = 'blockdata\nreal(3) v = 2^3\nexit procedure\nend';
  expect(parseText(text).items.map(show)).toEqual([
    'procedure(subroutine [] blockdata [] [variables([real array([(3)])] [(v (2 ** 3))]) return])',
  ]);
});
