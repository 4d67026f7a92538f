// Follows the calls that only ask a question or let time pass.

import { DOUBT } from '../../trace/doubts.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedProcesses } from './traced-process.ts';

/** Linux lets a sleep end this much late, unless the thread has chosen otherwise: see PR_SET_TIMERSLACK in prctl(2). */
const DEFAULT_SLACK_NS = 50_000;

export class QueryCalls {
  /** The timer slack of the threads that do not have the default. */
  private readonly slackNs = new Map<TracedThread, number>();

  constructor(private readonly processes: TracedProcesses) {}

  /** `child` is the thread that the call created, if any. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable, child: TracedThread | undefined): void {
    const { op, timerSlackNs } = call;
    if (op === 'exec') table.process.execThread = node.thread;
    if (call.changesPids) (child ? this.processes.of(child) : table.process).hasOwnPids = true;
    if (op === 'nanosleep') this.sleep(node, call);
    else if (op === 'getpid' || op === 'gettid') this.getOwnId(node, table);
    else if (op === 'getcwd') this.getcwd(node, call, table);
    else if (op === 'tcgetattr' && !table.isModelled(call.fd ?? -1)) {
      node.revise({ op: 'other', what: 'ioctl' });
      node.leaveUnmodelled();
    } else if (timerSlackNs !== undefined) this.slackNs.set(node.thread, timerSlackNs || DEFAULT_SLACK_NS);
    else if (child && this.slackNs.has(node.thread)) this.slackNs.set(child, this.slackNs.get(node.thread) as number);
  }

  /** The recorded time includes the tracer's stops and the wait for a CPU, so it only bounds the slack. */
  private sleep(node: CallNode, { requestedNs }: TracedCall): void {
    const recordedNs = node.spentNs || node.exitNs - node.entryNs;
    if (requestedNs !== undefined) {
      const latestNs = requestedNs + (this.slackNs.get(node.thread) ?? DEFAULT_SLACK_NS);
      const durationNs = recordedNs < latestNs ? Math.max(requestedNs, recordedNs) : latestNs;
      node.revise({ durationNs, requestedNs: durationNs });
    } else if (recordedNs >= 0) node.revise({ durationNs: recordedNs });
    else node.timing = 'sleep';
  }

  private getOwnId(node: CallNode, { process }: DescriptorTable): void {
    const { thread } = node;
    // The kernel is given the id of each thread, but works out for itself which process a new thread belongs to.
    if (node.call?.op === 'gettid' || thread === process.leader || !thread.creation) node.markSeeded();
    // A process that was attached may be in a container, or have a leader that the log never shows.
    if (!process.inherited.beginsWithExec) node.addDoubts(DOUBT.OUTSIDE);
    // A thread that makes an exec takes its leader's id.
    if (process.hasOwnPids || (thread !== process.leader && thread === process.execThread)) node.addDoubts(DOUBT.LINUX);
  }

  private getcwd(node: CallNode, { cwd }: TracedCall, table: DescriptorTable): void {
    const { directory } = table;
    // The workload may have reached the directory through a link that the log does not show.
    if (!directory || directory.path !== cwd) {
      node.leaveUnmodelled();
      return;
    }
    if (table.isShared) table.directoryOrder.read(node);
    for (let name = directory.name; name?.parent; name = name.parent.name) name.order.read(node);
    node.markSeeded();
  }
}
