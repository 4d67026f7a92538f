// Process groups and sessions.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { defineProcessQuery, type ProcessContext, type ProcessHost, processCall, TARGET_ARGS } from './host.ts';
import type { Namespace, Process, ProcessGroup, Session } from './process.ts';

/** A group is orphaned if no member has a parent in another group of the same session to do its job control. */
export function isOrphaned(group: ProcessGroup): boolean {
  if (group.external) return false;
  for (const { parent, zombie } of group.members) {
    if (!zombie && parent && parent.group !== group && parent.group.session === group.session) return false;
  }
  return true;
}

/** Frees the group when its last member leaves, and the session with its last group. */
export function leaveGroup({ structures }: ProcessHost, process: Process): void {
  const { group } = process;
  group.members.delete(process);
  if (process.stopped) group.stoppedMembers--;
  if (group.members.size > 0 || group.external) return;
  process.namespace.groups.delete(group.id);
  structures.pgrp.free(group.address);
  if (--group.session.groupCount === 0) structures.session.free(group.session.address);
}

export function joinGroup(host: ProcessHost, process: Process, group: ProcessGroup): void {
  if (process.group === group) return;
  if (process.group) leaveGroup(host, process);
  process.group = group;
  group.members.add(process);
  if (process.stopped) group.stoppedMembers++;
}

/** `address` is that of a pgrp structure that the caller has allocated. A group without one is external. */
function createGroup(namespace: Namespace, id: number, session: Session, address?: number): ProcessGroup {
  const external = address === undefined;
  const group = { id, session, address: address ?? 0, members: new Set<Process>(), stoppedMembers: 0, external };
  session.groupCount++;
  namespace.groups.set(id, group);
  return group;
}

/** Puts a process in the group `pgid`. If there is none, it is created as an external group, in a new session `sid`. */
export function joinExternalGroup(host: ProcessHost, process: Process, sid: number, pgid: number): void {
  const { namespace } = process;
  const session = { id: sid, address: 0, groupCount: 0 };
  joinGroup(host, process, namespace.groups.get(pgid) ?? createGroup(namespace, pgid, session));
}

/** Returns the error that keeps `caller` from moving `process` into the group `pgid`, if there is one. */
function checkSetpgid(caller: Process, process: Process | undefined, pgid: number): Errno | undefined {
  const { session } = caller.group;
  if (pgid < 0) return 'EINVAL';
  if (!process || (process !== caller && process.parent !== caller)) return 'ESRCH';
  if (process.group.session !== session) return 'EPERM';
  if (process !== caller && process.hasExeced) return 'EACCES';
  if (session.id === process.pid) return 'EPERM';
  return pgid !== process.pid && caller.namespace.groups.get(pgid)?.session !== session ? 'EPERM' : undefined;
}

function* setpgid({ host, process: caller }: ProcessContext, pid: number, wantedPgid: number): Blocking<0 | Errno> {
  const { namespace } = caller;
  // A new group needs a structure. Allocating it may sleep, so the loop then checks everything a second time.
  for (let address = 0; ; address = yield* host.structures.pgrp.allocate()) {
    const process = namespace.findProcess(pid, caller);
    const pgid = wantedPgid || process?.pid || 0;
    const group = namespace.groups.get(pgid);
    const error = checkSetpgid(caller, process, pgid);
    if (!process || error || group) {
      if (address !== 0) host.structures.pgrp.free(address);
      if (process && group && !error) joinGroup(host, process, group);
      return error ?? 0;
    }
    if (address !== 0) {
      joinGroup(host, process, createGroup(namespace, pgid, caller.group.session, address));
      return 0;
    }
  }
}

export const groupCalls = {
  getppid: processCall({}, ({ process }) => process.parent?.pid ?? 1),
  getpgid: defineProcessQuery(({ group }) => group.id),
  getsid: defineProcessQuery(({ group }) => group.session.id),

  /** The value is the id of the group. If it is zero or absent, the target's own id is used. */
  setpgid: processCall({ ...TARGET_ARGS, values: optional(arg.integers, []) }, (context, { target, values }) =>
    setpgid(context, target, values[0] ?? 0),
  ),

  setsid: processCall({}, function* ({ host, process }) {
    const { namespace, pid } = process;
    if (namespace.groups.has(pid)) return 'EPERM';
    const session = { id: pid, address: yield* host.structures.session.allocate(), groupCount: 0 };
    joinGroup(host, process, createGroup(namespace, pid, session, yield* host.structures.pgrp.allocate()));
    return pid;
  }),
};
