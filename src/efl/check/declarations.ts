// Declarations give attributes to names. A name may collect them over several statements, until its first use.

import { quote } from '../../base/input-error.ts';
import {
  MAX_EFL_DATA_BYTES,
  MAX_EFL_MEMBERS,
  MAX_EFL_NESTED_MEMBERS,
  MAX_EFL_STRING_BYTES,
  MAX_EFL_TYPE_DEPTH,
  tooLong,
  tooMany,
} from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';
import type { Attribute, DeclarationNode, Declarator } from '../syntax/tree.ts';
import { describeType, structOf } from '../tree/layout.ts';
import type { BasicType, StructType, Type } from '../tree/types.ts';
import { checkEquivalence, checkInitial } from './initial.ts';
import { aType } from './operators.ts';
import type { DeclaredAttributes, Scope } from './scope.ts';
import { declaredType, typeOf } from './variables.ts';

/** `subject` names what has the attributes, for a message. */
export function mergeAttributes(
  a: DeclaredAttributes,
  b: DeclaredAttributes,
  subject: string,
  place: Place,
): DeclaredAttributes {
  const conflict = (first: string, second: string) =>
    errorAt(place, `${subject} cannot be both ${first} and ${second}`);
  if (a.base && b.base && a.base !== b.base)
    if (a.base.kind === 'struct' || describeType(a.base) !== describeType(b.base))
      throw conflict(aType(a.base), aType(b.base));
  if (a.precision && b.precision && a.precision !== b.precision) throw conflict(a.precision, b.precision);
  if (a.common !== undefined && b.common !== undefined && a.common !== b.common)
    throw conflict(`in common(${a.common})`, `in common(${b.common})`);
  const merged = {
    ...a,
    ...b,
    ...(a.shapes && b.shapes && { shapes: [a.shapes[0], ...a.shapes.slice(1).slice(-2), ...b.shapes] }),
  };
  const { base, precision, shapes, common, isExternal } = merged;
  if (base && precision && base.kind !== 'real' && base.kind !== 'complex') throw conflict(precision, aType(base));
  if (isExternal && (shapes || common !== undefined)) throw conflict('external', shapes ? 'an array' : 'in common');
  return merged;
}

const depths = new WeakMap<Type, number>();
const depthOf = (type: Type): number => depths.get(type.kind === 'array' ? type.element : type) ?? 0;

const nestedCounts = new WeakMap<Type, number>();
const nestedCountOf = (type: Type): number => nestedCounts.get(type.kind === 'array' ? type.element : type) ?? 0;

function checkStruct({ name, members, place }: Extract<Attribute, { kind: 'struct' }>, scope: Scope): StructType {
  const inside = scope.inner();
  for (const member of members) declareMembers(member, {}, inside, scope);
  const parts = [...inside.entries.values()].map((entry) => ({ name: entry.name, type: typeOf({ ...entry, scope }) }));
  if (parts.length === 0) throw errorAt(place, 'a structure must have at least one member');
  if (parts.length > MAX_EFL_MEMBERS) throw errorAt(place, tooMany(MAX_EFL_MEMBERS, 'members in this structure'));
  const type = structOf(name, parts);
  if (type.bytes > MAX_EFL_DATA_BYTES) throw errorAt(place, tooLong('this structure', MAX_EFL_DATA_BYTES));
  depths.set(type, 1 + parts.reduce((most, part) => Math.max(most, depthOf(part.type)), 0));
  if (depthOf(type) > MAX_EFL_TYPE_DEPTH)
    throw errorAt(place, `structures are nested deeper than the limit of ${MAX_EFL_TYPE_DEPTH}`);
  const nestedCount = parts.reduce((sum, part) => sum + 1 + nestedCountOf(part.type), 0);
  if (nestedCount > MAX_EFL_NESTED_MEMBERS)
    throw errorAt(place, tooMany(MAX_EFL_NESTED_MEMBERS, 'members in this structure and those inside it'));
  nestedCounts.set(type, nestedCount);
  if (name && scope.structs.has(name))
    throw errorAt(place, `the structure ${quote(name)} is already defined in this block`);
  if (name) scope.structs.set(name, type);
  return type;
}

function checkField({ least: low, most: high, place }: Extract<Attribute, { kind: 'field' }>, scope: Scope): BasicType {
  const least = low ? scope.integer(low, 'a bound of a field') : 1;
  const most = scope.integer(high, 'a bound of a field');
  if (most <= least) throw errorAt(place, `the upper bound of a field must be above its lower bound, ${least}`);
  return { kind: 'integer', range: { least, most } };
}

