// Invocations. A name means a formal argument first, then a procedure of the file, an intrinsic, and the library.

import { quote } from '../../base/input-error.ts';

import { errorAt, type Place } from '../place.ts';
import { LIBRARY } from '../process/signatures.ts';
import type { ExpressionNode } from '../syntax/tree.ts';
import type { ActualArgument, Call, ProcedureReference } from '../tree/expressions.ts';
import type { BasicType } from '../tree/types.ts';
import { applyIntrinsic, INTRINSICS } from './intrinsics.ts';
import { aType, isSameBasicType, type Value } from './operators.ts';
import { isPrimitive } from './primitives.ts';
import type { Scope, ScopeEntry } from './scope.ts';
import { declaredType, elementTypeOf, isProcedure } from './variables.ts';

type ApplyNode = Extract<ExpressionNode, { kind: 'apply' }>;

/** Checks the items of a list, where `3$x` stands for `x, x, x`. */
export function checkList<Item>(
  nodes: readonly ExpressionNode[],
  scope: Scope,
  check: (node: ExpressionNode) => Item,
): (Item | Value)[] {
  return nodes.flatMap<Item | Value>((node) => {
    if (node.kind !== 'repetition') return [check(node)];
    const count = scope.integer(node.count, 'the count before $', 0);
    scope.file.storage.countConstants(node.place, count);
    return new Array(count).fill(scope.constant(node.value, 'the value after $'));
  });
}

function intrinsicOf(name: string, scope: Scope) {
  const isOwn = scope.find(name)?.formalIndex !== undefined || scope.file.signatures.has(name);
  return isOwn ? undefined : INTRINSICS.get(name);
}

function referenceOf(entry: ScopeEntry, place: Place): ProcedureReference {
  const { name, formalIndex: index, attributes, meaning } = entry;
  const { signatures, primitives } = entry.scope.file;
  if (isPrimitive(name) && index === undefined && !signatures.has(name) && !primitives.has(name))
    primitives.set(name, place);
  if (meaning?.kind === 'variable' || attributes.common !== undefined)
    throw errorAt(place, `${quote(name)} is a variable, so it can be neither subscripted nor called`);
  entry.usedAt ??= place;
  entry.meaning =
    meaning ?? (index === undefined ? { kind: 'procedure', name } : { kind: 'procedureArgument', name, index });
  return entry.meaning;
}

function checkArgument(node: ExpressionNode, scope: Scope): ActualArgument {
  if (node.kind !== 'name') return scope.expression(node);
  const entry = scope.findOrAdd(node.name, node.place);
  const isOwnSubroutine = node.name === scope.unit.name && !declaredType(entry.attributes);
  if (!isProcedure(entry) && !isOwnSubroutine) return scope.expression(node);
  const reference = referenceOf(entry, node.place);
  if (!intrinsicOf(entry.name, scope)) return reference;
  // An intrinsic has no address, so a procedure that calls it is passed in its place.
  let name = `efl${entry.name}`;
  while (scope.file.signatures.has(name)) name += '0';
  scope.file.passedIntrinsics.set(name, { name: entry.name, place: node.place });
  return { kind: 'procedure', name };
}

/** The type of a procedure's value, as its definition or the library gives it, or else as the caller declares it. */
function resultOf(entry: ScopeEntry, scope: Scope, place: Place, needsValue: boolean): BasicType | undefined {
  const { name } = entry;
  const declared = declaredType(entry.attributes);
  const signature = scope.file.signatures.get(name);
  const known = name === 'ef1cmc' ? 'integer' : LIBRARY.get(name)?.result;
  if (entry.formalIndex === undefined && (signature || known)) {
    const result = signature ? signature.result : known && { kind: known };
    if (!result && needsValue) throw errorAt(place, `${quote(name)} has no type, so it gives no value to use here`);
    if (result && declared && !isSameBasicType(result, declared))
      throw errorAt(place, `${quote(name)} is declared here as ${aType(declared)}, but its value is ${aType(result)}`);
    return result;
  }
  const type = needsValue ? elementTypeOf(entry, scope) : declared;
  if (type && !declared) entry.attributes = { ...entry.attributes, base: type };
  if (type?.kind === 'struct')
    throw errorAt(place, `${quote(name)} is a structure, so it can be neither subscripted nor called`);
  return type;
}

export function checkCall(name: string, node: ApplyNode, scope: Scope, needsValue: true): Value;
export function checkCall(name: string, node: ApplyNode, scope: Scope, needsValue: false): Call<BasicType | undefined>;
export function checkCall(
  name: string,
  { args: nodes, place }: ApplyNode,
  scope: Scope,
  needsValue: boolean,
): Value | Call<BasicType | undefined> {
  const intrinsic = intrinsicOf(name, scope);
  if (intrinsic && needsValue) {
    const entry = scope.find(name);
    if (entry) referenceOf(entry, place);
    const args = checkList(nodes, scope, (arg) => scope.value(arg));
    return applyIntrinsic(name, intrinsic, args, place);
  }
  if (intrinsic && !scope.find(name)?.attributes.isExternal)
    throw errorAt(place, `the value of ${name} is not used; assign it to a variable`);
  if (name === scope.unit.name) throw errorAt(place, `${quote(name)} calls itself, and EFL has no recursion`);
  const entry = scope.findOrAdd(name, place);
  const callee = referenceOf(entry, place);
  const type = resultOf(entry, scope, place, needsValue);
  const args = checkList(nodes, scope, (arg) => checkArgument(arg, scope));
  if (callee.kind === 'procedure') scope.file.calls.push({ name, args, place });
  return { kind: 'call', type, callee, args };
}
