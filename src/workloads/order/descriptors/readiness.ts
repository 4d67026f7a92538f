import type { CallNode, OrderNode, TracedThread } from '../graph.ts';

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
}
