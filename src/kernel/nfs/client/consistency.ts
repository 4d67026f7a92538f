// How a client finds out whether what it has cached of a file is still good (section 9.3 of the book).

import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import { unlock } from '../../fs/vnode-locks.ts';
import type { LeaseKind } from '../protocol.ts';
import type { Requester } from './connection.ts';
import type { NfsNode } from './node.ts';

/** Runs an operation with a file locked and held. */
export function* withNodeLocked<Value>(node: NfsNode, operation: Blocking<Value>): Blocking<Value | 'EINTR'> {
  const { fs } = node.mount;
  fs.hold(node);
  let value: Value | 'EINTR' = 'EINTR';
  if (!node.locked || !(yield* awaitNodeUnlocked(node))) {
    node.locked = true;
    value = yield* operation;
    unlock(fs.host.cpu, node);
  }
  fs.release(node);
  return value;
}

export function* awaitNodeUnlocked(node: NfsNode): Blocking<0 | 'EINTR'> {
  while (node.locked) {
    node.lockWanted = true;
    if (yield* node.connection.wait(node, 'a locked vnode')) return 'EINTR';
  }
  return 0;
}

/** Sends the server all that it lacks of a file, from pages and from buffers, and waits. */
export function flush(node: NfsNode): Blocking<0 | 'EINTR'> {
  node.pages?.startWrites();
  return node.blocks.flush();
}

/** Drops all that is cached of a file's contents, which must have been flushed. This is nfs_vinvalbuf. */
export function emptyCache(node: NfsNode): void {
  node.blocks.discard();
  node.pages?.discard();
  if (node.cachedNames?.size) node.mount.fs.names.purge(node);
  node.cacheEmptied();
}

/**
 * Makes sure that the cache holds nothing that is known to be out of date, and returns whether it may be used. Without
 * leases that rests on the attributes, which may be some seconds old. A plain file must be locked.
 */
export function* validate(node: NfsNode, use: LeaseKind, requester: Requester): Blocking<boolean | Errno> {
  const { lease, connection } = node;
  if (node.fate === 'stale') return 'ESTALE';
  if (!connection.usesLeases) {
    if (node.isModified) {
      if (yield* flush(node)) return 'EINTR';
      node.expireAttributes();
    }
    const error = yield* node.refresh(requester);
    if (error) return error;
  } else if (!lease.allows(use) && !lease.forbidsCaching) {
    const reply = yield* node.call('getlease', { file: node.handle }, requester, use);
    if (typeof reply === 'string') return reply;
  }
  const mayCache = (): boolean => !connection.usesLeases || lease.allows(use);
  if (mayCache() && node.isCacheCurrent) return true;
  if (yield* flush(node)) return 'EINTR';
  emptyCache(node);
  return mayCache();
}

/** This is the open of close-to-open: without leases, the server is asked whatever the age of the attributes. */
export function* validateAtOpen(node: NfsNode, use: LeaseKind, requester: Requester): Blocking<0 | Errno> {
  if (!node.connection.usesLeases) {
    node.expireAttributes();
    node.doubtCacheIfTimeIsAmbiguous();
  }
  const result = yield* validate(node, use, requester);
  return typeof result === 'string' ? result : 0;
}
