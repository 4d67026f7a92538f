// The counts are worked out from the rule in docs/machine.md. For the meaning of code, Node itself is the reference.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { codeCounter } from '../../../src/machine/code-counter.ts';
import { Work } from '../../../src/machine/machine.ts';
import { instrument } from '../../../src/replay/plugins/instrument.ts';

/** Makes a function with these parameters and this body, which counts its work. */
function counted(body, ...names) {
  const { text, variables, sites } = instrument(body, 'commonjs');
  expect(text.toString().split('\n')).toHaveLength(body.split('\n').length);
  return new Function(...variables, ...names, text.toString()).bind(
    undefined,
    codeCounter,
    codeCounter.reserveSites(sites),
  );
}

function workOf(call, work = new Work()) {
  work.reset();
  call();
  work.finish();
  return work;
}

test.each([
  ['return a + b * 2 - (a >> 1)', 4, 0],
  ['a += 1; b++; return -a & ~b', 5, 0],
  ['return a * (4 * 1024 - 1) + -1', 2, 0],
  ['const c = { a, b }; c.a = b; return [c.a, typeof a, !a]', 0, 0],
  ['return 31 - Math.clz32(a)', 2, 0],
  ['return Math.floor(a / b) + Math.ceil(a / b)', 4, 0],
  ['return Math.max(a, b, 0)', 4, 0],
  ['if (a < b) return a + 1; return a * b * 2', 2, 1],
  ['if (a > b) return a + 1; return a * b * 2', 3, 1],
  ['if (a > b && b > 0) return 1', 1, 1],
  ['if (!(a < b && b > 0)) return 1', 2, 2],
  ['return a || b + 1', 0, 1],
  ['return a && b + 1', 1, 1],
  ['return a ? b + 1 : b * b * b', 1, 1],
  ['for (let i = a - 3; i < b; i++) a += i', 1 + 6 + 5 + 5, 6],
  ['while (true) if (++a === b) break', 4, 2],
  ['do a--; while (a)', 3, 3],
  ['for (const c of [1, 2, 3]) a += c', 3 * 3, 3],
  ['switch (a + 1) { case 3: a++; case 4: a++; case 5: break; default: a-- }', 1 + 2 + 1, 2],
  ['const twice = (c) => c * 2, unused = (c) => c + 1; return twice(twice(a))', 2, 0],
  ['const f = (c = a + 1) => c; f(); f(1); f(2)', 1, 0],
  ['class C { c = a + 1 } new C(); new C()', 2, 0],
  ['const none = undefined; none?.f(a + 1); none?.[a + 1]; a ??= b + 1; return a ?? b + 1', 0, 0],
  ['return [a]?.at(a - 3)', 1, 0],
])('with a = 3 and b = 5, `%s` takes %i operations and %i branches', (body, operations, branches) => {
  const call = counted(body, 'a', 'b');
  expect(workOf(() => call(3, 5))).toMatchObject({ operations, branches });
});

describe('the predictor', () => {
  const branchOnEach = counted('outcomes.forEach((outcome) => { if (outcome); })', 'outcomes');
  const missesOf = (outcomes, work?) => workOf(() => branchOnEach(outcomes), work).mispredictions;
  const repeating = (period) => Array.from({ length: 100 * period }, (_, index) => index % period !== 0);

  test('begins by expecting false, and learns from one miss for each history', () =>
    expect([missesOf(Array(100).fill(false)), missesOf(Array(100).fill(true))]).toEqual([0, 8 + 1]));

  test('learns the end of a loop of 8 turns, but not that of a loop of 9', () => {
    const missesOnceTrained = (period) => {
      const work = new Work();
      missesOf(repeating(period), work);
      return missesOf(repeating(period), work);
    };
    expect(missesOnceTrained(8 + 1)).toBe(0);
    // After eight true outcomes comes a ninth and then the end, so at least one of the two is missed.
    expect(missesOnceTrained(9 + 1)).toBeGreaterThanOrEqual(100);
  });

  test('is not turned by one exception', () => {
    const falses = Array(20).fill(false);
    expect(missesOf([...falses, true, ...falses])).toBe(1);
  });

  test('misses half of the tosses of a coin', () => {
    const tosses = fc.sample(fc.noBias(fc.boolean()), { numRuns: 10_000 });
    expect(missesOf(tosses) / tosses.length).toBeCloseTo(0.5, 1);
  });

  test('learns nothing outside a charged call, nor from another machine', () => {
    const work = workOf(() => {});
    branchOnEach(Array(100).fill(true));
    missesOf(Array(100).fill(true));
    expect(missesOf(Array(100).fill(true), work)).toBe(8 + 1);
  });
});

