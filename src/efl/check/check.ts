// Checks the names and types of a file, and gives the program that it describes.

import { quote } from '../../base/input-error.ts';
import { errorAt, type Place } from '../place.ts';
import type { FileNode, ProcedureNode } from '../syntax/tree.ts';
import { INTEGER } from '../tree/layout.ts';
import type { EflProgram, Procedure } from '../tree/program.ts';
import { isComplex } from '../tree/types.ts';
import type { Variable } from '../tree/variables.ts';
import { checkAttributes, checkDeclaration } from './declarations.ts';
import { checkExpression } from './expressions.ts';
import { isLong } from './fold.ts';
import { applyIntrinsic, INTRINSICS, type Intrinsic } from './intrinsics.ts';
import { assign, floatingType, type Value } from './operators.ts';
import { Options } from './options.ts';
import { type PrimitiveName, primitiveAt } from './primitives.ts';
import { type FileContext, ProgramUnit, Scope } from './scope.ts';
import { checkArguments, findSignatures } from './signatures.ts';
import { BodyChecker } from './statements.ts';
import { StoragePlan } from './storage.ts';
import { closeScope, isProcedure, placeCommons, variableOf } from './variables.ts';

const levelZeroOf = (file: FileContext): Scope => new Scope(file, new ProgramUnit(undefined, new Map()));

function checkProcedure(node: ProcedureNode, levelZero: Scope): Procedure {
  const { name, place } = node;
  const { file } = levelZero;
  const options = file.options.values;
  const unit = new ProgramUnit(name, levelZero.unit.implicitTypes);
  const scope = new Scope(file, unit, levelZero);
  const entries = node.formals.map((formal, index) => {
    if (formal === name) throw errorAt(place, `${quote(name)} names both the procedure and one of its arguments`);
    if (scope.entries.has(formal)) throw errorAt(place, `there are two arguments named ${quote(formal)}`);
    return scope.add(formal, place, index);
  });

  const type = file.signatures.get(name)?.result;
  const own = type && scope.add(name, place);
  if (own) {
    const attributes = isLong(type)
      ? { base: floatingType(isComplex(type), false), precision: 'long' as const }
      : { base: type };
    own.attributes = checkAttributes(node.attributes, scope, attributes);
  }
  const checker = new BodyChecker((at) => {
    if (own) return variableOf(own, scope, at) as Variable & Value;
    if (!name) throw errorAt(at, 'the main procedure cannot return a value; use stop to give an exit status');
    throw errorAt(at, `${quote(name)} has no type, so it cannot return a value; put one before the word procedure`);
  });
  const body = node.items.flatMap((item) => checker.item(item, scope));
  if (own?.attributes.shapes)
    throw errorAt(own.place, `the value of the procedure ${quote(name)} can only have a basic type`);
  checker.labels.resolve();
  closeScope(scope);
  placeCommons(scope);
  if (!own && scope.entries.get(name)?.meaning?.kind === 'variable')
    throw errorAt(
      scope.entries.get(name)?.place ?? place,
      `${quote(name)} has no type, so it has no value; put one before the word procedure`,
    );

  const formals = entries.map((entry, index) =>
    isProcedure(entry) ? ({ kind: 'procedureArgument', name: entry.name, index } as const) : variableOf(entry),
  );
  const result = own && variableOf(own);
  const variables = [...unit.variables].filter((each) => each !== result && each.storage.kind === 'static');
  return { name, place, formals, adjustableBounds: unit.adjustableBounds, result, variables, body, options };
}

/** Makes the procedure that is passed in place of an intrinsic function. */
function wrapIntrinsic(name: string, intrinsicName: string, place: Place, file: FileContext): Procedure {
  const intrinsic = INTRINSICS.get(intrinsicName) as Intrinsic;
  if (intrinsic.least !== intrinsic.most)
    throw errorAt(place, `${intrinsicName} cannot be passed as an argument; pass a procedure that calls it`);
  const formals = ['x', 'y'].slice(0, intrinsic.least).map((formal, index): Variable & Value => {
    const type = intrinsicName === 'mod' ? INTEGER : intrinsic.takes[0];
    return { kind: 'variable', name: formal, type, storage: { kind: 'argument', index }, place };
  });
  const value = applyIntrinsic(intrinsicName, intrinsic, formals, place);
  const result = file.storage.create(name, value.type, place, false) as Variable & Value;
  const body = [{ kind: 'expression', place, value: assign(result, undefined, value, place) } as const];
  return { name, place, formals, adjustableBounds: [], result, variables: [], body, options: file.options.values };
}

/** Nothing that the file declares has any effect on a primitive. */
function checkPrimitive(name: PrimitiveName, place: Place, file: FileContext): Procedure {
  const node = primitiveAt(name, place);
  const scope = levelZeroOf({ ...file, options: new Options(), signatures: new Map() });
  findSignatures([node], scope);
  return checkProcedure(node, scope);
}

export function check(node: FileNode): EflProgram {
  const file: FileContext = {
    options: new Options(),
    storage: new StoragePlan(),
    signatures: new Map(),
    calls: [],
    passedIntrinsics: new Map(),
    primitives: new Map(),
    warnings: new Set(),
    resolving: new Set(),
    checkExpression,
  };
  findSignatures(node.items, levelZeroOf(file));
  const scope = levelZeroOf(file);

  const procedures = new Map<string, Procedure>();
  const escapes: { before: number; text: string }[] = [];
  for (const item of node.items) {
    if (item.kind === 'option') file.options.set(item);
    else if (item.kind === 'escape') escapes.push({ before: procedures.size, text: item.text });
    else if (item.kind !== 'procedure') checkDeclaration(item, scope);
    else procedures.set(item.name, checkProcedure(item, scope));
  }
  closeScope(scope);
  placeCommons(scope);

  for (const [name, place] of file.primitives) procedures.set(name, checkPrimitive(name, place, file));
  for (const call of file.calls) {
    const callee = procedures.get(call.name);
    if (callee) checkArguments(call, callee, scope);
  }
  for (const [name, passed] of file.passedIntrinsics)
    procedures.set(name, wrapIntrinsic(name, passed.name, passed.place, file));
  const areas = file.storage.finish();
  return {
    file: node.file,
    comments: node.comments,
    procedures: [...procedures.values()],
    areas,
    escapes,
    warnings: [...file.warnings],
  };
}
