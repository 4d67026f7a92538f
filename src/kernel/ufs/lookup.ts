// Finding a name in a directory: in the name cache, in the backing store, or by reading the directory.

import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { Component, FileCaller, NameUse } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { Access } from '../fs/vnode.ts';
import { awaitUnlocked } from '../fs/vnode-locks.ts';
import { CHUNK_BYTES } from './directory.ts';
import { assumeEntry } from './entries.ts';
import { allocateFile, type UfsVnode } from './ufs-vnode.ts';

type Found = UfsVnode | undefined;

const SUPERUSER = { uid: 0, gid: 0 };

/** This is ufs_lookup. It makes no generator if the name cache has the answer and the directory is not locked. */
export function lookup(directory: UfsVnode, name: Component, use: NameUse, caller: FileCaller): Outcome<Found | Errno> {
  if (directory.locked) return lookUpOnceUnlocked(directory, name, use, caller);
  if (!directory.allows(caller, Access.Execute)) return 'EACCES';
  // A directory that has been removed has no `..`.
  if (name.isDot) return name.text === '.' ? directory : directory.inode.links > 0 ? directory.parent : undefined;
  if (caller.assumed) {
    supplyBackedFile(directory, name, use, caller);
    return directory.entries.find(name.text)?.file;
  }
  const { fs } = directory.mount;
  const { clock, profile } = fs.host.machine;
  clock.spend(profile.prices.lookupNs);
  fs.names.names++;
  const cached =
    fs.names.lookUp(directory, name, use) ??
    (supplyBackedFile(directory, name, use, caller) ? fs.names.lookUp(directory, name, use) : undefined);
  if (!cached) return directory.inode.links > 0 ? search(directory, name.text, use) : undefined;
  if (cached.vnode) fs.touch(cached.vnode);
  return cached.vnode as Found;
}

function* lookUpOnceUnlocked(...args: Parameters<typeof lookup>): Blocking<Found | Errno> {
  yield* awaitUnlocked(args[0]);
  return yield* awaited(lookup(...args));
}

/** At the first lookup of a name in a directory from before boot, makes its file if it has one, and says whether. */
function supplyBackedFile(directory: UfsVnode, component: Component, use: NameUse, caller: FileCaller): boolean {
  const name = component.text;
  const { absentNames, entries, mount } = directory;
  if (!absentNames || entries.find(name) || absentNames.has(name) || directory.inode.links === 0) return false;
  const kind = (!component.isPresumedAbsent && mount.fs.config.backingStore?.lookUp(name, use)) || 'absent';
  const vnode =
    kind === 'absent' ? 'ENOENT' : allocateFile(directory, kind === 'either' ? 'file' : kind, 0o777, caller);
  if (typeof vnode === 'string') {
    absentNames.add(name);
    return false;
  }
  // Its true owner is not known, and a lookup must not use up the quota of whoever makes it.
  if (vnode.inode.quotas?.moveInode(vnode.inode, SUPERUSER, true)) Object.assign(vnode.inode, SUPERUSER);
  vnode.inode.links = 1;
  vnode.inode.accessedUs = vnode.inode.modifiedUs = vnode.inode.changedUs = 0;
  vnode.inode.backedBytes = Number.POSITIVE_INFINITY;
  vnode.isKindOpen = true;
  mount.watch?.assumeFile(vnode.inode);
  assumeEntry(directory, name, vnode);
  if (kind === 'directory') useAsDirectory(vnode);
  mount.fs.release(vnode);
  return true;
}

export function useAsDirectory(vnode: UfsVnode): void {
  if (!vnode.isKindOpen) return;
  vnode.isKindOpen = false;
  vnode.initDirectory(vnode.parent, true);
  vnode.parent.inode.links++;
  vnode.mount.watch?.assumeFile(vnode.inode);
  vnode.mount.watch?.image?.assumeLinks(vnode.parent.inode, 1);
}

/**
 * Reads the directory as far as the entry, or all of it if the name is absent, and then the file's inode. A search that
 * changes nothing begins where the last one ended, so that a pass over the names in order reads each block once.
 */
function* search(directory: UfsVnode, name: string, use: NameUse): Blocking<Found> {
  const { inode, entries } = directory;
  const { fs, store } = directory.mount;
  if (!directory.tryLock()) yield* directory.lock();
  const onlyLooks = use === 'file' || use === 'directory';
  const entry = entries.find(name);
  const start = onlyLooks ? entries.searchOffset : 0;
  const end = entry ? entry.offset - (entry.offset % CHUNK_BYTES) + CHUNK_BYTES : start;
  yield* store.read(inode, start, (end > start ? end : inode.size) - start);
  if (end <= start && end > 0) yield* store.read(inode, 0, end);
  if (entry && onlyLooks) entries.searchOffset = end - CHUNK_BYTES;
  const vnode = entry?.file;
  if (vnode?.inCore === false) yield* store.readInode(vnode.inode);
  if (vnode) fs.touch(vnode);
  if (use !== (vnode ? 'remove' : 'create')) fs.names.enter(directory, name, vnode);
  directory.unlock();
  return vnode;
}
