// Goes through Feldman's manual by its sections. Each expected value is worked out from what the section says.

import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { checked, exactOutput, output, warningsOf } from './programs.ts';

const prints = (rows) => test.each(rows)('%s', (_, text, wanted) => expect(output(text)).toBe(wanted));

describe('3: files and blocks', () => {
  prints([
    ['a block hides a name', 'real x; x = 2;;{ integer x; do x = 1,3 write(,x) };;write(,x:f(4,1))', '1 2 3 2.0'],
    [
      'a block hides a structure',
      'struct s {integer a};;{ struct s {integer a, b}; write(,sizeof(s)) };;write(,sizeof(s))',
      '8 4',
    ],
    [
      'a variable of level zero is one variable',
      'integer n = 5;;procedure;;up(); up(); write(,n);;end;;procedure up;;++n;;end',
      '7',
    ],
    [
      'a procedure may hide it',
      'integer n = 5;;procedure;;up(); write(,n);;end;;procedure up;;integer n; ++n;;end',
      '5',
    ],
    [
      'it does not reach an earlier procedure',
      'procedure;;n = 3; up(); write(,n);;end;;integer n;;procedure up;;n = 9;;end',
      '3',
    ],
    [
      'a common area of level zero',
      'common(c) integer a, b;;procedure;;b = 4; p();;end;;procedure p;;common(c) integer v(2); write(,v);;end',
      '0 4',
    ],
    [
      'a function declared at level zero',
      'long real h;;procedure;;write(,h():f(12,10));;end;;procedure h;;return(1d0/3);;end',
      '0.3333333333',
    ],
    [
      'two blocks with the same label',
      'integer k;;{ goto a; k = 9; a: ++k };;{ goto a; k = 9; a: ++k };;write(,k)',
      '2',
    ],
  ]);
});

describe('4: types and variables', () => {
  prints([
    [
      'constants',
      'write(, 17, -94, +6, -2147483648:i(12), -.4:f(5,1), 14e9:e(9,1), 5d3:f(7,1), true)',
      '17 -94 6 -2147483648 -0.4 1.4E+10 5000.0 T',
    ],
    [
      'precision is separate from the type',
      'long x; real x; complex z; long z; short real y;;write(,sizeof(x),sizeof(z),sizeof(y))',
      '8 16 4',
    ],
    ['a field is an integer', 'field(-2:5) f; f = 5; f -= 7; write(, f, f*1000)', '-2 -2000'],
    ['locals keep their values', 'procedure;;p(); p();;end;;procedure p;;integer n = 10; write(,++n);;end', '11 12'],
  ]);
});

describe('5: expressions', () => {
  prints([
    [
      'coercions',
      'write(, integer(5.3), long real(5):f(5,1), complex(5,3):f(5,1), character(2)("abc"), "|")',
      '5 5.0 5.0 3.0ab|',
    ],
    [
      'a precision alone',
      'real x = 3; complex z = (1,2);;write(, 1/long(x):f(12,9), long(z):f(4,1), short(1d0/3):f(12,9))',
      '0.333333333 1.0 2.0 0.333333343',
    ],
    [
      'integers are exact',
      'write(, 8/3, -8/3, 17/4*4, 2**3**2, -2**2, 2**(-1), 16777217+0)',
      '2 -2 16 512 -4 0 16777217',
    ],
    [
      'sizes',
      'struct s { long real d; integer k } v(3); character(5) c;;write(, sizeof(s), lengthof(s), sizeof(v), lengthof(v(1)), sizeof(c), sizeof(integer array(2,0:2)))',
      '12 16 48 16 8 24',
    ],
    [
      'the size of an adjustable array',
      'procedure;;real a(6); p(a,3);;end;;procedure p(a,n);;integer n; real a(2,0:n-1); write(,sizeof(a));;end',
      '24',
    ],
    ['a target is found once', 'integer v(3), k; v(++k) += 5; write(, k, v)', '1 5 0 0'],
    ['an assignment has the converted value', 'integer k; real x; x = k = 2.75; write(, x:f(4,1))', '2.0'],
    [
      '&& and || stop early',
      'integer k; logical p;;p = false && ++k > 0; p = true || ++k > 0; p &&= ++k > 0; write(, k)',
      '1',
    ],
    [
      '->',
      'struct st { integer a, elt }; integer place(5) = (1,2,3,4,5), i = 3;;write(, place(i) -> st.elt, place -> st.a)',
      '4 1',
    ],
    ['$ in any list', 'integer v(5) = (3, 3$4, 5); write(, v, 2$7, max(1, 2$9))', '3 4 4 4 5 7 7 9'],
    ['a constant expression is a constant', 'integer v(2**2 - integer(1.9)); write(, sizeof(v):i(1+2))', '12'],
    [
      'parentheses and coercions pass a copy',
      'procedure;;integer k; p((k)); p(+k); p(integer(k)); write(,k);;end;;procedure p(n);;n = 1;;end',
      '0',
    ],
  ]);

  test('the type of a binary operation follows the table', () => {
    const names = ['i', 'r', 'd', 'z', 'w'];
    const kinds = { i: 'integer', r: 'real', d: 'longReal', z: 'complex', w: 'longComplex' };
    const table = ['irdzw', 'rrdzw', 'dddww', 'zzwzw', 'wwwww'];
    const sums = names.flatMap((a) => names.map((b) => `${a} * ${b}`));
    const { body } = checked(`integer i; real r; long real d; complex z; long complex w; write(, ${sums})`)
      .procedures[0];
    expect(body[0].value.items.map(({ value }) => value.type.kind)).toEqual(
      [...table.join('')].map((name) => kinds[name]),
    );
  });
});

