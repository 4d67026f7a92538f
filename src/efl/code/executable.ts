// A program that has been linked and compiled. It never changes, so any number of executions can share it.

import type { Place } from '../place.ts';
import type { BasicType, Type } from '../tree/types.ts';
import type { Area } from '../tree/variables.ts';

/** What the linker knows of an external procedure. A procedure of the program hides one that has the same name. */
export interface LibraryProcedure {
  readonly name: string;
  readonly leastArguments: number;
  readonly mostArguments: number;
}

export interface LinkOptions {
  readonly library: readonly LibraryProcedure[];
  /** The lowest address of the program's data. It is above zero, and a multiple of 8. */
  readonly dataStart: number;
}

/** One call in the source. Each argument has its type there, or is a procedure. */
export interface CallSite {
  readonly argumentTypes: readonly (Type | 'procedure')[];
  /** A call that is a statement wants no value. */
  readonly resultType: BasicType | undefined;
}

export interface PlacedArea {
  readonly area: Area;
  readonly address: number;
}

/** Runs from the block `pc` until control leaves this part of the code. Returns the next block, or -1 after a stop. */
export type Chunk = (state: object, pc: number) => number;

export interface Executable {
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
}
