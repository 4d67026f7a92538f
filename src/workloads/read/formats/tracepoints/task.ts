// What the reader knows of a task, which is Linux's word for a thread.

import type { ExitingTask } from './exit-writer.ts';

/** The moment at which a task became runnable. */
export interface Wake {
  readonly atNs: number;
  /** The label of the event that woke it. An interrupt has none. */
  readonly label?: number;
  /** The log shows no wakeup, but only an event that may have led to one. */
  readonly guessed?: boolean;
}

/** The time from when a task switches out until it is next seen running. */
export interface OffCpuPeriod {
  readonly sinceNs: number;
  readonly asleep: boolean;
  /** Whether it is in state D, as in a wait for the disk. */
  readonly uninterruptible?: boolean;
  /** The child that the task seems to be waiting for in vfork. */
  readonly vforkChild?: TracedTask;
  wake?: Wake;
  /** The time of the sched_switch that names the task as the next one. */
  switchedInNs?: number;
  /** The CPU that the task left, once a switch record has shown that. */
  leftCpu?: number;
}

/** What the threads of one process share. */
export class ThreadGroup {
  cpuNs = 0;
  liveThreads = 1;
  /** The latest of its threads to exit while others lived on. */
  latestExit: TracedTask | undefined = undefined;

  /** `creator` is the task that forked the process. */
  constructor(readonly creator: TracedTask | undefined) {}
}

export interface TracedTask extends ExitingTask {
  readonly firstNs: number;
  readonly parent?: TracedTask;
  group: ThreadGroup;
  /** The step that created the task. It is kept until the task is known to be a thread or a process. */
  forkStep?: number;
  /** The number of its children that are not yet known to be threads or processes. */
  unclassifiedChildren: number;
  /** Its CPU time has been counted up to this time. */
  accountedNs: number;
  offCpu?: OffCpuPeriod;
  /** When its latest sleep ended, or when it began. */
  awakeSinceNs: number;
  /** The length of its latest sleep that no task ended, or zero. */
  lastSleepNs: number;
  /** When it was woken before it had gone to sleep. This is kept until it next switches in. */
  wokenEarlyNs?: number;
  justForked?: TracedTask;
  nice: number;
  gotFatalSignal?: boolean;
  /** The thread group leader that this thread's exec is about to replace. */
  replaces?: TracedTask;
}
