// What one procedure must know of another: the type of its value, and whether a call suits its formal arguments.

import { quote } from '../../base/input-error.ts';
import { describePlace, errorAt } from '../place.ts';
import type { Attribute, BlockItem, FileNode, ProcedureNode } from '../syntax/tree.ts';
import type { ActualArgument } from '../tree/expressions.ts';
import { isBasic } from '../tree/layout.ts';
import type { Procedure } from '../tree/program.ts';
import type { BasicType, Type } from '../tree/types.ts';
import { checkAttributes, checkImplicit } from './declarations.ts';
import { countArguments } from './intrinsics.ts';
import { aType } from './operators.ts';
import { isPrimitive } from './primitives.ts';
import { type CheckedCall, ProgramUnit, Scope } from './scope.ts';
import { declaredType, implicitType } from './variables.ts';

const BASIC_ATTRIBUTES = ['integer', 'real', 'complex', 'logical', 'character', 'field', 'long', 'short'];
const isBasicAttribute = ({ kind }: Attribute): boolean => BASIC_ATTRIBUTES.includes(kind);

type AttributesByName = Map<string, Set<Attribute>>;

/** Notes the attributes that a declaration gives to each procedure's name, with those of the groups around it. */
function collect(item: BlockItem, into: AttributesByName, outer: readonly Attribute[] = []): void {
  if (item.kind !== 'group' && item.kind !== 'variables') return;
  // One attribute of each kind is enough here, since a conflict is found when the declaration is checked.
  const attributes = [...new Map([...outer, ...item.attributes].map((each) => [each.kind, each])).values()];
  if (item.kind === 'group') for (const member of item.members) collect(member, into, attributes);
  else for (const { name } of item.variables) for (const attribute of attributes) into.get(name)?.add(attribute);
}

function resultOf(node: ProcedureNode, outside: AttributesByName, levelZero: Scope): BasicType | undefined {
  const { name, place, keyword } = node;
  const scope = new Scope(levelZero.file, new ProgramUnit(name, levelZero.unit.implicitTypes), levelZero);
  const inside = new Set(node.attributes);
  for (const item of node.items) collect(item, new Map([[name, inside]]));
  const own = [...inside];
  const wrong = own.find(({ kind }) => ['array', 'struct', 'structName', 'common'].includes(kind));
  if (wrong) throw errorAt(wrong.place, `the value of the procedure ${quote(name)} can only have a basic type`);
  const given = own.length > 0 || keyword === 'subroutine' ? own : [...(outside.get(name) ?? [])];
  const declared = declaredType(checkAttributes(given.filter(isBasicAttribute), scope));
  if (declared && !name) throw errorAt(place, 'the main procedure cannot have a type');
  if (declared && keyword === 'subroutine')
    throw errorAt(place, `${quote(name)} is a subroutine, so it cannot have a type`);
  for (const item of node.items)
    if (item.kind === 'implicit' && item.attributes.every(isBasicAttribute)) checkImplicit(item, scope);
  const type = declared ?? (keyword === 'function' && name ? implicitType(name, scope.unit.implicitTypes) : undefined);
  return type && isBasic(type) ? type : undefined;
}

/** Finds the type of each procedure before any is checked, since a call can come before the definition. */
export function findSignatures(items: FileNode['items'], scope: Scope): void {
  const { signatures } = scope.file;
  const outside: AttributesByName = new Map();
  for (const item of items) if (item.kind === 'procedure') outside.set(item.name, new Set());
  for (const item of items) {
    if (item.kind === 'implicit' && item.attributes.every(isBasicAttribute)) checkImplicit(item, scope);
    if (item.kind === 'variables' || item.kind === 'group') collect(item, outside);
    if (item.kind !== 'procedure') continue;
    const earlier = signatures.get(item.name)?.node.place;
    const what = item.name ? `a procedure ${quote(item.name)}` : 'a main procedure';
    if (earlier) throw errorAt(item.place, `there is already ${what}, at ${describePlace(earlier)}`);
    signatures.set(item.name, { node: item, result: resultOf(item, outside, scope) });
  }
}

const isReference = (arg: ActualArgument) => arg.kind === 'procedure' || arg.kind === 'procedureArgument';
const elementOf = (type: Type) => (type.kind === 'array' ? type.element : type);

/** An argument of another type, which looks at the same memory in two ways, is only warned of. So is a spare one. */
export function checkArguments({ name, args, place }: CheckedCall, { formals }: Procedure, scope: Scope): void {
  const miscount = () => `${quote(name)} takes ${countArguments(formals.length)}, but is given ${args.length}`;
  if (args.length < formals.length) throw errorAt(place, miscount());
  if (args.length > formals.length) scope.warn(place, miscount);
  for (const [index, formal] of formals.entries()) {
    const arg = args[index];
    const which = `argument ${index + 1} of ${quote(name)}`;
    if (formal.kind !== 'variable') {
      const advice = arg.kind === 'variable' ? `; if ${quote(arg.name)} is one, declare it external` : '';
      if (!isReference(arg)) throw errorAt(place, `${which} must be a procedure${advice}`);
    } else if (isReference(arg))
      throw errorAt(
        place,
        `${which} is a procedure, but ${quote(name)} does not declare ${quote(formal.name)} external`,
      );
    else {
      const [given, wanted] = [elementOf(arg.type), elementOf(formal.type)];
      if (given.kind !== wanted.kind && isBasic(given) && isBasic(wanted) && !isPrimitive(name))
        scope.warn(
          place,
          () => `${which} is ${aType(given)}, which will be read as ${aType(wanted)} without conversion`,
        );
    }
  }
}
