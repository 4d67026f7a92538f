// The operations that change names. They wait for the disk in an order that leaves it safe at every moment: an inode
// counts a name before the name is written, and a name is gone before its inode is cleared.

import { MAX_OLD_DIRECTORY_BYTES } from '../../base/limits.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { APPEND, IMMUTABLE, UF_OPAQUE } from '../fs/flags.ts';
import type { FileCaller, Link, NewFile } from '../fs/operations.ts';
import { Access } from '../fs/vnode.ts';
import { type Lockable, lockAll, unlock } from '../fs/vnode-locks.ts';
import { addEntry, removeEntry, rewriteEntry, writeChunk } from './entries.ts';
import { allocateFile, type UfsMount, UfsVnode } from './ufs-vnode.ts';

type Name = Link<UfsVnode>;

const STICKY = 0o1000;
/** A shorter path is kept in the inode, in place of the 15 addresses of blocks. */
export const MAXSYMLINKLEN = 60;

const fileAt = ({ directory, name }: Name): UfsVnode | undefined => directory.entries.find(name)?.file;

/** Runs a change with the vnodes that it needs locked and held. */
export function* whileLocked<Value>(
  { fs, store }: UfsMount,
  caller: FileCaller,
  needed: () => (Lockable | undefined)[],
  change: Blocking<Value>,
): Blocking<Value> {
  const locked = yield* lockAll(needed);
  for (const each of locked) if (each instanceof UfsVnode) fs.hold(each);
  const value = yield* store.directoryOperation && !caller.assumed ? store.directoryOperation(change) : change;
  for (const each of locked)
    if (each instanceof UfsVnode) each.unlock();
    else unlock(fs.host.cpu, each);
  return value;
}

export function checkAddName(name: Name, caller: FileCaller): Errno | undefined {
  if (fileAt(name)) return 'EEXIST';
  if (name.directory.inode.links === 0) return 'ENOENT';
  return name.directory.checkAccess(caller, Access.Write);
}

function checkInodeQuota({ inode: { quotas, gid } }: UfsVnode, caller: FileCaller): Errno | undefined {
  if (!quotas || caller.privileged) return undefined;
  return quotas.allowsInode({ uid: caller.process.credentials.uid.effective, gid }) ? undefined : 'EDQUOT';
}

/** In a sticky directory, only the owner of a file or of the directory may remove the file's name. */
function checkRemoveName({ directory }: Name, vnode: UfsVnode, caller: FileCaller): Errno | undefined {
  const error = directory.checkAccess(caller, Access.Write);
  if (error) return error;
  if (vnode.inode.flags & (IMMUTABLE | APPEND) || directory.inode.flags & APPEND) return 'EPERM';
  if (directory.inode.mode & STICKY && !directory.isOwnedBy(caller) && !vnode.isOwnedBy(caller)) return 'EPERM';
  return vnode.mountedHere ? 'EBUSY' : undefined;
}

/** A count that is too high only wastes space after a crash, so only a rise and the clearing of an inode must wait. */
function setLinks(vnode: UfsVnode, links: number, caller: FileCaller): Blocking<void> {
  const waits = links > vnode.inode.links || links === 0;
  if (caller.assumed) vnode.mount.watch?.image?.assumeLinks(vnode.inode, links - vnode.inode.links);
  vnode.inode.links = links;
  return vnode.update(caller, waits ? 'sync' : 'delayed');
}

const addLink = (vnode: UfsVnode, caller: FileCaller): Blocking<void> => setLinks(vnode, vnode.inode.links + 1, caller);
const dropLink = (vnode: UfsVnode, caller: FileCaller): Blocking<void> =>
  setLinks(vnode, vnode.inode.links - 1, caller);

/** Notes that a file has lost a name for good. A directory loses its `.` with that. */
function dropName(vnode: UfsVnode, caller: FileCaller): Blocking<void> {
  if (!vnode.directory) return dropLink(vnode, caller);
  vnode.mount.fs.names.purge(vnode);
  return setLinks(vnode, 0, caller);
}

/** Gives a new file its first contents. A directory and a long symbolic link each need a block for those. */
function* fill(vnode: UfsVnode, parent: UfsVnode, file: NewFile, caller: FileCaller): Blocking<0 | Errno> {
  const { inode, mount } = vnode;
  const { kind, target = '', backedBytes } = file;
  if (kind === 'directory') {
    vnode.initDirectory(parent, backedBytes !== undefined);
    // The room stands for the names that the workload never uses, which a listing or a search must still read.
    vnode.entries.growTo(Math.min(backedBytes ?? 0, MAX_OLD_DIRECTORY_BYTES));
    return yield* writeChunk(vnode, 0, caller);
  }
  vnode.target = target;
  if (kind === 'file') inode.size = inode.backedBytes = backedBytes ?? 0;
  else if (target.length < MAXSYMLINKLEN) inode.size = target.length;
  else if (caller.assumed) inode.size = inode.backedBytes = target.length;
  else {
    const written = yield* mount.store.write(inode, 0, target.length, caller.privileged, 'delayed');
    if (written !== target.length) return typeof written === 'string' ? written : 'ENOSPC';
  }
  return 0;
}

/** Writes a name for a file. `countsInParent` says that it is a directory whose `..` is new to this parent. */
function* enterName(to: Name, vnode: UfsVnode, countsInParent: boolean, caller: FileCaller): Blocking<0 | Errno> {
  if (countsInParent) yield* addLink(to.directory, caller);
  const error = yield* addEntry(to.directory, to.name, vnode, caller);
  if (error && countsInParent) yield* dropLink(to.directory, caller);
  return error;
}