function checkAttribute(attribute: Attribute, scope: Scope): DeclaredAttributes {
  switch (attribute.kind) {
    case 'integer':
    case 'real':
    case 'complex':
    case 'logical':
      return { base: { kind: attribute.kind } };
    case 'character': {
      const length = scope.integer(attribute.length, 'the length of a string', 1, MAX_EFL_STRING_BYTES);
      return { base: { kind: 'character', length } };
    }
    case 'field':
      return { base: checkField(attribute, scope) };
    case 'struct':
      return { base: checkStruct(attribute, scope) };
    case 'structName':
      return { base: scope.findStruct(attribute.name, attribute.place) };
    case 'long':
    case 'short':
      return { precision: attribute.kind };
    case 'array':
      return { shapes: [attribute.dimensions] };
    case 'common':
      return { common: attribute.name };
    case 'external':
      return { isExternal: true };
    case 'value':
      throw errorAt(
        attribute.place,
        'the word "value" is reserved, but has no meaning; arguments are passed by address',
      );
    default:
      return {};
  }
}

export const checkAttributes = (
  nodes: readonly Attribute[],
  scope: Scope,
  outer: DeclaredAttributes = {},
): DeclaredAttributes =>
  nodes.reduce((all, node) => mergeAttributes(all, checkAttribute(node, scope), 'a name', node.place), outer);

/** The type that attributes give by themselves, as in `sizeof`. `what` names their use, for a message. */
export function checkType(nodes: readonly Attribute[], place: Place, scope: Scope, what: string): Type {
  const attributes = checkAttributes(nodes, scope);
  if (!declaredType(attributes) || attributes.common !== undefined || attributes.isExternal)
    throw errorAt(place, `${what} needs a type, such as integer or long real`);
  return typeOf({ name: 'array', scope, place, attributes });
}

function declareName({ name, place, dimensions }: Declarator, given: DeclaredAttributes, scope: Scope): void {
  const entry = scope.entries.get(name) ?? scope.add(name, place);
  const before = entry.attributes;
  if (entry.usedAt)
    throw errorAt(place, `${quote(name)} is declared after its first use, on line ${entry.usedAt.line}`);
  const own = dimensions ? mergeAttributes(given, { shapes: [dimensions] }, quote(name), place) : given;
  entry.attributes = mergeAttributes(before, own, quote(name), place);
  if (dimensions || !before.shapes) entry.place = place;
  if (own.common === undefined || before.common !== undefined) return;
  if (entry.formalIndex !== undefined) throw errorAt(place, `${quote(name)} is an argument, so it cannot be in common`);
  const { commons } = scope.unit;
  if (!commons.get(own.common)?.push(entry)) commons.set(own.common, [entry]);
}

/** The members go into `inside`, and any structure that they define into `scope`. */
function declareMembers(node: DeclarationNode, outer: DeclaredAttributes, inside: Scope, scope: Scope): void {
  if (node.kind !== 'variables' && node.kind !== 'group')
    throw errorAt(node.place, `a structure cannot hold an ${node.kind} statement`);
  const attributes = checkAttributes(node.attributes, scope, outer);
  if (attributes.common !== undefined || attributes.isExternal)
    throw errorAt(node.place, `a member of a structure cannot be ${attributes.isExternal ? 'external' : 'common'}`);
  if (node.kind === 'group') for (const member of node.members) declareMembers(member, attributes, inside, scope);
  else
    for (const variable of node.variables) {
      if (variable.initial) throw errorAt(variable.place, 'a member cannot have an initial value here; use "initial"');
      declareName(variable, attributes, inside);
    }
}

export function checkImplicit(node: Extract<DeclarationNode, { kind: 'implicit' }>, scope: Scope): void {
  const type = checkType(node.attributes, node.place, scope, 'an implicit statement');
  if (type.kind === 'array') throw errorAt(node.place, 'an implicit type cannot be an array');
  for (const letter of node.letters) scope.unit.implicitTypes.set(letter, type);
}

export function checkDeclaration(node: DeclarationNode, scope: Scope, outer: DeclaredAttributes = {}): void {
  if (node.kind === 'implicit') checkImplicit(node, scope);
  else if (node.kind === 'initial') scope.deferred.push(() => checkInitial(node.target, node.value, scope));
  else if (node.kind === 'equivalence') scope.deferred.push(() => checkEquivalence(node.items, node.place, scope));
  else if (node.kind === 'group') {
    const attributes = checkAttributes(node.attributes, scope, outer);
    for (const member of node.members) checkDeclaration(member, scope, attributes);
  } else {
    const attributes = checkAttributes(node.attributes, scope, outer);
    for (const variable of node.variables) {
      const { name, place, initial } = variable;
      declareName(variable, attributes, scope);
      if (initial) scope.deferred.push(() => checkInitial({ kind: 'name', name, place }, initial, scope));
    }
  }
}
