// A remote file's cached attributes, and the rules by which a client trusts those and its cached contents.

import { SECOND } from '../../../base/units.ts';
import type { Attributes } from '../../fs/operations.ts';
import { type Mount, Vnode } from '../../fs/vnode.ts';
import type { NfsLease } from '../protocol.ts';
import type { RemoteBlocks } from './blocks.ts';
import type { Sending, ServerConnection } from './connection.ts';
import type { ClientLease } from './lease.ts';

/** Attributes are trusted for a tenth of the time since the file was modified, within these bounds (NFS_ATTRTIMEO). */
const MIN_ATTRIBUTE_NS = 5 * SECOND;
const MAX_ATTRIBUTE_NS = 60 * SECOND;

export interface FileState {
  readonly attributes: Attributes;
  readonly lease?: NfsLease;
}

/** The pages of a file that has been mapped or run. */
export interface CachedPages {
  readonly isMapped: boolean;
  readonly hasDirty: boolean;
  readonly mayBecomeDirty: boolean;
  /** They were out of date while the file was mapped, and it no longer is. */
  readonly awaitsDiscard: boolean;
  startWrites(): void;
  /** Drops them, unless the file is mapped now. */
  discard(): void;
  /** Copies the bytes of a write call into the pages that are resident. */
  written(offset: number, bytes: number): void;
}

export abstract class CachedVnode extends Vnode {
  abstract readonly blocks: RemoteBlocks;
  abstract readonly lease: ClientLease;
  pages: CachedPages | undefined = undefined;
  /** Without leases, this client has changed the file, and cannot tell that change from another client's (NMODIFIED). */
  isModified = false;

  // These are the connection's sequence numbers. They keep a reply that was overtaken from undoing a later one.
  /** A request from before this knows nothing of this client's last change of the attributes or of a name in it. */
  changedAt = 0;
  /** A lease that was asked for before this has been given up. */
  protected vacatedAt = 0;
  private loadedAt = 0;
  protected wroteAt = 0;

  private loadedAtNs = Number.NEGATIVE_INFINITY;
  protected isVacating = false;
  /** The file's last known version, and the one in the cache. It is the revision with leases, and else a time. */
  private version = -1;
  private cachedVersion = -1;
  private emptiedAtUs = -1;

  constructor(
    mount: Mount,
    readonly connection: ServerConnection,
    public attributes: Attributes,
  ) {
    super(mount, attributes.kind);
  }

  get hasFreshAttributes(): boolean {
    const { usesLeases, host } = this.connection;
    const heldNs = host.machine.clock.nowNs - this.loadedAtNs;
    if (usesLeases) return Number.isFinite(heldNs) && this.lease.allows('read');
    const { modifiedUs } = this.attributes;
    // A file from before boot has the time zero, and is taken to be old.
    const sinceNs = modifiedUs === 0 ? Number.POSITIVE_INFINITY : (host.timeOfDay.nowUs - modifiedUs) * 1000;
    const ageNs = this.isModified ? 0 : sinceNs;
    return heldNs < Math.min(MAX_ATTRIBUTE_NS, Math.max(MIN_ATTRIBUTE_NS, ageNs / 10));
  }

  /** Whether the cached blocks, pages and names are those of the last known version. */
  get isCacheCurrent(): boolean {
    return this.cachedVersion === this.version && !this.isModified && !this.pages?.awaitsDiscard;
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

  /** Takes the reply to a setattr. A new size holds even if an earlier reply gave a greater one. */
  attributesWereSet(attributes: Attributes, size = this.attributes.size): void {
    this.attributes = { ...attributes, size };
    this.changedAt = this.connection.nextSequence();
  }

  setSize(size: number): void {
    if (size !== this.attributes.size) this.attributes = { ...this.attributes, size };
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
}
