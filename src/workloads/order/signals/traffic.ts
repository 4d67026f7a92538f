// Collects the signals that each process is sent and those that it takes, for matcher.ts to pair.

import { SIG } from '../../../kernel/common/signals.ts';
import { SIGINFO_BYTES } from '../../../kernel/signal/signalfd.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import { isForeign } from '../linux-signals.ts';
import type { TracedProcess, TracedProcesses } from '../processes/traced-process.ts';
import { bytesMoved, type SignalInfo, type TracedCall } from '../traced-call.ts';
import { SignalMatcher } from './matcher.ts';
import type { Delivery } from './sends.ts';
import { SignalRead, TracedSignalfd } from './signalfds.ts';

export class SignalTraffic {
  /** Only the processes that are sent signals, or act on them, have a matcher. */
  private readonly matchers = new Map<TracedProcess, SignalMatcher>();

  constructor(
    private readonly processes: TracedProcesses,
    private readonly isOrdered: boolean,
  ) {}

  matcherOf(process: TracedProcess): SignalMatcher {
    if (!this.matchers.has(process)) this.matchers.set(process, new SignalMatcher(process, this.isOrdered));
    return this.matchers.get(process) as SignalMatcher;
  }

  kill(node: CallNode, call: TracedCall, sender: TracedProcess): void {
    const { processes } = this;
    const { target: named = 0, signal = 0 } = call;
    // A filtered log does not show how groups were made, so there a group's leader stands for the group.
    const target = named < -1 && !processes.groups.has(processes.idOf(-named)) ? -named : named;
    const group = target === 0 ? sender.group : processes.groups.get(processes.idOf(-target));
    const receivers = target > 0 ? [processes.withPid(target) ?? []].flat() : [...(group?.members ?? [])];
    const thread = call.op === 'tkill' ? processes.threadWithPid(target) : undefined;
    node.dependsOn(thread?.birth);
    for (const receiver of receivers) {
      const { reaping } = receiver;
      if (reaping && reaping.exitIndex <= node.index) {
        // If the call found nobody, that is because of this wait.
        if (errorOf(call) || target > 0) node.dependsOn(reaping);
        if (!errorOf(call)) receiver.group.members.delete(receiver);
        continue;
      }
      if (signal !== 0 && !errorOf(call)) this.matcherOf(receiver).addSend({ node, signal, sender, thread });
      // A process that has begun to exit can be signalled until it is reaped, so the call need not wait for its end.
      if (receiver.end) node.dependsOn(receiver.leader.birth);
      else receiver.order?.read(node);
      if (this.isOrdered) reaping?.dependsOn(node);
      // The log does not show when a thread has gone for good, or a process that it does not reap.
      if (receiver.end || (call.op === 'tkill' && receiver.threads.length > 1)) node.addDoubts(DOUBT.OUTSIDE);
      if (receiver.hasSet('uid') || sender.hasSet('uid')) node.addDoubts(DOUBT.PRIVILEGE);
    }
    if (receivers.length === 0 || isForeign(signal)) node.leaveUnmodelled();
    else node.revise({ target: processes.idOf(target) });
  }

  addDelivery(node: CallNode, info: SignalInfo, interrupted?: CallNode, discard?: CallNode): Delivery {
    const { processes } = this;
    const { signal = 0, childChange, isToThread } = info;
    const sender = typeof info.sender === 'number' ? (processes.withPid(info.sender) ?? 'outside') : info.sender;
    const delivery = { node, signal, sender, childChange, isToThread, interrupted, discard };
    this.matcherOf(processes.of(node.thread)).deliveries.push(delivery);
    return delivery;
  }

  /** Follows a call if it is on a signalfd. Returns the one that it opened. */
  followSignalfd(node: CallNode, call: TracedCall, table: DescriptorTable): { readiness: TracedSignalfd } | undefined {
    const { op, fd, mask, newFds, result } = call;
    if (op !== 'signalfd' && op !== 'read') return undefined;
    const object = table.objectAt(fd);
    const file = op === 'signalfd' && newFds ? new TracedSignalfd(!this.isOrdered) : object?.readiness;
    if (!(file instanceof TracedSignalfd)) {
      if (op === 'signalfd' && fd !== undefined && !table.isModelled(fd)) node.leaveUnmodelled();
      return undefined;
    }
    const { files, reads } = this.matcherOf(table.process).signalfds;
    files.add(file);
    if (op === 'signalfd') {
      file.setMask(node, mask ?? 0);
      return newFds && { readiness: file };
    }
    if (result !== 'EAGAIN' && bytesMoved(call) === 0) return undefined;
    if (result === 'EAGAIN') object?.flagOrder.read(node);
    const read = new SignalRead(node, file);
    for (const info of call.signalsRead ?? []) read.taken.push(this.addDelivery(node, info));
    reads.push(read);
    file.order.read(node);
    node.revise({ op: 'sigread', size: call.size ?? (bytesMoved(call) || SIGINFO_BYTES), flags: undefined });
    return undefined;
  }

  finish(): void {
    const matchers = this.processes.all.flatMap((process) => this.matchers.get(process) ?? []);
    for (const matcher of matchers) matcher.linkStops();
    for (const child of this.processes.all) {
      const matcher = child.parent && this.matchers.get(child.parent);
      if (matcher)
        for (const { node, how } of child.transitions) matcher.addSend({ node, signal: SIG.CHLD, sender: child, how });
    }
    for (const matcher of matchers) matcher.linkDeliveries();
  }
}
