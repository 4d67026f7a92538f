// Reading and changing the attributes of a local file.

import { isGroupMember } from '../common/credentials.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import { APPEND, IMMUTABLE, SF_APPEND, SF_IMMUTABLE, UF_SETTABLE } from '../fs/flags.ts';
import { type AttributeChanges, type Attributes, copyAttributes, type FileCaller } from '../fs/operations.ts';
import { Access } from '../fs/vnode.ts';
import { maxBytesOf, S_ISGID, S_ISUID, type UfsVnode } from './ufs-vnode.ts';

/** It waits for the lock, so that it never shows a change that is half made. */
export const getattr = (vnode: UfsVnode): Outcome<Attributes> => (vnode.locked ? getattrLater(vnode) : vnode.inode);

function* getattrLater(vnode: UfsVnode): Blocking<Attributes> {
  yield* vnode.lock();
  const attributes = copyAttributes(vnode.inode);
  vnode.unlock();
  return attributes;
}

function* truncate(vnode: UfsVnode, size: number, caller: FileCaller): Blocking<0 | Errno> {
  const { inode, mount } = vnode;
  if (size > maxBytesOf(vnode)) return 'EFBIG';
  const changes = size !== inode.size || !inode.sizeKnown;
  const error = mount.store.truncate(inode, size, caller.privileged);
  if (error) return error;
  if (size === 0) inode.interpreter = undefined;
  mount.watch?.writes.truncate(inode, size);
  if (caller.assumed) mount.watch?.image?.assumeInode(inode);
  if (vnode.vmObject) mount.fs.host.vm.truncate(vnode.vmObject, size);
  vnode.noteModified(caller);
  if (changes) yield* vnode.update(caller, 'sync');
  return 0;
}

/** Only the superuser may give a file away. A file that anyone else moves to another group loses its S_ISGID. */
function* changeRights(vnode: UfsVnode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> {
  const { inode } = vnode;
  const { mode = inode.mode, uid = inode.uid, gid = inode.gid } = changes;
  const givesAway = uid !== inode.uid || (gid !== inode.gid && !isGroupMember(caller.process.credentials, gid));
  if (!vnode.isOwnedBy(caller) || (givesAway && !caller.privileged)) return 'EPERM';
  if (inode.quotas?.moveInode(inode, { uid, gid }, caller.privileged) === false) return 'EDQUOT';
  const lostBits = caller.privileged ? 0 : (uid === inode.uid ? 0 : S_ISUID) | (gid === inode.gid ? 0 : S_ISGID);
  Object.assign(inode, { mode: mode & ~lostBits, uid, gid });
  yield* vnode.update(caller, 'delayed');
  return 0;
}

/** Whoever may write a file may set its times to the present. As in 4.4BSD, the call waits for the inode. */
function* changeTimes(vnode: UfsVnode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> {
  const { inode } = vnode;
  if (!vnode.isOwnedBy(caller)) {
    if (!changes.timesAreNow) return 'EPERM';
    if (!vnode.allows(caller, Access.Write)) return 'EACCES';
  }
  inode.accessedUs = changes.accessedUs ?? inode.accessedUs;
  inode.modifiedUs = changes.modifiedUs ?? inode.modifiedUs;
  yield* vnode.update(caller, 'sync');
  return 0;
}

/** Once the superuser has made a file immutable or append-only, nobody can change its flags while the system is secure. */
function* changeFlags(
  vnode: UfsVnode,
  { flags = 0, isSecure }: AttributeChanges,
  caller: FileCaller,
): Blocking<0 | Errno> {
  const { inode } = vnode;
  const isSealed = inode.flags & (SF_IMMUTABLE | SF_APPEND) && (!caller.privileged || isSecure);
  if (isSealed || !vnode.isOwnedBy(caller)) return 'EPERM';
  inode.flags = caller.privileged ? flags : (inode.flags & ~UF_SETTABLE) | (flags & UF_SETTABLE);
  yield* vnode.update(caller, 'delayed');
  return 0;
}

function* changeLocked(vnode: UfsVnode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> {
  const { size, flags, accessedUs, modifiedUs, timesAreNow, interpreter } = changes;
  if (vnode.mount.isReadOnly && !caller.assumed) return 'EROFS';
  if (interpreter !== undefined) {
    vnode.inode.interpreter = interpreter;
    return 0;
  }
  if (flags !== undefined) return yield* changeFlags(vnode, changes, caller);
  if (vnode.inode.flags & (IMMUTABLE | APPEND)) return 'EPERM';
  if (size !== undefined) return yield* truncate(vnode, size, caller);
  const changesTimes = (timesAreNow ?? accessedUs ?? modifiedUs) !== undefined;
  return yield* changesTimes ? changeTimes(vnode, changes, caller) : changeRights(vnode, changes, caller);
}

export function* setattr(vnode: UfsVnode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> {
  if (vnode.inode.isFree) return 'ENOENT';
  yield* vnode.lock();
  const error = yield* changeLocked(vnode, changes, caller);
  vnode.unlock();
  return error;
}
