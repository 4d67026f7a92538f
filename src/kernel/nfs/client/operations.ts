// The vnode operations of an NFS mount.

import type { VnodeOperations } from '../../fs/operations.ts';
import { awaited } from '../../fs/outcome.ts';
import type { Vnode } from '../../fs/vnode.ts';
import { access, drain, getattr, open, setattr } from './attributes.ts';
import { requesterOf } from './connection.ts';
import { withNodeLocked } from './consistency.ts';
import { fsync, knownSize, read, write } from './contents.ts';
import { lookup, readdir, readlink } from './lookup.ts';
import { create, link, remove, rename } from './names.ts';
import type { NfsNode } from './node.ts';
import { RemoteFilePages } from './pages.ts';
import { removeSillyName } from './silly-names.ts';

export const NFS_OPERATIONS: VnodeOperations<NfsNode, Vnode> = {
  lookup,
  create,
  link,
  remove,
  rename,
  locate: (node) => (node.fate || node.parent === node ? 'ENOENT' : { directory: node.parent, name: node.name }),
  readlink,
  readdir,
  *statfs({ mount, connection }, caller) {
    const reply = yield* connection.call('statfs', { file: (mount.root as NfsNode).handle }, requesterOf(caller));
    return typeof reply === 'string' ? reply : reply.status;
  },
  access,
  getattr,
  setattr,
  open,
  read: (node, io) => withNodeLocked(node, read(node, io)),
  write: (node, io) => withNodeLocked(node, write(node, io)),
  fsync,
  drain,
  close({ connection, blocks }) {
    if (!connection.usesLeases) blocks.startWrites();
  },
  knownSize,
  // Only the server knows of holes, so a page that finds no room there is an error of msync or fsync.
  hasHole: () => false,
  fillHoles: () => awaited(true),
  createVmObject(node) {
    const pages = new RemoteFilePages(node);
    node.pages = pages;
    node.mount.mapped.add(node);
    return pages.object;
  },
  releaseVmObject(node, object) {
    node.pages = undefined;
    node.mount.mapped.delete(node);
    node.connection.host.vm.objects.release(object);
  },
  loaded(node) {
    node.nodeAddress = node.connection.host.structures.nfsnode.allocateNoWait();
  },
  reclaim(node) {
    node.connection.host.structures.nfsnode.free(node.nodeAddress);
    node.expireAttributes();
    node.target = node.granted = undefined;
  },
  inactive(node) {
    node.isJustCreated = false;
    if (node.sillyName) removeSillyName(node);
    else if (node.fate) node.mount.fs.discard(node);
  },
  isKindOpen: ({ connection, handle }) => connection.direct.isKindOpen(handle),
  useAsDirectory(node) {
    if (node.connection.direct.useAsDirectory(node.handle)) node.settle();
  },
  useAsFile(node, size) {
    const { direct } = node.connection;
    const learnsSize = size > 0 && !direct.isSizeKnown(node.handle);
    direct.useAsFile(node.handle, size);
    if (learnsSize) node.settle();
  },
};
