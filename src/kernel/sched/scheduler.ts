import { SECOND } from '../../base/units.ts';
import type { Random } from '../../machine/random.ts';
import type { Policy } from '../common/policy.ts';

/** The rate of the clock interrupt, and its period. */
export const HZ = 100;
export const TICK_NS = SECOND / HZ;

/** What a scheduler may know of a thread. */
export interface Task {
  readonly id: number;
  /** The nice value, from -20 to 20. */
  readonly nice: number;
  /** The priority of its latest sleep. */
  readonly sleepPriority: number;
  /** The CPU time that it has yet to ask for. No real kernel knows this. */
  readonly remainingNs: number;
}

/** A scheduler's own record of a task. */
export interface Job {
  readonly task: Task;
}

export type Arrival = 'new' | 'woken' | 'preempted';

/**
 * Decides who runs. The kernel does the switching and the accounting, and never preempts itself. On several CPUs one
 * scheduler serves them all, so several of its jobs run at once. Unless it has `selectCpu`, they share its one queue.
 */
export interface Scheduler<J extends Job = Job> {
  /** Makes the record for a new task. */
  admit(task: Task, parent: J | undefined): J;
  /** A job can run. Returns whether it should take the CPU from `running` at the next chance. */
  enqueue(job: J, why: Arrival, running: J | undefined): boolean;
  /** Takes the job to run next off the queue. */
  pick(): J | undefined;
  /** Returns how long the job may run before the scheduler is asked again. This may be infinite. */
  sliceNs(job: J): number;

  /** The running job has used this much more CPU time. This is called before any decision that involves the job. */
  ran?(job: J, ns: number): void;
  /** The running job sleeps, or it ends, in which case `hasExited` is true. */
  blocked?(job: J, hasExited?: boolean): void;
  /** A clock tick found the job running; `count` is the tick's number. Returns whether to choose again. */
  tick?(job: J, count: number): boolean;
  /** The running job leaves the kernel after a sleep, or its nice value has changed. */
  resumed?(job: J): void;
  /** The running job gives up its turn. It is then enqueued as `preempted`. */
  yielded?(job: J): void;

  /**
   * For a shared queue: says how readily a running job should give up its CPU. When no CPU is idle, `enqueue` gets the
   * job with the highest rank as `running`. Without ranks it gets the one on the CPU where the newcomer last ran.
   */
  rank?(job: J): number;
  /**
   * For a queue on each CPU: chooses the CPU whose queue the job will join in the call of `enqueue` that follows. That
   * call gets this CPU's job as `running`. This is never called on a machine with one CPU.
   */
  selectCpu?(job: J, why: Arrival): number;
}

/** What a scheduler may know of a machine's CPUs. They are numbered from zero. */
export interface Cpus {
  readonly count: number;
  /** The CPU that is calling the scheduler: the one that picks, or the one whose thread wakes another. */
  current(): number;
  /** That CPU's own time, from which its slice is counted. It can be a little behind the host's `nowNs`. */
  currentNs(): number;
  /** The CPU on which the task last ran. A new task has its creator's. */
  lastOf(task: Task): number;
  /** Whether the task's affinity allows this CPU. */
  mayRun(task: Task, cpu: number): boolean;
  /** An idle CPU on which the task may run, if there is one. The task's last CPU is preferred. */
  idleFor(task: Task): number | undefined;
}

export interface SchedulerHost {
  readonly random: Random;
  nowNs(): number;
  /** The one-minute load average. */
  load(): number;
  /** This is undefined on a machine with one CPU. */
  readonly cpus?: Cpus;
}

export type SchedulerPolicy<Settings = Record<string, unknown>> = Policy<SchedulerHost, Scheduler, Settings>;