describe('6: declarations', () => {
  prints([
    [
      'attributes in several statements',
      'integer v; array(2) v; common(c) v; initial v = (1,2); integer v; write(,v)',
      '1 2',
    ],
    ['groups', 'long { real { x; array(2) y }; complex z };;write(,sizeof(x),sizeof(y),sizeof(z))', '8 16 16'],
    ['column-major order', 'integer a(2,-1:0) = (1,2,3); write(, a(2,-1), a(1,0), a(2,0))', '2 3 0'],
    ['repeated lists', 'integer a(7) = (2$(1, 2$2), 0$5, 3); write(, a)', '1 2 2 1 2 2 3'],
    ['one value fills an array, and a list of one does not', 'integer a(2) = 7, b(2) = (7); write(, a, b)', '7 7 7 0'],
    [
      'initial values are converted',
      'real x = 2; integer k = 2.9; character(3) c = "a", d = "wxyz"; write(, x:f(3,1), k:i(2), c, d)',
      '2.0 2a wxy',
    ],
    [
      'complex initial values',
      'complex a = (1,2), b(2) = (3,4), c(3) = ((5,6), 2$(7,8)); write(, {a, b, c}:"12f3.0")',
      '1. 2. 3. 0. 4. 0. 5. 6. 7. 8. 7. 8.',
    ],
    [
      'initial, of parts',
      'struct { integer k, v(2) } s(2);;initial s(2).v = (4,5), s(1).k = 1, s(1).v(2) = 3;;write(,s)',
      '1 0 3 0 4 5',
    ],
    ['initial, of a structure', 'struct { integer k; logical p } s(2) = (1, true, 2, false); write(,s)', '1 T 2 F'],
    [
      'an integer that begins as a character',
      'integer k = "7"; character(4) c; equivalence k, c; write(, c, "|")',
      '7 |',
    ],
    [
      'a member may share a name',
      'struct { integer x } a; struct { real y, x } b; integer x;;a.x = 1; b.x = 2; x = 3; write(, a, b.x:f(4,1), x)',
      '1 2.0 3',
    ],
    [
      'common goes by order',
      'procedure;;common(c) { integer i; long real d }; common(c) integer j;;i = 1; d = 2; j = 3; p();;end;;procedure p;;common(c) a, x, b; integer a, b; long x; write(, a, x:f(4,1), b);;end',
      '1 2.0 3',
    ],
    [
      'a common area is initialized in any procedure',
      'procedure;;common(c) integer k; write(,k);;end;;procedure p;;common(c) integer j = 6;;end',
      '6',
    ],
    [
      'bounds before their types',
      'procedure;;integer a(4) = (1,2,3,4); p(a,2);;end;;procedure p(a,x);;integer a(0:x-1,*), x; write(,a(0,2));;end',
      '3',
    ],
  ]);
});

