// Operations on constants, with the machine's own arithmetic: integers of 32 bits that wrap, and IEEE reals.

import * as complex from '../code/complex.ts';
import { integerPower, realPower, round, wholePower } from '../code/numbers.ts';
import { errorAt, type Place } from '../place.ts';
import type { ArithmeticOperator, LogicalOperator, Relation } from '../tree/expressions.ts';
import { describeType, INTEGER, LOGICAL } from '../tree/layout.ts';
import type { BasicType, Constant, Type } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';

type Pair = readonly [re: number, im: number];

export const MAX_INTEGER = 2 ** 31 - 1;

export const isLong = ({ kind }: Type): boolean => kind === 'longReal' || kind === 'longComplex';

export const integerConstant = (value: number): Constant => ({ kind: 'constant', type: INTEGER, value: value | 0 });
export const logicalConstant = (value: boolean): Constant => ({ kind: 'constant', type: LOGICAL, value });

export const partsOf = ({ value }: Constant): Pair => (typeof value === 'object' ? value : [Number(value), 0]);

/** Rounds or truncates a number to an arithmetic type, which must be able to hold it. */
export function numberConstant(type: BasicType, [re, im]: Pair, place: Place): Constant {
  if (type.kind === 'integer') {
    if (Math.trunc(re) === (re | 0)) return integerConstant(re);
    throw errorAt(place, `this constant is too large for an integer, which is at most ${MAX_INTEGER}`);
  }
  const parts = [round(re, !isLong(type)), round(im, !isLong(type))] as const;
  const value = isComplex(type) ? parts : parts[0];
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

function integerResult(operator: ArithmeticOperator, a: number, b: number): number {
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  if (operator === '*') return Math.imul(a, b);
  return operator === '/' ? a / b : integerPower(a, b);
}

function realResult(operator: ArithmeticOperator, a: number, right: Constant, isSingle: boolean): number {
  const [b] = partsOf(right);
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  if (operator === '*') return a * b;
  if (operator === '/') return a / b;
  return right.type.kind === 'integer' ? wholePower(a, b, isSingle) : realPower(a, b);
}

function complexResult(operator: ArithmeticOperator, [a, b]: Pair, right: Constant, isSingle: boolean): Pair {
  const [c, d] = partsOf(right);
  if (operator === '+') return [a + c, b + d];
  if (operator === '-') return [a - c, b - d];
  if (operator === '*') complex.multiply(a, b, c, d, isSingle);
  else if (operator === '/') complex.divide(a, b, c, d, isSingle);
  else if (right.type.kind === 'integer') complex.wholePower(a, b, c, isSingle);
  else complex.power(a, b, c, d, isSingle);
  return [complex.pair[0], complex.pair[1]];
}

/** The result has the type of `left`. So has `right`, unless it is an integer exponent. */
export function foldArithmetic(operator: ArithmeticOperator, left: Constant, right: Constant, place: Place): Constant {
  const { type } = left;
  const [x, y] = [partsOf(left), partsOf(right)];
  const divisor = operator === '/' ? y : operator === '**' && y[0] < 0 ? x : undefined;
  if (divisor?.every((part) => part === 0)) throw errorAt(place, 'this divides a constant by zero');
  if (type.kind === 'integer') return integerConstant(integerResult(operator, x[0], y[0]));
  if (isComplex(type)) return numberConstant(type, complexResult(operator, x, right, !isLong(type)), place);
  return numberConstant(type, [realResult(operator, x[0], right, !isLong(type)), 0], place);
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
