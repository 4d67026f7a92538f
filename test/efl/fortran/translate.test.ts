// How a translation reads. These tests need no gfortran.
import { expect, test } from 'vitest';
import { translated } from './both-ways.ts';

const fortran = (source) => translated(source).source;
/** The statements of a main procedure, without its declarations. */
function statements(body) {
  const lines = fortran(`procedure\n${body}\nend\n`).split('\n\n').at(-1).split('\n');
  return lines.slice(0, -2).join('\n').replace(/^ {2}/gm, '');
}

test('a matrix product keeps its names and its loops, and needs no label or temporary', () => {
  const source = `procedure product(a, b, c, n)
    integer i, j, k, n
    long real a(n,n), b(n,n), c(n,n)
    do i = 1, n do j = 1, n { c(i,j) = 0; do k = 1, n c(i,j) += a(i,k) * b(k,j) }
    end\n`;
  expect(fortran(source)).toBe(`! Translated from p.e by kreplay. Compile it with: gfortran -std=legacy -c

subroutine product(a, b, c, n)
  implicit none
  integer :: n, i, j, k
  double precision :: a(n, n), b(n, n), c(n, n)
  save

  do i = 1, n
    do j = 1, n
      c(i, j) = 0d0
      do k = 1, n
        c(i, j) = c(i, j) + a(i, k)*b(k, j)
      end do
    end do
  end do
end subroutine product
`);
});

test.each([
  ['if(i > 0 && j > 0) k = 1', 'if (i > 0 .and. j > 0) k = 1'],
  ['if(i > 0 && j/i > 0) k = 1', 'if (i > 0) then\n  if (j/i > 0) k = 1\nend if'],
  ['while(i < 3) { if(j > 0) next; break }', 'do while (i < 3)\n  if (j > 0) cycle\n  exit\nend do'],
  ['repeat repeat break 2', 'repeat_loop: do\n  do\n    exit repeat_loop\n  end do\nend do repeat_loop'],
  ['j = i + ++k', 'k = k + 1\nj = i + k'],
  ['j = i + ++i', 'tmp_1 = i\ni = i + 1\nj = tmp_1 + i'],
  ['write(, do i = 1, n { i:i(3) })', "write (6, '(*(i3))') (i, i = 1, n)"],
  ['write(, x:e(12,3), x:f(6,1))', "write (6, '(1pe12.3, 0pf6.1)') x, x"],
  ['x = 4*atan(1.0)', 'x = 4.0*atan(1.0)'],
])('%s', (body, expected) => expect(statements(body)).toBe(expected));

test("a name gives way to Fortran's function only if the translation calls that function", () => {
  expect(statements('integer int; int = 1')).toBe('int = 1');
  expect(statements('integer int; int = 2*integer(x)')).toBe('int_2 = 2*int(x)');
});

test('the options on output are honoured', () => {
  const options = 'option continue=column1, deltastno=10, procheader="mine"\n';
  const source = fortran(`${options}procedure\ngoto a\na: goto b\nb: k = ${'k + '.repeat(40)}1\nend\n`);
  expect(source).toContain('! mine\nprogram main');
  expect(source).toContain('goto 10\n10 continue ! a\n  goto 20\n');
  expect(source).toMatch(/&\n& +\S/);
});

test("a call of the machine's library is left to the linker, with a warning at its line", () => {
  const { source, warnings } = translated('procedure\nother()\nif(fork() == 0) stop\nend\n');
  expect(source).toContain('procedures that it does not define: other, fork.');
  expect(source).toContain('integer, external :: fork');
  expect(warnings).toEqual([expect.stringMatching(/^p\.e:3: fork belongs to the emulated machine's library/)]);
});

test('what Fortran cannot hold is refused at its line', () => {
  expect(() => fortran('procedure\nwrite(, 1:"999(999i2)", 2)\nend\n')).toThrow(/p\.e:2: a format that repeats/);
});

test('comments keep their places, and one beside a declaration keeps its line', () => {
  const source = `# Counts to two.
procedure # the main one
integer k # the count
do k = 1, 2
  {
  # Say où.
  write(, "#", k) # a sharp too
  }
end\n`;
  expect(fortran(source).split('\n').slice(2).join('\n')).toBe(`! Counts to two.
! the main one
program main
  implicit none
  integer :: k
  save

  ! integer k # the count
  do k = 1, 2
    ! Say où.
    ! a sharp too
    write (6, '(a, i10)') '#', k
  end do
end program main
`);
});
