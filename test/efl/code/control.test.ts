import { describe, expect, test } from 'vitest';
import { Driver, linked, main, notesOf, printed, run } from './driver.ts';

describe('control', () => {
  test('a goto enters an else, a loop and a case', () => {
    const body = `integer k
      goto a
      if (true) note(-1) else { note(-2); a: note(1) }
      k = 1; goto b
      while (k < 3) { note(10 * k); b: ++k }
      goto c
      select (k) { case 3: note(-3); c: note(4)
        default: note(-4) }`;
    expect(notesOf(main(body))).toEqual([1, 20, 4]);
  });

  test('a do loop evaluates its limits once, runs either way or not at all, and ends at the largest integer', () => {
    const body = `integer i, n
      n = 2; do i = 1, n { n = 9; note(i) }
      note(i)
      n = -2; do i = 5, 1, n
        note(i)
      do i = 1, n
        note(-1)
      do i = 2147483646, 2147483647
        note(i)`;
    expect(notesOf(main(body))).toEqual([1, 2, 3, 5, 3, 1, 2147483646, 2147483647]);
  });

  test('operands go from left to right, and && and || skip their second', () => {
    const body = `integer next1, a(9)
      note(next1() - 10 * next1())
      a(next1()) += next1(); note(a(3))
      if (next1() < 0 && next1() > 0) note(-1)
      if (next1() > 0 || next1() > 0) note(next1())`;
    expect(notesOf(main(body))).toEqual([-19, 4, 7]);
  });

  test('a procedure far longer than one function of JavaScript, and one long expression', () => {
    const steps = Array.from({ length: 1500 }, (_, index) => `k = mod(3 * k + ${index}, 1009)`);
    const source = main(
      `integer i, k\ndo i = 1, 2 {\n${steps.join('\n')}\n}\nnote(k)\nnote(${Array(150).fill('k').join('+')})`,
    );
    let k = 0;
    for (let index = 0; index < 3000; index++) k = (3 * k + (index % 1500)) % 1009;
    expect(notesOf(source)).toEqual([k, 150 * k]);
    const functions = new Set(linked(source).code.steps);
    expect(Math.max(...[...functions].map((step) => String(step).length))).toBeLessThan(24_000);
  });

  test('stop gives its status from inside a procedure', () => {
    expect(run(`${main('quit(3); note(1)')}procedure quit(n)\ninteger n\nstop n\nend`).execution.status).toBe(3);
  });
});

describe('memory', () => {
  test('equivalence shows the bits of a real, and of a long real that is not aligned', () => {
    const body = `integer w(4), k; long real d; real x
      equivalence w(2), d
      equivalence k, x
      d = -2.5d0; x = 1; note(w(2)); note(w(3)); note(k)`;
    expect(notesOf(main(body))).toEqual([0, 0xc0040000 | 0, 0x3f800000]);
  });

  test('an integer passes unchanged through an assignment of reals, even with the bits of a signalling NaN', () => {
    const copy = 'procedure copy(a, b)\nreal a, b\nb = a\nend';
    expect(notesOf(main('integer i, j\ni = 2139095041; copy(i, j); note(j)') + copy)).toEqual([0x7f800001]);
  });

  test('a subscript past its bound reaches the next variable of a common area', () => {
    expect(notesOf(main('common(c) integer a(2), b\ninteger i\ni = 3; a(i) = 7; note(b)'))).toEqual([7]);
  });

  test('adjustable bounds are fixed on entry', () => {
    const source = `${main('integer a(6) = (1, 2, 3, 4, 5, 6), m\nm = 2; show(a, m, 3)')}procedure show(a, m, n)
      integer m, n, a(0:m-1, n)
      m = 5; note(a(1, 3)); write(, a:i(2))
      end`;
    expect(run(source)).toMatchObject({ notes: [6], output: ' 1 2 3 4 5 6\n' });
  });

  test('a callee cannot change a constant, and a short string is padded for it', () => {
    const source = `${main('integer i\ndo i = 1, 2\nspoil("ab", 1)')}procedure spoil(s, n)
      character(9) s; integer n
      write(, s, n:i(1)); s = "zzz"; n = 5
      end`;
    expect(run(source).output).toBe('ab       1\nab       1\n');
  });

  test('each call of a function of strings has its own value', () => {
    const source = `${main('character(3) f\nwrite(, f(1), f(2), f(1) == f(2):l(2))')}character(3) procedure f(n)
      integer n
      if (n == 1) return("a") else return("bcde")
      end`;
    expect(run(source).output).toBe('a  bcd F\n');
  });

  test('a structure is written without its padding', () => {
    const body = `struct { character(1) c(2); long real d; integer k } s(2)
      s(1).c(1) = "a"; s(1).c(2) = "b"; s(2).c(1) = "c"; s(2).c(2) = "d"; s(1).d = 1; s(2).d = 2; s(2).k = 4
      write(, s:"2a,f4.1,i2")`;
    expect(printed(body)).toBe('ab 1.0 0cd 2.0 4');
  });

  test('the references of a statement are its loads and then its store', () => {
    const { references, executable } = run(main('integer i; long real a(9)\ni = 3\na(i) += a(1)'));
    const [a, i] = executable.areas.map(({ address }) => address);
    expect(references).toEqual([
      [i, 1, 3],
      [i, 0, 4],
      [a + 16, 0, 4],
      [a, 0, 4],
      [a + 16, 1, 4],
    ]);
  });

  test('a short string makes a second reference only if it crosses into another piece', () => {
    const { references, executable } = run(main('character(24) s(4); integer i\ndo i = 1, 4\ns(i) = "x"'));
    const stores = references.filter(([, write, line]) => write && line === 4);
    expect(stores.map(([address]) => address - executable.areas[0].address)).toEqual([0, 24, 48, 64, 72]);
  });

  test('a long string touches every page that it lies in', () => {
    const { references } = run(main('character(20000) s\ns = "x"'));
    const pages = new Set(references.filter(([, write]) => write).map(([address]) => address >> 9));
    expect(pages.size).toBe(Math.ceil(20000 / 512));
  });
});

