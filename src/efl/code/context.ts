// What the parts of the compiler share while they compile one procedure.

import type { Expression } from '../tree/expressions.ts';
import type { Assembler, Operand } from './assembler.ts';
import type { DataLayout } from './image.ts';
import type { Linker } from './linker.ts';

/** One number, or the two parts of a complex one. A logical is 0 or 1, and a string is an address in the memory. */
export type CompiledValue = readonly Operand[];

export interface Context {
  readonly code: Assembler;
  readonly data: DataLayout;
  readonly linker: Linker;
  /** The registers that hold the address of each argument, and the value of each adjustable bound. */
  readonly argumentRegisters: readonly number[];
  readonly boundRegisters: readonly number[];
  /** Emits the code of an expression. */
  evaluate(expression: Expression): CompiledValue;
}
