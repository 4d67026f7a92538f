// Follows signalfds: their masks, and which signals each read took.

import { binarySearch } from '../../../base/binary-search.ts';
import { SIGNAL_NAMES } from '../../../kernel/common/signals.ts';
import { SIGINFO_BYTES } from '../../../kernel/signal/signalfd.ts';
import { AccessOrder } from '../access-order.ts';
import type { Cause, Readiness } from '../descriptors/readiness.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { bytesMoved } from '../traced-call.ts';
import { type Delivery, type SignalSend, sentAfter } from './sends.ts';

/** `nodes` must be in the order of the log. */
export const lastBefore = (nodes: readonly CallNode[], index: number): CallNode | undefined =>
  nodes[binarySearch(0, nodes.length, (at) => nodes[at].index >= index) - 1];

/** One signal that a process took, or left pending at the end of the log. A read that found nothing has no `signal`. */
export interface Take {
  readonly node: CallNode | undefined;
  readonly signal?: number;
  /** What sends it in the kernel, if anything does. */
  readonly source?: SignalSend | 'timer';
}

export class TracedSignalfd implements Readiness {
  /** Its mask now, and every signal that has ever been in it. */
  mask = 0;
  everMasked = 0;
  /** Orders its reads against the changes of its mask. */
  readonly order = new AccessOrder();
  /** For each thread, the takes of its signals in that thread's process, in the order in which they returned. */
  readonly takes = new Map<TracedThread, readonly Take[]>();

  /** Without an order between threads, there is no telling which signal ended a wait. */
  constructor(readonly isOutside: boolean) {}

  setMask(node: CallNode, mask: number): void {
    this.mask = mask;
    this.everMasked |= mask;
    this.order.write(node);
  }

  /** Its state is never taken to be settled, since the kernel holds signals that Linux would have dropped. */
  isSettledAt(): boolean {
    return false;
  }

  isReadOnlyBy(): boolean {
    return false;
  }

  lastWriteBefore(): undefined {
    return undefined;
  }

  /** What made it ready is among the signals that are taken next, before any read finds it empty. */
  causeAt(node: CallNode): Cause {
    const takes = this.takes.get(node.thread) ?? [];
    const next = binarySearch(0, takes.length, (at) => !((takes[at].node?.exitIndex ?? Number.NaN) <= node.exitIndex));
    const seen = new Set<number>();
    for (const { node: taker, signal, source } of takes.slice(next, next + SIGNAL_NAMES.length)) {
      if (signal === undefined) break;
      const send = source === 'timer' ? undefined : source;
      const isFirst = seen.size < seen.add(signal).size;
      const isTooLate = send && (sentAfter(send) >= node.exitIndex || (send.thread ?? node.thread) !== node.thread);
      if (!source || !isFirst || isTooLate) continue;
      if (taker && taker.index < node.exitIndex) return { kind: 'contested', last: send?.node };
      return { kind: 'await', before: takes[next - 1]?.node, after: taker, first: send?.node, last: send?.node };
    }
    return { kind: 'outside' };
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