describe('stopping', () => {
  const BUSY = `${main(`external twice, tick; integer i, n, v(3), next1, apply; complex z
    note(tick)
    read(, n:i(2), v:i(2)); z = complex(n, 1)
    write(, do i = 1, n { (v(i) * 100 + apply(twice, i + next1()) + next1()):i(5) }, z * z * apply(twice, 1):"2f6.1")`)}
    integer procedure apply(f, k)
    external f; integer f, k
    return(k + f(k + 1) - k)
    end
    integer procedure twice(k)
    integer k
    return(sum(k - 1, k + 1))
    end
    procedure tick(s)
    external twice; integer s, apply
    note(apply(twice, s))
    end
    procedure sum(a, b)
    real sum; integer a, b
    return(a + b)
    end`;
  const start = () => new Driver(linked(BUSY), ' 3 7 8 9\n');
  // Item i is 100 v(i) + 2 (i + (2i - 1) + 1) + 2i, and (3 + i)^2 times 4 is 32 + 24i.
  const EXPECTED = '  708  816  924  32.0  24.0\n';

  test.each([1, 2, 7, 1000])('a copy made after every batch of %i does the same work', (bound) => {
    const whole = start().run();
    const copied = start().run(bound, (driver) => {
      const copy = driver.copy();
      driver.execution.memory.bytes.fill(255);
      return copy;
    });
    expect(copied.output).toBe(EXPECTED);
    expect(copied.references).toEqual(whole.references);
    expect(copied.operations).toBe(whole.operations);
  });

  test('a handler may call the procedures that it has interrupted', () => {
    let signals = 0;
    const { output, notes } = start().run(1, (driver) => {
      if (driver.notes.length === 0) return driver;
      driver.execution.enterHandler(driver.notes[0], ++signals);
      driver.run().execution.leaveHandler();
      return driver;
    });
    expect(output).toBe(EXPECTED);
    expect(signals).toBeGreaterThan(50);
    expect(notes.slice(1)).toEqual(Array.from({ length: signals }, (_, index) => 2 * (index + 2)));
  });

  test.each(['repeat ;', 'a: goto a', 'while (true) next'])('%s fills its batch', (loop) => {
    const driver = new Driver(linked(main(loop)));
    expect(driver.step(500)).toBe('full');
    expect(driver.execution.place.line).toBe(2);
    expect(driver.execution.operationsByLine[driver.execution.line]).toBe(driver.operations);
  });

  test('code without a branch passes the bound by little', () => {
    const driver = new Driver(linked(main(`integer k\n${'k = k + k\n'.repeat(500)}`)));
    expect(driver.step(100)).toBe('full');
    expect(driver.references.length + driver.operations).toBeLessThan(100 + 60);
  });

  test('a read stops its list at the end of the file', () => {
    expect(printed('integer i, k, v(9)\nk = read(, do i = 1, 9 { v(i):i(1), :s(1) })\nwrite(, k, i)', '1\n')).toMatch(
      /^-1 [12]$/,
    );
  });
});
