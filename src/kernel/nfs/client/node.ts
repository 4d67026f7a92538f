// A remote file as one client knows it (4.4BSD's nfsnode): the requests about it, and what its lease asks of it.

import { type Credentials, ROOT_CREDENTIALS } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import type { Attributes } from '../../fs/operations.ts';
import type { Mount } from '../../fs/vnode.ts';
import type { LeaseKind, NfsHandle, NfsProcedure, Procedures, StampedRange } from '../protocol.ts';
import type { RpcResult } from '../rpc/rpc-client.ts';
import { type BlockOwner, RemoteBlocks } from './blocks.ts';
import { CachedVnode, type FileState } from './cached-vnode.ts';
import type { Requester, Sending, ServerConnection } from './connection.ts';
import { ClientLease, type LeaseHolder } from './lease.ts';

/** What a file needs of its mount. */
export interface NodeTable extends Mount {
  readonly fs: FileSystem;
  readonly connection: ServerConnection;
  /** The sequence number of the last eviction from a file that had no node yet. */
  readonly lastUnknownEviction: number;
  /** The removals of `.nfs` names that the helper has yet to finish. */
  pendingRemovals: number;
  /** The name of the last directory that was refused as not empty, if it held a `.nfs` name of this client's then. */
  keptBySillyName: string | undefined;
  /** Whether a call has been refused because version 2 cannot have so large a file. */
  hasRefusedLargeFile: boolean;
  /** Whether it has changed a file that another client was using, when either did so through mapped pages. */
  readonly hasSharedPages: boolean;
  /** Keeps that up to date, for the report alone. */
  noteNewData(node: NfsNode, isFromPages: boolean): void;
  /** The files that have pages. */
  readonly mapped: Set<NfsNode>;
  /** Returns the node for a file that a reply describes, which is made if need be. */
  nodeFor(state: FileState & { readonly file: NfsHandle }, sending: Sending): NfsNode;
  forget(node: NfsNode, fate: 'removed' | 'stale'): void;
}

const isUnanswered = (reply: object | Errno): boolean => reply === 'EINTR' || reply === 'ETIMEDOUT';

export class NfsNode extends CachedVnode implements LeaseHolder, BlockOwner {
  declare readonly mount: NodeTable;
  readonly blocks: RemoteBlocks = new RemoteBlocks(this.connection, this);
  readonly lease: ClientLease = new ClientLease(this.connection.host.machine, this);
  /** The address of the nfsnode, while the vnode is in core. */
  nodeAddress = 0;
  /** The daemons read and write with the rights of whoever last opened the file for that. */
  reader: Credentials = ROOT_CREDENTIALS;
  writer: Credentials = ROOT_CREDENTIALS;
  /** This client has removed its last name, or the server no longer knows its handle. */
  fate: 'removed' | 'stale' | undefined = undefined;
  /** The name that it was last found under, and the time of its last change as of then. */
  parent: NfsNode = this;
  name = '';
  changedAtLookupUs = 0;
  /** What the lookups for a change of this directory found, until that change is made. */
  readonly namesToChange = new Map<string, NfsNode | undefined>();
  /** The name that keeps a removed file on the server while it is in use here. */
  sillyName: { readonly directory: NfsNode; readonly name: string; readonly requester: Requester } | undefined;
  /** How many such names this directory holds. */
  sillyNames = 0;
  target: string | undefined = undefined;
  /** The rights that the server has granted, and for whom and under which attributes. */
  granted: { readonly key: string; readonly rights: number } | undefined = undefined;
  /** The open that is under way has made the file. */
  isJustCreated = false;

  constructor(
    mount: NodeTable,
    readonly handle: NfsHandle,
    attributes: Attributes,
  ) {
    super(mount, mount.connection, attributes);
    this.vacatedAt = mount.lastUnknownEviction;
  }

  /** This client has changed the file with a request whose reply had no attributes of it. */
  noteChanged(): void {
    this.changedAt = this.connection.nextSequence();
    this.expireAttributes();
    if (this.kind === 'directory') this.blocks.discard();
  }

  /** A file from before boot has just been given its kind or its size at the server, as if it had always had them. */
  settle(): void {
    const { handle, connection } = this;
    const reply = connection.direct.assume({ procedure: 'getattr', args: { file: handle }, credentials: this.reader });
    if (typeof reply === 'string') return;
    const { kind, size, links } = reply.attributes;
    this.kind = kind;
    this.attributesWereSet({ ...this.attributes, kind, links }, size);
  }

  foundAs(directory: NfsNode, name: string): void {
    this.parent = directory;
    this.name = name;
  }

  /** Makes a request about this file, and learns from its reply. It asks for the lease `wants` if leases are in use. */
  *call<Name extends NfsProcedure>(
    procedure: Name,
    args: Procedures[Name][0],
    requester: Requester,
    wants?: LeaseKind,
  ): Blocking<RpcResult<Name>> {
    const sending = this.connection.beginRequest(requester);
    const reply = yield* this.connection.call(procedure, args, requester, wants);
    if (reply === 'ESTALE') this.mount.forget(this, 'stale');
    // A change that had no reply may have been made, and the server evicts nobody for a change of their own.
    else if (isUnanswered(reply) && (procedure === 'setattr' || procedure === 'write')) this.lease.suspend();
    else if (typeof reply !== 'string' && 'attributes' in reply) {
      this.load(reply as FileState, sending);
      if (procedure === 'write') this.wroteAt = this.connection.nextSequence();
    }
    return reply;
  }

  /** Asks the server for the attributes, unless those in the cache can be trusted. */
  *refresh(requester: Requester): Blocking<0 | Errno> {
    if (this.hasFreshAttributes || this.fate === 'removed') return 0;
    const reply = yield* this.call('getattr', { file: this.handle }, requester, 'read');
    return typeof reply === 'string' ? reply : 0;
  }

  /** A write asks for a lease only if it has one, so that one made on eviction takes none back. */
  *writeToServer(data: readonly StampedRange[], writesThrough: boolean): Blocking<0 | Errno> {
    if (this.fate === 'removed') return 0;
    const wants = this.lease.allows('write') || this.lease.forbidsCaching ? 'write' : undefined;
    const reply = yield* this.call(
      'write',
      { file: this.handle, data, writesThrough },
      { credentials: this.writer },
      wants,
    );
    if (typeof reply !== 'string') return 0;
    this.expireAttributes();
    return reply;
  }

  leaseEnding(): void {
    if (this.users === 0 || !this.blocks.hasUnwritten) this.blocks.startWrites();
    else this.connection.helper.add(this.renewLease());
  }

  leaseEnded(): void {
    this.blocks.startWrites();
  }

  /** Stops using the lease at once, and tells the server so when it has all of the delayed writes. */
  evict(): void {
    this.lease.drop();
    if (this.isVacating) return;
    this.isVacating = true;
    this.pages?.startWrites();
    this.blocks.startWrites();
    this.blocks.whenWritten(() => {
      this.isVacating = false;
      this.vacatedAt = this.connection.nextSequence();
      this.connection.vacate(this.handle);
    });
  }

  private *renewLease(): Blocking<void> {
    yield* this.call('getlease', { file: this.handle }, { credentials: this.writer }, 'write');
    if (!this.lease.allows('write')) this.blocks.startWrites();
  }
}
