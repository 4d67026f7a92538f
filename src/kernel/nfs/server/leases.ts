// The server's side of leases (section 9.3 of the book): who may cache each file, and until when.

import { SECOND } from '../../../base/units.ts';
import { getOrCreate } from '../../common/get-or-create.ts';
import type { Callout } from '../../time/callouts.ts';
import type { ClientLink, LeaseKind, NfsLease } from '../protocol.ts';
import type { ServedFile } from './files.ts';
import type { ServerCounts, ServerKernel } from './host.ts';

/** These are 4.4BSD's NQ_MAXLEASE and NQ_CLOCKSKEW. */
export const MAX_LEASE_NS = 60 * SECOND;
export const CLOCK_SKEW_NS = 3 * SECOND;

/** A client that may be caching a file. */
class Holder {
  /** When it can no longer have the file cached, and when it can no longer have writes to push. */
  untilNs = 0;
  writesUntilNs = 0;
  /** The last transaction that gave it a lease. A `vacated` from before that says nothing about this lease. */
  transactionId = 0;
  isEvicted = false;
}

class FileLease {
  readonly holders = new Map<ClientLink, Holder>();
  /** Until this time the file is shared for writing, and every new lease on it is non-caching. */
  sharedUntilNs = 0;
  /** Each of these puts a request that waits for an eviction back in the queue. */
  readonly waiters: (() => void)[] = [];
  timer: Callout | undefined = undefined;

  constructor(readonly address: number) {}
}

export class Leases {
  /** The clients that have ever had a lease. A server with none has nothing to wait for after a crash. */
  readonly clients = new Set<ClientLink>();
  private readonly byFile = new Map<ServedFile, FileLease>();
  /** The changes that daemons are making. Each is a short write lease, as for a client that knows nothing of leases. */
  private readonly changes = new Set<{ readonly link: ClientLink; readonly files: readonly ServedFile[] }>();

  constructor(
    private readonly kernel: ServerKernel,
    private readonly counts: ServerCounts,
    private readonly terms: { readonly term: number; readonly slack: number },
    private readonly sendEviction: (link: ClientLink, file: ServedFile) => void,
  ) {}

  private get nowNs(): number {
    return this.kernel.machine.clock.nowNs;
  }

  /**
   * Evicts the other clients whose caches a use of the file would contradict, and returns whether there were any. If so,
   * `retry` is called when one of them has vacated or expired. `again` repeats the notices that have had no answer.
   */
  evictOthers(
    file: ServedFile,
    link: ClientLink | undefined,
    use: LeaseKind,
    retry?: () => void,
    again = false,
  ): boolean {
    const lease = this.byFile.get(file);
    const others = this.conflicts(lease, link, use);
    if (!lease || others.length === 0) return false;
    for (const [other, holder] of others) {
      lease.sharedUntilNs = Math.max(lease.sharedUntilNs, holder.untilNs);
      if (again || !holder.isEvicted) this.sendEviction(other, file);
      holder.isEvicted = true;
    }
    if (retry) lease.waiters.push(retry);
    return true;
  }

  /** Returns the function that ends the change. */
  beginChange(link: ClientLink, files: readonly ServedFile[]): () => void {
    const change = { link, files };
    this.changes.add(change);
    return () => this.changes.delete(change);
  }

  /** Call this as the reply is made, so that the lease and the attributes beside it are of the same moment. */
  grant(file: ServedFile, link: ClientLink, wanted: LeaseKind, transactionId: number): NfsLease {
    const { counts, nowNs } = this;
    const lease = getOrCreate(this.byFile, file, () => new FileLease(this.kernel.structures.nqlease.allocateNoWait()));
    const kind = file.vnode.kind === 'file' ? wanted : 'read';
    const durationNs = this.terms.term;
    const untilNs = nowNs + durationNs + CLOCK_SKEW_NS;
    const isShared = lease.sharedUntilNs > nowNs;
    const isChanging = [...this.changes].some((change) => change.link !== link && change.files.includes(file));
    const mayCache = !isShared && !isChanging && this.conflicts(lease, link, kind).length === 0;
    if (mayCache) {
      const holder = getOrCreate(lease.holders, link, () => new Holder());
      if (kind === 'write') holder.writesUntilNs = Math.max(holder.writesUntilNs, untilNs + this.terms.slack);
      holder.untilNs = Math.max(holder.untilNs, untilNs, holder.writesUntilNs);
      holder.transactionId = Math.max(holder.transactionId, transactionId);
      holder.isEvicted = false;
    } else {
      lease.sharedUntilNs = Math.max(lease.sharedUntilNs, untilNs);
      counts.nonCachingLeases++;
    }
    this.clients.add(link);
    this.setTimer(file, lease);
    return { kind, mayCache, durationNs, revision: file.revision };
  }

  /** A write lease lasts until no write has come for the write slack. Returns whether the client has one. */
  noteWrite(file: ServedFile, link: ClientLink): boolean {
    const holder = this.byFile.get(file)?.holders.get(link);
    if (!holder || holder.writesUntilNs <= this.nowNs) return false;
    holder.writesUntilNs = Math.max(holder.writesUntilNs, this.nowNs + this.terms.slack);
    holder.untilNs = Math.max(holder.untilNs, holder.writesUntilNs);
    return true;
  }

  vacate(file: ServedFile, link: ClientLink, transactionId: number): void {
    const lease = this.byFile.get(file);
    if (!lease || transactionId < (lease.holders.get(link)?.transactionId ?? Number.POSITIVE_INFINITY)) return;
    lease.holders.delete(link);
    this.expire(file, lease);
  }

  /** Forgets every lease, and the requests that wait for one. */
  clear(): void {
    for (const [file, lease] of this.byFile) this.free(file, lease);
    this.changes.clear();
  }

  private conflicts(
    lease: FileLease | undefined,
    link: ClientLink | undefined,
    use: LeaseKind,
  ): [ClientLink, Holder][] {
    return [...(lease?.holders ?? [])].filter(
      ([other, holder]) => other !== link && (use === 'write' ? holder.untilNs : holder.writesUntilNs) > this.nowNs,
    );
  }

  /** The timer is set for the first moment at which anything about the lease runs out. */
  private setTimer(file: ServedFile, lease: FileLease): void {
    const { callouts } = this.kernel;
    const ends = [...lease.holders.values()].flatMap(({ untilNs, writesUntilNs }) => [untilNs, writesUntilNs]);
    const dueNs = Math.min(...[lease.sharedUntilNs, ...ends].filter((ns) => ns > this.nowNs));
    if (lease.timer?.pending && lease.timer.event.atNs <= dueNs) return;
    callouts.untimeout(lease.timer);
    if (Number.isFinite(dueNs)) lease.timer = callouts.timeout(dueNs, () => this.expire(file, lease));
    else this.free(file, lease);
  }

  private expire(file: ServedFile, lease: FileLease): void {
    for (const [link, { untilNs }] of lease.holders) if (untilNs <= this.nowNs) lease.holders.delete(link);
    for (const retry of lease.waiters.splice(0)) retry();
    this.setTimer(file, lease);
  }

  private free(file: ServedFile, { timer, address }: FileLease): void {
    this.kernel.callouts.untimeout(timer);
    if (address !== 0) this.kernel.structures.nqlease.free(address);
    this.byFile.delete(file);
  }
}
