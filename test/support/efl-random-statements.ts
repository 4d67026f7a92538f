// Seeded EFL statements that always end. Each loop has a counter of its own, which its body only reads.
import { ExpressionGenerator, NUMERIC_TYPES, ORDERED_TYPES } from './efl-random-expressions.ts';

export const TYPES = [...NUMERIC_TYPES, 'logical', 'character'];
export const MAX_DEPTH = 3;

/** These show every bit of a value. */
export const EXACT_FORMATS = {
  integer: 'i(12)',
  real: 'e(17,9)',
  'long real': 'e(26,17)',
  complex: '"2e18.9e3"',
  'long complex': '"1p2e27.17e3"',
  logical: 'l(2)',
  character: 'c',
};
const REAL_FORMATS = ['f(12,3)', 'f(5,1)', 'e(14,5)', '"g14.5"', '"1pd16.6"', '"2p,f14.1"', '"1h<,f9.2,1h>"'];
const FORMATS = {
  integer: ['i(6)', 'i(2)', '"i8.5"', '"sp,i7"', '"z9"', `"' n=',i6"`],
  logical: ['l(1)', 'l(4)'],
  character: ['c(3)', 'c(9)', '"a"'],
};

export class StatementGenerator extends ExpressionGenerator {
  /** Like `places`, but these can be assigned. */
  targets = {};
  /** The texts of calls of subroutines, as functions. */
  calls = [];
  /** A function may do no I/O. */
  isPure = false;
  /** The keywords of the loops and selects around the present statement, with the innermost last. */
  exits = [];
  labels = 0;

  target = (type) => this.pick(this.targets[type])(1);
  block = (depth) => ['{', ...this.statements(depth - 1), '}'];
  statements = (depth) => this.times(1, 3, () => this.statement(depth)).flat();

  inside(keyword, make) {
    this.exits.push(keyword);
    const lines = make();
    this.exits.pop();
    return lines;
  }

  assignment() {
    const type = this.pick(TYPES);
    const source = NUMERIC_TYPES.includes(type) ? this.pick([type, type, this.pick(NUMERIC_TYPES)]) : type;
    return [`${this.target(type)} = ${this.storable(source, 3)}`];
  }

  /** The operators with side effects work on `t` and `u`, which no other expression reads. */
  compoundAssignment() {
    const type = this.pick(ORDERED_TYPES);
    const value = this.storable(type, 2);
    const change = this.pick([
      `t ${this.pick(['+=', '-=', '*='])} ${value}`,
      `t /= abs(${value}) + 1`,
      `u = 0; scratch(1) = t; scratch(++u) -= ${value}; t = scratch(1)`,
      't **= 2',
      `u = ${this.pick(['++', '--'])}t * 2`,
      `t = (u = ${value}) + 1`,
      `if((${this.logical(1)}) ${this.pick(['&&', '||'])} ++u > 3) --t`,
    ]);
    return [
      `t = u = ${this.storable('integer', 1)}; ${change}`,
      `${this.target('integer')} = mod(t + u, 991)`,
      `${this.target('logical')} ${this.pick(['&=', '|=', '&&=', '||='])} ${this.logical(1)}`,
    ];
  }

  conditional(depth) {
    const alternate = this.choose(
      () => [],
      () => ['else', ...this.block(depth)],
      () => [`else if(${this.logical(1)})`, ...this.assignment(), 'else', ...this.assignment()],
    );
    return [`if(${this.logical(2)})`, ...this.block(depth), ...alternate];
  }

  select(depth) {
    const head = `${this.pick(['select', 'switch'])}(mod(${this.operand('integer', 2).text}, 5))`;
    const cases = ['case 0:', 'case 1, -1, -2:', 'case 3:', this.pick(['default:', 'case 2, 4:'])];
    const jump = (i) => (i < 2 && this.between(0, 2) === 0 ? ['goto case 3'] : []);
    const body = () => cases.flatMap((label, i) => [label, ...this.statement(depth - 1), ...jump(i)]);
    return [head, '{', ...this.inside('select', body), '}'];
  }

  loop(depth) {
    const [k, count] = [`k${depth}`, this.between(1, 4)];
    const limit = `mod(abs(${this.operand('integer', 1).text}), 4) + 2`;
    const [keyword, head, first, tail] = this.pick([
      ['do', `do ${k} = ${this.between(-1, 2)}, ${limit}${this.pick(['', ', 2'])}`],
      ['for', `for(${k} = ${count}, ${k} > 0, ${k} -= 1)`],
      ['for', `for({ ${k} = 0; t = 0 }, ${k} < ${count} && (${this.logical(1)}), { ++${k}; t = 1 })`],
      ['while', `${k} = 0; while(++${k} <= ${count})`],
      ['repeat', `${k} = 0; repeat`, `${k} += 1`, `until(${k} >= ${count})`],
      ['repeat', `${k} = 0; repeat`, `if(++${k} > ${count}) break`],
    ]);
    this.places.integer.push(() => k);
    const body = this.inside(keyword, () => this.statements(depth - 1));
    this.places.integer.pop();
    return [head, '{', first ?? [], body, '}', tail ?? []].flat();
  }

