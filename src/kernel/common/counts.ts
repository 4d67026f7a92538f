/** Events that only need counting. */
export class KernelCounts {
  forks = 0;
  failedForks = 0;
  threads = 0;
  execs = 0;
  /** By a call or by a signal; a program that just stops is not counted. */
  exits = 0;
  killed = 0;
  syscalls = 0;
  /** Those that gave an error, other than being interrupted. */
  failedCalls = 0;
  signalsSent = 0;
  signalsMerged = 0;
}
