// The types of operations and conversions. Each function folds its operation if the operands are constants.

import { errorAt, type Place } from '../place.ts';
import type { BinaryOperator } from '../syntax/tree.ts';
import type { ArithmeticOperator, Expression, Location, Relation } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { COMPLEX, describeType, INTEGER, LOGICAL, LONG_COMPLEX, LONG_REAL, REAL } from '../tree/layout.ts';
import type { BasicType, Type } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import {
  convertConstant,
  foldArithmetic,
  foldLogical,
  foldRelation,
  isLong,
  logicalConstant,
  negateConstant,
  numberConstant,
  partsOf,
} from './fold.ts';

/** An expression of a basic type. */
export type Value = Expression & { readonly type: BasicType };

export const isArithmetic = (type: Type): boolean =>
  type.kind === 'integer' || type.kind === 'real' || isLong(type) || isComplex(type);

/** Names a type with its article, as in "an integer". */
export const aType = (type: Type): string =>
  describeType(type).replace(/^(?=([aeiou])?)/, (_, an) => (an ? 'an ' : 'a '));

export function floatingType(complex: boolean, long: boolean): BasicType {
  if (complex) return long ? LONG_COMPLEX : COMPLEX;
  return long ? LONG_REAL : REAL;
}

/** The type in which an operation on these arithmetic types is done. */
export const commonType = (types: readonly Type[]): BasicType =>
  types.every(({ kind }) => kind === 'integer') ? INTEGER : floatingType(types.some(isComplex), types.some(isLong));

/** A field is the same as an integer here. */
export const isSameBasicType = (a: Type, b: Type): boolean => describeType(a) === describeType(b);

const withoutRange = (type: BasicType): BasicType => (type.kind === 'integer' ? INTEGER : type);

export function convert(operand: Value, type: BasicType, place: Place): Value {
  if (isSameBasicType(operand.type, type)) return operand;
  if (operand.type.kind !== type.kind && !(isArithmetic(operand.type) && isArithmetic(type)))
    throw errorAt(place, `${aType(operand.type)} cannot be converted to ${aType(type)}`);
  if (operand.kind === 'constant') return convertConstant(operand, type, place);
  return { kind: 'convert', type: withoutRange(type), operand };
}

export const parenthesize = (operand: Value): Value =>
  operand.kind === 'constant' ? operand : { kind: 'parentheses', type: withoutRange(operand.type), operand };

/** Keeps a procedure that is given this value from changing the variable that it came from. */
export const copyOf = (operand: Value): Value => (isLocation(operand) ? parenthesize(operand) : operand);

export function complexOf(type: BasicType, real: Value, imaginary: Value, place: Place): Value {
  const [re, im] = [real, imaginary].map((part) => {
    if (isArithmetic(part.type) && !isComplex(part.type))
      return convert(part, floatingType(false, isLong(type)), place);
    throw errorAt(place, `a part of a complex number must be an integer or a real, not ${aType(part.type)}`);
  });
  if (re.kind !== 'constant' || im.kind !== 'constant') return { kind: 'complex', type, re, im };
  return numberConstant(type, [partsOf(re)[0], partsOf(im)[0]], place);
}

function requireNumbers(operator: string, operands: readonly Value[], place: Place): void {
  const wrong = operands.find(({ type }) => !isArithmetic(type));
  if (wrong) throw errorAt(place, `the operator ${operator} works on numbers, not on ${aType(wrong.type)}`);
}

function requireLogicals(operator: string, operands: readonly Value[], place: Place): void {
  const wrong = operands.find(({ type }) => type.kind !== 'logical');
  if (wrong) throw errorAt(place, `the operator ${operator} works on logical values, not on ${aType(wrong.type)}`);
}

export function unary(operator: '+' | '-' | '~', operand: Value, place: Place): Value {
  if (operator === '~') {
    requireLogicals(operator, [operand], place);
    return operand.kind === 'constant' ? logicalConstant(!operand.value) : { kind: 'not', type: LOGICAL, operand };
  }
  requireNumbers(operator, [operand], place);
  if (operator === '+') return copyOf(operand);
  if (operand.kind === 'constant') return negateConstant(operand, place);
  return { kind: 'negate', type: withoutRange(operand.type), operand };
}

function arithmetic(operator: ArithmeticOperator, a: Value, b: Value, place: Place): Value {
  requireNumbers(operator, [a, b], place);
  const type = commonType([a.type, b.type]);
  const left = convert(a, type, place);
  const right = operator === '**' && b.type.kind === 'integer' ? b : convert(b, type, place);
  if (left.kind === 'constant' && right.kind === 'constant') return foldArithmetic(operator, left, right, place);
  return { kind: 'binary', type, operator, left, right };
}

function relation(operator: Relation, a: Value, b: Value, place: Place): Value {
  let [left, right] = [a, b];
  if (isArithmetic(a.type) && isArithmetic(b.type)) {
    const type = commonType([a.type, b.type]);
    if (isComplex(type) && operator !== '==' && operator !== '~=')
      throw errorAt(
        place,
        `complex numbers have no order, so they can be compared with == and ~=, but not ${operator}`,
      );
    [left, right] = [convert(a, type, place), convert(b, type, place)];
  } else if (a.type.kind === 'logical' && b.type.kind === 'logical')
    throw errorAt(place, `logical values cannot be compared with ${operator}; combine them with &, | and ~`);
  else if (a.type.kind !== b.type.kind)
    throw errorAt(place, `${aType(a.type)} cannot be compared with ${aType(b.type)}`);
  if (left.kind === 'constant' && right.kind === 'constant') return foldRelation(operator, left, right);
  return { kind: 'binary', type: LOGICAL, operator, left, right };
}

export function binary(operator: BinaryOperator, left: Value, right: Value, place: Place): Value {
  switch (operator) {
    case '+':
    case '-':
    case '*':
    case '/':
    case '**':
      return arithmetic(operator, left, right, place);
    case '&':
    case '&&':
    case '|':
    case '||':
      requireLogicals(operator, [left, right], place);
      if (left.kind === 'constant' && right.kind === 'constant') return foldLogical(operator, left, right);
      return { kind: 'binary', type: LOGICAL, operator, left, right };
    default:
      return relation(operator, left, right, place);
  }
}

/** With an operator, this is an assignment such as `+=`. */
export function assign(
  target: Location & Value,
  operator: BinaryOperator | undefined,
  operand: Value,
  place: Place,
): Value {
  const type = withoutRange(target.type);
  const value = operator ? binary(operator, { kind: 'previous', type }, operand, place) : operand;
  if (value.type.kind !== type.kind && !(isArithmetic(value.type) && isArithmetic(type)))
    throw errorAt(place, `${aType(value.type)} cannot be assigned to ${aType(type)}`);
  return { kind: 'assign', type, target, value: convert(value, type, place) };
}
