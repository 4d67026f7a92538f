// Finds what ended each wait for a child.

import { binarySearch } from '../../../base/binary-search.ts';
import { appendToGroup } from '../../../base/group-by.ts';
import { WAIT_FLAGS } from '../../../kernel/lifecycle/exit.ts';
import { DOUBT } from '../../trace/doubts.ts';
import type { CallLog } from '../call-log.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedProcess, TracedProcesses, Transition } from './traced-process.ts';

const { WNOHANG, WNOWAIT, WNOEXIT, WUNTRACED, WCONTINUED } = WAIT_FLAGS;
/** The flag that asks for each kind of change. */
const FLAG_FOR = { ended: 0, stopped: WUNTRACED, continued: WCONTINUED };

/** A wait that reported a change in a child, with the parent's earlier waits that found nothing. */
interface Report {
  readonly how: Transition['how'];
  readonly node: CallNode | undefined;
  readonly polls: readonly CallNode[];
}

/**
 * Follows the waits for children. Which child a wait finds depends on the schedule, so each wait is steered to the child
 * and the kind of change that it found in the log. The kernel still computes the status.
 */
export class WaitCalls {
  /** For each process and each target of a wait, the latest wait of each thread that found nothing. */
  private readonly polls = new Map<TracedProcess, Map<number, Map<TracedThread, CallNode>>>();
  private readonly reports = new Map<TracedProcess, Report[]>();

  constructor(
    private readonly processes: TracedProcesses,
    private readonly log: CallLog,
  ) {}

  follow(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const { target: pid = -1, flags = 0 } = call;
    const target = pid === 0 ? -(process.group.id ?? 1) : this.processes.idOf(pid);
    const otherFlags = flags & ~(WUNTRACED | WCONTINUED);
    const hasUnknownChildren = process.hasUntracedChild || !process.inherited.beginsWithExec;
    if (call.child === undefined) {
      // This wait reaped nobody, so it must not take a child from a later one.
      node.revise({ target, flags: otherFlags | WNOWAIT });
      if (hasUnknownChildren) node.addDoubts(DOUBT.OUTSIDE);
      // A wait that leaves out the children that have exited does not show which of them are alive.
      if (flags & WNOEXIT) node.addDoubts(DOUBT.RACE);
      if (call.result === 'ECHILD') node.dependsOn(this.processes.withPid(pid)?.reaping);
      else if (!hasUnknownChildren && !(flags & WNOEXIT)) this.notePoll(node, target, process);
      return;
    }

    const child = this.processes.withPid(call.child);
    if (child?.parent !== process) {
      // The kernel does not have it as a child. It may be from before the log, or an orphan that this process adopted.
      if (child?.parent ? child.parent.end : this.log.isPartial) node.addDoubts(DOUBT.OUTSIDE);
      node.timing = 'sleep';
      return;
    }
    const how = call.childChange === 'stopped' || call.childChange === 'continued' ? call.childChange : 'ended';
    const { leader } = child;
    node.revise({ target, child: leader.id, flags: (otherFlags & ~WNOHANG) | (flags & FLAG_FOR[how]) });
    if (!call.childChange || !leader.first) node.markSeeded();
    if (!leader.first) {
      const spentNs = node.waitedNs || 0;
      leader.lifeNs = (Math.max(0, node.stampNs - (leader.creation as CallNode).stampNs) || 0) + spentNs;
      node.markUnseenCause();
      node.addDoubts(DOUBT.OUTSIDE);
    }
    if (process.threads.length > 1) node.dependsOn(leader.birth);
    if (how === 'ended' && !(flags & WNOWAIT)) child.reaping = node;
    const polls = this.pollsCovering(child);
    for (const { index } of polls) child.seenAliveAt = Math.max(child.seenAliveAt, index);
    appendToGroup(this.reports, child, { how, node, polls });
    this.polls.get(process)?.delete(leader.id);
  }

  finish(): void {
    for (const process of this.processes.all) this.orderTransitions(process);
  }

  private notePoll(node: CallNode, target: number, process: TracedProcess): void {
    const byTarget = this.polls.get(process) ?? new Map<number, Map<TracedThread, CallNode>>();
    const byThread = byTarget.get(target) ?? new Map<TracedThread, CallNode>();
    this.polls.set(process, byTarget.set(target, byThread.set(node.thread, node)));
  }

  private pollsCovering({ parent, leader, group }: TracedProcess): CallNode[] {
    const byTarget = parent && this.polls.get(parent);
    return [-1, leader.id, -(group.id ?? 1)].flatMap((target) => [...(byTarget?.get(target)?.values() ?? [])]);
  }

  /** A child ends after the waits that found it alive, and changes again only after its last change was reported. */
  private orderTransitions(child: TracedProcess): void {
    const { transitions, leader } = child;
    const reports = this.reports.get(child) ?? [];
    if (!child.reaping) reports.push({ how: 'ended', node: undefined, polls: this.pollsCovering(child) });
    const placesByKind = new Map<string, number[]>();
    for (const [place, { how }] of transitions.entries()) appendToGroup(placesByKind, how, place);

    for (const { how, node, polls } of reports) {
      const places = placesByKind.get(how) ?? [];
      const isLater = (at: number): boolean =>
        node !== undefined && transitions[places[at]].node.index >= node.exitIndex;
      const place = places[Math.max(0, binarySearch(0, places.length, isLater) - 1)];
      const reported: Transition | undefined = transitions[place];
      if (how === 'ended') {
        // If the log stops while the child is in a call, the replay ends the child after that call.
        const end = reported?.node ?? (leader.last?.call ? undefined : leader.last);
        for (const poll of polls) if (poll.index > (leader.creation?.index ?? 0)) end?.dependsOn(poll);
        // A wait that returned before the child ended cannot wait for that end.
        if (node && this.log.isOrdered && reported?.node.beginsAfter(node)) {
          node.revise({ flags: (node.call?.flags ?? 0) | WNOHANG });
          reported.node.dependsOn(node);
        }
      } else if (node && reported) {
        node.dependsOn(reported.node);
        transitions[place + 1]?.node.dependsOn(node);
      } else if (node) {
        // The log has no such change to wait for. The world outside may have continued a child that had stopped.
        node.revise({ flags: (node.call?.flags ?? 0) | WNOHANG | WNOWAIT });
        node.timing = 'sleep';
        if (child.pauses.length > 0 || this.log.isPartial) node.addDoubts(DOUBT.OUTSIDE);
      }
    }
  }
}
