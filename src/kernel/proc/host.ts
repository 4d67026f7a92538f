import { syscallDefiner } from '../common/syscall.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Dispatcher } from '../sched/dispatcher.ts';
import type { Process, Thread } from './process.ts';
import type { ProcessTable } from './table.ts';

/** What the code that manages processes needs from the rest of the kernel. */
export interface ProcessHost {
  readonly cpu: Dispatcher<Thread>;
  readonly structures: Structures;
  readonly table: ProcessTable;
}

/** What a system call on processes is given. */
export interface ProcessContext<Host = ProcessHost> {
  readonly host: Host;
  readonly thread: Thread;
  readonly process: Process;
  /** Whether the caller has the superuser's rights. */
  readonly privileged: boolean;
}

export const processCall = syscallDefiner<ProcessContext>();
