// The procedures of the protocol, done through the vnode operations of the server's own file system. Each one that
// changes anything returns only when the change is on the disk.

import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { FileCaller, Link } from '../../fs/operations.ts';
import { awaited } from '../../fs/outcome.ts';
import { Access, type Vnode } from '../../fs/vnode.ts';
import type { UfsVnode } from '../../ufs/ufs-vnode.ts';
import type { NfsHandle, NfsProcedure, Procedures, StampedRange } from '../protocol.ts';
import type { ServedFile, ServedFiles } from './files.ts';

type Arguments<Name extends NfsProcedure> = Procedures[Name][0];
type Reply<Name extends NfsProcedure> = Procedures[Name][1] | Errno;
type Name = Arguments<'remove'>;

/** What a procedure works with. Every handle in its arguments is good, and its vnode is held. */
export interface ServerCall {
  readonly files: ServedFiles;
  readonly caller: FileCaller;
  fileOf(handle: NfsHandle): ServedFile;
}

const isDot = (name: string): boolean => name === '.' || name === '..';
const linkOf = (call: ServerCall, { directory, name }: Name): Link<Vnode> => ({
  directory: call.fileOf(directory).vnode,
  name,
});
const nothing = (error: 0 | Errno): Record<string, never> | Errno => error || {};

/**
 * The server does not know that a file is open, and an open file keeps its rights whatever its mode becomes. So the
 * owner may always read and write. To run a program, a client must read it, so that right is enough too.
 */
function* checkData({ vnode }: ServedFile, rights: number, caller: FileCaller): Blocking<0 | Errno> {
  if (vnode.kind === 'directory' && rights === Access.Write) return 'EISDIR';
  const error = yield* awaited(vnode.operations.access(vnode, rights, caller));
  if (error !== 'EACCES') return error;
  return vnode.isOwnedBy(caller) || (rights === Access.Read && vnode.allows(caller, Access.Execute)) ? 0 : error;
}

function* getattr({ fileOf, caller }: ServerCall, args: Arguments<'getattr'>): Blocking<Reply<'getattr'>> {
  const file = fileOf(args.file);
  const found = yield* awaited(file.vnode.operations.getattr(file.vnode, caller));
  return typeof found === 'string' ? found : { attributes: file.attributes };
}

/** Finds a name as namei does, which is also how a file from before boot comes to be known. */
function* find(call: ServerCall, args: Arguments<'lookup'>): Blocking<ServedFile | Errno> {
  const { name, use = 'file' } = args;
  const { vnode } = call.fileOf(args.directory);
  if (!vnode.useAsDirectory()) return 'ENOTDIR';
  const component = { text: name, isDot: isDot(name), hint: undefined };
  const found = yield* awaited(vnode.operations.lookup(vnode, component, use, call.caller));
  return typeof found === 'object' ? call.files.add(found as UfsVnode) : (found ?? 'ENOENT');
}

/** Searches a directory for a name that is about to be added or removed. The change itself says if it is there. */
function* prepare(call: ServerCall, name: Name, use: 'create' | 'remove'): Blocking<0 | Errno> {
  if (isDot(name.name)) return use === 'create' ? 'EEXIST' : 'EINVAL';
  const found = yield* find(call, { ...name, use });
  return typeof found === 'string' && found !== 'ENOENT' ? found : 0;
}

function* create(call: ServerCall, args: Arguments<'create'>): Blocking<Reply<'create'>> {
  const { vnode } = call.fileOf(args.directory);
  const refusal = yield* prepare(call, args, 'create');
  const made = refusal || (yield* vnode.operations.create(linkOf(call, args), args.made, call.caller));
  if (typeof made === 'string') return made;
  const file = call.files.add(made as UfsVnode);
  if (!call.caller.assumed && args.made.kind === 'symlink') yield* vnode.mount.fs.host.buffers.flush(file.vnode.inode);
  vnode.mount.fs.release(made);
  return { file: file.handle, attributes: file.attributes };
}

function* remove(call: ServerCall, args: Name, isRmdir: boolean): Blocking<Reply<'remove'>> {
  const link = linkOf(call, args);
  const refusal = yield* prepare(call, args, 'remove');
  return nothing(refusal || (yield* link.directory.operations.remove(link, isRmdir, call.caller)));
}

/** The number of ranges from `first` on that follow each other with no gap, and their bytes. */
function runAt(data: readonly StampedRange[], first: number): [count: number, bytes: number] {
  let [count, bytes] = [0, 0];
  for (; data[first + count]?.offset === data[first].offset + bytes; count++) bytes += data[first + count].bytes;
  return [count, bytes];
}

