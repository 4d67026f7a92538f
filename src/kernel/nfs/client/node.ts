// A remote file as one client knows it (4.4BSD's nfsnode), and the rules by which it trusts what it has cached.

import { SECOND } from '../../../base/units.ts';
import { type Credentials, ROOT_CREDENTIALS } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import type { Attributes } from '../../fs/operations.ts';
import { type Mount, Vnode } from '../../fs/vnode.ts';
import type { FileHandle, Lease, LeaseKind, Procedure, Procedures, StampedRange } from '../protocol.ts';
import type { CallResult } from '../rpc/rpc-client.ts';
import { type BlockOwner, RemoteBlocks } from './blocks.ts';
import type { Connection, Requester, Sending } from './connection.ts';
import { ClientLease, type LeaseHolder } from './lease.ts';

/** Attributes are trusted for a tenth of the time since the file was modified, within these bounds (NFS_ATTRTIMEO). */
const MIN_ATTRIBUTE_NS = 5 * SECOND;
const MAX_ATTRIBUTE_NS = 60 * SECOND;

export interface FileState {
  readonly attributes: Attributes;
  readonly lease?: Lease;
}

/** What a file needs of its mount. */
export interface NodeTable extends Mount {
  readonly fs: FileSystem;
  readonly connection: Connection;
  /** The sequence number of the last eviction from a file that had no node yet. */
  readonly lastUnknownEviction: number;
  /** The removals of `.nfs` names that the helper has yet to finish. */
  pendingRemovals: number;
  /** The name of the last directory that was refused as not empty, if it held a `.nfs` name of this client's then. */
  keptBySillyName: string | undefined;
  /** Whether a call has been refused because version 2 cannot have so large a file. */
  hasRefusedLargeFile: boolean;
  /** The files that have pages. */
  readonly mapped: Set<NfsNode>;
  /** Returns the node for a file that a reply describes, which is made if need be. */
  nodeFor(state: FileState & { readonly file: FileHandle }, sending: Sending): NfsNode;
  forget(node: NfsNode, fate: 'removed' | 'stale'): void;
}

/** The pages of a file that has been mapped or run. */
export interface CachedPages {
  readonly hasDirty: boolean;
  readonly mayBecomeDirty: boolean;
  startWrites(): void;
  /** Drops them, unless the file is mapped now. */
  discard(): void;
  /** Copies the bytes of a write call into the pages that are resident. */
  written(offset: number, bytes: number): void;
}

export class NfsNode extends Vnode implements LeaseHolder, BlockOwner {
  declare readonly mount: NodeTable;
  readonly connection: Connection = this.mount.connection;
  readonly blocks: RemoteBlocks = new RemoteBlocks(this.connection, this);
  readonly lease: ClientLease = new ClientLease(this.connection.host.machine, this);
  pages: CachedPages | undefined = undefined;
  /** The address of the nfsnode, while the vnode is in core. */
  nodeAddress = 0;
  /** The daemons read and write with the rights of whoever last opened the file for that. */
  reader: Credentials = ROOT_CREDENTIALS;
  writer: Credentials = ROOT_CREDENTIALS;
  /** Without leases, this client has changed the file, and cannot tell that change from another client's (NMODIFIED). */
  isModified = false;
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

  // These are the connection's sequence numbers. They keep a reply that was overtaken from undoing a later one.
  /** A request from before this knows nothing of this client's last change of the attributes or of a name in it. */
  changedAt = 0;
  /** A lease that was asked for before this has been given up. */
  vacatedAt = this.mount.lastUnknownEviction;
  private loadedAt = 0;
  private wroteAt = 0;

  private loadedAtNs = Number.NEGATIVE_INFINITY;
  private isVacating = false;
  /** The file's last known version, and the one in the cache. It is the revision with leases, and else a time. */
  private version = -1;
  private cachedVersion = -1;
  private emptiedAtUs = -1;

  constructor(
    mount: NodeTable,
    readonly handle: FileHandle,
    public attributes: Attributes,
  ) {
    super(mount, attributes.kind);
  }

