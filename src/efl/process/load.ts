// Links a checked program with the library.

import { KIB } from '../../base/units.ts';
import type { LibraryEntry, LinkedProgram } from '../code/executable.ts';
import { link } from '../code/link.ts';
import type { EflProgram } from '../tree/program.ts';
import { LIBRARY } from './signatures.ts';

/** A program that is ready to be run, any number of times. */
export interface LoadedProgram {
  readonly program: EflProgram;
  readonly executable: LinkedProgram;
}

/** The addresses below this are in no program's memory. */
const DATA_START = 64 * KIB;

const library: LibraryEntry[] = Array.from(LIBRARY, ([name, { parameters, rest }]) => ({
  name,
  leastArguments: parameters.length,
  mostArguments: rest ? Number.POSITIVE_INFINITY : parameters.length,
}));

/** Throws an InputError if the program has no main procedure, or calls a procedure that nobody defines. */
export const loadProgram = (program: EflProgram): LoadedProgram => ({
  program,
  executable: link(program, { library, dataStart: DATA_START }),
});
