// Follows the ids, limits, nice value, affinity, parent, process group and session of each process.

import { DOUBT } from '../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../trace/outcome.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { InheritedState, TracedGroup, TracedProcess, TracedProcesses } from './traced-process.ts';

/** These calls may be about another process. */
const NAMES_PROCESS = /^[gs]et(?:priority|pgid|sid)$/;

const numbersIn = (result: string): number[] =>
  result.split(' ').map((word) => (word === 'unlimited' ? Number.POSITIVE_INFINITY : Number(word)));

/** A change of an attribute may need privileges, and whether the process had them is not in the log. */
function noteChange(node: CallNode, process: TracedProcess, attribute: string): void {
  node.addDoubts(DOUBT.PRIVILEGE);
  process.noteSet(attribute);
}

export class AttributeCalls {
  /** A parent's setpgid of each child. It succeeds before the child's exec, and fails after it. */
  private readonly movesByParent = new Map<TracedProcess, CallNode>();
  /** The session and the group that each first process began in, as far as the log has shown them. */
  private readonly inherited = new Map<InheritedState, { sid?: number; pgid?: number }>();

  constructor(private readonly processes: TracedProcesses) {}

  follow(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const { op, what, values, result } = call;
    switch (op) {
      case 'getuid':
      case 'geteuid':
      case 'getgid':
      case 'getegid':
      case 'getresuid':
      case 'getresgid': {
        const kind = op.endsWith('uid') ? 'uid' : 'gid';
        const [real, effective = real, saved = real] = numbersIn(result ?? '');
        process.learnIfInherited(node, kind, { op: `setres${kind}`, values: [real, effective, saved] });
        break;
      }
      case 'setuid':
      case 'setgid':
      case 'setreuid':
      case 'setregid':
      case 'setresuid':
      case 'setresgid':
        noteChange(node, process, values?.every((id) => id >= 0) ? op.slice(-3) : 'some ids');
        break;
      case 'getgroups':
        this.getGroups(node, call, process);
        break;
      case 'setgroups':
        noteChange(node, process, 'groups');
        break;
      case 'getrlimit':
      case 'setrlimit':
        if (result !== undefined && result !== ANY_SUCCESS)
          process.learnIfInherited(node, `limit ${what}`, { op: 'setrlimit', what, values: numbersIn(result) });
        if (op === 'setrlimit') noteChange(node, process, `limit ${what}`);
        break;
      case 'other': {
        // The kernel has no call that adds to the nice value. The C library asks for the new value straight afterwards.
        const next = what === 'nice' && result === '0' ? node.next?.call : undefined;
        if (next?.op !== 'getpriority' || next.target) break;
        node.assume({ op: 'setpriority', nice: Number(next.result) });
        node.next?.markSeeded();
        noteChange(node, process, 'nice');
        break;
      }
      case 'getppid':
        // The parent of a first process is not in the log, and nor is the process that adopts an orphan.
        if (process.parent?.leader.pid === undefined || process.parent.end) node.leaveUnmodelled();
        else process.parent.order?.read(node);
        break;
      case 'getaffinity':
      case 'setaffinity':
        if (call.target) this.followThread(node, call.target);
        break;
      default:
        if (op.endsWith('priority') && what) this.followPriorities(node, call, process);
        else if (NAMES_PROCESS.test(op)) this.followTarget(node, call, process);
    }
  }

  finish(): void {
    for (const [{ firstExec }, move] of this.movesByParent) {
      if (move.call?.result === 'EACCES') move.dependsOn(firstExec);
      else firstExec?.dependsOn(move);
    }
    for (const [{ thread }, { sid = -1, pgid = -thread.id - 1 }] of this.inherited)
      thread.setUp.assume({ op: 'setsid', values: [sid, pgid] });
  }

  /** A call that shows only the number of groups cannot teach which they are. */
  private getGroups(node: CallNode, { result = ANY_SUCCESS }: TracedCall, process: TracedProcess): void {
    if (result === ANY_SUCCESS) return;
    const [count, ...values] = numbersIn(result);
    if (count === values.length) process.learnIfInherited(node, 'groups', { op: 'setgroups', values });
    else if (!process.hasSet('groups')) node.leaveResultOutside();
  }

  /** A user, or a group from before the log, may have processes that the log does not show. */
  private followPriorities(node: CallNode, { op, what, target }: TracedCall, caller: TracedProcess): void {
    const id = what === 'group' && target ? this.processes.idOf(target) : target;
    const group = what === 'group' && id ? this.processes.groups.get(id) : caller.group;
    const members = [...(group?.members ?? [])].filter(({ end }) => !end);
    const isOwn = what === 'group' && members.every((member) => member.hasSet('pgid') && member.hasSet('nice'));
    if (members.length === 0 || (op === 'getpriority' && !isOwn)) {
      node.leaveUnmodelled();
      return;
    }
    node.revise({ target: id });
    if (what === 'user' && id) node.addDoubts(DOUBT.OUTSIDE);
    for (const member of members) {
      member.order?.[op === 'getpriority' ? 'read' : 'write'](node);
      if (op === 'setpriority' && (what === 'group' || !id)) noteChange(node, member, 'nice');
    }
  }

  /** The thread must have been created by then, and must not have ended. */
  private followThread(node: CallNode, pid: number): void {
    const thread = this.processes.threadWithPid(pid);
    const last = thread?.last;
    if (!thread || !last) {
      node.leaveUnmodelled();
      return;
    }
    const isOrdered = this.processes.of(thread).order !== undefined;
    // Linux also accepts the call for a zombie, where it has no effect.
    if (isOrdered && last.index < node.index) {
      node.leaveUnmodelled();
      return;
    }
    node.revise({ target: thread.id });
    if (thread === node.thread) return;
    node.addDoubts(isOrdered ? DOUBT.PRIVILEGE : DOUBT.PRIVILEGE | DOUBT.OUTSIDE);
    node.dependsOn(thread.birth);
    if (isOrdered) last.ensurePrelude().dependsOn(node);
  }

  private followTarget(node: CallNode, call: TracedCall, caller: TracedProcess): void {
    const { op, target, result } = call;
    const process = target ? this.processes.withPid(target) : caller;
    if (!process) {
      node.leaveUnmodelled();
      return;
    }
    node.revise({ target: target && process.leader.id });
    if (op === 'getpriority') {
      process.order?.read(node);
      process.learnIfInherited(node, 'nice', { op: 'setpriority', nice: Number(result) });
    } else if (op === 'setpriority') {
      process.order?.write(node);
      noteChange(node, process, 'nice');
    } else {
      // The log does not show when a process that it does not reap has gone for good.
      if (process.end) node.addDoubts(DOUBT.OUTSIDE);
      if (op === 'setpgid' || op === 'setsid') this.move(node, call, caller, process);
      else this.getGroup(node, call, process);
    }
  }

  private getGroup(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const { processes } = this;
    const attribute = call.op === 'getpgid' ? 'pgid' : 'sid';
    process.order?.read(node);
    if (errorOf(call) || !process.learnIfInherited(node, attribute)) return;
    const id = processes.idOf(Number(call.result));
    this.inherited.set(process.inherited, { ...this.inherited.get(process.inherited), [attribute]: id });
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
