import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';

const lengthNs = ({ longestNs }: CallNode): number => Math.max(0, longestNs || 0);

/**
 * Gives each wait that timed out its timeout as a duration. A log does not tell what a program's clock read, but no wait
 * times out before its deadline, so the wait that returned soonest after its own deadline sets the clock.
 */
export function setTimeouts(nodes: readonly CallNode[]): void {
  const offsets = { real: Number.POSITIVE_INFINITY, monotonic: Number.POSITIVE_INFINITY };
  for (const node of nodes) {
    const { deadline } = node.call as TracedCall;
    const offsetNs = node.entryNs + lengthNs(node) - (deadline?.ns ?? Number.NaN);
    // A call that returned at once may have been made long after its deadline, which only makes its offset larger.
    if (deadline && offsetNs < offsets[deadline.clock]) offsets[deadline.clock] = offsetNs;
  }
  for (const node of nodes) {
    const { deadline, durationNs: relativeNs } = node.call as TracedCall;
    const leftNs = deadline ? (deadline.ns ?? Number.NaN) + offsets[deadline.clock] - node.entryNs : Number.NaN;
    const absoluteNs = Math.round(
      Math.min(lengthNs(node), Number.isNaN(leftNs) ? lengthNs(node) : Math.max(0, leftNs)),
    );
    const durationNs = deadline ? absoluteNs : relativeNs;
    node.revise({ durationNs, requestedNs: durationNs });
  }
}
