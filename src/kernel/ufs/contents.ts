// The operations on one file's data and attributes. Each has the vnode locked for as long as it may sleep.

import { isGroupMember } from '../common/credentials.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import { MAX_FILE_BYTES } from '../filestore/inode.ts';
import type { AttributeChanges, Attributes, FileCaller, FileIo } from '../fs/operations.ts';
import type { VmObject } from '../vm/object.ts';
import { MAXSYMLINKLEN } from './names.ts';
import type { UfsVnode } from './ufs-vnode.ts';

export const knownSize = ({ inode }: UfsVnode): number => (inode.sizeKnown ? inode.size : Number.POSITIVE_INFINITY);

const maxBytesOf = ({ mount }: UfsVnode): number => mount.store.maxFileBytes ?? MAX_FILE_BYTES;

/** A file whose size is not known grows to cover whatever is read. */
export function* read(vnode: UfsVnode, { size, position }: FileIo): Blocking<number> {
  const { inode, mount } = vnode;
  if (!vnode.tryLock()) yield* vnode.lock();
  const start = position.offset;
  if (!inode.sizeKnown && !vnode.directory) inode.size = Math.max(inode.size, start + size);
  const bytes = Math.max(0, Math.min(size, inode.size - start));
  position.offset += bytes;
  if (bytes > 0) yield* mount.fs.mappedFiles.read(mount.store, inode, start, bytes);
  vnode.unlock();
  return mount.fs.host.cpu.copy(bytes);
}

export function* write(vnode: UfsVnode, { caller, size, position, appends, waits }: FileIo): Blocking<number | Errno> {
  const { inode } = vnode;
  const { store, fs } = vnode.mount;
  if (!vnode.tryLock()) yield* vnode.lock();
  if (inode.quotas) yield* inode.quotas.load(inode);
  const { size: oldSize, allocatedBytes } = inode;
  const start = appends ? oldSize : position.offset;
  const written =
    start + size > maxBytesOf(vnode)
      ? 'EFBIG'
      : yield* fs.mappedFiles.write(store, inode, start, size, caller.privileged, waits ? 'sync' : undefined);
  if (typeof written === 'number') {
    position.offset = start + written;
    if (written < size) fs.shortWrites++;
    fs.host.cpu.copy(written);
    vnode.mount.watch?.wrote(inode, start, written);
    const fillsHole = inode.allocatedBytes !== allocatedBytes && start + written > inode.backedBytes;
    // A store may put off a 'sync' write, as the log does, but not an fsync.
    if (waits) yield* store.fsync(inode);
    else if (inode.size !== oldSize || fillsHole) yield* store.writeInode(inode, 'delayed');
  }
  vnode.unlock();
  return written;
}

export function* fsync(vnode: UfsVnode): Blocking<0 | Errno> {
  yield* vnode.lock();
  const result = yield* vnode.mount.fs.mappedFiles.fsync(vnode.mount.store, vnode.inode);
  vnode.unlock();
  return result;
}

/** It waits for the lock, so that it never shows a change that is half made. */
export const getattr = (vnode: UfsVnode): Outcome<Attributes> => (vnode.locked ? getattrLater(vnode) : vnode.inode);

function* getattrLater(vnode: UfsVnode): Blocking<Attributes> {
  yield* vnode.lock();
  const { kind, size, links, mode, uid, gid } = vnode.inode;
  vnode.unlock();
  return { kind, size, links, mode, uid, gid };
}

function* truncate(vnode: UfsVnode, size: number, caller: FileCaller): Blocking<0 | Errno> {
  const { inode, mount } = vnode;
  if (size > maxBytesOf(vnode)) return 'EFBIG';
  const changes = size !== inode.size || !inode.sizeKnown;
  const error = mount.store.truncate(inode, size, caller.privileged);
  if (error) return error;
  mount.watch?.writes.truncate(inode, size);
  if (caller.assumed) mount.watch?.image?.assumeInode(inode);
  if (vnode.vmObject) mount.fs.host.vm.truncate(vnode.vmObject, size);
  if (changes) yield* vnode.update(caller, 'sync');
  return 0;
}