describe('7: statements', () => {
  prints([
    ['else belongs to the nearest if', 'if(true) if(false) write(,1) else write(,2)', '2'],
    ['for', 'integer n, i;;for({ n = 0; i = 1 }, i <= 100, { n += i; ++i }) ;\nwrite(,n)', '5050'],
    [
      'cases',
      'integer k;;do k = 1, 5 select(k) { case 1: write(,10); case 3,5: write(,30); default: write(,0) }',
      '10 0 30 0 30',
    ],
    [
      'goto case',
      'select(2) {;;case 2: write(,2); goto case 4;;case 3: write(,3);;default: write(,0);;case 4: write(,4); goto default;;}',
      '2 4 0',
    ],
    [
      'goto case means the nearest select',
      'select(1) { case 1: select(1) { case 1: goto case 2; case 2: write(,22) };;case 2: write(,2) }',
      '22',
    ],
    [
      'a select on strings and on reals',
      'character(3) c = "b";;select(c) { case "a": write(,1); case "b ": write(,2) };;select(3.0) { case 3: write(,3) }',
      '2 3',
    ],
    [
      'break counts selects, and next does not',
      'integer k;;do k = 1, 4 { select(k) { case 1: break; case 2: next; case 4: break 2 };;write(,k) }',
      '1 3',
    ],
    ['next goes to the until', 'integer k;;repeat { ++k; next } until(k == 3);;write(,k)', '3'],
    ['a format for a list replaces those in it', 'write(, { 1:i(9), 2 }:"i1,1h-,i1")', '1-2'],
  ]);

  test('formats', () => {
    const text = 'write(, 12:i(4), 1.5:f(5,2), 1.5:e(9,2), :x(2), true:l(1), "ab":c, "cde":c(2), :s(5), :x(0), 1:i(1))';
    expect(exactOutput(text)).toBe('  12 1.50 1.50E+00  Tabcd\n\n\n\n\n1\n');
  });

  test('the default formats read what they write', () => {
    const line = '(  1.5000000E+00,  -2.0000000E+00)  2.500000000000000D-01\n';
    expect(exactOutput('write(, (1.5,-2.), 0.25d0)')).toBe(line);
    expect(exactOutput('complex z; long real d;;read(, z, d); write(, z, d)', line)).toBe(line);
  });
});

describe('8: procedures', () => {
  prints([
    [
      'a type in the body',
      'procedure;;integer f; write(,f(2.9));;end;;procedure f(x);;integer { f };;return(x);;end',
      '2',
    ],
    [
      'a function that the caller does not declare',
      'procedure;;if(odd(3)) write(,1);;end;;logical procedure odd(n);;return(mod(n,2) == 1);;end',
      '1',
    ],
    ['a string as a value', 'procedure;;write(,s(),"|");;end;;character(3) procedure s;;return("a");;end', 'a |'],
    [
      'min and max',
      'real x = 1; write(, min(5, x, -3.20):f(5,1), max(1, 1d0/3*4):f(12,9), max(2,7))',
      '-3.2 1.333333333 7',
    ],
    ['abs', 'write(, abs(-3), abs(-2.5):f(4,1), abs((3.,4.)):f(4,1))', '3 2.5 5.0'],
    [
      'elementary functions',
      'write(, sqrt((-4.,0.)):f(4,1), log10((100.,0.)):f(4,1), exp(0d0):f(4,1), atan2(1.,0.):f(7,4))',
      '0.0 2.0 2.0 0.0 1.0 1.5708',
    ],
    ['sign and mod', 'write(, sign(3,-1), sign(-2.,1.):f(4,1), mod(-7,3), mod(7.5,2.):f(4,1))', '-3 2.0 -1 1.5'],
    [
      'a procedure hides an intrinsic and the library',
      'procedure;;write(,sign(1),fork(2));;end;;integer procedure sign(k);;return(7);;end;;logical procedure fork(k);;return(true);;end',
      '7 T',
    ],
    ['a variable hides an intrinsic', 'integer max(2) = (4,5), min; min = 1; write(, max(min))', '4'],
    ['a declared intrinsic is still generic', 'real abs; write(, abs(-2))', '2'],
    [
      'an intrinsic as an argument',
      'procedure;;external sqrt; p(sqrt);;end;;procedure p(sin);;write(,sin(9.):f(4,1));;end',
      '3.0',
    ],
  ]);

  test('a subroutine may pass itself, as a handler must', () => {
    for (const declaration of ['', 'external h']) {
      const [{ call }] = checked(`procedure h;;${declaration};;signal(2, h);;end`).procedures[0].body;
      expect(call.args[1]).toEqual({ kind: 'procedure', name: 'h' });
    }
  });

  test("the library's procedures have their types without a declaration", () => {
    const { procedures, warnings } = checked('write(, fork(), clock())');
    expect(procedures[0].body[0].value.items.map(({ value }) => value.type.kind)).toEqual(['integer', 'longReal']);
    expect(warnings).toEqual([]);
  });
});

