// Compiles a checked program to JavaScript, and joins it to the library.

import { errorAt, messageAt } from '../place.ts';
import { isFortranComment } from '../tree/escapes.ts';
import { INTEGER } from '../tree/layout.ts';
import type { EflProgram } from '../tree/program.ts';
import { storeTemporary } from './access.ts';
import { Assembler } from './assembler.ts';
import { indirectEntry, transferControl } from './calls.ts';
import type { Context } from './context.ts';
import type { LinkedProgram, LinkOptions } from './executable.ts';
import { DataLayout } from './image.ts';
import { Linker } from './linker.ts';
import { Register, type Target } from './state.ts';
import { ProcedureCompiler } from './statements.ts';

/** Emits the code that calls a signal's handler, and stops when that returns. */
function emitHandlerCall(context: Context): Target {
  const { code } = context;
  const start = code.begin();
  const site = { line: code.line, argumentTypes: [INTEGER], resultType: undefined };
  const signal = storeTemporary(context, INTEGER, [`r[${Register.Signal}]`]);
  transferControl(context, indirectEntry(context, 'of signal', `r[${Register.Handler}]`, site), site, [signal]);
  code.jump(code.hostStep((state, pc) => state.stopAt(pc, 'handlerReturned')));
  return start;
}

/** A line of Fortran outside a procedure is no statement, so the program can run without it. */
function warnOfEscapes({ escapes, procedures }: EflProgram): string[] {
  const first = escapes.find(({ text }) => !isFortranComment(text));
  if (!first) return [];
  const { place } = procedures[Math.min(first.before, procedures.length - 1)];
  const side = first.before < procedures.length ? 'before' : 'after';
  return [messageAt(place, `the Fortran ${side} this procedure cannot run on the machine, and is ignored`)];
}

/** Throws an InputError that names a line if the program cannot run, as when it calls a procedure that is nowhere. */
export function link(program: EflProgram, { library, dataStart }: LinkOptions): LinkedProgram {
  const { file, procedures } = program;
  const main = procedures.find(({ name }) => name === '');
  if (!main) {
    const place = procedures[0]?.place ?? { file, line: 1, text: '' };
    throw errorAt(place, 'the program has no main procedure, which begins with "procedure" and no name');
  }
  const code = new Assembler();
  const data = new DataLayout(program, dataStart);
  const linker = new Linker(code, procedures, library);
  // This comes first, so that no procedure's entry and no place to return to has the program counter zero.
  code.moveTo(main.place);
  const handlerStart = emitHandlerCall(new ProcedureCompiler(code, data, linker, main));
  for (const procedure of procedures) new ProcedureCompiler(code, data, linker, procedure).emitProcedure();
  const assembled = code.finish();
  const { temporariesStart, strings } = data;
  return {
    file,
    dataStart,
    dataEnd: data.end,
    areas: data.areas,
    places: code.places,
    warnings: warnOfEscapes(program),
    code: {
      ...assembled,
      start: linker.find('').entry.pc,
      handlerStart: handlerStart.pc,
      sites: linker.sites,
      temporariesStart,
      strings,
    },
  };
}
