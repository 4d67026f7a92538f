// The operations that change names. Each has its directories locked, and is done at the server before it returns.

import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { FileCaller, Link, NameUse, NewFile } from '../../fs/operations.ts';
import type { Procedures } from '../protocol.ts';
import { type Requester, requesterOf } from './connection.ts';
import { withNodeLocked } from './consistency.ts';
import { askFor } from './lookup.ts';
import type { NfsNode } from './node.ts';
import { awaitRemovals, keepUnderSillyName, noteNotEmpty, sillyNameOf } from './silly-names.ts';

type Name = Link<NfsNode>;

const onWire = ({ directory, name }: Name): Procedures['remove'][0] => ({ directory: directory.handle, name });
const errorOf = (reply: object | Errno): 0 | Errno => (typeof reply === 'string' ? reply : 0);

/** A request that failed may have been done all the same, so this follows every one. */
function noteChanged({ directory, name }: Name): void {
  directory.mount.fs.names.remove(directory, name);
  directory.namesToChange.delete(name);
  directory.noteChanged();
}

/** Returns what the lookup before this change found, unless another change has come between. */
function* fileAt({ directory, name }: Name, use: NameUse, requester: Requester): Blocking<NfsNode | undefined | Errno> {
  const { namesToChange } = directory;
  return namesToChange.has(name) ? namesToChange.get(name) : yield* askFor(directory, name, use, requester);
}

const needsSillyName = (node: NfsNode): boolean => node.users > 0 && node.kind === 'file' && node.attributes.links <= 1;

/** Notes that a file has lost a name. If that was the last, its delayed writes are never made. */
function dropName(node: NfsNode): void {
  const links = node.kind === 'directory' ? 0 : node.attributes.links - 1;
  node.attributes = { ...node.attributes, links };
  node.noteChanged();
  if (links <= 0) node.mount.forget(node, 'removed');
}

function* createLocked(name: Name, made: NewFile, requester: Requester): Blocking<NfsNode | Errno> {
  const { directory } = name;
  const { connection, mount } = directory;
  if (directory.fate === 'removed') return 'ENOENT';
  const procedure = made.kind === 'directory' ? 'mkdir' : made.kind === 'symlink' ? 'symlink' : 'create';
  const sending = connection.beginRequest(requester);
  const reply = yield* connection.call(procedure, { ...onWire(name), made }, requester, 'write');
  noteChanged(name);
  if (typeof reply === 'string') return reply;
  const node = mount.nodeFor(reply, sending);
  mount.fs.hold(node);
  node.foundAs(directory, name.name);
  node.changedAtLookupUs = reply.attributes.changedUs;
  node.reader = node.writer = requester.credentials;
  node.isJustCreated = !requester.assumed;
  if (!requester.assumed) mount.fs.names.enter(directory, name.name, node);
  return node;
}

export const create = (name: Name, made: NewFile, caller: FileCaller): Blocking<NfsNode | Errno> =>
  withNodeLocked(name.directory, createLocked(name, made, requesterOf(caller)));

function* linkLocked(name: Name, node: NfsNode, requester: Requester): Blocking<0 | Errno> {
  if (name.directory.fate === 'removed') return 'ENOENT';
  const error = errorOf(yield* node.connection.call('link', { file: node.handle, to: onWire(name) }, requester));
  noteChanged(name);
  node.noteChanged();
  if (!error) node.attributes = { ...node.attributes, links: node.attributes.links + 1 };
  return error;
}

export const link = (name: Name, node: NfsNode, caller: FileCaller): Blocking<0 | Errno> =>
  withNodeLocked(name.directory, linkLocked(name, node, requesterOf(caller)));

function* renameAtServer(from: Name, to: Name, requester: Requester): Blocking<0 | Errno> {
  const reply = yield* from.directory.connection.call('rename', { from: onWire(from), to: onWire(to) }, requester);
  noteChanged(from);
  noteChanged(to);
  return errorOf(reply);
}

