// Seeded EFL expressions whose values are defined: nothing overflows, no divisor is zero, no subscript is out of
// bounds, and nothing has a side effect. Each number comes with a bound on its magnitude, which decides what is safe.
import { Random } from '../../src/machine/random.ts';

/** No variable holds a number of greater magnitude. */
export const STORED_BOUND = 1000;
/** The product of two such operands fits in an integer. */
const OPERAND_BOUND = 40_000;
/** Each converts to any later one, except that a long real and a complex number give a long complex one. */
export const NUMERIC_TYPES = ['integer', 'real', 'long real', 'complex', 'long complex'];
export const ORDERED_TYPES = NUMERIC_TYPES.slice(0, 3);

const NARROWER = {
  integer: ['integer'],
  real: ['integer', 'real'],
  'long real': ORDERED_TYPES,
  complex: ['integer', 'real', 'complex'],
  'long complex': NUMERIC_TYPES,
};

export class ExpressionGenerator {
  /** For each type, functions that give the text of a place that can be read. */
  places = {};
  /** The functions that can be called, as `{ name, type, formals }`. They have no side effects. */
  functions = [];

  constructor(seed) {
    this.random = new Random(seed);
  }

  between = (least, most) => least + this.random.below(most - least + 1);
  pick = (choices) => choices[this.random.below(choices.length)];
  choose = (...makers) => this.pick(makers)();
  times = (least, most, make) => Array.from({ length: this.between(least, most) }, (_, i) => make(i));

  subscript(lower, upper, depth) {
    if (depth <= 0 || this.between(0, 2) === 0) return `${this.between(lower, upper)}`;
    return `mod(abs(${this.operand('integer', depth - 1).text}), ${upper - lower + 1}) + (${lower})`;
  }

  place = (type, depth = 1) => this.pick(this.places[type])(depth);

  literal(type) {
    if (type === 'integer') return `${this.pick([0, 1, 2, 3, 7, 10, this.between(0, 999)])}`;
    if (type === 'real') return this.pick(['0.5', '.1', '3.', '25e-1', `${this.between(1, 99_999) / 100}e0`]);
    if (type === 'long real') return this.pick(['1d0', '0.1d0', '75d-2', `${this.between(1, 99_999) / 100}d0`]);
    return `${type}(${this.between(-9, 9)}, ${this.between(-99, 99) / 4 + 0.125})`;
  }

  call(type, depth) {
    const callee = this.pick(this.functions.filter((candidate) => candidate.type === type));
    return callee && `${callee.name}(${callee.formals.map((formal) => this.storable(formal, depth - 1)).join(', ')})`;
  }

  /** Brings a number within a bound, if it may be outside. */
  within(limit, type, { text, bound }) {
    if (bound <= limit) return { text, bound };
    if (type.endsWith('complex')) return { text: `(${text} / ${Math.ceil(bound / limit)}.0)`, bound: limit };
    return { text: `mod(${text}, ${type}(${this.between(90, 997)}))`, bound: STORED_BOUND };
  }

  operand = (type, depth) => this.within(OPERAND_BOUND, type, this.number(type, depth));

  /** A value of this type that a variable may hold. */
  storable(type, depth) {
    if (type === 'logical') return this.logical(depth);
    if (type === 'character') return this.string();
    return this.within(STORED_BOUND, type, this.number(type, depth)).text;
  }

  /** Sums and products without parentheses, so that precedence and the order of conversions count. */
  chain(type, depth) {
    const factor = (isFirst) => this.within(STORED_BOUND, type, this.number(type, isFirst ? depth : 0));
    const terms = this.times(2, 3, (i) => {
      const [a, b] = [factor(i === 0), this.number(this.pick(NARROWER[type]), 0)];
      const divided = { text: `${a.text} * ${b.text} / ${this.between(1, 9)}`, bound: a.bound * b.bound };
      return this.pick([a, i === 0 ? a : b, divided, { ...divided, text: `${b.text} / 3 * ${a.text}` }]);
    });
    const text = terms.map((term, i) => `${this.pick(i === 0 ? ['', '-'] : [' + ', ' - '])}${term.text}`).join('');
    return { text: `(${text})`, bound: terms.reduce((sum, term) => sum + term.bound, 0) };
  }

