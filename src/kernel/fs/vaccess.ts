// The check of a caller's rights, for a file system that has only a file's attributes to go by.

import { type Caller, isGroupMember } from '../common/credentials.ts';
import type { Errno } from '../common/syscall.ts';
import { IMMUTABLE } from './flags.ts';
import type { Attributes } from './operations.ts';
import { Access } from './vnode.ts';

export const isOwner = ({ uid }: Attributes, { process, privileged }: Caller): boolean =>
  privileged || process.credentials.uid.effective === uid;

/** `rights` is a sum of `Access` bits. The superuser lacks only the right to run a file that has no execute bit. */
export function vaccess({ kind, mode, uid, gid, flags }: Attributes, rights: number, caller: Caller): 0 | Errno {
  if (rights & Access.Write && flags & IMMUTABLE) return 'EPERM';
  if (caller.privileged) return rights & Access.Execute && kind !== 'directory' && !(mode & 0o111) ? 'EACCES' : 0;
  const { credentials } = caller.process;
  const shift = credentials.uid.effective === uid ? 6 : isGroupMember(credentials, gid) ? 3 : 0;
  return ((mode >> shift) & rights) === rights ? 0 : 'EACCES';
}
