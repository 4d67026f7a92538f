// The system calls for a process's user ids, group ids and supplementary groups.

import { type IdSet, NGROUPS } from '../common/credentials.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { type ProcessContext, type ProcessHost, processCall } from './host.ts';
import type { Process } from './process.ts';

/** Leaves an id as it is. */
const KEEP = -1;

type IdKind = 'uid' | 'gid';

/** Sets the real, effective and saved ids. Without privilege, each must be one of the three that the process has. */
function setIds({ host, process, privileged }: ProcessContext, kind: IdKind, wanted: readonly number[]): 0 | Errno {
  if (!wanted.every(Number.isSafeInteger)) return 'EINVAL';
  // An id has 32 bits and no sign, so -2 is the large id of nobody.
  const [real = KEEP, effective = KEEP, saved = KEEP] = wanted.map((id) => (id < KEEP ? id >>> 0 : id));
  const old = process.credentials[kind];
  const allowed = (id: number): boolean => id === KEEP || id === old.real || id === old.effective || id === old.saved;
  if (!privileged && ![real, effective, saved].every(allowed)) return 'EPERM';
  const ids = {
    real: real === KEEP ? old.real : real,
    effective: effective === KEEP ? old.effective : effective,
    saved: saved === KEEP ? old.saved : saved,
  };
  if (kind === 'uid') {
    host.table.changeUserCount(old.real, -1);
    host.table.changeUserCount(ids.real, 1);
  }
  process.credentials = { ...process.credentials, [kind]: ids };
  process.hasChangedIds = true;
  return 0;
}

const defineGetId = (kind: IdKind, which: keyof IdSet) =>
  processCall({}, ({ process }) => process.credentials[kind][which]);

/** Returns the real, effective and saved ids. */
const defineGetAllIds = (kind: IdKind) =>
  processCall({}, ({ process }) => {
    const { real, effective, saved } = process.credentials[kind];
    return [real, effective, saved];
  });

/** In setuid and setgid, the superuser changes all three ids, and anyone else only the effective one. */
const defineSetId = (kind: IdKind) =>
  processCall({ values: arg.integers }, (context, { values: [id = KEEP] }) =>
    setIds(context, kind, context.privileged ? [id, id, id] : [KEEP, id]),
  );

const defineSetEffectiveId = (kind: IdKind) =>
  processCall({ values: arg.integers }, (context, { values: [id = KEEP] }) => setIds(context, kind, [KEEP, id]));

/** The saved id follows the effective one, unless the call only moves that back to the real id. */
const defineSetTwoIds = (kind: IdKind) =>
  processCall({ values: arg.integers }, (context, { values: [real = KEEP, effective = KEEP] }) => {
    const old = context.process.credentials[kind];
    const movesSaved = real !== KEEP || (effective !== KEEP && effective !== old.real);
    const saved = effective === KEEP ? old.effective : effective;
    return setIds(context, kind, [real, effective, movesSaved ? saved : KEEP]);
  });

const defineSetAllIds = (kind: IdKind) =>
  processCall({ values: arg.integers }, (context, { values }) => setIds(context, kind, values));

/** The last process to give up a list of groups frees it. This is 4.4BSD's crfree. */
export function releaseGroups({ structures }: ProcessHost, process: Process): void {
  const { groupsBlock } = process;
  if (groupsBlock && --groupsBlock.users === 0) structures.cred.free(groupsBlock.address);
  process.groupsBlock = undefined;
}

export const idCalls = {
  getuid: defineGetId('uid', 'real'),
  geteuid: defineGetId('uid', 'effective'),
  getgid: defineGetId('gid', 'real'),
  getegid: defineGetId('gid', 'effective'),
  getresuid: defineGetAllIds('uid'),
  getresgid: defineGetAllIds('gid'),
  setuid: defineSetId('uid'),
  setgid: defineSetId('gid'),
  seteuid: defineSetEffectiveId('uid'),
  setegid: defineSetEffectiveId('gid'),
  setreuid: defineSetTwoIds('uid'),
  setregid: defineSetTwoIds('gid'),
  setresuid: defineSetAllIds('uid'),
  setresgid: defineSetAllIds('gid'),

  /** Returns the number of groups, and then the groups. `size` is the room for them, and zero asks only how many. */
  getgroups: processCall({ size: optional(arg.unsigned, NGROUPS) }, ({ process }, { size }) => {
    const { groups } = process.credentials;
    if (size === 0) return [groups.length];
    return size < groups.length ? 'EINVAL' : [groups.length, ...groups];
  }),

  setgroups: processCall({ values: optional(arg.integers, []) }, function* ({ host, process, privileged }, { values }) {
    if (!privileged) return 'EPERM';
    if (values.length > NGROUPS || !values.every((id) => Number.isSafeInteger(id) && id >= 0)) return 'EINVAL';
    const address = yield* host.structures.cred.allocate();
    releaseGroups(host, process);
    process.groupsBlock = { address, users: 1 };
    process.credentials = { ...process.credentials, groups: values };
    process.hasChangedIds = true;
    return 0;
  }),
};
