import type { Sleep } from './common/sleep.ts';
import type { AnySyscall, Result } from './common/syscall.ts';
import type { MallocType } from './malloc/statistics.ts';
import type { Thread } from './proc/thread.ts';

export const Op = {
  /** Use the CPU for `durationNs`. This has no result. */
  Compute: 0,
  /** Wait as `sleep` says. The result is zero, or ERESTART if a signal broke in. */
  Sleep: 1,
  /** Make the system call `syscall` with `args`, which takes `durationNs` beyond its price. */
  Syscall: 2,
  /** The same, but free of charge and with every right: it sets up state, and is no act of the program's. */
  Assume: 3,
  /** Ask malloc for `size` bytes of `type`, with `flags`. The result is the address, or zero. */
  Malloc: 4,
  /** Free `address + offset`, which was asked for with `size` and `type`. */
  Free: 5,
  /** Read or write `size` bytes at `offset` in the block at `address`. */
  ReadBlock: 6,
  WriteBlock: 7,
  /** Make the references that the program has put in the thread's `references`. This has no result either. */
  Touch: 8,
} as const;
export type Op = (typeof Op)[keyof typeof Op];

/** What a program wants done next. One record is filled in again for each operation, so replay makes no garbage. */
export class Operation {
  op: Op = Op.Compute;
  /** The line of the workload that this comes from. */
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
  /** The line that allocated the block in question, if the program knows it. */
  allocatedAtLine: number | undefined = undefined;
}

/** Anything that a thread can run: a trace, or a script. */
export interface Program {
  /** All the CPU time that it will ask for. Only a scheduler that is marked as a bound looks at this. */
  readonly cpuNs: number;
  /** Fills in the next operation; false when there is none, which ends the thread. */
  next(operation: Operation, thread: Thread): boolean;
  /**
   * Takes the result of that operation; after ERESTART the program asks for the same again. Returns whether
   * this brought it nearer its end, which is how a workload that only spins in handlers is found out.
   */
  done(result: Result): boolean;
  /** A handler has been entered: the operations that follow are the handler's, up to a sigreturn. */
  caught(handlerNs: number): void;
  /** The program of the process or thread that it is creating. */
  child(id: number): Program;
  /** The thread is gone, whether or not the program had more to do. */
  ended(): void;
}

/** What a daemon has in place of one. */
export const NO_PROGRAM: Program = {
  cpuNs: 0,
  next: () => false,
  done: () => false,
  caught() {},
  child: () => NO_PROGRAM,
  ended() {},
};