function* createLocked(name: Name, file: NewFile, caller: FileCaller): Blocking<UfsVnode | Errno> {
  const { directory } = name;
  const vnode =
    checkAddName(name, caller) ??
    checkInodeQuota(directory, caller) ??
    allocateFile(directory, file.kind, file.mode, caller);
  if (typeof vnode === 'string') return vnode;
  // What was removed from a union must not show through a new directory of the same name.
  if (file.kind === 'directory' && directory.entries.findWhiteout(name.name)) vnode.inode.flags |= UF_OPAQUE;
  let error = yield* fill(vnode, directory, file, caller);
  if (caller.assumed) directory.mount.watch?.assumeFile(vnode.inode);
  if (!error) yield* addLink(vnode, caller);
  directory.mount.watch?.beingCreated.add(vnode.inode);
  error ||= yield* enterName(name, vnode, file.kind === 'directory', caller);
  directory.mount.watch?.beingCreated.delete(vnode.inode);
  if (!error) return vnode;
  if (vnode.inode.links > 0) yield* setLinks(vnode, 0, caller);
  directory.mount.fs.release(vnode);
  return error;
}

export function create(name: Name, file: NewFile, caller: FileCaller): Blocking<UfsVnode | Errno> {
  return whileLocked(name.directory.mount, caller, () => [name.directory], createLocked(name, file, caller));
}

function* linkLocked(name: Name, vnode: UfsVnode, caller: FileCaller): Blocking<0 | Errno> {
  if (vnode.directory) return 'EPERM';
  const refusal = vnode.inode.links === 0 ? 'ENOENT' : checkAddName(name, caller);
  if (refusal) return refusal;
  if (vnode.inode.flags & (IMMUTABLE | APPEND)) return 'EPERM';
  vnode.isKindOpen = false;
  yield* addLink(vnode, caller);
  const error = yield* enterName(name, vnode, false, caller);
  if (error) yield* dropLink(vnode, caller);
  return error;
}

export function link(name: Name, vnode: UfsVnode, caller: FileCaller): Blocking<0 | Errno> {
  return whileLocked(vnode.mount, caller, () => [name.directory, vnode], linkLocked(name, vnode, caller));
}

function* removeLocked(name: Name, isRmdir: boolean, caller: FileCaller): Blocking<0 | Errno> {
  const vnode = fileAt(name);
  if (!vnode) return 'ENOENT';
  if (isRmdir ? !vnode.useAsDirectory() : vnode.directory) return isRmdir ? 'ENOTDIR' : 'EPERM';
  const error = checkRemoveName(name, vnode, caller);
  if (error) return error;
  if (vnode.directory?.isEmpty === false) return 'ENOTEMPTY';
  vnode.isKindOpen = false;
  yield* removeEntry(name, caller);
  yield* dropName(vnode, caller);
  if (isRmdir) yield* dropLink(name.directory, caller);
  return 0;
}

export function remove(name: Name, isRmdir: boolean, caller: FileCaller): Blocking<0 | Errno> {
  return whileLocked(
    name.directory.mount,
    caller,
    () => [name.directory, fileAt(name)],
    removeLocked(name, isRmdir, caller),
  );
}

function isWithin(directory: UfsVnode, ancestor: UfsVnode): boolean {
  let each = directory;
  while (each !== ancestor && each.parent !== each) each = each.parent;
  return each === ancestor;
}

function checkRename(from: Name, to: Name, vnode: UfsVnode, caller: FileCaller): Errno | undefined {
  const replaced = fileAt(to);
  if (isWithin(to.directory, vnode)) return 'EINVAL';
  const error =
    checkRemoveName(from, vnode, caller) ??
    (replaced ? checkRemoveName(to, replaced, caller) : checkAddName(to, caller));
  if (error || !replaced) return error;
  if (!replaced.directory !== !vnode.directory) return replaced.directory ? 'EISDIR' : 'ENOTDIR';
  return replaced.directory?.isEmpty === false ? 'ENOTEMPTY' : undefined;
}

/** The file has both names for a while, and counts both, so that a crash leaves it at least one. */
function* renameLocked(from: Name, to: Name, mayReplace: boolean, caller: FileCaller): Blocking<0 | Errno> {
  const [vnode, replaced] = [fileAt(from), fileAt(to)];
  if (vnode && replaced && !mayReplace) return 'EEXIST';
  if (!vnode || vnode === replaced) return vnode ? 0 : 'ENOENT';
  const refusal = checkRename(from, to, vnode, caller);
  if (refusal) return refusal;
  const changesParent = vnode.directory !== undefined && from.directory !== to.directory;
  yield* addLink(vnode, caller);
  if (replaced) {
    yield* rewriteEntry(to.directory, to.name, vnode, caller);
    yield* dropName(replaced, caller);
  }
  const error = replaced ? 0 : yield* enterName(to, vnode, changesParent, caller);
  if (!error) {
    if (changesParent) yield* rewriteEntry(vnode, '..', to.directory, caller);
    yield* removeEntry(from, caller);
    if (changesParent || replaced?.directory) yield* dropLink(from.directory, caller);
  }
  yield* dropLink(vnode, caller);
  return error;
}

export function rename(from: Name, to: Name, mayReplace: boolean, caller: FileCaller): Blocking<0 | Errno> {
  const { mount } = from.directory;
  const needed = (): (Lockable | undefined)[] => {
    const vnode = fileAt(from);
    const changesParent = vnode?.directory && from.directory !== to.directory;
    return [from.directory, to.directory, vnode, fileAt(to), changesParent ? mount.renameLock : undefined];
  };
  return whileLocked(mount, caller, needed, renameLocked(from, to, mayReplace, caller));
}