/** A reply cannot tell of a short write, so one that runs out of space part of the way through is an error. */
function* write({ fileOf, caller }: ServerCall, args: Arguments<'write'>): Blocking<Reply<'write'>> {
  const { data, appends = false } = args;
  const file = fileOf(args.file);
  const { vnode } = file;
  const refusal = yield* checkData(file, Access.Write, caller);
  if (refusal) return refusal;
  vnode.useAsFile();
  for (let first = 0; first < data.length; ) {
    const [count, size] = runAt(data, first);
    const position = { offset: data[first].offset };
    const written = yield* vnode.operations.write(vnode, { caller, size, position, appends, waits: true });
    if (typeof written === 'string') return written;
    file.noteModified(caller);
    let offset = position.offset - written;
    for (const { bytes, stamp } of data.slice(first, first + count)) {
      file.contents.write({ offset, bytes: Math.min(bytes, position.offset - offset), stamp });
      offset += bytes;
    }
    if (written < size) return 'ENOSPC';
    first += count;
  }
  return { attributes: file.attributes };
}

export const PROCEDURES: {
  [Name in Exclude<NfsProcedure, 'vacated'>]: (call: ServerCall, args: Arguments<Name>) => Blocking<Reply<Name>>;
} = {
  getattr,
  getlease: getattr,
  write,
  create,
  mkdir: create,
  symlink: create,
  remove: (call, args) => remove(call, args, false),
  rmdir: (call, args) => remove(call, args, true),

  *lookup(call, args) {
    const file = yield* find(call, args);
    return typeof file === 'string' ? file : { file: file.handle, attributes: file.attributes };
  },

  *setattr({ fileOf, caller }, { file: handle, changes }) {
    const file = fileOf(handle);
    const { vnode } = file;
    const { size } = changes;
    const refusal = size === undefined ? 0 : yield* checkData(file, Access.Write, caller);
    const error = refusal || (yield* vnode.operations.setattr(vnode, changes, caller));
    if (error) return error;
    if (size === undefined) yield* vnode.update(caller, 'sync');
    else {
      file.contents.erase(size);
      file.noteModified(caller);
    }
    return { attributes: file.attributes };
  },

  *readlink({ fileOf, caller }, { file }) {
    const { vnode } = fileOf(file);
    const link = vnode.kind === 'symlink' ? yield* awaited(vnode.operations.readlink(vnode, caller)) : 'EINVAL';
    return typeof link === 'string' ? link : { target: link.target };
  },

  *read({ fileOf, caller }, { file: handle, offset, bytes: size }) {
    const file = fileOf(handle);
    const { vnode } = file;
    const io = { caller, size, position: { offset }, appends: false, waits: false };
    const bytes = (yield* checkData(file, Access.Read, caller)) || (yield* vnode.operations.read(vnode, io));
    if (typeof bytes === 'string') return bytes;
    return { attributes: file.attributes, bytes, data: file.contents.read(offset, offset + bytes) };
  },

  *readdir({ fileOf, caller }, { file: handle, offset, bytes }) {
    const file = fileOf(handle);
    const { vnode } = file;
    const refusal = vnode.useAsDirectory() ? yield* checkData(file, Access.Read, caller) : 'ENOTDIR';
    const listing = refusal || (yield* awaited(vnode.operations.readdir(vnode, offset, bytes, caller)));
    return typeof listing === 'string' ? listing : { attributes: file.attributes, listing };
  },

  *statfs({ fileOf, caller }, { file }) {
    const { vnode } = fileOf(file);
    const status = yield* awaited(vnode.operations.statfs(vnode, caller));
    return typeof status === 'string' ? status : { status };
  },

  *access({ fileOf, caller }, { file, rights }) {
    const { vnode } = fileOf(file);
    return nothing(yield* awaited(vnode.operations.access(vnode, rights, caller)));
  },

  *rename(call, args) {
    const [from, to] = [linkOf(call, args.from), linkOf(call, args.to)];
    if (from.directory.mount !== to.directory.mount) return 'EXDEV';
    const refusal = (yield* prepare(call, args.from, 'remove')) || (yield* prepare(call, args.to, 'create'));
    return nothing(refusal || (yield* from.directory.operations.rename(from, to, true, call.caller)));
  },

  *link(call, args) {
    const { vnode } = call.fileOf(args.file);
    const to = linkOf(call, args.to);
    if (vnode.mount !== to.directory.mount) return 'EXDEV';
    const refusal = yield* prepare(call, args.to, 'create');
    return nothing(refusal || (yield* vnode.operations.link(to, vnode, call.caller)));
  },
};
