// Translates a checked EFL program to one file of free-form Fortran. docs/efl-fortran.md describes what it writes.

import { messageAt, type Place } from '../place.ts';
import { LIBRARY } from '../process/signatures.ts';
import { inFreeForm } from '../tree/escapes.ts';
import type { EflProgram } from '../tree/program.ts';
import { comment, type FortranLine, layOut } from './lines.ts';
import { writeBlockData, writeProcedure } from './procedures.ts';
import { FortranFile } from './source-file.ts';
import { INPUT_LINE_TYPE, SUPPORT, supportLines } from './support.ts';
import { allNodes, allStatements, expressionsOf } from './walk.ts';

export interface FortranTranslation {
  readonly source: string;
  /** Each names its file and line. */
  readonly warnings: readonly string[];
}

/** The procedures that the file names but does not define, each with the line that first names it. */
function undefinedProcedures({ program, procedures }: FortranFile): Map<string, Place> {
  const places = new Map<string, Place>();
  for (const statement of program.procedures.flatMap(({ body }) => allStatements(body)))
    for (const node of expressionsOf(statement).flatMap((expression) => allNodes(expression))) {
      const reference = node.kind === 'call' ? node.callee : node;
      if (reference.kind === 'procedure' && !procedures.has(reference.name) && !places.has(reference.name))
        places.set(reference.name, statement.place);
    }
  return places;
}

function heading(file: FortranFile): FortranLine[] {
  const missing = [...undefinedProcedures(file).keys()];
  const isWhole = file.procedures.has('') && missing.length === 0;
  const name = file.program.file.replace(/.*\//s, '');
  return [
    ...comment(`Translated from ${name} by kreplay. Compile it with: gfortran -std=legacy${isWhole ? '' : ' -c'}`),
    ...comment(missing.length > 0 ? `Link it with procedures that it does not define: ${missing.join(', ')}.` : ''),
  ];
}

function moduleOf({ types, usedSupport }: FortranFile, name: string): FortranLine[] {
  const definitions = [...types.definitions, ...(usedSupport.has('next_line') ? INPUT_LINE_TYPE : [])];
  const procedures = [...usedSupport].flatMap(supportLines);
  if (definitions.length + procedures.length === 0) return [];
  const contains = procedures.length > 0 ? ['', 'contains', ...procedures] : [];
  return ['', `module ${name}`, ['implicit none', ...definitions], ...contains, `end module ${name}`];
}

const OF_MODULE = new RegExp(`^type\\(|${Object.keys(SUPPORT).join('|')}`);

function writeFile(file: FortranFile): string {
  const { procedures, escapes } = file.program;
  const initialized = [...file.sharedAreas].filter(({ initialValues }) => initialValues.length > 0);
  const units = [
    ...procedures.map((procedure) => writeProcedure(file, procedure)),
    ...initialized.map((area) => writeBlockData(file, area)),
  ];
  // The module is named after a procedure, so that the translations of several files can be linked together.
  const moduleName = file.globals.claim(`${procedures[0]?.name || 'main'}_module`);
  const module = moduleOf(file, moduleName);
  const needsModule = (lines: FortranLine[]): boolean =>
    lines.some((line) => (Array.isArray(line) ? needsModule(line) : typeof line === 'string' && OF_MODULE.test(line)));
  const use = (lines: FortranLine[]) => (module.length > 0 && needsModule(lines) ? [`use ${moduleName}`] : []);
  const escapesBefore = (index: number) =>
    escapes.filter(({ before }) => before === index).map(({ text }) => ({ verbatim: inFreeForm(text) }));
  const lines = [
    ...layOut([...heading(file), ...module]),
    ...units.flatMap(({ head, rest, marksColumn1 }, index) =>
      layOut(['', ...escapesBefore(index), ...head, use(rest), ...rest], marksColumn1),
    ),
    ...layOut(escapesBefore(units.length)),
  ];
  return Buffer.from(`${lines.join('\n')}\n`, 'latin1').toString();
}

export function translate(program: EflProgram): FortranTranslation {
  // A name of the user's gives way only to an intrinsic function that the translation calls, which a first try shows.
  const file = new FortranFile(program, new Set());
  const first = writeFile(file);
  const source = file.usedIntrinsics.size > 0 ? writeFile(new FortranFile(program, file.usedIntrinsics)) : first;
  const warnings = [...undefinedProcedures(file)]
    .filter(([name]) => LIBRARY.has(name))
    .map(([name, place]) =>
      messageAt(
        place,
        `${name} belongs to the emulated machine's library, so the Fortran needs one of your own to link`,
      ),
    );
  return { source, warnings };
}
