// The nfsd daemons, and the queue of requests that wait for one.

import { Queue } from '../../common/queue.ts';
import { type Blocking, Priority, uninterruptibly } from '../../common/sleep.ts';
import type { Mbuf } from '../../net/mbuf.ts';
import { MTU_BYTES } from '../../net/network.ts';
import type { ClientLink, NfsReply, NfsRequest } from '../protocol.ts';
import { packetLengths } from '../rpc/link.ts';
import { EVICTION_BYTES, replyBytes, requestBytes } from '../rpc/sizes.ts';
import type { ServedFiles } from './files.ts';
import type { ServerCounts, ServerKernel, ServerMachine } from './host.ts';
import { Leases } from './leases.ts';
import { RecentRequests } from './recent-requests.ts';
import { type ExportOptions, modifies, perform } from './request.ts';
import { Sharing, type Transaction } from './sharing.ts';

/** One copy of a request, from its arrival until it is answered or dropped. */
interface Job extends Transaction {
  readonly key: string;
  readonly mbufs: readonly (Mbuf | undefined)[];
  /** It is in the cache of recent requests, and has waited for an eviction. */
  hasBegun: boolean;
}

export class NfsdPool {
  private readonly kernel: ServerKernel = this.machine.kernel;
  readonly leases: Leases = new Leases(this.kernel, this.counts, this.options, (link, { handle }) => {
    this.counts.evictions++;
    this.send(EVICTION_BYTES, () => link.evict(handle));
  });
  /** The number of daemons that have a request in hand. When the last one is done, sleepers on `leases` are woken. */
  working = 0;
  /** After a crash, only delayed writes are served until this time. */
  recoversAtNs = 0;
  readonly exportOptions = new Map<ClientLink, ExportOptions>();
  /** The arguments of the changes that have succeeded. All copies of a request share them. */
  readonly changesDone = new WeakSet<object>();
  private readonly sharing = new Sharing(this.files, this.leases);
  private isStopped = false;
  private readonly recent = new RecentRequests(this.kernel.structures.nfsrvcache);
  private readonly queue = new Queue<Job>();
  /** The requests that are queued, in hand, or waiting for an eviction. A crash empties it. */
  private readonly jobs = new Set<Job>();
  private readonly clientIds = new Map<ClientLink, number>();
  private readonly addresses: number[] = [];

  constructor(
    private readonly machine: ServerMachine,
    private readonly files: ServedFiles,
    private readonly counts: ServerCounts,
    private readonly options: { readonly daemons: number; readonly term: number; readonly slack: number },
  ) {
    const { kernel } = this;
    for (let started = 0; started < options.daemons; started++) {
      this.addresses.push(kernel.structures.nfsd.allocateNoWait());
      kernel.startDaemon('nfsd', this.nfsd());
    }
  }

  get hasRequests(): boolean {
    return this.jobs.size > 0;
  }

  private get isRecovering(): boolean {
    return this.nowNs < this.recoversAtNs;
  }

  private get nowNs(): number {
    return this.kernel.machine.clock.nowNs;
  }

  /** This is nfsrv_rcv, which runs at interrupt level. */
  receive(link: ClientLink, transactionId: number, request: NfsRequest): void {
    if (!this.clientIds.has(link)) this.clientIds.set(link, this.clientIds.size);
    const key = `${this.clientIds.get(link)}:${transactionId}`;
    const mbufs = packetLengths(requestBytes(request), MTU_BYTES).map((bytes) => this.kernel.net.receive(bytes));
    const job = { link, transactionId, request, key, mbufs, hasBegun: false };
    const isPush = this.sharing.isPush(job);
    const hasLease = this.sharing.noteWrite(job);
    if (this.isRecovering) {
      // The recovery lasts until the server has had no delayed write, and no overload, for the write slack.
      const isOverloaded = this.working === this.options.daemons;
      if (isPush || isOverloaded) this.recoversAtNs = Math.max(this.recoversAtNs, this.nowNs + this.options.slack);
    } else if (isPush && hasLease === false) this.counts.lateWrites++;
    this.counts.requests++;
    this.jobs.add(job);
    this.enqueue(job);
  }

