// Operations on constants, with the results that the machine gives: integers of 32 bits that wrap, and IEEE reals.

import { errorAt, type Place } from '../place.ts';
import type { ArithmeticOperator, LogicalOperator, Relation } from '../tree/expressions.ts';
import { describeType, INTEGER, LOGICAL } from '../tree/layout.ts';
import type { BasicType, Constant, Type } from '../tree/types.ts';

type Pair = readonly [re: number, im: number];
type Round = (value: number) => number;

export const MAX_INTEGER = 2 ** 31 - 1;

export const isComplex = ({ kind }: Type): boolean => kind === 'complex' || kind === 'longComplex';
export const isLong = ({ kind }: Type): boolean => kind === 'longReal' || kind === 'longComplex';

export const integerConstant = (value: number): Constant => ({ kind: 'constant', type: INTEGER, value: value | 0 });
export const logicalConstant = (value: boolean): Constant => ({ kind: 'constant', type: LOGICAL, value });

export const partsOf = ({ value }: Constant): Pair => (typeof value === 'object' ? value : [Number(value), 0]);
const roundingOf = (type: BasicType): Round => (isLong(type) ? (value) => value : Math.fround);

/** Rounds or truncates a number to an arithmetic type, which must be able to hold it. */
export function numberConstant(type: BasicType, [re, im]: Pair, place: Place): Constant {
  if (type.kind === 'integer') {
    if (Math.trunc(re) === (re | 0)) return integerConstant(re);
    throw errorAt(place, `this constant is too large for an integer, which is at most ${MAX_INTEGER}`);
  }
  const round = roundingOf(type);
  const value = isComplex(type) ? ([round(re), round(im)] as const) : round(re);
  if ([value].flat().every(Number.isFinite)) return { kind: 'constant', type, value };
  if (Number.isNaN(re)) throw errorAt(place, 'this operation on constants has no value');
  throw errorAt(place, `this constant is too large for a ${describeType(type)}`);
}

export function convertConstant(constant: Constant, type: BasicType, place: Place): Constant {
  if (type.kind === 'logical') return constant;
  if (type.kind !== 'character') return numberConstant(type, partsOf(constant), place);
  return { kind: 'constant', type, value: String(constant.value).slice(0, type.length).padEnd(type.length) };
}

export function negateConstant(constant: Constant, place: Place): Constant {
  const [re, im] = partsOf(constant);
  return constant.type.kind === 'integer' ? integerConstant(-re) : numberConstant(constant.type, [-re, -im], place);
}

function raise<Value>(base: Value, exponent: number, one: Value, times: (a: Value, b: Value) => Value): Value {
  let result = exponent % 2 ? base : one;
  for (let rest = exponent >>> 1, square = base; rest; rest >>>= 1) {
    square = times(square, square);
    if (rest % 2) result = times(result, square);
  }
  return result;
}

function integerResult(operator: ArithmeticOperator, a: number, b: number): number {
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  if (operator === '*') return Math.imul(a, b);
  if (operator === '/') return a / b;
  return b >= 0 || Math.abs(a) === 1 ? raise(a, Math.abs(b), 1, Math.imul) : 0;
}

function realResult(operator: ArithmeticOperator, a: number, right: Constant, round: Round): number {
  const [b] = partsOf(right);
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  if (operator === '*') return a * b;
  if (operator === '/') return a / b;
  if (right.type.kind !== 'integer') return a ** b;
  const times = (x: number, y: number) => round(x * y);
  const power = raise(a, Math.abs(b), 1, times);
  if (b >= 0) return power;
  return Number.isFinite(power) ? 1 / power : raise(round(1 / a), -b, 1, times);
}

function complexResult(operator: ArithmeticOperator, x: Pair, right: Constant, round: Round): Pair {
  const times = ([a, b]: Pair, [c, d]: Pair): Pair => [
    round(round(a * c) - round(b * d)),
    round(round(a * d) + round(b * c)),
  ];
  // This is Smith's method, which avoids the square of the divisor.
  const over = ([a, b]: Pair, [c, d]: Pair): Pair => {
    if (Math.abs(c) < Math.abs(d)) return over([b, -a], [d, -c]);
    const ratio = round(d / c);
    const divisor = round(c + round(d * ratio));
    return [round(a + round(b * ratio)) / divisor, round(b - round(a * ratio)) / divisor];
  };
  const y = partsOf(right);
  if (operator === '+') return [x[0] + y[0], x[1] + y[1]];
  if (operator === '-') return [x[0] - y[0], x[1] - y[1]];
  if (operator === '*') return times(x, y);
  if (operator === '/') return over(x, y);
  if (right.type.kind === 'integer') return raise(y[0] < 0 ? over([1, 0], x) : x, Math.abs(y[0]), [1, 0], times);
  if (x[0] === 0 && x[1] === 0) return [0, 0];
  const [logarithm, angle] = [Math.log(Math.hypot(...x)), Math.atan2(x[1], x[0])];
  const [size, turn] = [Math.exp(y[0] * logarithm - y[1] * angle), y[1] * logarithm + y[0] * angle];
  return [size * Math.cos(turn), size * Math.sin(turn)];
}

/** The result has the type of `left`. So has `right`, unless it is an integer exponent. */
export function foldArithmetic(operator: ArithmeticOperator, left: Constant, right: Constant, place: Place): Constant {
  const { type } = left;
  const [x, y] = [partsOf(left), partsOf(right)];
  const divisor = operator === '/' ? y : operator === '**' && y[0] < 0 ? x : undefined;
  if (divisor?.every((part) => part === 0)) throw errorAt(place, 'this divides a constant by zero');
  if (type.kind === 'integer') return integerConstant(integerResult(operator, x[0], y[0]));
  if (isComplex(type)) return numberConstant(type, complexResult(operator, x, right, roundingOf(type)), place);
  return numberConstant(type, [realResult(operator, x[0], right, roundingOf(type)), 0], place);
}

function order(left: Constant, right: Constant): number {
  if (typeof left.value === 'string' && typeof right.value === 'string') {
    const [a, b] = [left.value.padEnd(right.value.length), right.value.padEnd(left.value.length)];
    return a < b ? -1 : Number(a > b);
  }
  const [x, y] = [partsOf(left), partsOf(right)];
  return x[0] - y[0] || x[1] - y[1];
}

export function foldRelation(operator: Relation, left: Constant, right: Constant): Constant {
  const sign = order(left, right);
  const results = {
    '<': sign < 0,
    '<=': sign <= 0,
    '>': sign > 0,
    '>=': sign >= 0,
    '==': sign === 0,
    '~=': sign !== 0,
  };
  return logicalConstant(results[operator]);
}

export const foldLogical = (operator: LogicalOperator, left: Constant, right: Constant): Constant =>
  logicalConstant(Boolean(operator.startsWith('&') ? left.value && right.value : left.value || right.value));
