// Follows which process each pidfd refers to.

import { O_CLOEXEC } from '../../../kernel/descriptor/file.ts';
import { CLONE_PIDFD } from '../../../kernel/lifecycle/fork.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../trace/outcome.ts';
import type { NewObject } from '../descriptors/calls.ts';
import type { Cause, Readiness } from '../descriptors/readiness.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode, OrderNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedProcess, TracedProcesses } from './traced-process.ts';

class TracedPidfd implements Readiness {
  constructor(readonly process: TracedProcess) {}

  /** The kernel ends a process when its recorded calls run out, which the real one did not do. */
  get isOutside(): boolean {
    return this.process.end === undefined;
  }

  /** Nothing takes its readiness away. */
  isReadOnlyBy(): boolean {
    return true;
  }

  isSettledAt(node: CallNode): boolean {
    const { reaping } = this.process;
    return reaping?.thread === node.thread && reaping.exitIndex <= node.index;
  }

  lastWriteBefore(node: CallNode): OrderNode | undefined {
    const { end } = this.process;
    return end && end.index < node.exitIndex ? end : undefined;
  }

  /** The tracer may report a death by a signal later than the pidfd does. */
  causeAt(node: CallNode): Cause {
    const { end } = this.process;
    return end && (end.index < node.exitIndex || !end.isSystemCall)
      ? { kind: 'await', first: end, last: end }
      : { kind: 'ask' };
  }
}

export class PidfdCalls {
  private readonly opens: { readonly node: CallNode; readonly process: TracedProcess }[] = [];

  constructor(
    private readonly processes: TracedProcesses,
    private readonly isOrdered: boolean,
  ) {}

  /**
   * Returns the pidfd that a call opened. A wait or a signal through a pidfd gets the pid as its target, so that it can be
   * followed like any other. `child` is the thread that the call created, if any.
   */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable, child?: TracedThread): NewObject | undefined {
    const { op, fd } = call;
    if (child && call.newFds) {
      node.revise({ flags: CLONE_PIDFD });
      return { readiness: new TracedPidfd(this.processes.of(child)) };
    }
    if (op === 'pidfd') return this.open(node, call);
    if (fd === undefined || (op !== 'pidkill' && op !== 'wait')) return undefined;
    const pidfd = table.objectAt(fd)?.readiness;
    if (pidfd instanceof TracedPidfd) {
      const target = pidfd.process.leader.pid;
      node.revise({ target, child: call.result === ANY_SUCCESS ? target : call.child });
    } else if (call.child !== undefined) node.revise({ fd: undefined });
    else node.leaveUnmodelled();
    return undefined;
  }

  /** A process stays until its pidfd has been opened, if only as a zombie. */
  finish(): void {
    for (const { node, process } of this.opens) {
      const last = process.reaping ?? process.end;
      if (this.isOrdered && last && last.exitIndex > node.index) last.dependsOn(node);
      else if (!process.reaping || !this.isOrdered) node.addDoubts(DOUBT.OUTSIDE);
    }
  }

  private open(node: CallNode, { target, newFds, flags = 0 }: TracedCall): NewObject | undefined {
    const process = this.processes.withPid(target);
    const isReaped = this.isOrdered && (process?.reaping?.exitIndex ?? Number.POSITIVE_INFINITY) <= node.index;
    if (!process || process.leader.pid !== target || (isReaped && newFds)) {
      if (newFds) node.revise({ op: 'open' });
      else node.leaveUnmodelled();
      return newFds && {};
    }
    node.revise({ target: process.leader.id, flags: flags & ~O_CLOEXEC });
    node.dependsOn(process.leader.birth);
    if (!newFds) {
      node.dependsOn(process.reaping);
      if (!process.reaping) node.addDoubts(DOUBT.OUTSIDE);
      return undefined;
    }
    this.opens.push({ node, process });
    return { readiness: new TracedPidfd(process) };
  }
}
