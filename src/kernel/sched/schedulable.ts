import type { Usage } from '../common/resources.ts';
import { Priority, type Sleep, type WakeReason } from '../common/sleep.ts';
import type { Callout } from '../time/callouts.ts';
import type { Arrival, Job, Task } from './scheduler.ts';

/** The part of a thread that the dispatcher works with. */
export abstract class Schedulable implements Task {
  abstract readonly id: number;
  abstract readonly nice: number;
  abstract readonly remainingNs: number;
  /** The process that the thread's time is charged to. */
  abstract readonly process: { readonly pid: number; readonly usage: Usage; responseNs: number };

  /** A daemon never leaves the kernel, and runs ahead of whatever the scheduler would choose. */
  daemon = false;
  /** An asynchronous system trap is pending: a signal, a stop or an exit must be handled before its program goes on. */
  ast = false;
  userNs = 0;

  /** The scheduler's record of this thread. */
  job!: Job;
  /** Why and when the thread last joined the run queue. */
  arrival: Arrival = 'new';
  queuedAtNs = 0;

  /** The sleep that the thread is in, if any. */
  sleep: Sleep | undefined = undefined;
  /** Its neighbours in the ring of threads that sleep on the same channel. */
  nextSleeper: Schedulable = this;
  previousSleeper: Schedulable = this;
  sleptAtNs = 0;
  sleepPriority: number = Priority.User;
  sleepTimeout: Callout | undefined = undefined;
  /** How its latest sleep ended. */
  wakeReason: WakeReason = 'woken';
}
