// Declares the variables of a program unit.

import { errorAt } from '../place.ts';
import type { Expression } from '../tree/expressions.ts';
import type { Bound } from '../tree/types.ts';
import type { Area, Variable } from '../tree/variables.ts';
import { byteDataStatement, dataStatements, runsIn } from './data.ts';
import { write } from './expressions.ts';
import { cached } from './names.ts';
import type { FortranScope } from './scope.ts';
import { AreaWriter, isMisaligned } from './storage.ts';
import { dimensionsOf } from './types.ts';
import { allNodes } from './walk.ts';

const MOST_DIMENSIONS = 15;

export type Declaration = readonly [specifier: string, entity: string];

export function declarationOf(scope: FortranScope, variable: Variable): Declaration {
  const { type, place } = variable;
  const name = scope.nameOf(variable);
  const specifier = scope.file.types.specifier(type, name);
  if (type.kind !== 'array') return [isMisaligned(variable) ? `${specifier}, pointer` : specifier, name];
  if (type.dimensions.length > MOST_DIMENSIONS)
    throw errorAt(place, `${variable.name} has more dimensions than the ${MOST_DIMENSIONS} that Fortran allows`);
  if (isMisaligned(variable))
    return [`${specifier}, pointer, contiguous`, `${name}(${type.dimensions.map(() => ':').join(', ')})`];
  const bound = (limit: Bound) => {
    if (typeof limit === 'number') return `${limit}`;
    const value = scope.procedure.adjustableBounds[limit.adjustable] as Expression;
    if (allNodes(value).some(({ kind }) => ['call', 'assign', 'io', 'overlay'].includes(kind)))
      throw errorAt(place, `Fortran cannot work out a bound of ${variable.name} as the procedure is entered`);
    return write(scope, value);
  };
  return [specifier, name + dimensionsOf(type, bound)];
}

/** One statement for each type. */
export function grouped(declarations: readonly Declaration[]): string[] {
  const groups = new Map<string, string[]>();
  for (const [specifier, entity] of declarations) cached(groups, specifier, () => []).push(entity);
  return [...groups].map(([specifier, entities]) => `${specifier} :: ${entities.join(', ')}`);
}

/** Puts declarations first, then `common`, `equivalence` and `data`. */
export function inReadingOrder(statements: readonly string[]): string[] {
  const rank = (statement: string) => ['common', 'equivalence', 'data'].findIndex((word) => statement.startsWith(word));
  return [...statements].sort((a, b) => rank(a) - rank(b));
}

/** The statements that place the variables in their area. A misaligned one also emits what binds its pointer. */
export function placeArea(
  scope: FortranScope,
  area: Area,
  variables: readonly Variable[],
  withValues: boolean,
): string[] {
  const writer = new AreaWriter(scope, area, variables);
  const runs = withValues ? runsIn(scope, area, variables) : [];
  if (runs && writer.placeByName()) return [...writer.lines, ...dataStatements(scope, runs)];
  const bytes = writer.placeByOffset();
  return [...writer.lines, ...(runs ? dataStatements(scope, runs) : [byteDataStatement(area, bytes)])];
}