/** Only the superuser may give a file away. */
function* changeRights(vnode: UfsVnode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> {
  const { inode } = vnode;
  const { mode = inode.mode, uid = inode.uid, gid = inode.gid } = changes;
  const givesAway = uid !== inode.uid || (gid !== inode.gid && !isGroupMember(caller.process.credentials, gid));
  if (!vnode.isOwnedBy(caller) || (givesAway && !caller.privileged)) return 'EPERM';
  if (inode.quotas?.moveInode(inode, { uid, gid }, caller.privileged) === false) return 'EDQUOT';
  Object.assign(inode, { mode, uid, gid });
  yield* vnode.update(caller, 'delayed');
  return 0;
}

export function* setattr(vnode: UfsVnode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> {
  if (vnode.inode.isFree) return 'ENOENT';
  const { size } = changes;
  yield* vnode.lock();
  const error = yield* size === undefined ? changeRights(vnode, changes, caller) : truncate(vnode, size, caller);
  vnode.unlock();
  return error;
}

export const readlink = (vnode: UfsVnode, caller: FileCaller): Outcome<UfsVnode> =>
  vnode.target.length < MAXSYMLINKLEN || caller.assumed ? vnode : readLongLink(vnode);

function* readLongLink(vnode: UfsVnode): Blocking<UfsVnode> {
  yield* vnode.lock();
  yield* vnode.mount.store.read(vnode.inode, 0, vnode.inode.size);
  vnode.unlock();
  return vnode;
}

/** A block from before boot is placed here, at its first use. If it finds no room, it counts as a hole. */
export function hasHole(vnode: UfsVnode, offset: number, bytes: number): boolean {
  const { inode } = vnode;
  const { store } = vnode.mount;
  const { blockBytes } = store;
  const end = Math.min(offset + bytes, knownSize(vnode));
  if (end <= offset) return false;
  if (store.hasPage) return end > inode.backedBytes && !store.hasPage(inode, offset);
  for (let block = Math.floor(offset / blockBytes); block * blockBytes < end; block++) {
    if (block * blockBytes < inode.backedBytes) store.addressOfByte(inode, block * blockBytes);
    const held = block === inode.shortBlock ? inode.shortBytes : inode.blocks.has(block) ? blockBytes : 0;
    if (block * blockBytes + held < Math.min(end, (block + 1) * blockBytes)) return true;
  }
  return false;
}

/** A new block on the disk is cleared by a delayed write, so that it never shows what its last owner left there. */
export function* fillHoles(vnode: UfsVnode, offset: number, bytes: number, privileged: boolean): Blocking<boolean> {
  const { inode } = vnode;
  const { store } = vnode.mount;
  yield* vnode.lock();
  if (inode.quotas) yield* inode.quotas.load(inode);
  const wanted = Math.min(bytes, knownSize(vnode) - offset);
  let hasRoom = true;
  if (hasHole(vnode, offset, bytes)) {
    if (store.reservePage) hasRoom = store.reservePage(inode, offset, privileged);
    else {
      hasRoom = (yield* store.write(inode, offset, wanted, privileged, 'delayed')) === wanted;
      yield* store.writeInode(inode, 'delayed');
    }
  }
  vnode.unlock();
  return hasRoom;
}

/** A file in memory already has an object, which stays its store's. */
export const createVmObject = ({ inode, mount: { store, fs } }: UfsVnode): VmObject =>
  store.objectOf?.(inode) ?? fs.mappedFiles.createObject(store, inode);

export function releaseVmObject({ inode, mount: { store, fs } }: UfsVnode, object: VmObject): void {
  if (!store.objectOf) fs.host.vm.objects.release(object);
  fs.mappedFiles.forget(inode);
}
