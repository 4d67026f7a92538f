// The tables that all processes share, and what the code that manages processes is given.

import type { Caller } from '../common/credentials.ts';
import { IdMap } from '../common/id-map.ts';
import { arg, optional, syscallDefiner } from '../common/syscall.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Dispatcher } from '../sched/dispatcher.ts';
import type { Process, Thread } from './process.ts';

/** The threads of all namespaces, and the counts that limit the number of processes. */
export class ProcessTable {
  /** Every thread but the daemons and the hogs, by its serial number. */
  readonly threads = new IdMap<Thread>();
  /** The slots that are in use or reserved: one for each process, and one for each thread after its first. */
  slots = 0;
  private lastSerial = 0;
  private readonly countByUser = new Map<number, number>();

  nextSerial(): number {
    return ++this.lastSerial;
  }

  /** The number of processes that have this real user id. */
  userCount(uid: number): number {
    return this.countByUser.get(uid) ?? 0;
  }

  /** This is 4.4BSD's chgproccnt. */
  changeUserCount(uid: number, change: number): void {
    this.countByUser.set(uid, this.userCount(uid) + change);
  }
}

/** Counters of the kernel's process and signal events, for the metrics. */
export class KernelCounts {
  forks = 0;
  failedForks = 0;
  threads = 0;
  execs = 0;
  /** Processes that called exit or died of a signal. One whose program simply ran out is not counted. */
  exits = 0;
  killed = 0;
  syscalls = 0;
  signalsSent = 0;
  /** Signals that were lost because the same signal was already pending. */
  signalsMerged = 0;
}

/** What the code that manages processes needs from the rest of the kernel. */
export interface ProcessHost {
  readonly cpu: Dispatcher<Thread>;
  readonly structures: Structures;
  readonly table: ProcessTable;
}

/** What a system call on processes is given. */
export interface ProcessContext<Host = ProcessHost> extends Caller {
  readonly host: Host;
  readonly thread: Thread;
  readonly process: Process;
}

export const processCall = syscallDefiner<ProcessContext>();

/** The target is the id of a process or of a group. Zero means the caller's own. */
export const TARGET_ARGS = { target: optional(arg.integer, 0) };

/** Defines a call that returns one number about the process that its target names. */
export const defineProcessQuery = (read: (process: Process) => number) =>
  processCall(TARGET_ARGS, ({ process: caller }, { target }) => {
    const process = caller.namespace.findProcess(target, caller);
    return process ? read(process) : 'ESRCH';
  });
