// Initial values and equivalences, which both name a fixed part of a static variable.

import { quote } from '../../base/input-error.ts';
import { MAX_EFL_INITIAL_VALUES, tooMany } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';
import type { ExpressionNode } from '../syntax/tree.ts';
import type { Expression } from '../tree/expressions.ts';
import { isBasic, lengthOf, type Scalar, scalarCount, sizeOf } from '../tree/layout.ts';
import type { Constant, Type } from '../tree/types.ts';
import { isComplex } from './fold.ts';
import { convert } from './operators.ts';
import type { Scope } from './scope.ts';
import type { Position } from './storage.ts';

function positionOf(location: Expression, place: Place, purpose: string): Position {
  if (location.kind === 'variable') {
    if (location.storage.kind === 'static') return { variable: location, offset: 0 };
    throw errorAt(place, `${quote(location.name)} is an argument, so it cannot ${purpose}`);
  }
  if (location.kind === 'overlay') return positionOf(location.at, place, purpose);
  if (location.kind === 'member') {
    const { variable, offset } = positionOf(location.of, place, purpose);
    return { variable, offset: offset + location.member.offset };
  }
  if (location.kind !== 'element' || location.array.type.kind !== 'array')
    throw errorAt(place, `only a variable, an element or a member can ${purpose}`);
  let { variable, offset } = positionOf(location.array, place, purpose);
  let stride = lengthOf(location.type);
  for (const [index, { lower, upper }] of location.array.type.dimensions.entries()) {
    const subscript = location.subscripts[index];
    if (subscript.kind !== 'constant')
      throw errorAt(place, `the subscripts of ${quote(variable.name)} must be constants here`);
    offset += (Number(subscript.value) - Number(lower)) * stride;
    stride *= Number(upper) - Number(lower) + 1;
  }
  return { variable, offset };
}

function checkPosition(node: ExpressionNode, scope: Scope, purpose: string): Position & { type: Type } {
  const location = scope.expression(node);
  const { variable, offset } = positionOf(location, node.place, purpose);
  if (offset < 0 || offset + sizeOf(location.type) > sizeOf(variable.type))
    throw errorAt(node.place, `this lies outside ${quote(variable.name)}, so it cannot ${purpose}`);
  return { variable, offset, type: location.type };
}

export function checkEquivalence(items: readonly ExpressionNode[], place: Place, scope: Scope): void {
  const [first, ...others] = items.map((item) => checkPosition(item, scope, 'be in an equivalence'));
  for (const other of others) scope.file.storage.tie(first, other, place);
}

/** Finds a scalar by its number, and counts those of its type that follow it in a row, itself included. */
function scalarAt(type: Type, index: number, offset = 0): Scalar & { run: number } {
  if (isBasic(type)) return { type, offset, run: 1 };
  if (type.kind === 'array') {
    const each = scalarCount(type.element);
    const scalar = scalarAt(type.element, index % each, offset + Math.floor(index / each) * lengthOf(type.element));
    return isBasic(type.element) ? { ...scalar, run: scalarCount(type) - index } : scalar;
  }
  let [rest, member] = [index, 0];
  while (rest >= scalarCount(type.members[member].type)) rest -= scalarCount(type.members[member++].type);
  return scalarAt(type.members[member].type, rest, offset + type.members[member].offset);
}

const isPlain = ({ kind }: ExpressionNode): boolean => kind !== 'list' && kind !== 'repetition';

export function checkInitial(target: ExpressionNode, value: ExpressionNode, scope: Scope): void {
  const { variable, offset, type } = checkPosition(target, scope, 'have an initial value');
  const total = scalarCount(type);
  let filled = 0;
  let steps = 0;

  const store = (node: ExpressionNode, count: number): void => {
    const { place } = node;
    const constant = scope.constant(node, 'an initial value');
    if (filled + count > total)
      throw errorAt(
        place,
        `there are too many initial values for ${quote(variable.name)}, which has room for ${total}`,
      );
    for (const end = filled + count; filled < end; ) {
      const scalar = scalarAt(type, filled, offset);
      const run = Math.min(scalar.run, end - filled);
      const converted = convert(constant, scalar.type, place) as Constant;
      scope.file.storage.initialize({ variable, offset: scalar.offset, value: converted, count: run, place });
      filled += run;
    }
  };

  /** Where a complex value is due, two numbers in parentheses are its parts. */
  const isOneValue = (node: ExpressionNode): boolean => {
    if (node.kind !== 'list') return isPlain(node);
    if (node.items.length === 1) return isOneValue(node.items[0]);
    if (node.items.length > 2 || filled >= total || !isComplex(scalarAt(type, filled).type)) return false;
    return node.items.every((item) => isPlain(item) && !isComplex(scope.value(item).type));
  };

  const fill = (node: ExpressionNode, count: number): void => {
    if (++steps > MAX_EFL_INITIAL_VALUES)
      throw errorAt(node.place, tooMany(MAX_EFL_INITIAL_VALUES, 'separate initial values'));
    if (node.kind === 'repetition') fill(node.value, count * scope.integer(node.count, 'the count before $', 0));
    else if (node.kind !== 'list' || (isOneValue(node) && (node !== value || isBasic(type)))) store(node, count);
    else for (let round = 0; round < count; round++) for (const item of node.items) fill(item, 1);
  };

  fill(value, isPlain(value) ? total : 1);
}
