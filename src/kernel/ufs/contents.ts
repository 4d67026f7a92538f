// The operations on one file's data. Each has the vnode locked for as long as it may sleep.

import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import { APPEND } from '../fs/flags.ts';
import type { Listing } from '../fs/listing.ts';
import type { FileCaller, FileIo } from '../fs/operations.ts';
import type { VmObject } from '../vm/object.ts';
import { CHUNK_BYTES } from './directory.ts';
import { MAXSYMLINKLEN } from './names.ts';
import { maxBytesOf, S_ISGID, S_ISUID, type UfsVnode } from './ufs-vnode.ts';

export const knownSize = ({ inode }: UfsVnode): number => (inode.sizeKnown ? inode.size : Number.POSITIVE_INFINITY);

/** A file whose size is not known grows to cover whatever is read. */
export function* read(vnode: UfsVnode, { size, position }: FileIo): Blocking<number> {
  const { inode, mount } = vnode;
  if (!vnode.tryLock()) yield* vnode.lock();
  const start = position.offset;
  if (!inode.sizeKnown && !vnode.directory) inode.size = Math.max(inode.size, start + size);
  const bytes = Math.max(0, Math.min(size, inode.size - start));
  position.offset += bytes;
  if (bytes > 0) yield* mount.fs.mappedFiles.read(mount.store, inode, start, bytes);
  vnode.noteAccessed();
  vnode.unlock();
  return mount.fs.host.cpu.copy(bytes);
}

function checkWrite(vnode: UfsVnode, start: number, size: number): Errno | undefined {
  if (vnode.mount.isReadOnly) return 'EROFS';
  if (vnode.inode.flags & APPEND && start !== vnode.inode.size) return 'EPERM';
  return start + size > maxBytesOf(vnode) ? 'EFBIG' : undefined;
}

export function* write(vnode: UfsVnode, { caller, size, position, appends, waits }: FileIo): Blocking<number | Errno> {
  const { inode } = vnode;
  const { store, fs } = vnode.mount;
  if (!vnode.tryLock()) yield* vnode.lock();
  if (inode.quotas) yield* inode.quotas.load(inode);
  const { size: oldSize, allocatedBytes } = inode;
  const start = appends ? oldSize : position.offset;
  const written =
    checkWrite(vnode, start, size) ??
    (yield* fs.mappedFiles.write(store, inode, start, size, caller.privileged, waits ? 'sync' : undefined));
  if (typeof written === 'number') {
    position.offset = start + written;
    if (written < size) fs.shortWrites++;
    fs.host.cpu.copy(written);
    vnode.noteModified(caller);
    if (!caller.privileged) inode.mode &= ~(S_ISUID | S_ISGID);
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

/** As in 4.4BSD, it reads whole chunks, and the offsets and the lengths are those of the disk. */
export function* readdir(vnode: UfsVnode, offset: number, mostBytes: number): Blocking<Listing | Errno> {
  const { inode, mount, entries } = vnode;
  const wanted = mostBytes - (mostBytes % CHUNK_BYTES);
  if (wanted === 0 || offset % CHUNK_BYTES !== 0) return 'EINVAL';
  yield* vnode.lock();
  const bytes = inode.links > 0 ? Math.max(0, Math.min(wanted, inode.size - offset)) : 0;
  if (bytes > 0) yield* mount.store.read(inode, offset, bytes);
  const names = entries.entriesIn(offset, bytes).map(({ name, inode: { number, kind } }) => ({ name, number, kind }));
  vnode.noteAccessed();
  vnode.unlock();
  return { names, bytes, nextOffset: offset + bytes };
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
  const { store, isReadOnly } = vnode.mount;
  if (isReadOnly) return false;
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
