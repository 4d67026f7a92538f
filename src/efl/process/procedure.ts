// What a procedure of the library is, and what it needs of the process that calls it.

import type { Blocking } from '../../kernel/common/sleep.ts';
import type { Errno } from '../../kernel/common/syscall.ts';
import type { CallContext } from '../../kernel/subsystems.ts';
import type { IoService } from '../io/calls.ts';
import type { Arguments } from './arguments.ts';
import type { ProgramHeap } from './heap.ts';
import type { KernelWork } from './system-calls.ts';

export interface LibraryCaller {
  readonly job: { steps: number };
  /** The program's name, and then its arguments. */
  readonly words: readonly string[];
  readonly errno: number;
  readonly io: IoService;
  readonly heap: ProgramHeap;
  catchesSignals: boolean;
  canFork(): boolean;
  exec(context: CallContext, words: readonly string[]): Blocking<0 | Errno>;
  /** Charges for the heap's latest call, and extends the memory to the heap's end. */
  payForHeap(): void;
}

/**
 * Reads its arguments, and returns its result or else the work that gives it. It is called again if a signal's handler
 * comes before that work, or the work is to be restarted. An error becomes the value -1, and sets errno.
 */
export type LibraryProcedure = (args: Arguments, caller: LibraryCaller) => number | Errno | KernelWork;
