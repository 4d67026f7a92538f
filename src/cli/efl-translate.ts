// `kreplay efl translate`: writes a program as Fortran on the standard output.

import { translate } from '../efl/fortran/translate.ts';
import { pathOfProgram, readProgram } from './efl-files.ts';
import { printProblem } from './output.ts';

export function translateEfl(name: string): void {
  const program = readProgram(pathOfProgram(name));
  const { source, warnings } = translate(program);
  for (const warning of new Set([...program.warnings, ...warnings])) printProblem('warning', warning);
  process.stdout.write(source);
}
