// Writes the program units: one for each procedure, and block data for each common area that has initial values.

import type { Procedure, Statement } from '../tree/program.ts';
import type { Area, Variable } from '../tree/variables.ts';
import { runsIn } from './data.ts';
import { type Declaration, declarationOf, grouped, inReadingOrder, placeArea } from './declarations.ts';
import { comment, type FortranLine } from './lines.ts';
import { FortranScope } from './scope.ts';
import { type FortranFile, variablesByArea } from './source-file.ts';
import { StatementWriter } from './statements.ts';
import { isMisaligned } from './storage.ts';
import { allStatements, bodiesOf, nodesIn, usesPrevious } from './walk.ts';

/** A program unit. Whether it uses the module is known only when all have been written. */
export interface FortranUnit {
  readonly head: FortranLine[];
  readonly rest: FortranLine[];
  readonly marksColumn1: boolean;
}

/**
 * Whether each call gives the result a value before it reads or returns one. Otherwise the value of the call before
 * can show, and a Fortran function does not keep that.
 */
function setsResultFirst({ body, result }: Procedure): boolean {
  const uses = (statements: readonly Statement[]) => nodesIn(statements).filter((node) => node === result).length;
  const sets = (statement: Statement | undefined) =>
    statement?.kind === 'expression' &&
    statement.value.kind === 'assign' &&
    statement.value.target === result &&
    uses([statement]) === 1 &&
    !usesPrevious(statement.value.value);
  const isBranch = ({ kind }: Statement) => kind === 'return' || kind === 'goto' || kind === 'computedGoto';
  const first = body.find((statement) => uses([statement]) > 0 || allStatements([statement]).some(isBranch));
  if (sets(first)) return true;
  const statements = allStatements(body);
  const returnsValues = (list: readonly Statement[]) =>
    list.every((statement, index) => statement.kind !== 'return' || sets(list[index - 1]));
  const ends = (list: readonly Statement[]): boolean => {
    const last = list.at(-1);
    return last?.kind === 'if' ? bodiesOf(last).every(ends) : last?.kind === 'return' || sets(last);
  };
  return (
    uses(body) === statements.filter(sets).length &&
    ends(body) &&
    [body, ...statements.flatMap(bodiesOf)].every(returnsValues)
  );
}

const pointerModule = (scope: FortranScope) =>
  scope.usesPointers ? ['use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr'] : [];

export function writeProcedure(file: FortranFile, procedure: Procedure): FortranUnit {
  const scope = new FortranScope(file, procedure);
  const comments = file.comments.takeUpTo(procedure.place);
  const { formals, result, options } = procedure;
  const name = file.procedureName(procedure.name);
  const areas = variablesByArea(procedure);
  const keyword = !procedure.name ? 'program' : result ? 'function' : 'subroutine';
  const resultName = scope.isRecursive ? scope.names.claim(`${name}_result`) : name;
  const declarations: Declaration[] = [];
  const ending: string[] = [];
  if (result?.storage.kind === 'static') {
    const { area } = result.storage;
    const isPlain = areas.get(area)?.length === 1 && area.initialValues.length === 0 && setsResultFirst(procedure);
    scope.rename(result, isPlain ? resultName : scope.names.claim(`${name}_value`));
    declarations.push([file.types.specifier(result.type, name), resultName]);
    if (isPlain) areas.delete(area);
    else ending.push(`${resultName} = ${scope.nameOf(result)}`);
  }

  const dataFormals = formals.filter((formal) => formal.kind === 'variable');
  const variables = [...dataFormals, ...[...areas.values()].flat()];
  // An adjustable bound can use only what has been declared before it.
  const isAdjustable = (variable: Variable) =>
    variable.type.kind === 'array' &&
    variable.type.dimensions.some(({ lower, upper }) => typeof lower === 'object' || typeof upper === 'object');
  const declare = (some: Variable[]) => some.map((variable) => declarationOf(scope, variable));
  const fixed = grouped([...declarations, ...declare(variables.filter((variable) => !isAdjustable(variable)))]);
  const adjustable = grouped(declare(variables.filter(isAdjustable)));

  let storage: string[] = [];
  const prologue = scope.capture(() => {
    storage = [...areas].flatMap(([area, placed]) => placeArea(scope, area, placed, !file.sharedAreas.has(area)));
    if (procedure.name) return;
    for (const [unit, form] of file.units.openedFirst) scope.emit(`open (${unit}, status='scratch', form='${form}')`);
  });
  const statements = procedure.body.at(-1)?.kind === 'return' ? procedure.body.slice(0, -1) : procedure.body;
  const body = new StatementWriter(scope, [...ending, procedure.name ? 'return' : 'stop']).body(statements);

  for (const formal of formals) if (formal.kind !== 'variable') scope.external(formal);
  const externals = [...scope.externals].map(
    ([external, type]): Declaration => [
      type ? `${file.types.specifier(type, external)}, external` : 'external',
      external,
    ],
  );
  const added = [...scope.added].map(([variable, specifier]): Declaration => [specifier, variable]);
  const locals = [...areas].flatMap(([area, placed]) => (file.sharedAreas.has(area) ? [] : [placed]));
  const saved = [...locals.flat().map((variable) => scope.nameOf(variable)), ...scope.added.keys()];
  // gfortran leaves an equivalence on the stack, where it does not begin as zeros, unless `save` names its variables.
  const save = locals.some((placed) => placed.length > 1) ? `save :: ${saved.join(', ')}` : 'save';
  // A line of Fortran may use names that EFL never saw.
  const hasEscapes = allStatements(procedure.body).some(({ kind }) => kind === 'escape');
  const specification = [
    ...pointerModule(scope),
    ...(hasEscapes ? [] : ['implicit none']),
    ...[...fixed, ...grouped([...externals, ...added]), ...inReadingOrder(storage), ...adjustable],
    ...(saved.length > 0 ? [save] : []),
  ];

  const list = procedure.name ? `(${formals.map((formal) => scope.nameOf(formal)).join(', ')})` : '';
  const resultClause = scope.isRecursive && result ? ` result(${resultName})` : '';
  return {
    head: [
      ...comment(`${options.procheader ?? ''}`),
      ...comments,
      `${scope.isRecursive ? 'recursive ' : ''}${keyword} ${name}${list}${resultClause}`,
    ],
    rest: [[...specification, '', ...prologue, ...body, ...ending], `end ${keyword} ${name}`],
    marksColumn1: options.continue === 'column1',
  };
}

/** Declares the area as the first procedure does whose variables can hold its values. */
export function writeBlockData(file: FortranFile, area: Area): FortranUnit {
  const views = file.program.procedures.flatMap((procedure) => {
    const variables = variablesByArea(procedure)
      .get(area)
      ?.filter((variable) => !isMisaligned(variable));
    return variables ? { scope: new FortranScope(file, procedure), variables } : [];
  });
  const view = views.find(({ scope, variables }) => runsIn(scope, area, variables)) ?? views[0];
  const { scope, variables } = view as (typeof views)[number];
  const name = file.globals.claim(`${file.commonName(area) || 'blank'}_data`);
  const declarations = grouped(variables.map((variable) => declarationOf(scope, variable)));
  return {
    head: [`block data ${name}`],
    rest: [
      ['implicit none', ...declarations, ...inReadingOrder(placeArea(scope, area, variables, true))],
      `end block data ${name}`,
    ],
    marksColumn1: scope.procedure.options.continue === 'column1',
  };
}
