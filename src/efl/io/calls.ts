// How compiled code calls the I/O library, and how the library asks for system calls. `IoLibrary` implements both sides.

import type { DefaultFormats, InputOutput } from '../tree/expressions.ts';
import type { BasicType } from '../tree/types.ts';

/**
 * A statement is `begin`, then its items in order, then `end`. Statements may nest, as a function in an iolist or a
 * signal's handler may do I/O of its own.
 *
 * A call that returns false needs a system call. The program stops, its process serves `request`, and the program then
 * makes the same call again with the same arguments, as often as it takes.
 */
export interface IoCalls {
  begin(operation: InputOutput['operation'], unit: number, defaults: DefaultFormats): void;
  /** These two go around the items of a `formatted` item, and take its `format` and `reverts`. */
  beginFormat(format: string, reverts?: boolean): void;
  endFormat(): boolean;
  /** Reads or writes the scalar at this index of `memory`, which is little-endian. A logical is a word of 0 or 1. */
  transfer(type: BasicType, memory: Uint8Array, index: number): boolean;
  end(): boolean;
  /**
   * The value of the statement in progress, or after `end` of the one that ended: zero, -1 at the end of a file, or
   * positive. Once it is not zero, the remaining items do nothing, so compiled code may go straight to `end`.
   */
  readonly status: number;
  /** The cause of a status that is not zero. Where the program does not use the status, this is its fault. */
  readonly failure: string;
}

/** The comment on each gives its answer. A negative number answers any of them with a failure. */
export type IoRequest =
  /** The descriptor of a new, empty scratch file, open for reading and writing. */
  | { readonly call: 'open'; readonly unit: number }
  /** At most `count` bytes, and none at the end of the file. */
  | { readonly call: 'read'; readonly descriptor: number; readonly count: number }
  /** The number of bytes that were written. */
  | { readonly call: 'write'; readonly descriptor: number; readonly bytes: Uint8Array }
  /** Zero. The offset is from the start of the file. */
  | { readonly call: 'seek'; readonly descriptor: number; readonly offset: number }
  /** Zero. */
  | { readonly call: 'truncate'; readonly descriptor: number; readonly length: number };

/**
 * Output is written by the end of each statement, so nothing is left to flush at a fork, an exec or an exit. Input is
 * read ahead. Units 5, 6 and 0, and those of `ftnin` and `ftnout`, begin as the descriptors 0, 1 and 2.
 */
export interface IoService {
  /** What the last call that returned false needs. If a signal interrupts it, leave it unanswered: it is asked again. */
  readonly request: IoRequest | undefined;
  /** `cause` is the name of the error, such as `EPIPE`, that goes with a negative result. */
  answer(result: number | Uint8Array, cause?: string): void;
  /** Makes the unit stand for an open descriptor, such as a pipe's, and forgets what the unit had read ahead. */
  connect(unit: number, descriptor: number): void;
  /** Forgets the unit, without closing its descriptor. */
  disconnect(unit: number): void;
  descriptorOf(unit: number): number | undefined;
  /** Gives the child of a fork its own library, in the same state. */
  copy(): IoCalls & IoService;
}
