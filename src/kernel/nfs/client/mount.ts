// An NFS mount, which is one client, with its table of the files that it knows.

import type { DelayedWrites } from '../../buffer/update.ts';
import { ROOT_CREDENTIALS } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { FileSystem, FsHost } from '../../fs/file-system.ts';
import { Mount } from '../../fs/vnode.ts';
import type { NfsHandle } from '../protocol.ts';
import type { RpcClient } from '../rpc/rpc-client.ts';
import { BLOCK_BYTES } from './blocks.ts';
import type { FileState } from './cached-vnode.ts';
import { type DataObserver, type DirectAccess, type Sending, ServerConnection } from './connection.ts';
import { flush } from './consistency.ts';
import { NfsNode, type NodeTable } from './node.ts';
import { NFS_OPERATIONS } from './operations.ts';
import { awaitRemovals } from './silly-names.ts';

/**
 * A dirty page can be freed only through the network, so pages must leave free the frames for that: a block for each
 * biod and for one process, and three for a reply in fragments. In 4.4BSD, mbuf clusters never go back to pages.
 */
function framesToReserve({ machine, vm }: FsHost, biods: number): number {
  if (vm.pages.pool !== machine.frames) return 0;
  const frames = (biods + 4) * Math.ceil(BLOCK_BYTES / vm.pageSize);
  return Math.max(0, Math.min(frames, Math.floor(machine.frames.total / 8) - vm.pages.reserve));
}

/** What a mount is made from. */
export interface NfsMountParts {
  readonly rpc: RpcClient;
  readonly server: DirectAccess;
  /** The handle that mountd gave. */
  readonly root: NfsHandle;
  readonly observer: DataObserver;
}

export class NfsMount extends Mount implements NodeTable, DelayedWrites {
  readonly connection: ServerConnection;
  readonly root: NfsNode;
  readonly mapped = new Set<NfsNode>();
  lastUnknownEviction = 0;
  pendingRemovals = 0;
  hasRefusedLargeFile = false;
  hasSharedPages = false;
  keptBySillyName: string | undefined = undefined;
  /** No two files of a server have the same generation. */
  private readonly nodes = new Map<number, NfsNode>();
  private readonly addresses: { mount: number; nfsmount: number };
  private readonly reservedFrames: number;

  constructor(
    readonly fs: FileSystem,
    { rpc, server, root, observer }: NfsMountParts,
  ) {
    super(NFS_OPERATIONS);
    const { structures, buffers } = fs.host;
    this.connection = new ServerConnection(fs.host, rpc, server, observer);
    this.addresses = { mount: structures.mount.allocateNoWait(), nfsmount: structures.nfsmount.allocateNoWait() };
    const requester = { credentials: ROOT_CREDENTIALS, assumed: true };
    const state = server.assume({ procedure: 'getattr', args: { file: root }, ...requester }) as FileState;
    this.root = this.nodeFor({ ...state, file: root }, this.connection.beginRequest(requester));
    this.reservedFrames = framesToReserve(fs.host, rpc.options.biods);
    fs.host.vm.pages.reserve += this.reservedFrames;
    rpc.onEviction = (file) => this.evict(file);
    buffers.update.clients.push(this);
  }

  nodeFor(state: FileState & { readonly file: NfsHandle }, sending: Sending): NfsNode {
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

  noteNewData({ handle }: NfsNode, isFromPages: boolean): void {
    for (const other of this.fs.mountTable.mounts) {
      const node = other !== this && other instanceof NfsMount ? other.nodes.get(handle.generation) : undefined;
      if (node && (isFromPages ? node.users > 0 : node.pages?.isMapped)) this.hasSharedPages = true;
    }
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

  /** As in 4.4BSD, the leases are left to expire at the server. */
  override unmount(): void {
    const { structures, buffers, vm } = this.fs.host;
    vm.pages.reserve -= this.reservedFrames;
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
  private evict(file: NfsHandle): void {
    const node = this.nodes.get(file.generation);
    if (node) node.evict();
    else {
      this.lastUnknownEviction = this.connection.nextSequence();
      this.connection.vacate(file);
    }
  }
}
