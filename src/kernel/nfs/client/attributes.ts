// A remote file's attributes and rights, and what opening and closing it do.

import { isGroupMember } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import { O_RDONLY, O_WRONLY, type OpenFile } from '../../descriptor/file.ts';
import { IMMUTABLE } from '../../fs/flags.ts';
import type { AttributeChanges, Attributes, FileCaller } from '../../fs/operations.ts';
import { awaited } from '../../fs/outcome.ts';
import { Access } from '../../fs/vnode.ts';
import type { RpcResult } from '../rpc/rpc-client.ts';
import { type Requester, requesterOf } from './connection.ts';
import { emptyCache, flush, validateAtOpen, withNodeLocked } from './consistency.ts';
import { blockOf, checkSize } from './contents.ts';
import type { NfsNode } from './node.ts';

/** Judges by the attributes at hand, as the server would if it took the caller's ids as they are. */
export function allows({ attributes, kind }: NfsNode, { process, privileged }: FileCaller, rights: number): boolean {
  const { mode, uid, gid } = attributes;
  if (privileged) return !(rights & Access.Execute) || kind === 'directory' || (mode & 0o111) !== 0;
  const { credentials } = process;
  const shift = credentials.uid.effective === uid ? 6 : isGroupMember(credentials, gid) ? 3 : 0;
  return ((mode >> shift) & rights) === rights;
}

/** With leases the server decides. What it has granted is kept for as long as the file's rights stay the same. */
function* askAccess(node: NfsNode, rights: number, requester: Requester): Blocking<0 | Errno> {
  const { mode, uid, gid, flags } = node.attributes;
  const { credentials } = requester;
  const key = [mode, uid, gid, flags, credentials.uid.effective, credentials.gid.effective, credentials.groups].join();
  const granted = node.granted?.key === key ? node.granted.rights : 0;
  if ((granted & rights) === rights) return 0;
  const reply = yield* node.call('access', { file: node.handle, rights }, requester);
  if (typeof reply === 'string') return reply;
  node.granted = { key, rights: granted | rights };
  return 0;
}

export function* access(node: NfsNode, rights: number, caller: FileCaller): Blocking<0 | Errno> {
  if (caller.assumed) return allows(node, caller, rights) ? 0 : 'EACCES';
  const requester = requesterOf(caller);
  const mayRun = rights & Access.Execute && node.kind === 'file';
  // A program is run without being opened, so a script's cached first line, or the pages of its last run, are checked here.
  const error = yield* mayRun && (node.pages || node.attributes.interpreter)
    ? withNodeLocked(node, validateAtOpen(node, 'read', requester))
    : node.refresh(requester);
  if (error) return error;
  if (rights & Access.Write && node.refusesWrites) return 'EROFS';
  let refusal: 0 | Errno = allows(node, caller, rights) ? 0 : 'EACCES';
  if (node.connection.usesLeases && !node.fate) refusal = yield* askAccess(node, rights, requester);
  else if (rights & Access.Write && node.attributes.flags & IMMUTABLE) refusal = 'EPERM';
  if (!refusal && mayRun) node.reader = requester.credentials;
  return refusal;
}

export function* getattr(node: NfsNode, caller: FileCaller): Blocking<Attributes | Errno> {
  return (yield* node.refresh(requesterOf(caller))) || node.attributes;
}

/**
 * The delayed writes of a file that is emptied need never be made. But they are kept until the server has emptied it, as
 * another client may ask for them first. One that is sent meanwhile may arrive last, so the request is then made again.
 */
function* empty(node: NfsNode, send: () => Blocking<RpcResult<'setattr'>>): Blocking<RpcResult<'setattr'>> {
  const { blocks } = node;
  for (;;) {
    if (yield* blocks.awaitWrites()) return 'EINTR';
    const { writesStarted } = blocks;
    const reply = yield* send();
    if (typeof reply === 'string' || blocks.writesStarted === writesStarted) return reply;
  }
}

/** Delayed writes go first, or they would undo a new size or time. */
function* setattrLocked(node: NfsNode, changes: AttributeChanges, requester: Requester): Blocking<0 | Errno> {
  const { blocks, connection, handle } = node;
  const { size } = changes;
  if (node.fate === 'removed') return 'ENOENT';
  if (size !== undefined && checkSize(node, size)) return 'EFBIG';
  if (size !== 0 && (size !== undefined || changes.modifiedUs !== undefined) && (yield* flush(node))) return 'EINTR';
  const truncated = size === undefined ? undefined : connection.observer.truncating(handle, size);
  const send = () => node.call('setattr', { file: handle, changes }, requester, size === undefined ? 'read' : 'write');
  const reply = yield* size === 0 ? empty(node, send) : send();
  truncated?.();
  if (typeof reply === 'string') {
    node.expireAttributes();
    return reply;
  }
  node.attributesWereSet(reply.attributes, size);
  if (size === undefined) return 0;
  node.mount.noteNewData(node, false);
  blocks.discard(blockOf(size));
  if (node.vmObject) connection.host.vm.truncate(node.vmObject, size);
  return 0;
}

export const setattr = (node: NfsNode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> =>
  withNodeLocked(node, setattrLocked(node, changes, requesterOf(caller)));

/** The reply that created a file is as good as any check. Special files have nothing at the server to check. */
export function* open(node: NfsNode, { flags }: OpenFile, caller: FileCaller): Blocking<undefined | Errno> {
  const requester = requesterOf(caller);
  const { isJustCreated, kind } = node;
  const writes = kind === 'file' && !(flags & O_RDONLY);
  node.isJustCreated = false;
  if (writes) node.writer = requester.credentials;
  if (!(flags & O_WRONLY)) node.reader = requester.credentials;
  if (caller.assumed || (isJustCreated && kind === 'file') || (kind !== 'file' && kind !== 'directory'))
    return undefined;
  const check = validateAtOpen(node, writes ? 'write' : 'read', requester);
  return (yield* kind === 'file' ? withNodeLocked(node, check) : check) || undefined;
}

function* flushAtClose(node: NfsNode): Blocking<0 | Errno> {
  if (yield* flush(node)) return 'EINTR';
  if (!node.blocks.hasUnwritten && !node.locked) emptyCache(node);
  node.expireAttributes();
  return node.blocks.takeError();
}

/** Without leases, close sends all of a file's writes and waits. With them it only reports one that has failed. */
export function drain(node: NfsNode): Blocking<0 | Errno> | undefined {
  const { blocks, connection } = node;
  if (!connection.usesLeases && (node.isModified || blocks.hasUnwritten || node.pages?.hasDirty))
    return flushAtClose(node);
  return blocks.hasError ? awaited(blocks.takeError()) : undefined;
}