describe('code keeps its meaning', () => {
  /** Gives what the function returns or throws, and all that it logs. */
  function outcomeOf(make, body) {
    const logged = [];
    const log = (value) => {
      logged.push(typeof value === 'function' ? value.name : value);
      return value;
    };
    const call = make(body, 'a', 'b', 'log');
    try {
      workOf(() => log(call(3, 5, log)));
    } catch (error) {
      logged.push(error.name);
    }
    return logged;
  }
  const plain = (body, ...names) => new Function(...names, body);
  const expectSame = (body) => expect(outcomeOf(counted, body)).toEqual(outcomeOf(plain, body));

  test.each([
    'a++\n;[b].forEach(log)\nb--\nreturn a + b',
    'let c = a++\n(log)(c)',
    'const f = () => {}\na + 1\nreturn f',
    'if (a) for (const c of [1, 2]) log(c + 1)\nelse log(0)',
    'for(const c of[1])for(const d in{c})log(d+c);a+=1;return a',
    'out: for (const c of [1, 2]) inner: for (;;) { log(c); continue out }',
    'switch(-a){case-3:log(1);case(log(2),b):return-b}',
    'const o = { c: 1, f() { return this.c } }; return [o?.f(a + 1), (o?.f)(), o[a ? "f" : "g"]()]',
    'const o = { 4: 1 }; delete o?.[a + 1]; return o',
    '"use strict"; a + 1; undeclared = a + 1',
    'return typeof undeclared + 1',
    'let f, g = a ? () => 1 : 0; f ||= () => a + 1; const { h = class { static c = a + 1 } } = {}; log(f); log(g); log(h)',
    'class C extends (a ? Array : Map) { #c = a + 1\n static [a + 1] = b * 2\n has(o) { return #c in o && this.#c } } return [C[4], new C().has(new C())]',
    'function* g() { if (yield a + 1) return (yield) * 2 } const i = g(); return [i.next(), i.next(1), i.next(4)]',
    'if (log(1), log(0)) return 1; return Math?.max(...[a + 1, b])',
    'const __counter = 7, __counter_Site = 8; return a ? __counter + __counter_Site : 0',
    'const c = []; [c[a + 1] = b + 1, ...c[0]] = [undefined, 2]; return c',
    'return 2n ** BigInt(a) + -1n // a comment at the end',
    'return /[/]+/.test("/") ? a / b / 2 : eval("a + b")',
    'return (() => ({ c: a + 1 }))().c + new (a ? Array : Map)(2).length',
  ])('%j', expectSame);

  /** In a form, `E` stands for an expression, `S` for a statement and a last `;` for a semicolon or a new line. */
  const filled = (forms, holes) =>
    fc.oneof(
      ...forms.map((form) => {
        const parts = form.split(/(\b[ES]\b|;$)/).map((part) => holes[part] ?? fc.constant(part));
        return fc.tuple(...parts).map((texts) => texts.join(''));
      }),
    );
  const EXPRESSIONS = [
    ...['E + E', 'E < E', 'E && E', 'E || E', '(E) ?? (E)', 'E ? E : E', '!E', '-(E)', '(E, E)', 'log(E)', '(a = E)'],
    ...['(b ||= E)', '(a *= E)', '[E][0]', '(E)?.[E]', 'log?.(...[E])', '((c = E) => E)()', 'Math.min(E, E)'],
  ];
  const STATEMENTS = [
    ...['if (E) S', 'if (E) S else S', '{ S S }', 'for (const c of [E, E]) S', 'for (let i = 0; i < 2 && (E); i++) S'],
    ...['do S while (0) ', 'switch (E) { case E: S default: S case E: break }', 'try { S } finally { S }'],
  ];
  let E = fc.constantFrom('a', 'b', '0', '1', 'null', 'a++', '--b', 'log(a)', '"s"');
  for (let depth = 0; depth < 3; depth++) E = fc.oneof(E, filled(EXPRESSIONS, { E }));
  let S = filled(['E;', 'log(E);', 'var d = E;', 'return E;'], { E, ';': fc.constantFrom(';', '\n') });
  for (let depth = 0; depth < 2; depth++) S = fc.oneof(S, filled(STATEMENTS, { E, S }));
  const program = filled(['S S S return [a, b]'], { S });

  function isValid(body) {
    try {
      return Boolean(new Function(body));
    } catch {
      return false;
    }
  }

  test('in generated programs', () =>
    fc.assert(
      fc.property(program.filter(isValid), (body) => void expectSame(body)),
      { numRuns: 500 },
    ));

  test('in a real library: the parser, once it counts, parses its own source as before', () => {
    const require = createRequire(import.meta.url);
    const source = readFileSync(require.resolve('acorn'), 'utf8');
    const exports = {};
    counted(source, 'exports', 'module')(exports, {});
    const treeBy = ({ parse }) => JSON.stringify(parse(source, { ecmaVersion: 'latest' }));
    const expected = treeBy(require('acorn'));
    const { branches } = workOf(() => expect(treeBy(exports) === expected).toBe(true));
    expect(branches).toBeGreaterThan(source.length);
  });
});
