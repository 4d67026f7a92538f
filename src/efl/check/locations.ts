// The expressions that have an address: elements of arrays, members of structures, and structures laid over memory.

import { abbreviate, quote } from '../../base/input-error.ts';
import { errorAt } from '../place.ts';
import { isDotName, needsDots } from '../syntax/tokens.ts';
import type { ExpressionNode } from '../syntax/tree.ts';
import type { Location } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { INTEGER, isBasic } from '../tree/layout.ts';
import type { Type } from '../tree/types.ts';
import { checkList } from './calls.ts';
import { requireChangeable } from './io.ts';
import { aType, type Value } from './operators.ts';
import { type Scope, spellingAdvice } from './scope.ts';

type NodeOf<Kind> = Extract<ExpressionNode, { kind: Kind }>;

const nameOf = (node: ExpressionNode): string => ('name' in node ? quote(node.name) : 'this');

/** Gives the name of the procedure, unless this selects an element of an array. */
export function calledName({ of }: NodeOf<'apply'>, scope: Scope): string | undefined {
  return of.kind === 'name' && !scope.find(of.name)?.attributes.shapes ? of.name : undefined;
}

export function checkElement(node: NodeOf<'apply'>, scope: Scope): Location {
  const array = scope.expression(node.of);
  const name = nameOf(node.of);
  if (array.type.kind !== 'array' || !isLocation(array))
    throw errorAt(node.place, `${name} is ${aType(array.type)}, not an array, so it takes no subscripts`);
  const { dimensions, element } = array.type;
  const subscripts = checkList(node.args, scope, (arg) => scope.typed(arg, INTEGER, `a subscript of ${name}`));
  if (subscripts.length !== dimensions.length) {
    const wanted = `${dimensions.length} subscript${dimensions.length > 1 ? 's' : ''}`;
    throw errorAt(node.place, `${name} needs ${wanted}, one for each dimension, but has ${subscripts.length} here`);
  }
  const isArgument = array.kind === 'variable' && array.storage.kind === 'argument';
  for (const [index, { lower, upper }] of isArgument ? [] : dimensions.entries()) {
    const subscript = subscripts[index];
    const at = subscript.kind === 'constant' ? Number(subscript.value) : Number(lower);
    if (at < Number(lower) || at > Number(upper))
      scope.warn(node.place, () => `the subscript ${at} of ${name} is outside its bounds, ${lower} to ${upper}`);
  }
  return { kind: 'element', type: element, array, subscripts };
}

export function checkMember(node: NodeOf<'member'>, scope: Scope): Location {
  const of = scope.expression(node.of);
  if (of.type.kind !== 'struct' || !isLocation(of)) {
    if (isDotName(node.name)) throw errorAt(node.place, needsDots(node.name));
    throw errorAt(node.place, `${nameOf(node.of)} is ${aType(of.type)}, so it has no member ${quote(node.name)}`);
  }
  const member = of.type.members.find(({ name }) => name === node.name);
  if (member) return { kind: 'member', type: member.type, of, member };
  const names = of.type.members.map(({ name }) => name);
  const advice = spellingAdvice(node.name, names) || `; choose from ${abbreviate(names.join(', '))}`;
  throw errorAt(node.place, `${quote(node.name)} is not a member of this structure${advice}`);
}

/** `what` is what will be done with it, for a message. */
export function requireLocation(node: ExpressionNode, scope: Scope, what: string): void {
  const name = node.kind === 'apply' && calledName(node, scope);
  if (name)
    throw errorAt(node.place, `${quote(name)} is not declared as an array${spellingAdvice(name, scope.names())}`);
  if (!['name', 'apply', 'member', 'overlay'].includes(node.kind))
    throw errorAt(node.place, `only a variable, an element or a member can ${what}`);
}

const kindsInStruct = new WeakMap<Type, ReadonlySet<string>>();

function basicKindsOf(type: Type): ReadonlySet<string> {
  if (type.kind !== 'struct') return type.kind === 'array' ? basicKindsOf(type.element) : new Set([type.kind]);
  const kinds = kindsInStruct.get(type) ?? new Set(type.members.flatMap((member) => [...basicKindsOf(member.type)]));
  kindsInStruct.set(type, kinds);
  return kinds;
}

export function checkOverlay({ at: node, structure, place }: NodeOf<'overlay'>, scope: Scope): Location {
  requireLocation(node, scope, 'stand before ->');
  const at = scope.expression(node) as Location;
  const type = scope.findStruct(structure, place);
  const given = at.type.kind === 'array' ? at.type.element : at.type;
  if (isBasic(given) && !basicKindsOf(type).has(given.kind))
    scope.warn(
      place,
      () => `the left side of -> is ${aType(given)}, and ${quote(structure)} has no member of that type`,
    );
  return { kind: 'overlay', at, type };
}

export function checkTarget(node: ExpressionNode, scope: Scope): Location & Value {
  requireLocation(node, scope, 'be assigned to');
  const target = scope.value(node) as Location & Value;
  requireChangeable(target, node.place, scope);
  return target;
}
