// Gives each read of a signalfd its causes, so that under any schedule it takes the signals that it took in the log.

import { binarySearch } from '../../../base/binary-search.ts';
import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { dispositionOf, SIG, SIG_DFL, sigmask } from '../../../kernel/common/signals.ts';
import { MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { DOUBT } from '../../trace/doubts.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { isForeign, LINUX_ORDER, maskOf } from '../linux-signals.ts';
import { type Delivery, type SignalSend, sentAfter } from './sends.ts';
import { lastBefore, type SignalRead, type Take, type TracedSignalfd } from './signalfds.ts';

type Pairs = ReadonlyMap<Delivery, SignalSend>;

/** The signalfds of one process. Its sends, its deliveries and its reads are all given in the order of the log. */
export class SignalReads {
  readonly files = new Set<TracedSignalfd>();
  readonly reads: SignalRead[] = [];
  /** The process has set its real-time timer, so the kernel sends it SIGALRM. */
  hasTimer = false;

  constructor(
    private readonly threads: readonly TracedThread[],
    private readonly isOrdered: boolean,
  ) {}

  /**
   * Returns the signals that the reads took and the log does not show. Linux gives the lowest numbers first, so they are
   * taken to be the next ones in the mask that have been sent since they were last taken.
   */
  inferHidden(shown: readonly Delivery[], sendsOf: (signal: number) => readonly CallNode[]): Delivery[] {
    const inferred: Delivery[] = [];
    const takenAt = new Map<number, number>();
    let next = 0;
    for (const read of this.reads.sort((a, b) => a.node.exitIndex - b.node.exitIndex)) {
      const { node, taken, hidden } = read;
      for (; shown[next]?.node.exitIndex <= node.exitIndex; next++)
        takenAt.set(shown[next].signal, shown[next].node.index);
      if (hidden <= 0) continue;
      // The log shows a child's exit some time before its SIGCHLD, and so perhaps before the previous read.
      const wasSent = (signal: number): boolean =>
        (lastBefore(sendsOf(signal), node.exitIndex)?.index ?? -1) >
        (signal === SIG.CHLD ? -1 : (takenAt.get(signal) ?? -1));
      const others = LINUX_ORDER.filter(
        (each) => read.mask & sigmask(each) && !taken.some(({ signal }) => signal === each),
      );
      node.markSeeded();
      for (const signal of others.filter(wasSent).slice(0, hidden)) {
        const delivery = { node, signal, sender: undefined };
        taken.push(delivery);
        inferred.push(delivery);
        takenAt.set(signal, node.index);
      }
    }
    return inferred;
  }

  link(sends: readonly SignalSend[], deliveries: readonly Delivery[], pairs: Pairs): void {
    if (this.files.size === 0) return;
    for (const read of this.reads) this.steer(read, pairs);
    const takes = this.listTakes(sends, deliveries, pairs);
    const takesByMask = new Map<number, Take[]>();
    let masks = 0;
    for (const file of this.files) {
      const { everMasked } = file;
      const isOwn = ({ signal, file: its }: (typeof takes)[number]): unknown =>
        signal ? maskOf([signal]) & everMasked : its?.everMasked === everMasked;
      const own = getOrCreate(takesByMask, everMasked, () => takes.filter(isOwn));
      for (const thread of this.threads) file.takes.set(thread, own);
      masks |= file.everMasked;
    }
    for (const signal of this.isOrdered ? LINUX_ORDER.filter((each) => masks & sigmask(each)) : []) {
      const isOwn = (each: SignalSend | Delivery): boolean => each.signal === signal;
      this.orderSends(signal, sends.filter(isOwn), deliveries.filter(isOwn), pairs);
    }
  }

  private isFromTimer({ signal, sender }: Delivery): boolean {
    return this.hasTimer && signal === SIG.ALRM && (sender === 'kernel' || sender === undefined);
  }

  private listTakes(sends: readonly SignalSend[], deliveries: readonly Delivery[], pairs: Pairs) {
    const takes: (Take & { file?: TracedSignalfd })[] = deliveries.map((delivery) => {
      const source = pairs.get(delivery) ?? (this.isFromTimer(delivery) ? 'timer' : undefined);
      return { node: delivery.node, signal: delivery.signal, source };
    });
    for (const { node, file } of this.reads) if (node.call?.result === 'EAGAIN') takes.push({ node, file });
    takes.sort((a, b) => (a.node as CallNode).exitIndex - (b.node as CallNode).exitIndex);
    const lastIndex = takes.at(-1)?.node?.exitIndex ?? 0;
    for (const send of sends)
      if (sentAfter(send) >= lastIndex) takes.push({ node: undefined, signal: send.signal, source: send });
    return takes;
  }

  /** Has the kernel wait for just the signals that the read took. Those from the world outside are posted before it. */
  private steer({ node, mask, taken, hidden }: SignalRead, pairs: Pairs): void {
    const timer = this.hasTimer ? sigmask(SIG.ALRM) : 0;
    if (node.call?.result === 'EAGAIN') {
      // When a timer expires depends on the schedule.
      node.revise({ mask: mask & ~timer });
      if (mask & timer) node.markSeeded();
      return;
    }
    const signals = taken.map(({ signal }) => signal);
    const outside = taken.filter((each) => !pairs.has(each) && !this.isFromTimer(each));
    const isFollowed = hidden === 0 && !signals.some(isForeign) && new Set(signals).size === signals.length;
    if (isFollowed) {
      node.revise({ mask: maskOf(signals), flags: MSG_WAITALL });
      for (const { signal } of outside) node.ensurePrelude().assume({ op: 'tkill', target: node.thread.id, signal });
      if (outside.length > 0) node.markSeeded();
    } else {
      node.revise({ op: 'read' });
      node.leaveUnmodelled();
      for (const each of taken) node.dependsOn(pairs.get(each)?.node);
      for (const signal of signals) if (!isForeign(signal)) node.assume({ op: 'sigtake', signal });
    }
    node.timing = outside.length > 0 || hidden > 0 ? 'sleep' : 'cause';
  }

  /** A send comes after the reads that found nothing. One that merged with another comes before the read that took both. */
  private orderSends(signal: number, sends: readonly SignalSend[], takes: readonly Delivery[], pairs: Pairs): void {
    const takeOf = new Map(takes.flatMap((take) => (pairs.has(take) ? [[pairs.get(take), take.node] as const] : [])));
    const empty = this.reads.flatMap(({ node, mask }) =>
      node.call?.result === 'EAGAIN' && mask & sigmask(signal) ? node : [],
    );
    empty.sort((a, b) => a.index - b.index);
    const hasMerges = takeOf.size < sends.length;
    for (const send of sends) {
      const { node, sender, how } = send;
      const isLater = (at: number): boolean => takes[at].node.exitIndex > sentAfter(send);
      const take: CallNode | undefined = takeOf.get(send) ?? takes[binarySearch(0, takes.length, isLater)]?.node;
      if (hasMerges && take?.isSystemCall) take.dependsOn(node);
      // The SIGCHLD of an exit is sent some time after the log shows the exit.
      const seenAt = Math.min(
        take?.exitIndex ?? Number.POSITIVE_INFINITY,
        sender.reaping?.exitIndex ?? Number.POSITIVE_INFINITY,
      );
      const sentBy = how === 'ended' && Number.isFinite(seenAt) ? seenAt : node.exitIndex;
      node.dependsOn(lastBefore(empty, sentBy));
      // Linux drops such a signal if it is not blocked, and the kernel holds it for a recorded process.
      const nextEmpty: CallNode | undefined = empty[binarySearch(0, empty.length, (at) => empty[at].index >= sentBy)];
      const isLeft = nextEmpty && !(take && take.index < nextEmpty.index);
      if (isLeft && dispositionOf(signal, SIG_DFL) === 'ignore') nextEmpty.addDoubts(DOUBT.RACE);
    }
  }
}
