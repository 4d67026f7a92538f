// Looks up the names in an expression, and gives each part of it a type.

import { errorAt, type Place } from '../place.ts';
import type { ExpressionNode } from '../syntax/tree.ts';
import type { Expression } from '../tree/expressions.ts';
import { INTEGER, isBasic, REAL } from '../tree/layout.ts';
import type { Bound, Type } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import { checkCall, checkList } from './calls.ts';
import { checkAttributes, checkType } from './declarations.ts';
import { integerConstant, isLong, logicalConstant, MAX_INTEGER, numberConstant } from './fold.ts';
import { checkInputOutput } from './io.ts';
import { calledName, checkElement, checkMember, checkOverlay, checkTarget, requireLocation } from './locations.ts';
import {
  assign,
  aType,
  binary,
  complexOf,
  convert,
  copyOf,
  floatingType,
  parenthesize,
  unary,
  type Value,
} from './operators.ts';
import type { Scope } from './scope.ts';
import { declaredType, variableOf } from './variables.ts';

type NodeOf<Kind> = Extract<ExpressionNode, { kind: Kind }>;

function checkUnary({ operator, operand, place }: NodeOf<'unary'>, scope: Scope): Value {
  if (operator === '++' || operator === '--')
    return assign(checkTarget(operand, scope), operator === '++' ? '+' : '-', integerConstant(1), place);
  if (operator === '-' && operand.kind === 'number' && operand.type === 'integer' && operand.value === MAX_INTEGER + 1)
    return integerConstant(-operand.value);
  return unary(operator, scope.value(operand), place);
}

function checkParentheses({ items, place }: NodeOf<'list'>, scope: Scope): Value {
  const parts = checkList(items, scope, (item) => scope.value(item));
  if (parts.length === 1) return parenthesize(parts[0]);
  if (parts.length !== 2) throw errorAt(place, 'a list in parentheses can only give the initial values of an array');
  const isLongPair = parts.some(({ type }) => isLong(type));
  return complexOf(floatingType(true, isLongPair), parts[0], parts[1], place);
}

function checkCoercion({ attributes: nodes, args, place }: NodeOf<'coercion'>, scope: Scope): Value {
  const attributes = checkAttributes(nodes, scope);
  const [first, second, extra] = checkList(args, scope, (arg) => scope.value(arg));
  // A precision alone keeps a complex number complex, and makes one of a pair.
  const base =
    attributes.base ??
    (first && attributes.precision && (second || isComplex(first.type)) ? floatingType(true, false) : undefined);
  const type = declaredType({ ...attributes, base });
  if (!type || !isBasic(type) || attributes.shapes || attributes.common !== undefined || attributes.isExternal)
    throw errorAt(place, 'a value can only be converted to a basic type, such as integer or long real');
  if (!first || extra || (second && !isComplex(type)))
    throw errorAt(place, `a conversion to ${aType(type)} takes one value${isComplex(type) ? ' or two' : ''}`);
  return second ? complexOf(type, first, second, place) : copyOf(convert(first, type, place));
}

function checkSize(operator: 'sizeof' | 'lengthof', type: Type, place: Place, scope: Scope): Value {
  const { options } = scope.file;
  const size = operator === 'sizeof' ? options.sizeOf(type) : options.lengthOf(type);
  if (type.kind !== 'array' || !Number.isNaN(size)) return numberConstant(INTEGER, [size, 0], place);
  const boundValue = (bound: Bound | undefined): Value => {
    if (bound === undefined) throw errorAt(place, 'the size of an array whose last bound is * is not known');
    return typeof bound === 'number' ? integerConstant(bound) : scope.unit.adjustableBounds[bound.adjustable];
  };
  return type.dimensions.reduce<Value>(
    (product, { lower, upper }) => {
      const extent = binary('+', binary('-', boundValue(upper), boundValue(lower), place), integerConstant(1), place);
      return binary('*', product, extent, place);
    },
    integerConstant(options.lengthOf(type.element)),
  );
}

export function checkExpression(node: ExpressionNode, scope: Scope): Expression {
  const { place } = node;
  switch (node.kind) {
    case 'name':
      return variableOf(scope.findOrAdd(node.name, place), scope, place);
    case 'number':
      return numberConstant(node.type === 'real' ? REAL : { kind: node.type }, [node.value, 0], place);
    case 'logical':
      return logicalConstant(node.value);
    case 'string':
      return { kind: 'constant', type: { kind: 'character', length: node.value.length }, value: node.value };
    case 'apply': {
      const name = calledName(node, scope);
      return name ? checkCall(name, node, scope, true) : checkElement(node, scope);
    }
    case 'member':
      if (node.of.kind === 'apply') requireLocation(node.of, scope, 'have members');
      return checkMember(node, scope);
    case 'overlay':
      return checkOverlay(node, scope);
    case 'list':
      return checkParentheses(node, scope);
    case 'repetition':
      throw errorAt(place, 'the operator $ repeats an item of a list, and cannot be used here');
    case 'unary':
      return checkUnary(node, scope);
    case 'binary':
      return binary(node.operator, scope.value(node.left), scope.value(node.right), place);
    case 'assign':
      return assign(checkTarget(node.target, scope), node.operator, scope.value(node.value), place);
    case 'coercion':
      return checkCoercion(node, scope);
    case 'size':
      requireLocation(node.of, scope, `be measured by ${node.operator}`);
      return checkSize(node.operator, scope.expression(node.of).type, place, scope);
    case 'typeSize':
      return checkSize(node.operator, checkType(node.attributes, place, scope, node.operator), place, scope);
    case 'io':
      if (scope.file.options.values.ioerror === 'none')
        throw errorAt(place, `${node.operation} has no value under the option ioerror=none`);
      return checkInputOutput(node, scope);
  }
}
