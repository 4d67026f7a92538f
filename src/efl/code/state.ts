// All that compiled code reads and changes. Whatever must outlast a stop is in the memory or in a register.

import type { IoCalls } from '../io/calls.ts';
import type { Type } from '../tree/types.ts';
import { ReferenceBatch } from './batch.ts';
import type { Memory } from './memory.ts';

/** Why `run` returned. In every case the batch may hold work, which comes before whatever the stop asks for. */
export type Stop =
  /** The batch has reached its bound. */
  | 'full'
  /** The program waits for the library procedure in `call`, and says so again until `finishCall`. */
  | 'call'
  /** The I/O library needs a system call. Once it has the result, run again. */
  | 'io'
  /** The innermost handler has returned. Call `leaveHandler`. */
  | 'handlerReturned'
  /** The main procedure has returned, or the program has stopped, with `status`. */
  | 'end'
  /** The program cannot go on, for the reason in `fault`. It happened at `place`. */
  | 'fault';

/** A value has an address, which need not be in the memory. A procedure has the positive `pc` of its entry. */
export type PassedArgument =
  | { readonly kind: 'data'; readonly type: Type; readonly address: number }
  | { readonly kind: 'procedure'; readonly procedure: number };

export interface LibraryCall {
  readonly name: string;
  readonly args: readonly PassedArgument[];
}

/** Runs the program from `pc` for a while, and returns where it is to go on. */
export type Step = (state: ExecutionState, pc: number) => number;

/** A point in the code. It has its `pc` once all the code has been assembled. */
export interface Target {
  readonly id: number;
  pc: number;
}

/** The registers that have a fixed purpose. */
export const Register = {
  /** A fault is about this value, and a stop has it as its status. */
  Operand: 0,
  /** A caller sets these three, and the registers of the arguments. */
  Site: 1,
  ArgumentCount: 2,
  ReturnTo: 3,
  /** This and the next hold a function's value: a number, a complex pair, or a string's address and length. */
  Result: 4,
  /** The procedure and the signal that a handler begins with. */
  Handler: 6,
  Signal: 7,
  FirstFree: 8,
} as const;

/** In place of a line, this stands for the line of the latest call. */
export const CALLER = -1;

/** The address of an argument that was not passed. A procedure is passed as this less the `pc` of its entry. */
export const NO_ARGUMENT = -(2 ** 30);

export class ExecutionState {
  readonly batch = new ReferenceBatch();
  readonly operationsByLine: Float64Array;
  bound = 0;
  stop: Stop | undefined = undefined;
  call: LibraryCall | undefined = undefined;
  fault = '';

  constructor(
    readonly memory: Memory,
    readonly registers: Float64Array,
    readonly io: IoCalls,
    lineCount: number,
  ) {
    this.operationsByLine = new Float64Array(lineCount);
  }

  count(operations: number, line: number): void {
    this.batch.operations += operations;
    this.operationsByLine[line] += operations;
  }

  /** A step that stops returns its own `pc`, so the next run repeats it. */
  stopAt(pc: number, stop: Stop): number {
    this.stop = stop;
    return pc;
  }

  failAt(pc: number, cause: string): number {
    this.fault = cause;
    return this.stopAt(pc, 'fault');
  }
}
