// A running program, as its process sees it. All of its state is data, so it can stop anywhere and be copied.

import type { Place } from '../place.ts';
import type { Type } from '../tree/types.ts';
import type { Batch } from './batch.ts';
import type { Executable } from './executable.ts';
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

/** A value has an address in the memory. A procedure has a number, which `enterHandler` takes. */
export type ActualArgument =
  | { readonly kind: 'data'; readonly type: Type; readonly address: number }
  | { readonly kind: 'procedure'; readonly procedure: number };

export interface LibraryCall {
  readonly name: string;
  readonly args: readonly ActualArgument[];
}

/** `link(program, options)` in link.ts gives an Executable, and `new Execution(executable, io)` will start it. */
export interface Execution {
  readonly executable: Executable;
  /** A library procedure reads and writes this, and notes what it touches with `batch.note(..., line)`. */
  readonly memory: Memory;
  readonly batch: Batch;
  /** The operations of each line since this execution began or was copied. */
  readonly operationsByLine: Float64Array;
  /** Where the program stopped last, as an index into `executable.places` and as that place. */
  readonly line: number;
  readonly place: Place;
  readonly call: LibraryCall | undefined;
  readonly status: number;
  readonly fault: string;
  /**
   * Adds to the batch until it holds about `bound` references or operations, or until something else stops it. A
   * program passes the bound by at most one straight run of code, which has a few dozen of either.
   */
  run(bound: number): Stop;
  /** Ends the pending library call. The value is converted to the type that the caller expects, if it expects any. */
  finishCall(value: number): void;
  /** This is for fork. The copy has an empty batch, and the same pending call. */
  copy(): Execution;
  /** Calls a procedure with one integer, between two runs. A pending call is put aside until `leaveHandler`. */
  enterHandler(procedure: number, signal: number): void;
  leaveHandler(): void;
}
