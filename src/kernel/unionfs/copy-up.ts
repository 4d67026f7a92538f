// Giving a file of a lower layer its counterpart in the upper one: a shadow for a directory, and a copy for the rest.

import { KIB } from '../../base/units.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { UF_OPAQUE, UF_SETTABLE } from '../fs/flags.ts';
import {
  type AttributeChanges,
  type Attributes,
  copyAttributes,
  type FileCaller,
  type FileIo,
} from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import { mounterFor, type UnionVnode, whileHeld, whileLocked } from './union-vnode.ts';

const MAXBSIZE = 64 * KIB;
const PERMISSION_BITS = 0o777;

const transfer = (caller: FileCaller, offset: number, size: number): FileIo => ({
  caller,
  size,
  position: { offset },
  appends: false,
  waits: false,
});

/** This is union_copyfile. The blocks count against the quota and the free space that `caller` may use. */
function* copyData(vnode: UnionVnode, copy: Vnode, bytes: number, caller: FileCaller): Blocking<0 | Errno> {
  const { top: lower } = vnode;
  const { temp } = vnode.mount.fs.host.structures;
  const reader = mounterFor(vnode, caller);
  const writer = { ...reader, privileged: caller.privileged };
  let error = yield* awaited(lower.operations.access(lower, Access.Read, reader));
  if (error) return error;
  const buffer = yield* temp.allocate(MAXBSIZE);
  for (let offset = 0; offset < bytes && !error; ) {
    const read = yield* lower.operations.read(lower, transfer(reader, offset, Math.min(MAXBSIZE, bytes - offset)));
    if (read === 0) break;
    // After a short write the rest is read again, and its write gives the error.
    const written =
      typeof read === 'string' ? read : yield* copy.operations.write(copy, transfer(writer, offset, read));
    if (typeof written === 'string') error = written;
    else offset += written;
  }
  temp.free(buffer, MAXBSIZE);
  copy.operations.close?.(copy);
  return error;
}

/** Gives a new upper file the owners, data, times and flags of the lower one. Only the superuser's union keeps owners. */
function* fillCopy(vnode: UnionVnode, copy: Vnode, from: Attributes, caller: FileCaller): Blocking<0 | Errno> {
  const { uid, gid, size, accessedUs, modifiedUs, interpreter } = from;
  const mounter = mounterFor(vnode, caller);
  const set = (changes: AttributeChanges) => copy.operations.setattr(copy, changes, { ...mounter, privileged: true });
  const flags = from.flags & ~UF_OPAQUE & (mounter.privileged ? ~0 : UF_SETTABLE);
  return (
    (mounter.privileged && (yield* set({ uid, gid }))) ||
    (copy.kind === 'file' && size > 0 && (yield* copyData(vnode, copy, size, caller))) ||
    (interpreter && (yield* set({ interpreter }))) ||
    (yield* set({ accessedUs, modifiedUs })) ||
    (flags === 0 ? 0 : yield* set({ flags }))
  );
}

/** As `copyUp`, for a vnode that is held, and whose directory has its upper vnode and is locked. */
export function* copyUpLocked(vnode: UnionVnode, caller: FileCaller, mostBytes = Infinity): Blocking<Vnode | Errno> {
  if (vnode.upper || vnode.isRemoved) return vnode.upper ?? 'ENOENT';
  const { top: lower, parent, name, mount } = vnode;
  const mounter = mounterFor(vnode, caller);
  const creator = { ...mounter, privileged: true };
  lower.useAsFile();
  const found = yield* awaited(lower.operations.getattr(lower, mounter));
  if (typeof found === 'string') return found;
  const from = { ...copyAttributes(found), size: Math.min(found.size, mostBytes) };
  const { kind } = from;
  const symlink = kind === 'symlink' ? yield* awaited(lower.operations.readlink(lower, mounter)) : undefined;
  if (typeof symlink === 'string') return symlink;

  const link = { directory: parent.top, name };
  const { operations } = link.directory;
  const mode = mounter.privileged ? from.mode : from.mode & PERMISSION_BITS;
  const copy = yield* operations.create(link, { kind, mode, target: symlink?.target }, creator);
  if (typeof copy === 'string') return copy;
  const error = yield* fillCopy(vnode, copy, from, caller);
  if (error) yield* operations.remove(link, kind === 'directory', creator);
  else {
    Object.assign(copy.base, { device: lower.base.device, fifo: lower.base.fifo });
    vnode.setLayers({ upper: copy, lowers: kind === 'directory' ? vnode.lowers : [] });
    parent.lowerOnly?.delete(name);
  }
  mount.fs.release(copy);
  return error || copy;
}

/**
 * Returns a file's upper vnode, which it first makes if there is none, with at most `mostBytes` of the data. A copy that
 * fails leaves nothing behind. The caller's right to change the file must have been checked.
 */
export function* copyUp(vnode: UnionVnode, caller: FileCaller, mostBytes?: number): Blocking<Vnode | Errno> {
  if (vnode.mount.isReadOnly && !caller.assumed) return 'EROFS';
  if (vnode.upper) return vnode.upper;
  const shadow = yield* copyUp(vnode.parent, caller);
  if (typeof shadow === 'string') return shadow;
  return yield* whileHeld(vnode, whileLocked([vnode.parent], copyUpLocked(vnode, caller, mostBytes)));
}