describe('9: atavisms', () => {
  prints([
    ['implicit types', 'i = 2.5; x = 2.5; write(, i, x:f(4,1))', '2 2.5'],
    [
      'implicit ends with its procedure',
      'implicit (a-c) integer;;procedure;;implicit (x) logical;;b = 1.5; x = true; write(,b,x); p();;end;;procedure p;;write(,sizeof(x),x:f(4,1),c);;end',
      '1 T 4 0.0 0',
    ],
    ['an implicit name belongs to the procedure', '{ k = 3 };;write(,k)', '3'],
    ['a function with no type', 'procedure;;write(,isq(3));;end;;function isq(n);;isq = n*n;;end', '9'],
    ['a computed goto', 'goto (10, b), 2;;10 write(,1);;b: write(,2)', '2'],
    [
      'equivalence',
      'equivalence a(3), b(1); integer a(4) = (1,2,3,4), b(3), k;;equivalence k, b(2); write(, b, k)',
      '3 4 0 4',
    ],
    [
      'equivalence of a member',
      'struct { integer a, b } s; real x = 1; equivalence x, s.b; write(, s.b)',
      '1065353216',
    ],
    [
      'equivalence lengthens common',
      'procedure;;common(c) integer k; integer v(2); equivalence k, v; v(2) = 8; p();;end;;procedure p;;common(c) integer a, b; write(,b);;end',
      '8',
    ],
    [
      'specific minima and maxima',
      'write(, amin0(3,2):f(4,1), min1(2.9,3.), max0(1,5,2), max1(1.5,.5), dmax1(1d0,2d0):f(4,1), amax1(1.,3.):f(4,1))',
      '2.0 2 5 1 2.0 3.0',
    ],
    [
      "Fortran's conversions",
      'write(, float(7)/2:f(4,1), ifix(-2.9), idint(3d0), nint(2.5), dble(1)/3:f(12,9), cmplx(1.,2.):f(4,1), ichar("A"), char(66), len("abc"))',
      '3.5 -2 3 3 0.333333333 1.0 2.0 65B 3',
    ],
    [
      "Fortran's specific names",
      'write(, iabs(-2), isign(2,-1), idim(5,2), {dsqrt(4d0), alog(1.), alog10(100.), amod(5.,3.), cabs((3.,4.)), aimag(conjg((1.,2.))), dint(2.7d0)}:"7f5.1")',
      '2 -2 3 2.0 0.0 2.0 2.0 5.0 -2.0 2.0',
    ],
  ]);

  test('warnings', () => {
    expect(
      warningsOf(
        'procedure;;integer total, v(3);;totl = 1;;v(4) = 0;;struct s {real x}; v -> s.x = 0;;p(1);;end;;procedure p(x);;real x;;end',
      ),
    ).toEqual([
      'p.e:3: "totl" has no declared type, so it is a real; did you mean "total"?',
      'p.e:4: the subscript 4 of "v" is outside its bounds, 1 to 3',
      'p.e:5: the left side of -> is an integer, and "s" has no member of that type',
      'p.e:6: argument 1 of "p" is an integer, which will be read as a real without conversion',
    ]);
  });

  test('escape lines outside procedures keep their order', () => {
    expect(checked('%a;;procedure;;end;;%b').escapes).toEqual([
      { before: 0, text: 'a' },
      { before: 1, text: 'b' },
    ]);
  });
});

