// Pairs each signal that a process acted on with the call that sent it.

import { appendToGroup } from '../../../base/group-by.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedProcess, Transition } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';

export interface SignalSend {
  readonly node: CallNode;
  readonly signal: number;
  readonly sender: TracedProcess;
  /** The one thread that it is for. Otherwise any thread of the process may take it. */
  readonly thread?: TracedThread;
  /** The sender only acted on a terminal, so the log names the kernel. */
  readonly isFromKernel?: boolean;
  /** The change in a child that a SIGCHLD tells of. */
  readonly how?: Transition['how'];
}

/** The index of the call after whose start a signal was sent. An exit takes a while, and its SIGCHLD comes last. */
export const sentAfter = ({ node, sender, how }: SignalSend): number =>
  how === 'ended' ? Math.max(node.index, sender.seenAliveAt) : node.index;

/** A place at which a process acts on a signal. */
export interface Delivery {
  readonly node: CallNode;
  readonly signal: number;
  /** It is undefined if the log does not say. */
  readonly sender: TracedProcess | 'kernel' | 'outside' | undefined;
  readonly childChange?: TracedCall['childChange'];
  readonly isToThread?: boolean;
  /** The call in which the process was waiting for the signal. */
  readonly interrupted?: CallNode;
  /** The latest sigaction that would have discarded the signal if it had been pending. */
  readonly discard?: CallNode;
}

/** Only one instance of a signal can be pending for a process, and one more for each of its threads. */
export const pendingSlot = (signal: number, thread: TracedThread | undefined): string =>
  `${signal}:${thread?.number ?? ''}`;

/** Lists each send under its slot alone, and also under its slot, sender and change of state. */
function groupSends(sends: readonly SignalSend[]): Map<string, SignalSend[]> {
  const groups = new Map<string, SignalSend[]>();
  for (const send of sends) {
    const slot = pendingSlot(send.signal, send.thread);
    for (const key of [slot, `${slot} ${send.isFromKernel ? 'kernel' : send.sender.leader.id} ${send.how}`])
      appendToGroup(groups, key, send);
  }
  return groups;
}

/** The sends that may have caused a delivery. An old log does not say whether a signal was for a thread. */
function candidatesFor(groups: Map<string, SignalSend[]>, delivery: Delivery): SignalSend[] | undefined {
  const { node, signal, sender, childChange, isToThread } = delivery;
  if (sender === 'outside') return undefined;
  const how = childChange === 'exited' || childChange === 'killed' ? 'ended' : childChange;
  const origin = sender ? ` ${sender === 'kernel' ? sender : sender.leader.id} ${how}` : '';
  const [own, shared] = [node.thread, undefined].map((thread) => groups.get(pendingSlot(signal, thread) + origin));
  return isToThread ? (own ?? shared) : (shared ?? own);
}

/**
 * For each delivery, the last send that it can have without leaving a later delivery with none. The tracer reports a
 * delivery some time after Linux has taken the signal, so a send just before that line may belong to the next one.
 */
function latestPlaces(sends: readonly SignalSend[], deliveries: readonly Delivery[]): number[] {
  const places: number[] = [];
  for (let [at, place] = [deliveries.length - 1, sends.length - 1]; at >= 0; at--, place--) {
    while (place >= 0 && sentAfter(sends[place]) >= deliveries[at].node.exitIndex) place--;
    places[at] = place;
  }
  return places;
}

/**
 * Both lists must be in the order of the log. The first send since the previous delivery made the signal pending, and
 * any later ones merged with it.
 */
export function pairSends(sends: readonly SignalSend[], deliveries: readonly Delivery[], isOrdered: boolean) {
  const groups = groupSends(sends);
  const rivals = new Map<SignalSend[], Delivery[]>();
  const previousIndex = new Map<Delivery, number>();
  const latestIndex = new Map<string, number>();
  for (const delivery of deliveries) {
    const candidates = candidatesFor(groups, delivery);
    const thread = candidates ? candidates[0].thread : undefined;
    const slot = pendingSlot(delivery.signal, thread);
    if (candidates) appendToGroup(rivals, candidates, delivery);
    previousIndex.set(delivery, latestIndex.get(slot) ?? -1);
    latestIndex.set(slot, delivery.node.index);
  }

  const pairs = new Map<Delivery, SignalSend>();
  const paired = new Set<SignalSend>();
  // A delivery that does not name its sender has the sends that the others leave.
  const namesSender = ([, [{ sender }]]: [SignalSend[], Delivery[]]): number => Number(sender !== undefined);
  for (const [all, group] of [...rivals].sort((a, b) => namesSender(b) - namesSender(a))) {
    const candidates = all.filter((send) => !paired.has(send));
    const latest = isOrdered ? latestPlaces(candidates, group) : [];
    let next = 0;
    for (const [at, delivery] of group.entries()) {
      while (next < latest[at] && sentAfter(candidates[next]) < (previousIndex.get(delivery) as number)) next++;
      const send: SignalSend | undefined = candidates[next];
      if (!send || (isOrdered && sentAfter(send) >= delivery.node.exitIndex)) continue;
      pairs.set(delivery, send);
      paired.add(send);
      next++;
    }
  }
  return pairs;
}