function* removeLocked(name: Name, isRmdir: boolean, requester: Requester): Blocking<0 | Errno> {
  const { directory } = name;
  const node = (isRmdir && (yield* awaitRemovals(directory))) || (yield* fileAt(name, 'remove', requester));
  if (typeof node !== 'object') return node ?? 'ENOENT';
  if (node.mountedHere) return 'EBUSY';
  if (!isRmdir && needsSillyName(node)) {
    if (node.sillyName) return 'EBUSY';
    return yield* whileHeld(node, moveToSillyName(name, node, requester));
  }
  const error = errorOf(yield* directory.call(isRmdir ? 'rmdir' : 'remove', onWire(name), requester));
  noteChanged(name);
  if (!error) dropName(node);
  else if (error === 'ENOTEMPTY') noteNotEmpty(node, name.name);
  return error;
}

/** The file's users may all go while the request is under way. The hold makes its last release come after that. */
function* whileHeld<Value>(node: NfsNode, change: Blocking<Value>): Blocking<Value> {
  node.mount.fs.hold(node);
  const value = yield* change;
  node.mount.fs.release(node);
  return value;
}

function* moveToSillyName(name: Name, node: NfsNode, requester: Requester): Blocking<0 | Errno> {
  const { directory } = name;
  const silly = { directory, name: sillyNameOf(node) };
  const error = yield* renameAtServer(name, silly, requester);
  // The rename may have been done twice across a crash.
  const isMoved =
    !error || (error === 'ENOENT' && (yield* askFor(directory, silly.name, 'create', requester)) === node);
  if (isMoved) keepUnderSillyName(node, directory, requester);
  return isMoved ? 0 : error;
}

export const remove = (name: Name, isRmdir: boolean, caller: FileCaller): Blocking<0 | Errno> =>
  withNodeLocked(name.directory, removeLocked(name, isRmdir, requesterOf(caller)));

/** A file in use that is about to be replaced gets a second name first, so that its own is never absent. */
function* replaceInUse(from: Name, to: Name, replaced: NfsNode, requester: Requester): Blocking<0 | Errno> {
  const silly = { directory: to.directory, name: sillyNameOf(replaced) };
  const refusal = yield* linkLocked(silly, replaced, requester);
  // No other file can have that name, so EEXIST means that the link was made twice across a crash.
  if (refusal === 'EEXIST') replaced.attributes = { ...replaced.attributes, links: replaced.attributes.links + 1 };
  else if (refusal) return refusal;
  const error = yield* renameAtServer(from, to, requester);
  if (error) yield* to.directory.call('remove', onWire(silly), requester);
  else keepUnderSillyName(replaced, to.directory, requester);
  dropName(replaced);
  return error;
}

function* renameLocked(from: Name, to: Name, mayReplace: boolean, requester: Requester): Blocking<0 | Errno> {
  const node = yield* fileAt(from, 'remove', requester);
  if (typeof node !== 'object') return node ?? 'ENOENT';
  if (to.directory.fate === 'removed') return 'ENOENT';
  const replaced = yield* fileAt(to, 'create', requester);
  if (typeof replaced === 'string') return replaced;
  if (replaced && !mayReplace) return 'EEXIST';
  if (replaced === node) return 0;
  if (replaced?.kind === 'directory' && (yield* awaitRemovals(replaced))) return 'EINTR';
  const isInUse = replaced !== undefined && needsSillyName(replaced);
  const error = yield* isInUse
    ? whileHeld(replaced, replaceInUse(from, to, replaced, requester))
    : renameAtServer(from, to, requester);
  if (error === 'ENOTEMPTY' && replaced) noteNotEmpty(replaced, to.name);
  if (error) return error;
  if (replaced && !isInUse) dropName(replaced);
  node.noteChanged();
  node.foundAs(to.directory, to.name);
  node.mount.fs.names.remove(node, '..');
  return 0;
}

/** Two directories are locked in the order of their handles, so that two renames cannot wait for each other. */
export function rename(from: Name, to: Name, mayReplace: boolean, caller: FileCaller): Blocking<0 | Errno> {
  const [first, second] = [from.directory, to.directory].sort((a, b) => a.handle.generation - b.handle.generation);
  const change = renameLocked(from, to, mayReplace, requesterOf(caller));
  return withNodeLocked(first, first === second ? change : withNodeLocked(second, change));
}
