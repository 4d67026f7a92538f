// Adding, changing and removing one entry of a locked directory, and writing its chunk to the disk.

import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { FileCaller, Link } from '../fs/operations.ts';
import { CHUNK_BYTES, type DirectoryEntry } from './directory.ts';
import type { UfsVnode } from './ufs-vnode.ts';

/** Writes the chunk that holds an offset, and waits for it. A chunk at the end makes the directory grow. */
export function* writeChunk(directory: UfsVnode, offset: number, caller: FileCaller): Blocking<0 | Errno> {
  const { inode, mount, entries } = directory;
  if (caller.assumed) {
    if (entries.bytes > inode.size) directory.assumeSize(entries.bytes);
    return 0;
  }
  const written = yield* mount.store.write(
    inode,
    offset - (offset % CHUNK_BYTES),
    CHUNK_BYTES,
    caller.privileged,
    'sync',
  );
  if (typeof written === 'string') return written;
  directory.noteModified(caller);
  return 0;
}

function noteName(directory: UfsVnode, name: string, vnode: UfsVnode): void {
  vnode.parent = directory;
  vnode.name = name;
  directory.absentNames?.delete(name);
  directory.mount.fs.names.enter(directory, name, vnode);
}

/** Notes that the disk had an entry as it is now, or lacked it if it has been removed, without any write. */
function assumeOnDisk({ mount, inode, entries }: UfsVnode, { name, offset }: DirectoryEntry<UfsVnode>): void {
  mount.watch?.image?.assumeName(inode, name, offset, entries.find(name)?.file.inode);
}

function makeEntry({ entries }: UfsVnode, name: string, vnode: UfsVnode): DirectoryEntry<UfsVnode> {
  if (!entries.hasRoomFor(name)) entries.growTo(entries.bytes + CHUNK_BYTES);
  return entries.add(name, vnode);
}

/** Adds a name that was on the disk before boot. */
export function assumeEntry(directory: UfsVnode, name: string, vnode: UfsVnode): void {
  assumeOnDisk(directory, makeEntry(directory, name, vnode));
  directory.assumeSize(directory.entries.bytes);
  noteName(directory, name, vnode);
}

/** This is ufs_direnter. Without a vnode it adds a whiteout. If the directory cannot grow, it stays as it was. */
export function* addEntry(
  directory: UfsVnode,
  name: string,
  vnode: UfsVnode | undefined,
  caller: FileCaller,
): Blocking<0 | Errno> {
  const { entries } = directory;
  const grows = !entries.hasRoomFor(name);
  const wasWhiteout = entries.findWhiteout(name) !== undefined;
  const entry = makeEntry(directory, name, vnode ?? directory);
  if (!vnode) entries.whiteOut(entry);
  if (caller.assumed) assumeOnDisk(directory, entry);
  const error = yield* writeChunk(directory, entry.offset, caller);
  if (error) {
    if (wasWhiteout) entries.whiteOut(entry);
    else entries.remove(entry);
    if (grows) entries.shrink();
    return error;
  }
  // A name in a new chunk is not safe until the directory's new size is.
  yield* directory.update(caller, grows ? 'sync' : 'delayed');
  if (vnode) noteName(directory, name, vnode);
  return 0;
}

/** Makes a name refer to another file, like ufs_dirrewrite. */
export function* rewriteEntry(directory: UfsVnode, name: string, vnode: UfsVnode, caller: FileCaller): Blocking<void> {
  const entry = directory.entries.find(name) as DirectoryEntry<UfsVnode>;
  entry.file = vnode;
  if (caller.assumed) assumeOnDisk(directory, entry);
  yield* writeChunk(directory, entry.offset, caller);
  yield* directory.update(caller, 'delayed');
  if (name !== '..') noteName(directory, name, vnode);
}

/** This is ufs_dirremove. The name may be that of a whiteout. */
export function* removeEntry({ directory, name, leavesWhiteout }: Link<UfsVnode>, caller: FileCaller): Blocking<void> {
  const { entries } = directory;
  const entry = (entries.find(name) ?? entries.findWhiteout(name)) as DirectoryEntry<UfsVnode>;
  if (leavesWhiteout) entries.whiteOut(entry);
  else entries.remove(entry);
  directory.absentNames?.add(name);
  directory.mount.fs.names.remove(directory, name);
  if (caller.assumed) assumeOnDisk(directory, entry);
  yield* writeChunk(directory, entry.offset, caller);
  yield* directory.update(caller, 'delayed');
}
