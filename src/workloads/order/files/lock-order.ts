// The order that the calls on one file's locks need. Locks that conflict are granted in the recorded order, and the
// kernel makes each wait for the release before it. A call that only looked at a lock keeps its place among the changes.

import { binarySearch } from '../../../base/binary-search.ts';
import type { ByteRange } from '../../../kernel/fs/locks.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { AccessOrder } from '../access-order.ts';
import type { CallNode, TracedThread } from '../graph.ts';

/** A file's ranges are ordered apart in at most this many parts, which bounds the work for each call. */
const MAX_PARTS = 64;

export interface LockEvent {
  readonly node: CallNode;
  /** A `look` is an F_GETLK, or a request that was refused. An `exit` releases at some time after it has begun. */
  readonly kind: 'shared' | 'exclusive' | 'release' | 'exit' | 'look';
  readonly owner: object;
  readonly range: ByteRange;
}

const isGrant = ({ kind }: LockEvent): boolean => kind === 'shared' || kind === 'exclusive';

/** A lock is certainly held from when its call returns until its release begins. */
const placeOf = (event: LockEvent): number => (isGrant(event) ? event.node.exitIndex - 0.5 : event.node.index);

/** The orders for one part of a file. */
class Part {
  private readonly grants = new AccessOrder();
  /** Looks and changes come in runs. These are each thread's latest call in the present run, and in the one before. */
  private run = new Map<TracedThread, CallNode>();
  private previousRun = this.run;
  private isRunOfLooks = false;

  add(event: LockEvent): void {
    const { node, kind } = event;
    if (kind === 'shared') this.grants.read(node);
    else if (kind === 'exclusive') this.grants.write(node);
    if (this.isRunOfLooks !== (kind === 'look')) [this.previousRun, this.run] = [this.run, new Map()];
    this.isRunOfLooks = kind === 'look';
    if (this.previousRun !== this.run && !this.run.has(node.thread)) {
      // A request that was already waiting at a look must be able to wait there again.
      for (const earlier of this.previousRun.values())
        if (!(isGrant(event) && node.overlaps(earlier))) node.dependsOn(earlier);
    }
    this.run.set(node.thread, node);
  }
}

/** The offsets at which the parts begin. */
function boundsOf(events: readonly LockEvent[]): number[] {
  const all = [...new Set(events.flatMap(({ range }) => [0, range.start, range.end]))].sort((a, b) => a - b);
  const step = Math.ceil(all.length / MAX_PARTS);
  return all.filter((_, at) => at % step === 0);
}

/**
 * Marks the looks that overlap a change. A request that was slow, and during which no lock was released, was waiting
 * for a holder outside the log, if there can be one.
 */
function markOverlaps(events: readonly LockEvent[], mayBeHeldOutside: boolean): void {
  let nextChange = Number.POSITIVE_INFINITY;
  for (const { node, kind } of events.toReversed()) {
    if (kind !== 'look') nextChange = Math.min(nextChange, node.index);
    else if (nextChange < node.exitIndex) node.addDoubts(DOUBT.RACE);
  }
  let changesEnd = 0;
  let isExiting = false;
  for (const event of events) {
    const { node, kind } = event;
    const overlapsChange = changesEnd > node.index || isExiting;
    if (kind === 'look' && overlapsChange) node.addDoubts(DOUBT.RACE);
    if (isGrant(event) && mayBeHeldOutside && !overlapsChange && node.isSlow && node.call?.waits) node.timing = 'sleep';
    if (kind !== 'look') changesEnd = Math.max(changesEnd, node.exitIndex);
    if (kind === 'exit' || kind === 'exclusive') isExiting = kind === 'exit';
  }
}

export function orderLocks(all: readonly LockEvent[], mayBeHeldOutside: boolean): void {
  // The tracer reports a killed process some time after its locks have gone, so its place among the others is unknown.
  const events = all.filter(({ node }) => node.isSystemCall).sort((a, b) => placeOf(a) - placeOf(b));
  const hasLateRelease = events.length < all.length && all.some(({ node }) => node.thread !== all[0].node.thread);
  const bounds = boundsOf(events);
  const parts = bounds.map(() => new Part());
  const latest = new Map<object, CallNode>();
  for (const event of events) {
    const { node, kind, owner, range } = event;
    const first = binarySearch(1, bounds.length, (at) => bounds[at] > range.start) - 1;
    for (let at = first; bounds[at] < range.end; at++) parts[at].add(event);
    // The threads and processes that share one owner change each other's locks.
    if (kind !== 'exit') node.dependsOn(latest.get(owner));
    if (kind !== 'exit') latest.set(owner, node);
    if (kind === 'look' && hasLateRelease) node.addDoubts(DOUBT.RACE);
  }
  markOverlaps(events, mayBeHeldOutside && !hasLateRelease);
}
