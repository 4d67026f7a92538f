// Turns the attributes of a name into a type, and the name into a variable.

import { quote } from '../../base/input-error.ts';
import { MAX_EFL_DATA_BYTES, MAX_EFL_TYPE_DEPTH, tooLong } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';
import type { DimensionNode, ExpressionNode } from '../syntax/tree.ts';
import type { Expression } from '../tree/expressions.ts';
import { INTEGER, REAL, sizeOf } from '../tree/layout.ts';
import type { ArrayDimension, BasicType, Bound, StructType, Type } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import type { Variable } from '../tree/variables.ts';
import { aType, floatingType } from './operators.ts';
import { type DeclaredAttributes, type ImplicitTypes, type Scope, type ScopeEntry, spellingAdvice } from './scope.ts';

export const implicitType = (name: string, types: ImplicitTypes): BasicType | StructType =>
  types.get(name[0]) ?? (/^[i-n]/.test(name) ? INTEGER : REAL);

/** The type that the attributes give, if any, without dimensions. A precision alone makes a real. */
export function declaredType({ base, precision }: DeclaredAttributes): BasicType | StructType | undefined {
  return precision ? floatingType(base !== undefined && isComplex(base), precision === 'long') : base;
}

/** Gives a warning if the type must be assumed. `scope` is where the name is used. */
export function elementTypeOf(
  { name, attributes, place, scope: home }: ScopeEntry,
  scope = home,
): BasicType | StructType {
  const declared = declaredType(attributes);
  if (declared) return declared;
  const type = implicitType(name, home.unit.implicitTypes);
  if (!home.unit.implicitTypes.has(name[0]))
    scope.warn(
      place,
      () => `${quote(name)} has no declared type, so it is ${aType(type)}${spellingAdvice(name, scope.names())}`,
    );
  return type;
}

/** Tells whether a bound can be evaluated when its procedure is entered. */
function isKnownOnEntry(value: Expression, scope: Scope): boolean {
  switch (value.kind) {
    case 'constant':
      return true;
    case 'variable': {
      const entry = scope.find(value.name);
      return value.storage.kind === 'argument' || entry?.attributes.common !== undefined || !entry?.scope.parent;
    }
    case 'binary':
      return isKnownOnEntry(value.left, scope) && isKnownOnEntry(value.right, scope);
    case 'negate':
    case 'parentheses':
    case 'convert':
      return isKnownOnEntry(value.operand, scope);
    case 'intrinsic':
      return value.args.every((arg) => isKnownOnEntry(arg, scope));
    default:
      return false;
  }
}

function boundOf(node: ExpressionNode, { name, scope, formalIndex }: ScopeEntry): Bound {
  const value = scope.typed(node, INTEGER, `a bound of ${quote(name)}`);
  if (value.kind === 'constant') return Number(value.value);
  if (formalIndex === undefined)
    throw errorAt(node.place, `the bounds of ${quote(name)} must be constants, since it is not an argument`);
  if (!isKnownOnEntry(value, scope))
    throw errorAt(node.place, `the bounds of ${quote(name)} can depend only on arguments and common variables`);
  return { adjustable: scope.unit.adjustableBounds.push(value) - 1 };
}

function dimensionsOf(nodes: readonly DimensionNode[], entry: ScopeEntry): ArrayDimension[] {
  const { name, place } = entry;
  if (nodes.length > MAX_EFL_TYPE_DEPTH)
    throw errorAt(place, `${quote(name)} has more dimensions than the limit of ${MAX_EFL_TYPE_DEPTH}`);
  return nodes.map((node, index) => {
    const lower = node.lower ? boundOf(node.lower, entry) : 1;
    const upper = node.upper && boundOf(node.upper, entry);
    if (upper === undefined && (entry.formalIndex === undefined || index < nodes.length - 1))
      throw errorAt(place, `in ${quote(name)}: only the last upper bound of an argument can be *`);
    if (typeof lower === 'number' && typeof upper === 'number' && upper < lower)
      throw errorAt(
        place,
        `${quote(name)} has no elements, since the upper bound ${upper} is below the lower bound ${lower}`,
      );
    return { lower, upper };
  });
}

export function typeOf(entry: ScopeEntry, scope = entry.scope): Type {
  const { name, place, attributes } = entry;
  const element = elementTypeOf(entry, scope);
  if (!attributes.shapes) return element;
  const { resolving } = scope.file;
  if (resolving.has(entry)) throw errorAt(place, `the bounds of ${quote(name)} depend on ${quote(name)} itself`);
  if (resolving.size > 2) throw errorAt(place, `declare ${quote(name)} before the arrays whose bounds depend on it`);
  resolving.add(entry);
  const [dimensions, ...others] = attributes.shapes.map((shape) => dimensionsOf(shape, entry));
  resolving.delete(entry);
  const text = (shape: ArrayDimension[]) => JSON.stringify(shape, (key, value) => (key === 'adjustable' ? 0 : value));
  if (others.some((other) => text(other) !== text(dimensions)))
    throw errorAt(place, `${quote(name)} is declared with two different shapes`);
  const type: Type = { kind: 'array', element, dimensions };
  if (sizeOf(type) > MAX_EFL_DATA_BYTES) throw errorAt(place, tooLong(quote(name), MAX_EFL_DATA_BYTES));
  return type;
}

/** `scope` and `place` are where it is used. */
export function variableOf(entry: ScopeEntry, scope = entry.scope, place: Place = entry.place): Variable {
  const { name, formalIndex: index } = entry;
  if (entry.attributes.isExternal || (entry.meaning && entry.meaning.kind !== 'variable'))
    throw errorAt(place, `${quote(name)} is a procedure, not a variable; to call it, write ${name}(...)`);
  if (!entry.meaning) {
    const type = typeOf(entry, scope);
    entry.usedAt = place;
    entry.meaning =
      index === undefined
        ? scope.file.storage.create(name, type, entry.place, !entry.scope.parent)
        : { kind: 'variable', name, type, place: entry.place, storage: { kind: 'argument', index } };
  }
  scope.unit.variables.add(entry.meaning);
  return entry.meaning;
}

export const isProcedure = ({ attributes, meaning }: ScopeEntry): boolean =>
  meaning ? meaning.kind !== 'variable' : attributes.isExternal === true;

/** Ends a block. A name that it declared and did not use is a variable. */
export function closeScope(scope: Scope): void {
  for (const action of scope.deferred.splice(0)) action();
  for (const entry of scope.entries.values()) if (!isProcedure(entry)) variableOf(entry);
}

export function placeCommons({ unit, file }: Scope): void {
  for (const [name, entries] of unit.commons)
    file.storage.placeInCommon(
      name,
      entries.map((entry) => variableOf(entry)),
    );
}
