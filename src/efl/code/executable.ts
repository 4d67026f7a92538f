// A program that has been linked and compiled. It never changes, so any number of executions can share it.

import type { Place } from '../place.ts';
import type { Procedure } from '../tree/program.ts';
import type { BasicType, Type } from '../tree/types.ts';
import type { Area } from '../tree/variables.ts';
import type { Step, Target } from './state.ts';

/** What the linker knows of an external procedure. A procedure of the program hides one that has the same name. */
export interface LibraryEntry {
  readonly name: string;
  readonly leastArguments: number;
  readonly mostArguments: number;
}

export interface LinkOptions {
  readonly library: readonly LibraryEntry[];
  /** The lowest address of the program's data. It is above zero, and a multiple of 8. */
  readonly dataStart: number;
}

/** One call in the source. */
export interface CallSite {
  readonly line: number;
  /** A procedure that is passed has no type. */
  readonly argumentTypes: readonly (Type | undefined)[];
  /** A call that is a statement wants no value. */
  readonly resultType: BasicType | undefined;
}

export interface PlacedArea {
  readonly area: Area;
  readonly address: number;
}

/** A procedure that something calls or passes. One of the library has no `definition`. */
export interface LinkedProcedure {
  readonly name: string;
  readonly entry: Target;
  readonly definition: Procedure | undefined;
}

/** What an execution needs of an executable, and its process does not. */
export interface Code {
  /** A program counter is an index into these two. The line is CALLER for code that acts on behalf of its caller. */
  readonly steps: readonly Step[];
  readonly lines: readonly number[];
  readonly start: number;
  readonly handlerStart: number;
  readonly registerCount: number;
  /** The most references that the code can make between two checks of the bound. */
  readonly longestRun: number;
  readonly sites: readonly CallSite[];
  /** String constants and temporaries lie from here to the end of the data. */
  readonly temporariesStart: number;
  readonly strings: ReadonlyMap<string, number>;
}

export interface LinkedProgram {
  readonly file: string;
  /** The data lies between these addresses. It includes a margin, string constants and copies of arguments. */
  readonly dataStart: number;
  readonly dataEnd: number;
  /** These are in order of address, so the variable of a reference can be found from its address. */
  readonly areas: readonly PlacedArea[];
  /** Every line that has code. A `line` elsewhere is an index into this. */
  readonly places: readonly Place[];
  /** Each names its file and line. */
  readonly warnings: readonly string[];
  readonly code: Code;
}
