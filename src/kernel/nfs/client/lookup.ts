// Finding a name in a remote directory, and listing one. As in 4.4BSD, a name that is absent is never cached.

import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { Listing } from '../../fs/listing.ts';
import type { Component, FileCaller, NameUse } from '../../fs/operations.ts';
import { Access } from '../../fs/vnode.ts';
import { allows } from './attributes.ts';
import { BLOCK_BYTES, type NfsBlock } from './blocks.ts';
import { type Requester, requesterOf } from './connection.ts';
import { awaitNodeUnlocked, emptyCache, validate } from './consistency.ts';
import type { NfsNode } from './node.ts';
import { awaitRemovals } from './silly-names.ts';

type Found = NfsNode | undefined;

/** With leases, a cached name is as good as its directory's lease. Without, it is good while its file is unchanged. */
function* findCached(directory: NfsNode, name: Component, use: NameUse, caller: FileCaller): Blocking<Found | Errno> {
  const { names } = directory.mount.fs;
  const { usesLeases } = directory.connection;
  const requester = requesterOf(caller);
  if (usesLeases && directory.cachedNames?.get(name.text)?.isValid) {
    const mayCache = yield* validate(directory, 'read', requester);
    if (mayCache !== true) return mayCache || undefined;
  }
  // If the attributes at hand refuse, they may be old, so the server decides.
  if (!allows(directory, caller, Access.Execute)) return undefined;
  const node = names.lookUp(directory, name, use)?.vnode as Found;
  if (!node || usesLeases) return node;
  const error = yield* node.refresh(requester);
  if (!error && !node.fate && node.attributes.changedUs === node.changedAtLookupUs) return node;
  names.hits--;
  names.purge(node);
  return error && error !== 'ESTALE' ? error : undefined;
}

/** Asks the server for a name. The reply is not cached if this client has changed the directory meanwhile. */
export function* askFor(directory: NfsNode, name: string, use: NameUse, requester: Requester): Blocking<Found | Errno> {
  const { connection, mount } = directory;
  // Otherwise the new name would be thrown out with those that are out of date.
  if (connection.usesLeases && !directory.isCacheCurrent) emptyCache(directory);
  const sending = connection.beginRequest(requester);
  const args = { directory: directory.handle, name, use };
  const reply = yield* connection.call('lookup', args, requester, use === 'remove' ? undefined : 'read');
  if (reply === 'ESTALE') mount.forget(directory, 'stale');
  if (typeof reply === 'string') return reply === 'ENOENT' ? undefined : reply;
  const node = mount.nodeFor(reply, sending);
  if (directory.locked || directory.changedAt > sending.sequence) return node;
  if (name !== '..') node.foundAs(directory, name);
  node.changedAtLookupUs = reply.attributes.changedUs;
  if (!requester.assumed && use !== 'remove') mount.fs.names.enter(directory, name, node);
  return node;
}

export function* lookup(
  directory: NfsNode,
  name: Component,
  use: NameUse,
  caller: FileCaller,
): Blocking<Found | Errno> {
  const { fs, root } = directory.mount;
  const { clock, profile } = fs.host.machine;
  const requester = requesterOf(caller);
  directory.connection.failedRepeats.delete(name.text);
  if (directory.locked && (yield* awaitNodeUnlocked(directory))) return 'EINTR';
  if (name.text === '.' || (name.isDot && directory === root))
    return allows(directory, caller, Access.Execute) ? directory : 'EACCES';
  if (directory.fate) return directory.fate === 'stale' ? 'ESTALE' : undefined;
  if (!caller.assumed) {
    clock.spend(profile.prices.lookupNs);
    fs.names.names++;
  }
  const cached = caller.assumed ? undefined : yield* findCached(directory, name, use, caller);
  const found = cached ?? (yield* askFor(directory, name.text, name.isPresumedAbsent ? 'create' : use, requester));
  if (typeof found === 'string') return found;
  if (use === 'create' || use === 'remove') directory.namesToChange.set(name.text, found);
  if (found && !caller.assumed) fs.touch(found);
  return found;
}

/** A part of a directory is cached under its offset, apart from the blocks that a read of the directory would cache. */
export function* readdir(
  directory: NfsNode,
  offset: number,
  size: number,
  caller: FileCaller,
): Blocking<Listing | Errno> {
  const { blocks, handle } = directory;
  const requester = { credentials: caller.process.credentials };
  const bytes = Math.min(size, BLOCK_BYTES);
  function* fetch(): Blocking<NfsBlock | Errno> {
    const reply = yield* directory.call('readdir', { file: handle, offset, bytes }, requester, 'read');
    return typeof reply === 'string' ? reply : { data: [], listing: reply.listing };
  }
  if (directory.fate === 'removed') return { names: [], bytes: 0, nextOffset: offset };
  const mayCache = (yield* awaitRemovals(directory)) || (yield* validate(directory, 'read', requester));
  if (typeof mayCache === 'string') return mayCache;
  let block = yield* mayCache ? blocks.get(-1 - offset, fetch) : fetch();
  if (typeof block !== 'string' && (block.listing as Listing).bytes > bytes) block = yield* fetch();
  return typeof block === 'string' ? block : (block.listing as Listing);
}

/** A link's path never changes, so it is kept for as long as the vnode. */
export function* readlink(node: NfsNode, caller: FileCaller): Blocking<{ readonly target: string } | Errno> {
  if (node.target !== undefined) return { target: node.target };
  const reply = yield* node.call('readlink', { file: node.handle }, requesterOf(caller));
  if (typeof reply !== 'string' && !caller.assumed) node.target = reply.target;
  return reply;
}
