// The resource limits and the resource usage of a process.

export const MAX_NICE = 20;

export const RESOURCES = ['cpu', 'fsize', 'data', 'stack', 'core', 'rss', 'memlock', 'nproc', 'nofile'] as const;

export interface Limit {
  readonly soft: number;
  readonly hard: number;
}

/** Limits are replaced and never modified, so that processes can share them. */
export type Limits = Readonly<Record<(typeof RESOURCES)[number], Limit>>;

const UNLIMITED: Limit = { soft: Number.POSITIVE_INFINITY, hard: Number.POSITIVE_INFINITY };
export const DEFAULT_LIMITS = Object.fromEntries(RESOURCES.map((name) => [name, UNLIMITED])) as Limits;

export class Usage {
  userNs = 0;
  systemNs = 0;
  /** Time spent runnable, waiting for the CPU. */
  queuedNs = 0;
  /** How often the CPU went from this process to another thread, and how many of those switches were involuntary. */
  switches = 0;
  preemptions = 0;
  signals = 0;
  faults = 0;
  /** Time spent waiting in page faults. */
  stalledNs = 0;
  /** Time spent runnable, waiting to be swapped in. */
  swappedNs = 0;
  /** The most memory that its page table has mapped, and the sum of what that mapped at each of its clock ticks. */
  maxResidentKib = 0;
  residentKibTicks = 0;
  /** References that found their page in memory, but not mapped. */
  reclaims = 0;
  /** How often it was swapped out. */
  swaps = 0;
  /** The reads of a file system's blocks that it started, and the blocks that it wrote or was the first to make dirty. */
  blocksIn = 0;
  blocksOut = 0;
  /** Its writes and reads on sockets and pipes. */
  messagesSent = 0;
  messagesReceived = 0;

  add(other: Usage): void {
    const peakKib = Math.max(this.maxResidentKib, other.maxResidentKib);
    for (const count of Object.keys(other) as Exclude<keyof Usage, 'add'>[]) this[count] += other[count];
    this.maxResidentKib = peakKib;
  }
}
