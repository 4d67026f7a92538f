// The system calls that get and set user and group ids.

import type { Credentials, IdSet } from '../common/credentials.ts';
import { arg, type Errno } from '../common/syscall.ts';
import { type ProcessContext, processCall } from './host.ts';

/** Leaves an id as it is. */
const KEEP = -1;

/** Sets the real, effective and saved ids. Without privilege, each must be one of the three that the process has. */
function setIds(
  { host, process, privileged }: ProcessContext,
  kind: keyof Credentials,
  [real = KEEP, effective = KEEP, saved = KEEP]: readonly number[],
): 0 | Errno {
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
  return 0;
}

const defineGetId = (kind: keyof Credentials, which: keyof IdSet) =>
  processCall({}, ({ process }) => process.credentials[kind][which]);

/** In setuid and setgid, the superuser changes all three ids, and anyone else only the effective one. */
const defineSetId = (kind: keyof Credentials) =>
  processCall({ values: arg.integers }, (context, { values: [id] }) =>
    setIds(context, kind, context.privileged ? [id, id, id] : [KEEP, id]),
  );

const defineSetAllIds = (kind: keyof Credentials) =>
  processCall({ values: arg.integers }, (context, { values }) => setIds(context, kind, values));

export const credentialCalls = {
  getuid: defineGetId('uid', 'real'),
  geteuid: defineGetId('uid', 'effective'),
  getgid: defineGetId('gid', 'real'),
  getegid: defineGetId('gid', 'effective'),
  setuid: defineSetId('uid'),
  setgid: defineSetId('gid'),
  setresuid: defineSetAllIds('uid'),
  setresgid: defineSetAllIds('gid'),
};