  get hasFreshAttributes(): boolean {
    const { usesLeases, host } = this.connection;
    const heldNs = host.machine.clock.nowNs - this.loadedAtNs;
    if (usesLeases) return Number.isFinite(heldNs) && this.lease.allows('read');
    const ageNs = this.isModified ? 0 : (host.timeOfDay.nowUs - this.attributes.modifiedUs) * 1000;
    return heldNs < Math.min(MAX_ATTRIBUTE_NS, Math.max(MIN_ATTRIBUTE_NS, ageNs / 10));
  }

  /** Whether the cached blocks, pages and names are those of the last known version. */
  get isCacheCurrent(): boolean {
    return this.cachedVersion === this.version && !this.isModified;
  }

  /** The cache has just been emptied, so whatever enters it is at least as new as the last known version. */
  cacheEmptied(): void {
    this.cachedVersion = this.version;
    this.isModified = false;
    this.emptiedAtUs = this.connection.host.timeOfDay.nowUs;
  }

  /** Two changes within one microsecond give the same time, so a cache that was begun in that one may lack the second. */
  doubtCacheIfTimeIsAmbiguous(): void {
    if (this.emptiedAtUs === this.cachedVersion) this.cachedVersion = -1;
  }

  expireAttributes(): void {
    this.loadedAtNs = Number.NEGATIVE_INFINITY;
  }

  /** This client has changed the file with a request whose reply had no attributes of it. */
  noteChanged(): void {
    this.changedAt = this.connection.nextSequence();
    this.expireAttributes();
    if (this.kind === 'directory') this.blocks.discard();
  }

  /** Takes the reply to a setattr. A new size holds even if an earlier reply gave a greater one. */
  attributesWereSet(attributes: Attributes, size = this.attributes.size): void {
    this.attributes = { ...attributes, size };
    this.changedAt = this.connection.nextSequence();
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

  setSize(size: number): void {
    if (size !== this.attributes.size) this.attributes = { ...this.attributes, size };
  }

  /** Makes a request about this file, and learns from its reply. It asks for the lease `wants` if leases are in use. */
  *call<Name extends Procedure>(
    procedure: Name,
    args: Procedures[Name][0],
    requester: Requester,
    wants?: LeaseKind,
  ): Blocking<CallResult<Name>> {
    const sending = this.connection.beginRequest(requester);
    const reply = yield* this.connection.call(procedure, args, requester, wants);
    if (reply === 'ESTALE') this.mount.forget(this, 'stale');
    else if (typeof reply !== 'string' && 'attributes' in reply) {
      if (procedure === 'write') this.wroteAt = this.connection.nextSequence();
      this.load(reply as FileState, sending);
    }
    return reply;
  }

  /** Takes the attributes and the lease of a reply. Writes that the server may not have seen keep the size up. */
  load({ attributes, lease }: FileState, sending: Sending): void {
    const { usesLeases } = this.connection;
    const isOvertaken = sending.sequence < this.loadedAt && attributes.changedUs < this.attributes.changedUs;
    if (!isOvertaken && sending.sequence > this.changedAt) {
      const mayLackWrites = this.blocks.hasUnwritten || sending.sequence < this.wroteAt;
      const { size } = this.attributes;
      this.attributes = attributes;
      if (mayLackWrites) this.setSize(Math.max(size, attributes.size));
      this.kind = attributes.kind;
      this.loadedAt = this.connection.nextSequence();
      if (!sending.isAssumed) this.loadedAtNs = sending.atNs;
      if (!usesLeases) this.version = attributes.modifiedUs;
    }
    if (!lease) return;
    // While a lease lasts, any change is this client's own, and is in its cache already.
    const staysCurrent = this.lease.allows('read') && lease.mayCache && this.isCacheCurrent;
    this.version = Math.max(this.version, lease.revision);
    if (staysCurrent) this.cachedVersion = this.version;
    if (sending.sequence > this.vacatedAt && !this.isVacating) this.lease.take(lease, sending.atNs);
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
