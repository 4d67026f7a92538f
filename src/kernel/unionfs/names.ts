// The operations that change the names of a union. They change only the upper layer, and check everything that can
// refuse a call before they copy a file up for it.

import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { APPEND, IMMUTABLE, UF_OPAQUE } from '../fs/flags.ts';
import { type Attributes, copyAttributes, type FileCaller, type Link, type NewFile } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { isOwner } from '../fs/vaccess.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import { copyUp, copyUpLocked } from './copy-up.ts';
import { findChild, findLayers, mergedNames } from './lookup.ts';
import { mounterFor, topOf, type UnionVnode, whileHeld, whileLocked } from './union-vnode.ts';

type Name = Link<UnionVnode>;

const STICKY = 0o1000;

const inUpper = ({ directory, name }: Name, leavesWhiteout = false): Link<Vnode> => ({
  directory: directory.top,
  name,
  leavesWhiteout,
});

/** Finds what a name is now that its directory is locked. The call has paid for its lookup, so this one is free. */
const fileAt = (name: Name, { process }: FileCaller): Blocking<UnionVnode | undefined | Errno> =>
  findChild(name, 'create', { process, privileged: true, assumed: true });

/** Runs a change with its directories shadowed and locked. */
function* change<Value>(names: readonly Name[], caller: FileCaller, run: Blocking<Value>): Blocking<Value | Errno> {
  const directories = names.map(({ directory }) => directory);
  for (const directory of directories) {
    const shadow = yield* copyUp(directory, caller);
    if (typeof shadow === 'string') return shadow;
  }
  return yield* whileLocked(directories, run);
}

export function* attributesOf({ top }: UnionVnode, caller: FileCaller): Blocking<Attributes | Errno> {
  const found = yield* awaited(top.operations.getattr(top, caller));
  return typeof found === 'string' ? found : copyAttributes(found);
}

const checkWrite = ({ directory: { top, isRemoved } }: Name, caller: FileCaller): Blocking<0 | Errno> =>
  awaited(isRemoved ? 'ENOENT' : top.operations.access(top, Access.Write, caller));

function* checkAddName(name: Name, caller: FileCaller): Blocking<0 | Errno> {
  const found = yield* fileAt(name, caller);
  return typeof found === 'object' ? 'EEXIST' : (found ?? (yield* checkWrite(name, caller)));
}

function* checkRemoveName(name: Name, vnode: UnionVnode, caller: FileCaller): Blocking<0 | Errno> {
  const directory = (yield* checkWrite(name, caller)) || (yield* attributesOf(name.directory, caller));
  if (typeof directory === 'string') return directory;
  const file = yield* attributesOf(vnode, caller);
  if (typeof file === 'string') return file;
  if (file.flags & (IMMUTABLE | APPEND) || directory.flags & APPEND) return 'EPERM';
  if (directory.mode & STICKY && !isOwner(directory, caller) && !isOwner(file, caller)) return 'EPERM';
  return vnode.mountedHere ? 'EBUSY' : 0;
}

function* checkEmpty(vnode: UnionVnode, caller: FileCaller): Blocking<0 | Errno> {
  const names = vnode.kind === 'directory' && vnode.lowers.length > 0 ? yield* mergedNames(vnode, caller) : [];
  if (typeof names === 'string') return names;
  return names.some(({ name }) => name !== '.' && name !== '..') ? 'ENOTEMPTY' : 0;
}

/** Whether a lower layer has the name, which would show if the upper layer's went. */
function* isInLower(name: Name, caller: FileCaller): Blocking<boolean> {
  const layers = yield* findLayers(name, 'file', caller, name.directory.lowers);
  return typeof layers === 'string' || topOf(layers) !== undefined;
}

function noteRemoved({ directory, name }: Name, vnode: UnionVnode): void {
  vnode.isRemoved = vnode.kind === 'directory' || !vnode.upper;
  directory.lowerOnly?.delete(name);
}

function* createLocked(name: Name, file: NewFile, caller: FileCaller): Blocking<UnionVnode | Errno> {
  const { directory } = name;
  const upper =
    (yield* checkAddName(name, caller)) || (yield* directory.top.operations.create(inUpper(name), file, caller));
  if (typeof upper === 'string') return upper;
  const vnode = directory.childFor(name.name, { upper, lowers: [] });
  directory.mount.fs.hold(vnode);
  directory.mount.fs.release(upper);
  return vnode;
}

export const create = (name: Name, file: NewFile, caller: FileCaller): Blocking<UnionVnode | Errno> =>
  change([name], caller, createLocked(name, file, caller));

function* linkLocked(name: Name, vnode: UnionVnode, caller: FileCaller): Blocking<0 | Errno> {
  const upper = (yield* checkAddName(name, caller)) || (yield* copyUpLocked(vnode, caller));
  return typeof upper === 'string' ? upper : yield* upper.operations.link(inUpper(name), upper, caller);
}

