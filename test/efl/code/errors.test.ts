import { expect, test } from 'vitest';
import { quickOrLong } from '../../support/sizes.ts';
import { linked, main, notesOf, run } from './driver.ts';

const USES = 'procedure uses(a, b)\ninteger a, b\nif (a > 0) note(-b)\nend\n';
const CALLS = 'procedure calls(f)\nexternal f; integer f\nnote(f())\nend\n';

test.each([
  ['integer k\nk = 1 / k', '3: integer division by zero'],
  ['integer k\nk = mod(1, k)', '3: integer division by zero'],
  ['integer k\nk = k ** (k - 1)', '3: zero is raised to a negative power'],
  ['integer k\nk = 3\ngoto (a, a), k\na: k = 0', '4: the index of this goto is 3, but must be from 1 to 2'],
  ['integer k\ngoto (a), k\na: k = 0', '3: the index of this goto is 0'],
  ['integer i, k\ndo i = 1, 2, k\nnote(i)', '3: the step of this do loop is zero'],
  ['integer a(9), k\nk = -5000\nnote(1 + a(k))', "4: this reference to a is outside the program's memory"],
  // Four times this subscript is a multiple of 2^32.
  ['integer a(0:9), k\nk = 1073741824\na(k) = 1', '4: this reference to a is outside'],
  ['integer k\nread(, k)', '3: '],
  ['external uses\ncalls(uses)', '11: uses is a subroutine, and returns no value'],
])('%j faults at its line', (body, message) => {
  const executable = () => run(main(body) + USES + CALLS);
  expect(executable).toThrow(new RegExp(`^${message}`));
});

test('recursion faults at the call that closes the circle', () => {
  const source = `${main('a(0); a(0); a(1)')}procedure a(n)\nif (n > 0) b()\nend\nprocedure b\na(0)\nend`;
  expect(() => run(source)).toThrow('8: a is called while it is active');
});

test.each([
  [main('note(1)\nnot(2)'), 'p.e:3: there is no procedure not in the program or the library; did you mean note?'],
  [main('external lost\nnote(lost)'), 'p.e:3: there is no procedure lost'],
  [main('note(1, 2)'), 'p.e:2: note takes 1 argument, but is given 2'],
  [main('logical next1\nif (next1()) ;'), 'p.e:3: next1 returns a number, but here its type is logical'],
  [main('note(1)\n%      print *, 1'), 'p.e:3: a line of Fortran cannot run on the machine'],
  [main('integer k\nreal a(150000000)\nreal b(150000000)'), /p.e:4: .* limit of 1 GiB/],
  [USES, 'p.e:1: the program has no main procedure'],
])('%j is refused before it runs', (source, message) => {
  expect(() => linked(source)).toThrow(message);
});

test.runIf(quickOrLong(false, true))('a program whose code would be too long is refused', () => {
  const source = main(
    `real a(9); integer k\ndefine X ${Array(50).fill('a(k)').join('+')}\n${'a(k) = X\n'.repeat(2500)}`,
  );
  expect(() => linked(source)).toThrow(/^p.e:\d+: the program's compiled code is longer than the limit of 32 MiB/);
});

test('a Fortran comment is skipped', () => {
  expect(notesOf(main('%c a comment\nnote(1)'))).toEqual([1]);
});

test('Fortran outside the procedures is ignored, with a warning', () => {
  const { notes, executable } = run(`%      block data\n%      end\n${main('note(1)')}`);
  expect(notes).toEqual([1]);
  expect(executable.warnings).toEqual([expect.stringContaining('p.e:3: the Fortran before this procedure cannot run')]);
});

// The checker cannot see these, since the procedure that is called is an argument.
test.each([
  ['uses', 'f(1)', '11: the argument b was not passed'],
  ['uses', 'f(1, f)', '11: the argument b is used as data, but a procedure was passed'],
  ['calls', 'f(1)', '15: the argument f is called, but is not a procedure'],
  ['calls', 'f()', '15: the argument f was not passed'],
  ['note', 'f(1, 2)', '7: note takes 1 argument, but is given 2'],
])('%s, called as %s, faults', (name, call, message) => {
  const source = `${main(`external ${name}\napply(${name})`)}procedure apply(f)\nexternal f\n${call}\nend\n`;
  expect(() => run(source + USES + CALLS)).toThrow(new RegExp(`^${message}`));
});

test('the generated code holds no text of the source', () => {
  const { steps } = linked(main('character(9) zebra\nzebra = "zebra"\nwrite(, zebra:"\'zebra\',a")')).code;
  expect(steps.join()).not.toContain('zebra');
});
