// Initial values and equivalences, which both name a fixed part of a static variable.

import { quote } from '../../base/input-error.ts';
import { errorAt, type Place } from '../place.ts';
import type { ExpressionNode } from '../syntax/tree.ts';
import type { Expression } from '../tree/expressions.ts';
import { isBasic, lengthOf, type Scalar, scalarCount, sizeOf } from '../tree/layout.ts';
import type { BasicType, Constant, Type } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import { integerConstant, MAX_INTEGER } from './fold.ts';
import { complexOf, convert } from './operators.ts';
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

const THREE_BLANKS = 0x20202000;

/** As in the original compiler, an integer may begin as one character, followed by blanks. */
function initialValue(constant: Constant, type: BasicType, place: Place): Constant {
  const { value } = constant;
  if (type.kind !== 'integer' || typeof value !== 'string' || value.length !== 1)
    return convert(constant, type, place) as Constant;
  return integerConstant(THREE_BLANKS + value.charCodeAt(0));
}

/** A list of initial values, whose constants and counts have been worked out. */
type Item = { readonly place: Place; readonly count: number } & (
  | { readonly constant: Constant }
  | { readonly items: readonly Item[] }
);

function checkItem(node: ExpressionNode, scope: Scope): Item {
  const { place } = node;
  if (node.kind === 'list') {
    const items = node.items.map((item) => checkItem(item, scope)).filter(({ count }) => count > 0);
    return items.length === 1 && node.items.length === 1 ? items[0] : { place, count: 1, items };
  }
  if (node.kind !== 'repetition') return { place, count: 1, constant: scope.constant(node, 'an initial value') };
  const count = scope.integer(node.count, 'the count before $', 0);
  const item = checkItem(node.value, scope);
  return { ...item, count: Math.min(count * item.count, MAX_INTEGER) };
}

/** Where a complex value is due, two numbers in parentheses are its parts. */
function complexPair(items: readonly Item[], type: BasicType, place: Place): Constant | undefined {
  if (items.length !== 2 || !isComplex(type)) return undefined;
  const [re, im] = items.map(
    (item) => 'constant' in item && item.count === 1 && !isComplex(item.constant.type) && item.constant,
  );
  return re && im ? (complexOf(type, re, im, place) as Constant) : undefined;
}

export function checkInitial(target: ExpressionNode, value: ExpressionNode, scope: Scope): void {
  const { variable, offset, type } = checkPosition(target, scope, 'have an initial value');
  const { storage } = scope.file;
  const total = scalarCount(type);
  let filled = 0;

  const store = (constant: Constant, { count, place }: Item): void => {
    if (filled + count > total)
      throw errorAt(
        place,
        `there are too many initial values for ${quote(variable.name)}, which has room for ${total}`,
      );
    for (const end = filled + count; filled < end; ) {
      const scalar = scalarAt(type, filled, offset);
      const run = Math.min(scalar.run, end - filled);
      storage.initialize({
        variable,
        offset: scalar.offset,
        value: initialValue(constant, scalar.type, place),
        count: run,
        place,
      });
      filled += run;
    }
  };

  const fill = (item: Item, mayBePair: boolean): void => {
    if ('constant' in item) {
      store(item.constant, item);
      return;
    }
    const pair = mayBePair && filled < total && complexPair(item.items, scalarAt(type, filled).type, item.place);
    if (pair) store(pair, item);
    else
      for (let round = 0; round < item.count; round++) {
        storage.countConstants(item.place);
        for (const each of item.items) fill(each, true);
      }
  };

  const item = checkItem(value, scope);
  const isWholeList = value.kind === 'list' && value.items.length > 1;
  fill(
    value.kind === 'list' || value.kind === 'repetition' ? item : { ...item, count: total },
    isBasic(type) || !isWholeList,
  );
}
