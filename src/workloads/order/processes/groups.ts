import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedGroup, TracedProcess, TracedProcesses } from './traced-process.ts';

/** Follows the calls on parents, process groups and sessions. */
export class GroupCalls {
  /** A parent's setpgid of each child. It succeeds before the child's exec, and fails after it. */
  private readonly movesByParent = new Map<TracedProcess, CallNode>();
  /** The session and the group that each first process began in, as far as the log has shown them. */
  private readonly inherited = new Map<TracedProcess, { sid?: number; pgid?: number }>();

  constructor(private readonly processes: TracedProcesses) {}

  follow(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const { op, target } = call;
    if (op === 'getppid') this.getParent(node, process);
    if (op !== 'setpgid' && op !== 'setsid' && op !== 'getpgid' && op !== 'getsid') return;
    const other = target ? this.processes.withPid(target) : process;
    if (!other) {
      node.leaveUnmodelled();
      return;
    }
    node.revise({ target: target && other.leader.id });
    // The log does not show when a process that it does not reap has gone for good.
    if (other.end) node.addDoubts(DOUBT.OUTSIDE);
    if (op === 'setpgid' || op === 'setsid') this.move(node, call, process, other);
    else this.getGroup(node, call, other);
  }

  finish(): void {
    for (const [{ firstExec }, move] of this.movesByParent) {
      if (move.call?.result === 'EACCES') move.dependsOn(firstExec);
      else firstExec?.dependsOn(move);
    }
    for (const [root, { sid = -1, pgid = -root.leader.id - 1 }] of this.inherited)
      root.inherited.learn('session', { op: 'setsid', values: [sid, pgid] });
  }

  /** The parent of a first process is not in the log, and nor is the process that adopts an orphan. */
  private getParent(node: CallNode, { parent }: TracedProcess): void {
    if (parent?.leader.pid === undefined || parent.end) node.leaveUnmodelled();
    else parent.order?.read(node);
  }

  private getGroup(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const { processes } = this;
    const attribute = call.op === 'getpgid' ? 'pgid' : 'sid';
    process.order?.read(node);
    if (errorOf(call) || !process.learnIfInherited(node, attribute)) return;
    const id = processes.idOf(Number(call.result));
    const root = processes.of(process.inherited.thread);
    this.inherited.set(root, { ...this.inherited.get(root), [attribute]: id });
    if (attribute !== 'pgid') return;
    process.group.id = id;
    processes.groups.set(id, process.group);
  }

  private move(node: CallNode, call: TracedCall, caller: TracedProcess, moved: TracedProcess): void {
    const { groups } = this.processes;
    const pgid = call.values?.[0] ? this.processes.idOf(call.values[0]) : moved.leader.id;
    if (call.op === 'setpgid') node.revise({ values: [pgid] });
    if (moved !== caller) this.movesByParent.set(moved, node);
    // The log need not show whether a first process leads its group or session, nor which other groups exist.
    const isKnownGroup = pgid === moved.leader.id || groups.has(pgid);
    if (!moved.parent || !isKnownGroup) node.addDoubts(DOUBT.OUTSIDE);
    if (errorOf(call) || !isKnownGroup) {
      moved.order?.read(node);
      return;
    }

    const group: TracedGroup = groups.get(pgid) ?? { id: pgid, members: new Set() };
    moved.order?.[moved.group === group ? 'read' : 'write'](node);
    // A group can only be joined while it has a member.
    const [member] = group.members;
    if (member && member !== moved) member.order?.read(node);
    moved.group.members.delete(moved);
    moved.group = group;
    group.members.add(moved);
    groups.set(pgid, group);
    moved.noteSet('pgid');
    if (call.op === 'setsid') moved.noteSet('sid');
  }
}
