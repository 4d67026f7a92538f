import type { Process } from './proc/process.ts';
import type { Thread } from './proc/thread.ts';
import type { Arrival } from './sched/scheduler.ts';

/** What the kernel tells whoever measures it. Nothing that an observer does changes a run. */
export interface KernelObserver {
  /** A thread gets the CPU, after `waitedNs` on the run queue. */
  dispatched(thread: Thread, waitedNs: number, why: Arrival): void;
  /** It gives the CPU up, or is about to exec, having had it since `sinceNs`. */
  ran(thread: Thread, sinceNs: number): void;
  /** The number of threads that are running or could be has changed. */
  runnable(count: number): void;
  /** A handler starts, `latencyNs` after its signal could first have been delivered. */
  caught(thread: Thread, latencyNs: number): void;
  /** A terminal is written to, for the first time since the input that came `latencyNs` ago. */
  answered(latencyNs: number): void;
  /** The last of a process's threads has gone. */
  ended(process: Process): void;
}
