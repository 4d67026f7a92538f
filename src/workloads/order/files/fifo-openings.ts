// The openings of a FIFO, and the moment at which each took effect.

import { O_NONBLOCK, O_RDONLY, O_WRONLY } from '../../../kernel/descriptor/file.ts';
import { AccessOrder } from '../access-order.ts';
import { Stream } from '../descriptors/stream.ts';
import { CallNode, type OrderNode, type TracedThread } from '../graph.ts';

export const SIDES = ['read', 'write'] as const;
export type Side = (typeof SIDES)[number];

/** One successful open of a FIFO. Its streams only collect its own reads, writes and closes. */
export class Opening {
  readonly input = this.flags & O_WRONLY ? undefined : new Stream('pipe');
  readonly output = this.flags & O_RDONLY ? undefined : new Stream('pipe');
  readonly sides: readonly Side[] = this.input && this.output ? SIDES : [this.input ? 'read' : 'write'];
  /** Where it took effect among the log's calls. That is just before it returned, unless its partner shows otherwise. */
  place = this.node.exitIndex - 0.5;
  /** The opening of the other end that let it return. */
  partner: Opening | undefined = undefined;

  constructor(
    readonly node: CallNode,
    readonly flags: number,
  ) {}

  /** Whether it could only succeed with the other end open. */
  get needsPartner(): boolean {
    return !this.input || (!this.output && !(this.flags & O_NONBLOCK));
  }

  get end(): Stream['readEnd'] {
    return this.input?.readEnd ?? (this.output as Stream).writeEnd;
  }

  get close(): OrderNode | undefined {
    return this.end.closedAt;
  }

  get closePlace(): number {
    return this.close?.index ?? Number.POSITIVE_INFINITY;
  }
}

/** What is known of one end while it stays open, and of the last time that it was left. */
export class EndState {
  readonly openings = new Set<Opening>();
  /** The closes since it was last unused. */
  closes: OrderNode[] = [];
  /** The other end's transfers come after the open that ended its disuse. */
  reopened = new AccessOrder();
  /** Each thread's last transfer that found it unused, by an end of file or by EPIPE, since it was last opened. */
  missedBy: Map<TracedThread, CallNode> | undefined = undefined;
  /** Later opens come after the close that left it unused, or after the call that found it so. */
  left: { readonly node: OrderNode; readonly earlier: OrderNode[] } | undefined = undefined;

  noteMissedBy(node: CallNode): void {
    this.missedBy ??= new Map();
    this.missedBy.set(node.thread, node);
  }
}

/** Returns the opening that stays open longest. */
export const longestOf = (openings: Iterable<Opening>): Opening | undefined =>
  [...openings].reduce<Opening | undefined>((a, b) => (a && a.closePlace >= b.closePlace ? a : b), undefined);

/** Whether a close may have come after an open began. The log does not show how long an exit takes to close. */
const mayFollow = (close: OrderNode | undefined, open: CallNode): boolean =>
  close instanceof CallNode ? close.exitIndex > open.index : (close?.index ?? 0) > open.index || !open.isSlow;

/**
 * Finds the partner of each opening that needs one, and returns whether all have one. An open that waits counts as open
 * from when it began, so its partner may have returned first, and may even have closed again.
 */
export function findPartners(openings: readonly Opening[]): boolean {
  const byEntry = openings.toSorted((a, b) => a.node.index - b.node.index);
  const begun = { read: new Set<Opening>(), write: new Set<Opening>() };
  const lastClosed: Partial<Record<Side, Opening>> = {};
  let next = 0;
  for (const opening of openings.filter((each) => each.needsPartner).sort((a, b) => a.place - b.place)) {
    const { node, place } = opening;
    const side = opening.input ? 'write' : 'read';
    for (; byEntry[next]?.node.index < node.exitIndex; next++)
      for (const each of byEntry[next].sides) begun[each].add(byEntry[next]);
    if (opening.partner) continue;
    for (const other of begun[side]) {
      if (other.closePlace > place) continue;
      begun[side].delete(other);
      lastClosed[side] = longestOf([other, lastClosed[side] ?? other]);
    }
    const candidates = [...begun[side]];
    const closed = mayFollow(lastClosed[side]?.close, node) ? lastClosed[side] : undefined;
    const waiting = candidates.toSorted((a, b) => a.place - b.place).at(0);
    const partner = longestOf(candidates.filter((other) => other.place <= place)) ?? waiting ?? closed;
    if (!partner) return false;
    opening.partner = partner;
    opening.place = Math.min(place, partner.closePlace - 0.25);
    if (partner.place <= place) continue;
    partner.place = place;
    if (partner.needsPartner) partner.partner = opening;
  }
  return true;
}
