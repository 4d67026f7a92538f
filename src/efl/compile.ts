// The front end of EFL, from the text of a file to a checked program.

import { check } from './check/check.ts';
import { parse } from './syntax/parse.ts';
import type { EflSource, ReadInclude } from './syntax/source.ts';
import type { EflProgram } from './tree/program.ts';

/** Throws an InputError that names the file and line of the first thing that is wrong. */
export const compile = (source: EflSource, readInclude: ReadInclude): EflProgram => check(parse(source, readInclude));
