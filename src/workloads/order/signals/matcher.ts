import { binarySearch } from '../../../base/binary-search.ts';
import { SIG, SIGNAL_NAMES, STOP_SIGNALS, sigmask } from '../../../kernel/common/signals.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { DELIVERY } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import { isForeign } from '../linux-signals.ts';
import type { TracedProcess, Transition } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';

/** A place at which a process acts on a signal. */
export interface Delivery {
  readonly node: CallNode;
  readonly signal: number;
  /** It is undefined if the log does not say. */
  readonly sender: TracedProcess | 'kernel' | 'outside' | undefined;
  readonly childChange: TracedCall['childChange'];
  /** The call in which the process was waiting for the signal. */
  readonly interrupted: CallNode | undefined;
  /** The latest sigaction that would have discarded the signal if it had been pending. */
  readonly discard: CallNode | undefined;
}

/** The calls that send one signal. Those before `next` have been matched, or have merged with an earlier one. */
interface Sends {
  readonly nodes: CallNode[];
  next: number;
}

/** `nodes` must be in the order of the log. */
const lastBefore = (nodes: readonly CallNode[], index: number): CallNode | undefined =>
  nodes[binarySearch(0, nodes.length, (at) => nodes[at].index >= index) - 1];

/** Stop signals and SIGCONT cancel each other, so they are ordered as one signal. */
const isJobControl = (signal: number): boolean =>
  !isForeign(signal) && (signal === SIG.CONT || (sigmask(signal) & STOP_SIGNALS) !== 0);

/** Matches the signals that were sent to one process with those that it acted on. */
export class SignalMatcher {
  readonly deliveries: Delivery[] = [];
  readonly sigpendingCalls: CallNode[] = [];
  /** Each send is listed under its signal alone, and also under its signal, sender and change of state. */
  private readonly sends = new Map<string, Sends>();

  constructor(
    private readonly process: TracedProcess,
    private readonly isOrdered: boolean,
  ) {}

  addSend(signal: number, node: CallNode, sender: TracedProcess, how?: Transition['how']): void {
    for (const key of [`${signal}`, `${signal} ${sender.leader.id} ${how}`]) {
      const sends = this.sends.get(key);
      if (sends) sends.nodes.push(node);
      else this.sends.set(key, { nodes: [node], next: 0 });
    }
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
      else stop.revise({ durationNs: Math.max(0, (resumed?.entryNs ?? 0) - stop.entryNs) || 0 });
      stop.exitNs = resumed?.entryNs ?? stop.exitNs;
      stop.timing = 'cause';
    }
  }

  linkDeliveries(): void {
    for (const { nodes } of this.sends.values()) nodes.sort((a, b) => a.index - b.index);
    const latest = new Map<number, CallNode>();
    const latestOfClass = new Map<number, CallNode>();
    for (const delivery of this.deliveries) {
      const { node, signal, interrupted } = delivery;
      const send = this.matchSend(delivery, latest.get(signal));
      const signalClass = isJobControl(signal) ? SIG.CONT : signal;
      if (send) {
        (node.prelude ?? node).dependsOn(send);
        // If it were sent any earlier, it would merge with the signal before it, or be discarded.
        send.dependsOn(latestOfClass.get(signalClass));
        send.dependsOn(delivery.discard);
        if (isJobControl(signal)) send.dependsOn(lastBefore(this.sendsOf(SIG.CONT), send.index));
      }
      const flags = node.call?.flags ?? 0;
      if (interrupted && (send || flags & DELIVERY.TIMER)) interrupted.timing = 'cause';
      // The kernel cannot carry a signal that BSD lacks, so the delivery posts its own even if the sender is known.
      const isExternal = send ? isForeign(signal) : !(flags & DELIVERY.TIMER);
      if (node.call?.op === 'sigtake' && !send) node.addDoubts(DOUBT.OUTSIDE);
      else if (node.call?.op === 'deliver' && isExternal) node.revise({ flags: flags | DELIVERY.OUTSIDE });
      else if (send && flags & DELIVERY.TIMER) node.revise({ flags: flags & ~DELIVERY.TIMER });
      if (isExternal) node.markSeeded();
      latest.set(signal, node);
      latestOfClass.set(signalClass, node);
    }
    if (!this.isOrdered || this.sigpendingCalls.length === 0) return;
    this.sigpendingCalls.sort((a, b) => a.index - b.index);
    for (let signal = 1; signal <= SIGNAL_NAMES.length; signal++) this.linkSigpending(signal);
  }

  private sendsOf(signal: number): readonly CallNode[] {
    return this.sends.get(`${signal}`)?.nodes ?? [];
  }

  /** The first send since the previous delivery made the signal pending. Any later ones merged with it. */
  private matchSend({ node, signal, sender, childChange }: Delivery, previous: CallNode | undefined) {
    if (typeof sender === 'string') return undefined;
    const how = childChange === 'exited' || childChange === 'killed' ? 'ended' : childChange;
    const sends = this.sends.get(sender ? `${signal} ${sender.leader.id} ${how}` : `${signal}`);
    if (!sends) return undefined;
    const { nodes } = sends;
    const isInTime = (at: number): boolean =>
      at < nodes.length && (!this.isOrdered || nodes[at].index < node.exitIndex);
    while (this.isOrdered && previous && isInTime(sends.next + 1) && nodes[sends.next].index < previous.index)
      sends.next++;
    return isInTime(sends.next) ? nodes[sends.next++] : undefined;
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