  /** Loses every request, the recent ones too, and every lease. A daemon that is at work will send no reply. */
  stop(): void {
    this.isStopped = true;
    for (const job of this.jobs) this.end(job);
    while (this.queue.take());
    this.recent.clear();
    this.leases.clear();
  }

  resume(): void {
    this.isStopped = false;
    this.kernel.cpu.wakeup(this);
  }

  freeDaemons(): void {
    for (const address of this.addresses.splice(0)) if (address !== 0) this.kernel.structures.nfsd.free(address);
  }

  private enqueue(job: Job): void {
    this.queue.add(job);
    this.kernel.cpu.wakeupOne(this);
  }

  private *nfsd(): Blocking<undefined> {
    const { cpu, machine } = this.kernel;
    for (;;) {
      const job = this.isStopped ? undefined : this.queue.take();
      if (!job) {
        yield uninterruptibly(this, 'a request', Priority.Socket);
        continue;
      }
      this.working++;
      cpu.work(machine.profile.prices.syscallNs);
      if (this.jobs.has(job) && this.admit(job)) yield* this.serve(job);
      if (--this.working === 0) cpu.wakeup(this.leases);
    }
  }

  /** Deals with a request that needs no work, or cannot be done yet. Returns whether it is left to be done now. */
  private admit(job: Job): boolean {
    const { request, key } = job;
    const { counts } = this;
    if (request.procedure === 'vacated') {
      this.sharing.vacate(job);
      return this.answer(job, {});
    }
    if (this.isRecovering && !this.sharing.isPush(job)) return this.answer(job, 'TRYLATER');
    const state = job.hasBegun ? 'new' : this.recent.begin(key);
    if (state === 'in progress') {
      counts.inProgressHits++;
      this.sharing.evictOthers(job);
      return this.answer(job, undefined);
    }
    if (state !== 'new') {
      counts.repliesResent++;
      return this.answer(job, state.reply);
    }
    job.hasBegun = true;
    // A request that waits gives up its daemon, since the evicted client needs one for its writes.
    return !this.sharing.evictOthers(job, () => this.enqueue(job));
  }

  private *serve(job: Job): Blocking<void> {
    const { sharing } = this;
    const end = sharing.begin(job);
    const reply = yield* perform(this.files, job.request, this.exportOptions.get(job.link) ?? {});
    end?.();
    if (modifies(job.request) && typeof reply !== 'string') this.changesDone.add(job.request.args);
    if (!this.jobs.has(job)) return;
    sharing.noteWrite(job);
    // The reply that is kept has no lease, whose term would be counted from the wrong moment.
    this.recent.finish(job.key, modifies(job.request) ? reply : undefined);
    this.answer(job, this.isRecovering ? reply : sharing.withLease(job, reply));
  }

  private answer(job: Job, reply: NfsReply | undefined): false {
    this.end(job);
    if (reply !== undefined) this.send(replyBytes(reply), () => job.link.reply(job.transactionId, reply));
    return false;
  }

  private end(job: Job): void {
    this.jobs.delete(job);
    for (const chain of job.mbufs) this.kernel.net.mbufs.freeChain(chain);
  }

  /** The time on the wire is the transport's to count. */
  private send(bytes: number, deliver: () => void): void {
    const { net, machine } = this.kernel;
    for (const packet of packetLengths(bytes, MTU_BYTES)) {
      net.counts.packetsOut++;
      machine.clock.spend(machine.profile.prices.packetNs);
      net.mbufs.freeChain(net.mbufs.allocateChainNoWait(packet));
    }
    this.machine.toClient(deliver);
  }
}