export const link = (name: Name, vnode: UnionVnode, caller: FileCaller): Blocking<0 | Errno> =>
  whileHeld(
    vnode,
    change(
      vnode.upper ? [name] : [name, { directory: vnode.parent, name: vnode.name }],
      caller,
      linkLocked(name, vnode, caller),
    ),
  );

function* removeFile(name: Name, vnode: UnionVnode, isRmdir: boolean, caller: FileCaller): Blocking<0 | Errno> {
  const { operations } = name.directory.top;
  if (isRmdir ? !vnode.useAsDirectory() : vnode.kind === 'directory') return isRmdir ? 'ENOTDIR' : 'EPERM';
  let error = (yield* checkRemoveName(name, vnode, caller)) || (yield* checkEmpty(vnode, caller));
  if (error) return error;
  if (vnode.upper) error = yield* operations.remove(inUpper(name, yield* isInLower(name, caller)), isRmdir, caller);
  else error = operations.addWhiteout ? yield* operations.addWhiteout(inUpper(name), caller) : 'EOPNOTSUPP';
  if (!error) noteRemoved(name, vnode);
  return error;
}

function* removeLocked(name: Name, isRmdir: boolean, caller: FileCaller): Blocking<0 | Errno> {
  const vnode = (yield* fileAt(name, caller)) ?? 'ENOENT';
  return typeof vnode === 'string' ? vnode : yield* whileHeld(vnode, removeFile(name, vnode, isRmdir, caller));
}

export const remove = (name: Name, isRmdir: boolean, caller: FileCaller): Blocking<0 | Errno> =>
  change([name], caller, removeLocked(name, isRmdir, caller));

function* checkRename(
  from: Name,
  to: Name,
  vnode: UnionVnode,
  replaced: UnionVnode | undefined,
  caller: FileCaller,
): Blocking<0 | Errno> {
  for (let each = to.directory; each !== each.parent; each = each.parent) if (each === vnode) return 'EINVAL';
  const isDirectory = vnode.kind === 'directory';
  const error =
    (yield* checkRemoveName(from, vnode, caller)) ||
    (replaced ? yield* checkRemoveName(to, replaced, caller) : yield* checkWrite(to, caller));
  if (error) return error;
  if (replaced && isDirectory !== (replaced.kind === 'directory')) return isDirectory ? 'ENOTDIR' : 'EISDIR';
  // The lower part of a directory cannot move with it. For EXDEV, mv copies the tree instead.
  if (isDirectory && vnode.lowers.length > 0) return 'EXDEV';
  return replaced ? yield* checkEmpty(replaced, caller) : 0;
}

function* makeOpaque(vnode: UnionVnode, caller: FileCaller): Blocking<0 | Errno> {
  const { top } = vnode;
  const found = yield* attributesOf(vnode, caller);
  if (typeof found === 'string') return found;
  const creator = { ...mounterFor(vnode, caller), privileged: true };
  return yield* top.operations.setattr(top, { flags: found.flags | UF_OPAQUE }, creator);
}

function* renameFile(
  from: Name,
  to: Name,
  vnode: UnionVnode,
  replaced: UnionVnode | undefined,
  caller: FileCaller,
): Blocking<0 | Errno> {
  const upper = (yield* checkRename(from, to, vnode, replaced, caller)) || (yield* copyUpLocked(vnode, caller));
  if (typeof upper === 'string') return upper;
  const error =
    (vnode.kind === 'directory' && (yield* isInLower(to, caller)) && (yield* makeOpaque(vnode, caller))) ||
    (yield* upper.operations.rename(inUpper(from, yield* isInLower(from, caller)), inUpper(to), true, caller));
  if (error) return error;
  if (replaced) noteRemoved(to, replaced);
  [vnode.parent, vnode.name] = [to.directory, to.name];
  return 0;
}

function* renameLocked(from: Name, to: Name, mayReplace: boolean, caller: FileCaller): Blocking<0 | Errno> {
  const vnode = (yield* fileAt(from, caller)) ?? 'ENOENT';
  if (typeof vnode === 'string') return vnode;
  const replaced = yield* fileAt(to, caller);
  if (typeof replaced === 'string') return replaced;
  if (replaced && !mayReplace) return 'EEXIST';
  if (vnode.top === replaced?.top) return 0;
  return yield* whileHeld(vnode, whileHeld(replaced ?? vnode, renameFile(from, to, vnode, replaced, caller)));
}

export const rename = (from: Name, to: Name, mayReplace: boolean, caller: FileCaller): Blocking<0 | Errno> =>
  change([from, to], caller, renameLocked(from, to, mayReplace, caller));

function* removeWhiteoutLocked(name: Name, caller: FileCaller): Blocking<0 | Errno> {
  const { operations } = name.directory.top;
  return operations.removeWhiteout ? yield* operations.removeWhiteout(inUpper(name), caller) : 'EEXIST';
}

export const removeWhiteout = (name: Name, caller: FileCaller): Blocking<0 | Errno> =>
  change([name], caller, removeWhiteoutLocked(name, caller));