  binary(type, depth) {
    const types = this.pick([(other) => [type, other], (other) => [other, type]])(this.pick(NARROWER[type]));
    const [a, b] = types.map((each) => this.operand(each, depth));
    const operator = this.pick([...'+-*/']);
    if (operator !== '/')
      return {
        text: `(${a.text} ${operator} ${b.text})`,
        bound: operator === '*' ? a.bound * b.bound : a.bound + b.bound,
      };
    const divisor = types[1].endsWith('complex') ? `${b.text} + ${Math.ceil(b.bound) + 1}` : `abs(${b.text}) + 1`;
    return { text: `(${a.text} / (${divisor}))`, bound: a.bound };
  }

  power(type, depth) {
    const base = this.within(STORED_BOUND, type, this.number(type, depth));
    const exponent = this.between(1, type === 'integer' ? 3 : 2);
    return { text: `(${base.text} ** ${exponent})`, bound: base.bound ** exponent };
  }

  conversion(type, depth) {
    const { text, bound } = this.operand(this.pick(NUMERIC_TYPES), depth);
    if (!type.endsWith('complex') || this.between(0, 1)) return { text: `${type}(${text})`, bound };
    const [re, im] = [0, 1].map(() => this.operand(this.pick(['integer', 'real']), depth));
    return { text: `${type}(${re.text}, ${im.text})`, bound: re.bound + im.bound };
  }

  /** These functions are exact. Which of two zeros `min` and `max` give is not defined, so they never meet one. */
  intrinsic(type, depth) {
    const [a, b] = [0, 1].map(() => this.operand(type, depth));
    const text = this.pick([
      `abs(${a.text})`,
      `sign(${a.text}, ${b.text})`,
      `mod(${a.text}, abs(${b.text}) + 1)`,
      `min(abs(${a.text}), abs(${b.text}), ${this.literal('integer')})`,
      `max(${a.text}, ${b.text}, 1)`,
      type === 'integer' ? `max0(${a.text}, ${b.text})` : `sqrt(abs(${a.text}))`,
    ]);
    return { text, bound: Math.max(a.bound, b.bound, STORED_BOUND) };
  }

  number(type, depth) {
    const stored = (text) => ({ text, bound: STORED_BOUND });
    const variable = () => stored(this.place(type, depth));
    if (depth <= 0) return this.choose(variable, variable, () => stored(this.literal(type)));
    return this.choose(
      variable,
      () => stored(this.call(type, depth) ?? this.literal(type)),
      () => this.chain(type, depth - 1),
      () => this.binary(type, depth - 1),
      () => this.binary(type, depth - 1),
      () => this.conversion(type, depth - 1),
      () =>
        ORDERED_TYPES.includes(type) && this.between(0, 3)
          ? this.intrinsic(type, depth - 1)
          : this.power(type, depth - 1),
    );
  }

  string() {
    const literal = () => this.pick(['"ab"', "'ab  '", `"it's"`, '"a # b"', `'"q"'`, '"longer than any"']);
    const place = () => this.place('character');
    return this.choose(literal, place, place, () => `character(${this.between(1, 8)})(${place()})`);
  }

  relation(depth) {
    const types = [0, 1].map(() => this.pick(this.between(0, 4) ? ORDERED_TYPES : NUMERIC_TYPES));
    const isOrdered = types.every((type) => ORDERED_TYPES.includes(type));
    const operator = this.pick(isOrdered ? ['<', '<=', '>', '>=', '==', '~=', '!='] : ['==', '~=']);
    return types.map((type) => this.operand(type, depth).text).join(` ${operator} `);
  }

  logical(depth) {
    const simple = () => this.pick([this.place('logical', depth), this.pick(['true', 'false'])]);
    if (depth <= 0) return this.choose(simple, () => this.relation(0));
    const operator = () => this.pick(['&', '|', '&&', '||']);
    return this.choose(
      () => this.call('logical', depth) ?? simple(),
      () => this.relation(depth - 1),
      () => this.relation(depth - 1),
      () => `${this.place('character')} ${this.pick(['==', '~='])} ${this.string()}`,
      () => `~(${this.logical(depth - 1)})`,
      () => `${this.logical(depth - 1)} ${operator()} ${this.logical(depth - 1)}`,
      () => `(${this.logical(depth - 1)} ${operator()} ~${simple()})`,
    );
  }
}
