// An NFS mount, which is one client: its vnode operations, and its table of the files that it knows.

import type { DelayedWrites } from '../../buffer/update.ts';
import { ROOT_CREDENTIALS } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { FileSystem, FsHost } from '../../fs/file-system.ts';
import type { VnodeOperations } from '../../fs/operations.ts';
import { awaited } from '../../fs/outcome.ts';
import { Mount, type Vnode } from '../../fs/vnode.ts';
import type { FileHandle } from '../protocol.ts';
import type { RpcClient } from '../rpc/rpc-client.ts';
import { access, drain, getattr, open, setattr } from './attributes.ts';
import { BLOCK_BYTES } from './blocks.ts';
import { Connection, type DataObserver, type DirectAccess, requesterOf, type Sending } from './connection.ts';
import { flush, whileLocked } from './consistency.ts';
import { fsync, knownSize, read, write } from './contents.ts';
import { lookup, readdir, readlink } from './lookup.ts';
import { create, link, remove, rename } from './names.ts';
import { type FileState, NfsNode, type NodeTable } from './node.ts';
import { RemoteFilePages } from './pages.ts';
import { awaitRemovals, removeSillyName } from './silly-names.ts';

const NFS_OPERATIONS: VnodeOperations<NfsNode, Vnode> = {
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
  read: (node, io) => whileLocked(node, read(node, io)),
  write: (node, io) => whileLocked(node, write(node, io)),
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

/**
 * A dirty page can be freed only through the network, so pages must leave free the frames for that: a block for each
 * biod and for one process, and three for a reply in fragments. In 4.4BSD, mbuf clusters never go back to pages.
 */
function reserveClusters({ machine, vm }: FsHost, biods: number): void {
  if (vm.pages.pool !== machine.frames) return;
  const frames = (biods + 4) * Math.ceil(BLOCK_BYTES / vm.pageSize);
  vm.pages.reserve = Math.max(vm.pages.reserve, Math.min(frames, Math.floor(machine.frames.total / 8)));
}

/** What a mount is made from. */
export interface NfsMountParts {
  readonly rpc: RpcClient;
  readonly server: DirectAccess;
  /** The handle that mountd gave. */
  readonly root: FileHandle;
  readonly observer: DataObserver;
}

export class NfsMount extends Mount implements NodeTable, DelayedWrites {
  readonly connection: Connection;
  readonly root: NfsNode;
  readonly mapped = new Set<NfsNode>();
  lastUnknownEviction = 0;
  pendingRemovals = 0;
  hasRefusedLargeFile = false;
  keptBySillyName: string | undefined = undefined;
  /** No two files of a server have the same generation. */
  private readonly nodes = new Map<number, NfsNode>();
  private readonly addresses: { mount: number; nfsmount: number };

  constructor(
    readonly fs: FileSystem,
    { rpc, server, root, observer }: NfsMountParts,
  ) {
    super(NFS_OPERATIONS);
    const { structures, buffers } = fs.host;
    this.connection = new Connection(fs.host, rpc, server, observer);
    this.addresses = { mount: structures.mount.allocateNoWait(), nfsmount: structures.nfsmount.allocateNoWait() };
    const requester = { credentials: ROOT_CREDENTIALS, assumed: true };
    const state = server.assume({ procedure: 'getattr', args: { file: root }, ...requester }) as FileState;
    this.root = this.nodeFor({ ...state, file: root }, this.connection.beginRequest(requester));
    reserveClusters(fs.host, rpc.options.biods);
    rpc.onEviction = (file) => this.evict(file);
    buffers.update.clients.push(this);
  }

  nodeFor(state: FileState & { readonly file: FileHandle }, sending: Sending): NfsNode {
    const known = this.nodes.get(state.file.generation);
    const node = known ?? new NfsNode(this, state.file, state.attributes);
    this.nodes.set(state.file.generation, node);
    node.load(state, sending);
    if (!known) node.cacheEmptied();
    return node;
  }

  forget(node: NfsNode, fate: 'removed' | 'stale'): void {
    if (node.fate) return;
    node.fate = fate;
    this.nodes.delete(node.handle.generation);
    if (fate === 'stale') node.blocks.failDelayedWrites('ESTALE');
    node.blocks.discard();
    node.lease.drop();
    node.expireAttributes();
    this.fs.names.purge(node);
    if (node.users === 0) this.fs.discard(node);
  }

  /** The buffer cache syncs the dirty blocks itself, which leaves the dirty pages. */
  override sync(): void {
    for (const { pages } of this.mapped) pages?.startWrites();
  }

  hasDirty(): boolean {
    return [...this.mapped].some(({ pages }) => pages?.hasDirty);
  }

  mayBecomeDirty(): boolean {
    return [...this.mapped].some(({ pages }) => pages?.mayBecomeDirty);
  }

  /** A forced unmounting waits for no server. */
  override *flush(_caller: unknown, isForced: boolean): Blocking<0 | Errno> {
    if (isForced && this.connection.direct.isDown) this.connection.rpc.close();
    const nodes = [...this.nodes.values()];
    for (const { blocks } of nodes) blocks.startWrites();
    for (const node of nodes) if (yield* flush(node)) return 'EINTR';
    return yield* awaitRemovals(this.root);
  }

  /** The leases are left to expire at the server. */
  override unmount(): void {
    const { structures, buffers } = this.fs.host;
    for (const node of this.nodes.values()) {
      node.blocks.discard();
      node.lease.drop();
    }
    this.nodes.clear();
    this.connection.rpc.close();
    buffers.update.clients.splice(buffers.update.clients.indexOf(this), 1);
    structures.nfsmount.free(this.addresses.nfsmount);
    structures.mount.free(this.addresses.mount);
  }

  /** The notice may have overtaken the reply that tells of the file, whose lease is then void. */
  private evict(file: FileHandle): void {
    const node = this.nodes.get(file.generation);
    if (node) node.evict();
    else {
      this.lastUnknownEviction = this.connection.nextSequence();
      this.connection.vacate(file);
    }
  }
}
