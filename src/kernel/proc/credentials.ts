import { arg, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from './thread.ts';

export interface Ids {
  readonly real: number;
  readonly effective: number;
  readonly saved: number;
}

/** Never changed in place, so that processes can share them. */
export interface Credentials {
  readonly uid: Ids;
  readonly gid: Ids;
}

const all = (id: number): Ids => ({ real: id, effective: id, saved: id });
export const ROOT: Credentials = { uid: all(0), gid: all(0) };
const KEEP = -1;

/** Sets the real, effective and saved ids. Without privilege, each must be one of the three that the process has. */
function setIds(
  thread: Thread,
  kind: keyof Credentials,
  [real = KEEP, effective = KEEP, saved = KEEP]: readonly number[],
): number | Errno {
  const { process, kernel } = thread;
  const old = process.credentials[kind];
  const allowed = (id: number): boolean => id === KEEP || id === old.real || id === old.effective || id === old.saved;
  if (!thread.privileged && ![real, effective, saved].every(allowed)) return 'EPERM';
  const ids = {
    real: real === KEEP ? old.real : real,
    effective: effective === KEEP ? old.effective : effective,
    saved: saved === KEEP ? old.saved : saved,
  };
  if (kind === 'uid') {
    kernel.table.countForUser(old.real, -1);
    kernel.table.countForUser(ids.real, 1);
  }
  process.credentials = { ...process.credentials, [kind]: ids };
  return 0;
}

/** setuid and setgid: the superuser changes all three ids, and anyone else only the effective one. */
function setId(kind: keyof Credentials) {
  return defineSyscall({
    args: { values: required(arg.integers) },
    run: (thread: Thread, { values: [id] }) => setIds(thread, kind, thread.privileged ? [id, id, id] : [KEEP, id]),
  });
}

export const credentialCalls = {
  getuid: defineSyscall({
    args: {},
    run: ({ process }: Thread) => process.credentials.uid.real,
  }),
  geteuid: defineSyscall({
    args: {},
    run: ({ process }: Thread) => process.credentials.uid.effective,
  }),
  getgid: defineSyscall({
    args: {},
    run: ({ process }: Thread) => process.credentials.gid.real,
  }),
  getegid: defineSyscall({
    args: {},
    run: ({ process }: Thread) => process.credentials.gid.effective,
  }),
  setuid: setId('uid'),
  setgid: setId('gid'),
  setresuid: defineSyscall({
    args: { values: required(arg.integers) },
    run: (thread: Thread, { values }) => setIds(thread, 'uid', values),
  }),
  setresgid: defineSyscall({
    args: { values: required(arg.integers) },
    run: (thread: Thread, { values }) => setIds(thread, 'gid', values),
  }),
};