  leave() {
    const verb = this.pick(['break', 'next']);
    const exits = this.exits.filter((keyword) => verb === 'break' || keyword !== 'select');
    if (exits.length === 0) return this.assignment();
    const keyword = this.pick(exits);
    const level = this.between(1, exits.filter((each) => each === keyword).length);
    const which = this.pick(['', this.between(1, exits.length), keyword, `${level} ${keyword}`, `${keyword} ${level}`]);
    return [`if(${this.logical(1)}) ${verb} ${which}`];
  }

  jump(depth) {
    const [near, far] = [`near${++this.labels}`, `${this.labels * 10}`];
    const jump = this.pick([
      `if(${this.logical(1)}) ${this.pick(['goto', 'go to'])} ${this.pick([near, far])}`,
      `goto (${far}, ${near}), ${this.subscript(1, 2, 2)}`,
    ]);
    return [jump, ...this.statement(depth - 1), `${near}:`, ...this.assignment(), `${far}: ${this.assignment()}`];
  }

  /** The inner `t` is another variable, of another type. */
  innerScope() {
    const type = this.pick(NUMERIC_TYPES.slice(1));
    const inner = [`${type} t`, `t = ${this.storable(type, 2)}`, `${this.target(type)} = t / 2`];
    return ['t = 5', '{', ...inner, '}', `${this.target('integer')} = t`];
  }

  /** Libraries differ in the last bit of these, so they are only printed, and with few digits. */
  inexact() {
    const type = this.pick(NUMERIC_TYPES.slice(1));
    const x = `${this.storable(type, 1)} / 500`;
    const ofReals = [`atan(${x})`, `atan2(${x}, ${type}(3))`, `log10(${x} + 3)`, `(${x} + 3) ** (${x})`];
    const ofAny = [
      `${this.pick(['sin', 'cos', 'exp'])}(${x})`,
      `log(${x} + 3)`,
      `sqrt(${x} + 3)`,
      `(${x} + 3) ** (-3)`,
    ];
    return `${this.pick(type.endsWith('complex') ? [...ofAny, `abs(${x})`] : [...ofAny, ...ofReals])} + ${type}(0.001):f(8,2)`;
  }

  ioItem() {
    const type = this.pick(TYPES);
    const value = () => this.storable(type, this.between(0, 2));
    const format = this.pick(FORMATS[type] ?? REAL_FORMATS);
    return this.choose(
      () => `${this.place(type)}:${EXACT_FORMATS[type]}`,
      () => `${value()}:${EXACT_FORMATS[type]}`,
      () => `${value()}:${format}`,
      () => value(),
      () => this.inexact(),
      () => `{ ${value()}, ${value()}, ${value()} }:${format}`,
      () => `do k0 = 1, ${this.subscript(1, 3, 2)} { k0:i(2), ${value()}:${format} }`,
      () => `do k0 = 1, ${this.subscript(1, 7, 2)} { k0 * k0 }:"3i4"`,
      () => this.pick([':x(2), "|"', ':s(1)', ':s(2)', `:"'text'"`, 'grid:i(5)', 'grid:"i5,1h,"', 'cells(2)', 'waves']),
    );
  }

  /** Writes two records to a scratch unit, and reads one or both of them back into other places. */
  roundTrip() {
    const [form, unit] = this.pick([
      ['', 8],
      ['bin', 9],
    ]);
    const types = this.times(1, 3, () => this.pick([...NUMERIC_TYPES, 'logical']));
    const list = (make) =>
      types.map((type) => make(type) + (form ? '' : `:${EXACT_FORMATS[type].replace('1p', '')}`)).join(', ');
    const write = () => `write${form}(${unit}, ${list((type) => this.storable(type, 1))})`;
    const read = () => `read${form}(${unit}, ${list((type) => this.pick(this.targets[type])(0))})`;
    return [
      `rewind(${unit}); ${write()}`,
      write(),
      ...this.choose(
        () => [`backspace(${unit})`, read()],
        () => [`endfile(${unit}); rewind(${unit})`, `for(t = 0, ${read()} == 0, ++t) ;`, 'write(, "records", t)'],
      ),
    ];
  }

  statement(depth) {
    const simple = [() => this.assignment(), () => this.assignment(), () => this.compoundAssignment()];
    const nested = ['conditional', 'select', 'loop', 'loop', 'loop', 'jump'].map((name) => () => this[name](depth));
    const write = () => [`write(${this.pick(['', '6'])}, ${this.times(1, 4, () => this.ioItem()).join(', ')})`];
    const call = () => (this.calls.length > 0 ? [this.pick(this.calls)()] : this.innerScope());
    const effects = [write, write, call, () => (this.between(0, 1) ? this.roundTrip() : this.innerScope())];
    return this.choose(...simple, () => this.leave(), ...(depth > 0 ? nested : []), ...(this.isPure ? [] : effects));
  }
}
