// How a thread is driven: the kernel asks the thread's program for one operation at a time, and gives it each result.

import type { Sleep } from '../common/sleep.ts';
import type { AnySyscall, Result } from '../common/syscall.ts';
import { OldBlock } from '../malloc/old-block.ts';
import type { MallocType } from '../malloc/statistics.ts';

export const Op = {
  /** Use the CPU for `durationNs`. This has no result. */
  Compute: 0,
  /** Wait as `sleep` says. The result is zero, or ERESTART if a signal interrupted the wait. */
  Sleep: 1,
  /** Trap into the kernel and run `syscall` with `args`. This takes the price of a trap, plus `durationNs`. */
  Syscall: 2,
  /** Run `syscall` with `args` as one kernel function calls another. There is no trap to pay for or to count. */
  DirectCall: 3,
  /** Ask malloc for `size` bytes of `type`, with `flags`. The result is the address, or zero. */
  Malloc: 4,
  /** Free `address + offset`, which was allocated with `size` and `type`. */
  Free: 5,
  /** Read or write `size` bytes at `offset` in the malloc block at `address`. */
  ReadBlock: 6,
  WriteBlock: 7,
  /** Make the memory references that the program has put in the thread's `references`. This has no result. */
  Touch: 8,
  /** Ask malloc for a block as above, to replace the block `old`. If the result is zero, that block is still live. */
  Realloc: 9,
} as const;
export type Op = (typeof Op)[keyof typeof Op];

/** What a program wants done next. The same record is filled in for every operation, so that none allocates. */
export class Operation {
  op: Op = Op.Compute;
  /** The line of the program's source that this comes from, for error messages. */
  line = 0;
  durationNs = 0;
  sleep!: Sleep;
  syscall!: AnySyscall;
  args: object = {};
  type!: MallocType;
  address = 0;
  offset = 0;
  size = 0;
  flags = 0;
  /** The line that allocated the block at `address`, if the program knows it. */
  allocatedAtLine: number | undefined = undefined;
  readonly old = new OldBlock();
}

/** Anything that a thread can run. `Thread` is a parameter only because a thread refers to its program in turn. */
export interface Program<Thread> {
  /** All the CPU time that the program will ask for. Only a scheduler that is marked as a bound uses this. */
  readonly cpuNs: number;
  /** Fills in the next operation. Returns false if there is none, which ends the thread. */
  next(operation: Operation, thread: Thread): boolean;
  /**
   * Takes the result of that operation. After ERESTART the program should ask for the same operation again. Returns
   * whether the program came nearer its end, so that the kernel can detect one that only ever runs signal handlers.
   */
  done(result: Result): boolean;
  /** A signal handler has been entered. The operations that follow are the handler's, up to a sigreturn. */
  caught(handlerNs: number, signal: number, handler: number): void;
  /** The thread's current reference has faulted, and the fault is over. It may not have needed a new page. */
  faulted?(thread: Thread, stalledNs: number): void;
  /** Returns the program for the process or thread that this program is creating. */
  child(id: number): Program<Thread>;
  /** The thread has exited, whether or not the program had more to do. */
  ended(): void;
}

/** The program of a daemon or a hog, neither of which is ever asked for an operation. */
export const NO_PROGRAM: Program<unknown> = {
  cpuNs: 0,
  next: () => false,
  done: () => false,
  caught() {},
  child: () => NO_PROGRAM,
  ended() {},
};
