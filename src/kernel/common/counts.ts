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
