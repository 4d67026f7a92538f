import type { CallNode, OrderNode, TracedThread } from '../graph.ts';

/** Why a call found a descriptor ready, and what keeps it ready for that call under any other schedule. */
export interface Cause {
  /**
   * The call can `await` it in the kernel. If the log shows nothing that made it ready, the call can only `ask` the
   * kernel. If it is `contested` by a call that overlapped, or made ready from `outside`, the kernel is not asked.
   */
  readonly kind: 'await' | 'ask' | 'contested' | 'outside';
  /** The last call before this one that used up its readiness, and the first one after. */
  readonly before?: OrderNode;
  readonly after?: OrderNode;
  /** The earliest and the latest of the calls that had made it ready. */
  readonly first?: OrderNode;
  readonly last?: OrderNode;
  /** The kernel's object may be ready sooner than Linux's was, so the call waits for `last` as well. */
  readonly needsLast?: boolean;
}

/**
 * What a call that waits for several descriptors needs to know of one that it watches for reading. Ask only after the
 * whole log has been seen.
 */
export interface Readiness {
  /** Whether the world outside makes it ready, so that the kernel cannot follow that. */
  readonly isOutside: boolean;
  /** Whether no other thread takes what makes it ready. */
  isReadOnlyBy(reader: TracedThread): boolean;
  /** Whether only the thread of `node` can change it from then on, so that its state there is no race. */
  isSettledAt(node: CallNode): boolean;
  /** The last call that had made it ready when `node` returned. */
  lastWriteBefore(node: CallNode): OrderNode | undefined;
  /** Why `node` found it ready. Without this method, only an object's sole reader awaits it in the kernel. */
  causeAt?(node: CallNode): Cause;
  /** A write to it never has to wait. */
  readonly isAlwaysWritable?: boolean;
}

/** An object whose state always depends on the schedule, so the kernel is only asked about it when it was reported. */
export abstract class UnsettledReadiness implements Readiness {
  readonly isOutside = false;

  isReadOnlyBy(): boolean {
    return false;
  }

  isSettledAt(): boolean {
    return false;
  }

  lastWriteBefore(): undefined {}

  abstract causeAt(node: CallNode): Cause;
}
