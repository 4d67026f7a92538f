// A local file as the layer of names has it, and the life of its inode.

import type { WriteMode } from '../buffer/buffer.ts';
import { type Caller, isGroupMember } from '../common/credentials.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { type Inode, MAX_FILE_BYTES } from '../filestore/inode.ts';
import type { VolumeWatch } from '../filestore/recovery/volume-watch.ts';
import type { Store } from '../filestore/store.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { IMMUTABLE } from '../fs/flags.ts';
import type { FileCaller } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { Access, type Mount, Vnode, type VnodeKind } from '../fs/vnode.ts';
import { awaitUnlocked, type Lockable, unlock } from '../fs/vnode-locks.ts';
import { CHUNK_BYTES, Directory } from './directory.ts';

export const S_ISUID = 0o4000;
export const S_ISGID = 0o2000;

export interface UfsMount extends Mount {
  readonly fs: FileSystem;
  readonly store: Store;
  /** Only one directory at a time may move to another parent, or two could end up inside each other. */
  readonly renameLock: Lockable;
  /** In a run that will crash, this hears of accepted writes, and of the changes that are made without the disk. */
  readonly watch?: VolumeWatch;
}

export class UfsVnode extends Vnode {
  declare readonly mount: UfsMount;
  directory: Directory<UfsVnode> | undefined = undefined;
  /** For a directory from before boot, the names that the backing store must not be asked for any more. */
  absentNames: Set<string> | undefined = undefined;
  /** The name that it was last given, which is a directory's only one. A root is its own parent. */
  parent: UfsVnode = this;
  name = '';
  /** The path that a symbolic link holds. */
  target = '';
  /** It is from before boot, and no call has yet shown it to be either a plain file or a directory. */
  isKindOpen = false;

  constructor(
    mount: UfsMount,
    readonly inode: Inode,
  ) {
    super(mount, inode.kind);
  }

  /** The entries of a file that is known to be a directory. */
  get entries(): Directory<UfsVnode> {
    return this.directory as Directory<UfsVnode>;
  }

  /** Makes this an empty directory in `parent`. Its own `.` counts as a link. */
  initDirectory(parent: UfsVnode, isBacked: boolean): void {
    const { inode } = this;
    this.kind = inode.kind = 'directory';
    this.directory = inode.directory = new Directory<UfsVnode>(this, parent);
    inode.links++;
    if (!isBacked) return;
    this.absentNames = new Set();
    this.assumeSize(CHUNK_BYTES);
  }

  /** Gives a directory a size as if it had had it before boot, so that its blocks are placed at their first use. */
  assumeSize(size: number): void {
    this.inode.size = size;
    this.inode.backedBytes = Number.POSITIVE_INFINITY;
  }

  /** The superuser may do anything, except run a file that has no execute bit at all. */
  allows({ process, privileged }: Caller, rights: number): boolean {
    const { inode } = this;
    if (privileged) return !(rights & Access.Execute) || this.directory !== undefined || (inode.mode & 0o111) !== 0;
    const { credentials } = process;
    const shift = credentials.uid.effective === inode.uid ? 6 : isGroupMember(credentials, inode.gid) ? 3 : 0;
    return ((inode.mode >> shift) & rights) === rights;
  }

  /** This is ufs_access. Not even the superuser may write an immutable file, or one on a read-only mount. */
  checkAccess(caller: FileCaller, rights: number): Errno | undefined {
    if (rights & Access.Write && !caller.assumed) {
      if (this.refusesWrites) return 'EROFS';
      if (this.inode.flags & IMMUTABLE) return 'EPERM';
    }
    return this.allows(caller, rights) ? undefined : 'EACCES';
  }

  isOwnedBy({ process, privileged }: Caller): boolean {
    return privileged || process.credentials.uid.effective === this.inode.uid;
  }

  /** A new time alone causes no write of the inode. */
  noteAccessed(): void {
    if (!this.mount.isReadOnly) this.inode.accessedUs = this.mount.fs.host.timeOfDay.nowUs;
  }

  noteModified(caller: FileCaller): void {
    if (!caller.assumed) this.inode.modifiedUs = this.inode.changedUs = this.mount.fs.host.timeOfDay.nowUs;
  }

  /** Stamps a changed inode and writes it, unless the call is assumed. */
  update(caller: FileCaller, mode: WriteMode): Blocking<void> {
    if (caller.assumed) return awaited(undefined);
    this.inode.changedUs = this.mount.fs.host.timeOfDay.nowUs;
    return this.mount.store.writeInode(this.inode, mode);
  }

  /** Locks the vnode if it is free. A lock also holds it, so that the file is not freed meanwhile. */
  tryLock(): boolean {
    if (this.locked) return false;
    this.mount.fs.hold(this).locked = true;
    return true;
  }

  *lock(): Blocking<void> {
    this.mount.fs.hold(this);
    yield* awaitUnlocked(this);
    this.locked = true;
  }

  unlock(): void {
    const { fs } = this.mount;
    unlock(fs.host.cpu, this);
    fs.release(this);
  }
}

export const maxBytesOf = ({ mount }: UfsVnode): number => mount.store.maxFileBytes ?? MAX_FILE_BYTES;

/** Makes a file that has no name yet, near its directory and in that one's group. It returns the file held. */
export function allocateFile(directory: UfsVnode, kind: VnodeKind, mode: number, owner: FileCaller): UfsVnode | Errno {
  const { mount } = directory;
  const inode = mount.store.allocateInode(directory.inode, kind);
  if (!inode) return 'ENOSPC';
  inode.mode = mode;
  inode.uid = owner.process.credentials.uid.effective;
  inode.gid = directory.inode.gid;
  directory.inode.quotas?.addInode(inode);
  const vnode = new UfsVnode(mount, inode);
  vnode.noteModified(owner);
  inode.accessedUs = inode.modifiedUs;
  mount.fs.hold(vnode);
  return vnode;
}

/**
 * Frees the blocks and the number of an unused file that has no name. Its inode was cleared on the disk when its last
 * name went, so nothing here has to sleep.
 */
export function freeIfRemoved(vnode: UfsVnode): void {
  const { inode, mount } = vnode;
  if (inode.links > 0) return;
  if (!inode.isFree) {
    mount.store.truncate(inode, 0);
    inode.quotas?.removeInode(inode);
    mount.store.freeInode(inode);
  }
  mount.fs.discard(vnode);
}