describe('10: options', () => {
  prints([
    [
      'sizes',
      'option isize=1, ialign=1, dsize=2, dalign=2, charperint=6;;procedure;;struct s { integer k; long real d; character(13) c };;write(,sizeof(s),lengthof(s));;end',
      '7 8',
    ],
    [
      'formats',
      'option rformat=f6.2, iformat="i3.3", zformat="2f4.1";;procedure;;write(, 1.5, 7, (1.,2.));;end',
      '1.50007 1.0 2.0',
    ],
    [
      'system restores the defaults',
      'option isize=1; option system=gcos;;procedure;;write(,sizeof(integer));;end',
      '4',
    ],
    ['debug', 'debug write(,1);;option debug;;debug write(,2)', '2'],
  ]);

  test('units', () => {
    const { body } = checked('option ftnin=1, ftnout=2;;procedure;;integer k; read(,k); write(,k);;end').procedures[0];
    expect(body.map(({ value }) => value.unit.value)).toEqual([1, 2]);
  });
});

describe('11: programs like the examples', () => {
  test('copying a file', () => {
    expect(exactOutput('character(4) line;;while(read(, line) == 0) write(, line)', 'ab\ncdefg\n')).toBe(
      'ab  \ncdef\n',
    );
  });

  test('a product of adjustable matrices', () => {
    const text = `procedure;;long real x(2,3) = (1,4,2,5,3,6), y(3,1) = (1,10,100), z(2,1)
      matmul(x,y,z, 2,3,1); write(, z:f(6,1));;end
      procedure matmul(a,b,c, m,n,p);;integer i, j, k, m, n, p;;long real a(m,n), b(n,p), c(m,p)
      do i = 1,m;;do j = 1,p;;{;;c(i,j) = 0;;do k = 1,n;;c(i,j) += a(i,k) * b(k,j);;};;end`;
    expect(output(text)).toBe('321.0 654.0');
  });

  test('a linked list, searched with an argument that is not declared', () => {
    const text = `procedure;;integer cells(9) = (0,9,90, 3,1,10, 1,5,50), val
      write(, val(cells, 2, 0.0));;end
      integer procedure val(list, first, x);;struct;;{;;integer nextindex;;integer x, y;;} list(*);;integer first, p, arg
      for(p = first, p ~= 0 && list(p).x <= x + 5, p = list(p).nextindex);;if(list(p).x == x + 5) return(list(p).y)
      return(-1);;end`;
    expect(output(text)).toBe('50');
  });

  test('a walk of a tree in common, with a stack', () => {
    const text = `common(nodes) struct { character(1) op; integer leftp, rightp; real val } tree(100)
      initial tree = ("+",2,3,0, " ",0,0,1, " ",0,0,2)
      procedure;;struct { integer state, at } stack(100);;integer depth = 1
      define NODE tree(stack(depth).at)
      define PUSH stack(depth+1).state = 0; stack(depth+1).at
      stack(1).at = 1
      while(depth > 0) select(++stack(depth).state) {
        case 1: if(NODE.op == " ") { write(, NODE.val:f(3,0)); --depth } else { write(,"("); PUSH = NODE.leftp; ++depth }
        case 2: write(, NODE.op); PUSH = NODE.rightp; ++depth
        case 3: write(,")"); --depth
      };;end`;
    expect(output(text)).toBe('( 1. + 2. )');
  });
});

test('the example in the reference prints what it says', () => {
  const [, program, printed] = /```\n(.*?)```\s*This prints `(.*?)`/s.exec(
    readFileSync('docs/efl-language.md', 'utf8'),
  );
  expect(exactOutput(program)).toBe(`${printed}\n`);
});

describe('12: primitives', () => {
  prints([
    [
      'ef1asc pads and cuts',
      'character(7) c = "1234567"; ef1asc(c, 6, "abcde", 3); write(, c); ef1asc(c, 2, "wxyz", 4); write(, c)',
      'abc 7 wxc 7',
    ],
    ['ef1cmc', 'write(, ef1cmc("abcde",5,"abcdf",5) < 0, ef1cmc("ab",2,"ab   ",5), ef1cmc("b",1,"az",2) > 0)', 'T 0 T'],
    ['bytes above 127', 'integer a = -1, b; ef1asc(b, 4, a, 4); write(, b, ef1cmc(a,4,"z",1) > 0)', '-1 T'],
    ["a program's own comes first", 'procedure;;write(,ef1cmc());;end;;integer procedure ef1cmc;;return(5);;end', '5'],
  ]);
});
