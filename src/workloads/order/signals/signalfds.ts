// Follows signalfds: their masks, and which signals each read took.

import { binarySearch } from '../../../base/binary-search.ts';
import { SIGINFO_BYTES } from '../../../kernel/signal/signalfd.ts';
import { AccessOrder } from '../access-order.ts';
import type { Readiness } from '../descriptors/readiness.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { bytesMoved } from '../traced-call.ts';
import type { Delivery } from './sends.ts';

/** `nodes` must be in the order of the log. */
export const lastBefore = (nodes: readonly CallNode[], index: number): CallNode | undefined =>
  nodes[binarySearch(0, nodes.length, (at) => nodes[at].index >= index) - 1];

export class TracedSignalfd implements Readiness {
  /** Its mask now, and every signal that has ever been in it. */
  mask = 0;
  everMasked = 0;
  /** Orders its reads against the changes of its mask. */
  readonly order = new AccessOrder();
  /** The threads that take its signals, by reading it or in any other way. */
  readonly takers = new Set<TracedThread>();
  /** The calls that sent its signals, in the order of the log. */
  sends: CallNode[] = [];
  hasTimer = false;
  /** A read of it has taken a signal that the kernel cannot send. */
  takesOutsideSignals = false;

  get isOutside(): boolean {
    return this.takesOutsideSignals || (this.sends.length === 0 && !this.hasTimer);
  }

  setMask(node: CallNode, mask: number): void {
    this.mask = mask;
    this.everMasked |= mask;
    this.order.write(node);
  }

  isReadOnlyBy(reader: TracedThread): boolean {
    return this.takers.size === (this.takers.has(reader) ? 1 : 0);
  }

  isSettledAt(): boolean {
    return false;
  }

  lastWriteBefore(node: CallNode): CallNode | undefined {
    return lastBefore(this.sends, node.exitIndex);
  }
}

/** One read of a signalfd, with the signals that it is known to have taken. */
export class SignalRead {
  /** The file's mask at the time. */
  readonly mask = this.file.mask;
  readonly taken: Delivery[] = [];

  constructor(
    readonly node: CallNode,
    readonly file: TracedSignalfd,
  ) {}

  /** How many more signals it returned than are known. */
  get hidden(): number {
    return Math.floor(bytesMoved(this.node.call) / SIGINFO_BYTES) - this.taken.length;
  }
}
