// Process groups and sessions.

import { arg, optional } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Terminal } from '../tty/terminal.ts';
import type { Process } from './process.ts';
import type { Thread } from './thread.ts';

export interface Session {
  readonly id: number;
  readonly address: number;
  groups: number;
  /** Its controlling terminal. */
  terminal?: Terminal;
}

export interface ProcessGroup {
  readonly id: number;
  readonly session: Session;
  readonly address: number;
  readonly members: Set<Process>;
  stoppedMembers: number;
  /**
   * It was there before the workload began, under a shell that we do not see; so it is never an orphan,
   * never ends, and its structures are not the workload's.
   */
  readonly inherited: boolean;
}

/** Whether no member has a parent that could do job control for the group: one in its session, but not in it. */
export function isOrphaned(group: ProcessGroup): boolean {
  if (group.inherited) return false;
  for (const { parent, zombie } of group.members) {
    if (!zombie && parent && parent.group !== group && parent.group.session === group.session) return false;
  }
  return true;
}

export function leaveGroup(process: Process): void {
  const { group, kernel } = process;
  group.members.delete(process);
  if (process.stopped) group.stoppedMembers--;
  if (group.members.size > 0 || group.inherited) return;
  process.ids.groups.delete(group.id);
  kernel.structures.pgrp.give(group.address);
  if (--group.session.groups === 0) kernel.structures.session.give(group.session.address);
}

export function joinGroup(process: Process, group: ProcessGroup): void {
  if (process.group === group) return;
  if (process.group) leaveGroup(process);
  process.group = group;
  group.members.add(process);
  if (process.stopped) group.stoppedMembers++;
}

/** `address` is of a pgrp structure that the caller has taken. */
function createGroup(process: Process, id: number, session: Session, address: number, inherited = false): ProcessGroup {
  const group = { id, session, address, members: new Set<Process>(), stoppedMembers: 0, inherited };
  session.groups++;
  process.ids.groups.set(id, group);
  return group;
}

/** Puts a process in a group from before the workload. */
export function joinInherited(process: Process, sid: number, pgid: number): void {
  joinGroup(
    process,
    process.ids.groups.get(pgid) ?? createGroup(process, pgid, { id: sid, address: 0, groups: 0 }, 0, true),
  );
}

function* setpgid(thread: Thread, pid: number, wantedPgid: number): Blocking<0 | Errno> {
  const { kernel, process: caller } = thread;
  for (let address = 0; ; address = yield* kernel.structures.pgrp.take()) {
    // Taking the structure may sleep, so everything is checked again after it.
    const process = caller.ids.find(pid, caller);
    const pgid = wantedPgid || process?.pid || 0;
    const group = caller.ids.groups.get(pgid);
    const refusal = refuseMove(caller, process, pgid, group);
    if (!process || refusal || group) {
      if (address !== 0) kernel.structures.pgrp.give(address);
      if (process && group && !refusal) joinGroup(process, group);
      return refusal ?? 0;
    }
    if (address !== 0) {
      joinGroup(process, createGroup(process, pgid, caller.group.session, address));
      return 0;
    }
  }
}

function refuseMove(
  caller: Process,
  process: Process | undefined,
  pgid: number,
  group?: ProcessGroup,
): Errno | undefined {
  const { session } = caller.group;
  if (pgid < 0) return 'EINVAL';
  if (!process || (process !== caller && process.parent !== caller)) return 'ESRCH';
  if (process.group.session !== session) return 'EPERM';
  if (process !== caller && process.hasExeced) return 'EACCES';
  if (session.id === process.pid) return 'EPERM';
  return pgid !== process.pid && group?.session !== session ? 'EPERM' : undefined;
}

export const groupCalls = {
  getppid: defineSyscall({
    args: {},
    run: ({ process }: Thread) => process.parent?.pid ?? 1,
  }),
  getpgid: defineSyscall({
    args: { target: optional(arg.integer, 0) },
    run: ({ process }: Thread, { target }) => process.ids.find(target, process)?.group.id ?? 'ESRCH',
  }),
  getsid: defineSyscall({
    args: { target: optional(arg.integer, 0) },
    run: ({ process }: Thread, { target }) => process.ids.find(target, process)?.group.session.id ?? 'ESRCH',
  }),

  /** The value is the group; none, or zero, is the target's own id. */
  setpgid: defineSyscall({
    args: { target: optional(arg.integer, 0), values: optional(arg.integers, []) },
    run: (thread: Thread, { target, values: [pgid = 0] }) => setpgid(thread, target, pgid),
  }),

  /** An assumed call may give the ids of a session and a group from before the workload. */
  setsid: defineSyscall({
    args: { values: optional(arg.integers, []) },
    *run({ kernel, process, assuming }: Thread, { values: [sid = process.pid, pgid = process.pid] }) {
      if (assuming) joinInherited(process, sid, pgid);
      else if (process.ids.groups.has(process.pid)) return 'EPERM';
      else {
        const session = { id: process.pid, address: yield* kernel.structures.session.take(), groups: 0 };
        joinGroup(process, createGroup(process, process.pid, session, yield* kernel.structures.pgrp.take()));
      }
      return process.group.session.id;
    },
  }),
};
