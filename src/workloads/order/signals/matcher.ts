import { appendToGroup } from '../../../base/group-by.ts';
import { SIG, SIGNAL_NAMES, STOP_SIGNALS, sigmask } from '../../../kernel/common/signals.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { DELIVERY } from '../../trace/step.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { isForeign } from '../linux-signals.ts';
import type { TracedProcess } from '../processes/traced-process.ts';
import { SignalReads } from './reads.ts';
import { type Delivery, pairSends, pendingSlot, type SignalSend, sentAfter } from './sends.ts';
import { lastBefore } from './signalfds.ts';

/** Stop signals and SIGCONT cancel each other, so they are ordered as one signal. */
const isJobControl = (signal: number): boolean =>
  !isForeign(signal) && (signal === SIG.CONT || (sigmask(signal) & STOP_SIGNALS) !== 0);

/** Matches the signals that were sent to one process with those that it acted on. */
export class SignalMatcher {
  readonly deliveries: Delivery[] = [];
  readonly sigpendingCalls: CallNode[] = [];
  private reads: SignalReads | undefined = undefined;
  private readonly sends: SignalSend[] = [];
  private readonly sendsBySignal = new Map<number, CallNode[]>();

  constructor(
    private readonly process: TracedProcess,
    private readonly isOrdered: boolean,
  ) {}

  get signalfds(): SignalReads {
    this.reads ??= new SignalReads(this.process.threads, this.isOrdered);
    return this.reads;
  }

  addSend(send: SignalSend): void {
    this.sends.push(send);
    appendToGroup(this.sendsBySignal, send.signal, send.node);
  }

  /** Finds the signal that ended each stop. It must not be sent before the stop, which it would cancel. */
  linkStops(): void {
    const [continues, kills] = [this.sendsOf(SIG.CONT), this.sendsOf(SIG.KILL)];
    let next = 0;
    for (const { node: stop } of this.deliveries.filter(({ node }) => node.call?.result === 'stopped')) {
      const resumed = stop.next;
      while (this.isOrdered && next < continues.length && continues[next].exitIndex <= stop.index) next++;
      const resumedAt = resumed?.index ?? Number.POSITIVE_INFINITY;
      if (next < continues.length && (!this.isOrdered || continues[next].index < resumedAt)) {
        continues[next].dependsOn(stop);
        this.process.pauses.push({ how: 'continued', node: continues[next++] });
      } else if (resumed?.call?.signal === SIG.KILL && kills.length > 0) for (const kill of kills) kill.dependsOn(stop);
      else stop.revise({ durationNs: Math.max(0, (resumed?.stampNs ?? 0) - stop.stampNs) || 0 });
      stop.exitNs = resumed?.entryNs ?? stop.exitNs;
      stop.timing = 'cause';
      stop.markMayBlock();
      stop.markUnseenCause();
    }
  }

  linkDeliveries(): void {
    for (const nodes of this.sendsBySignal.values()) nodes.sort((a, b) => a.index - b.index);
    // With one thread, it makes no difference whom a signal is for.
    const sends =
      this.process.threads.length > 1 ? this.sends : this.sends.map((send) => ({ ...send, thread: undefined }));
    sends.sort((a, b) => sentAfter(a) - sentAfter(b));
    const byEnd = (a: Delivery, b: Delivery): number => a.node.exitIndex - b.node.exitIndex;
    const hidden = this.reads?.inferHidden(this.deliveries.sort(byEnd), (signal) => this.sendsOf(signal));
    for (const delivery of hidden ?? []) this.deliveries.push(delivery);
    const pairs = pairSends(sends, this.deliveries.sort(byEnd), this.isOrdered);
    /** The latest delivery that may have emptied each slot. */
    const latest = new Map<string, CallNode>();
    for (const delivery of this.deliveries) {
      const { node, signal, interrupted } = delivery;
      const { node: send, thread } = pairs.get(delivery) ?? {};
      const slotFor = (owner?: TracedThread): string =>
        isJobControl(signal) ? pendingSlot(SIG.CONT, undefined) : pendingSlot(signal, owner);
      if (send) {
        if (node.call?.op !== 'sigread') (node.prelude ?? node).dependsOn(send);
        // The read of a signalfd waits in the kernel, where it must not take an earlier reader's signal.
        else node.dependsOn(latest.get(slotFor(thread)));
        // If it were sent any earlier, it would merge with the signal before it, or be discarded.
        send.dependsOn(latest.get(slotFor(thread)));
        send.dependsOn(delivery.discard);
        if (isJobControl(signal)) send.dependsOn(lastBefore(this.sendsOf(SIG.CONT), send.index));
      }
      const flags = node.call?.flags ?? 0;
      if (interrupted && (send || flags & DELIVERY.TIMER)) interrupted.timing = 'cause';
      const { cutOff } = node.thread;
      if (send && cutOff?.next?.id === node.id) cutOff.timing = 'cause';
      // The kernel cannot carry a signal that BSD lacks, so the delivery posts its own even if the sender is known.
      const isExternal = send ? isForeign(signal) : !(flags & DELIVERY.TIMER);
      if (node.call?.op === 'sigtake' && !send) node.addDoubts(DOUBT.OUTSIDE);
      else if (node.call?.op === 'deliver' && isExternal) node.revise({ flags: flags | DELIVERY.OUTSIDE });
      else if (send && flags & DELIVERY.TIMER) node.revise({ flags: flags & ~DELIVERY.TIMER });
      if (isExternal && node.call?.op !== 'sigread') node.markSeeded();
      // A thread takes its own signal before its process's, so the next one for it must not come any sooner.
      latest.set(slotFor(node.thread), node);
      if (!thread) latest.set(slotFor(), node);
    }
    this.reads?.link(sends, this.deliveries, pairs);
    if (!this.isOrdered || this.sigpendingCalls.length === 0) return;
    this.sigpendingCalls.sort((a, b) => a.index - b.index);
    for (let signal = 1; signal <= SIGNAL_NAMES.length; signal++) this.linkSigpending(signal);
  }

  private sendsOf(signal: number): readonly CallNode[] {
    return this.sendsBySignal.get(signal) ?? [];
  }

  /** A sigpending comes after the send of a signal that it shows, and before the next send of one that it does not. */
  private linkSigpending(signal: number): void {
    const sends = this.sendsOf(signal);
    const deliveries = this.deliveries.filter((each) => each.signal === signal);
    let [sent, delivered] = [0, 0];
    for (const node of this.sigpendingCalls) {
      while (sent < sends.length && sends[sent].exitIndex <= node.index) sent++;
      while (delivered < deliveries.length && deliveries[delivered].node.index <= node.index) delivered++;
      if (!((node.call?.oldMask ?? 0) & sigmask(signal))) sends[sent]?.dependsOn(node);
      else if ((deliveries[delivered]?.node.call?.flags ?? 0) & DELIVERY.OUTSIDE) {
        node.ensurePrelude().assume({ op: 'tkill', target: node.thread.id, signal });
        node.markSeeded();
      } else node.dependsOn(lastBefore(sends, node.exitIndex));
    }
  }
}
