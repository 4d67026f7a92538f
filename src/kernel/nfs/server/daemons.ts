// The nfsd daemons, and the queue of requests that wait for one.

import { Queue } from '../../common/queue.ts';
import { type Blocking, Priority, uninterruptibly } from '../../common/sleep.ts';
import type { Mbuf } from '../../net/mbuf.ts';
import { MTU_BYTES } from '../../net/network.ts';
import type { ClientLink, NfsReply, NfsRequest } from '../protocol.ts';
import { packetLengths } from '../rpc/link.ts';
import { EVICTION_BYTES, replyBytes, requestBytes } from '../rpc/sizes.ts';
import type { ServedFile, ServedFiles } from './files.ts';
import type { ServerCounts, ServerKernel, ServerMachine } from './host.ts';
import { Leases } from './leases.ts';
import { RecentRequests } from './recent-requests.ts';
import { filesOf, modifies, perform } from './request.ts';

/** One copy of a request, from its arrival until it is answered or dropped. */
interface Job {
  readonly link: ClientLink;
  readonly transactionId: number;
  readonly request: NfsRequest;
  readonly key: string;
  readonly mbufs: readonly (Mbuf | undefined)[];
  queuedAtNs: number;
  /** It is in the cache of recent requests, and has waited for an eviction. */
  hasBegun: boolean;
}

const isWrite = (request: NfsRequest): request is NfsRequest<'write'> => request.procedure === 'write';

export class Daemons {
  private readonly kernel: ServerKernel = this.machine.kernel;
  readonly leases: Leases = new Leases(this.kernel, this.counts, this.options, (link, { handle }) => {
    this.counts.evictions++;
    this.send(EVICTION_BYTES, () => link.evict(handle));
  });
  /** The number of daemons that have a request in hand. When the last one is done, sleepers on `leases` are woken. */
  working = 0;
  /** After a crash, only delayed writes are served until this time. */
  recoversAtNs = 0;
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

  private get nowNs(): number {
    return this.kernel.machine.clock.nowNs;
  }

  /** This is nfsrv_rcv, which runs at interrupt level. */
  receive(link: ClientLink, transactionId: number, request: NfsRequest): void {
    if (!this.clientIds.has(link)) this.clientIds.set(link, this.clientIds.size);
    const key = `${this.clientIds.get(link)}:${transactionId}`;
    const mbufs = packetLengths(requestBytes(request), MTU_BYTES).map((bytes) => this.kernel.net.receive(bytes));
    const job = { link, transactionId, request, key, mbufs, queuedAtNs: 0, hasBegun: false };
    const isOverloaded = this.working === this.options.daemons;
    const isRecovering = this.nowNs < this.recoversAtNs;
    if (isRecovering && (isOverloaded || this.isDelayedWrite(request)))
      this.recoversAtNs = Math.max(this.recoversAtNs, this.nowNs + this.options.slack);
    const isPush = this.isDelayedWrite(request) && this.leases.clients.has(link);
    if (this.noteWrite(job) === false && isPush && !isRecovering) this.counts.lateWrites++;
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

  private isDelayedWrite(request: NfsRequest): boolean {
    return isWrite(request) && !request.args.writesThrough;
  }

  private enqueue(job: Job): void {
    job.queuedAtNs = this.nowNs;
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
      this.counts.queuedNs += this.nowNs - job.queuedAtNs;
      cpu.work(machine.profile.prices.syscallNs);
      if (this.admit(job)) yield* this.serve(job);
      if (--this.working === 0) cpu.wakeup(this.leases);
    }
  }

  /** Deals with a request that needs no work, or cannot be done yet. Returns whether it is left to be done now. */
  private admit(job: Job): boolean {
    const { link, request, key, transactionId } = job;
    const { counts } = this;
    if (request.procedure === 'vacated') {
      for (const file of filesOf(this.files, request)) this.leases.vacate(file, link, transactionId);
      return this.answer(job, {});
    }
    if (this.nowNs < this.recoversAtNs && !this.isDelayedWrite(request)) {
      counts.tryLaters++;
      return this.answer(job, 'TRYLATER');
    }
    const state = job.hasBegun ? 'new' : this.recent.begin(key);
    if (state === 'in progress') {
      counts.inProgressHits++;
      this.evictOthers(job, undefined);
      return this.answer(job, undefined);
    }
    if (state !== 'new') {
      counts.repliesResent++;
      return this.answer(job, state.reply);
    }
    job.hasBegun = true;
    return !this.evictOthers(job, () => this.enqueue(job));
  }

  /**
   * Returns whether the request must wait for an eviction. It gives up its daemon meanwhile, since the evicted client
   * needs one for its writes. Without `retry` the request is a retransmission, and so the notices are sent again.
   */
  private evictOthers({ link, request }: Job, retry: (() => void) | undefined): boolean {
    const files = filesOf(this.files, request);
    const leased = request.procedure === 'lookup' ? files[1] : files[0];
    const useOf = (file: ServedFile) =>
      modifies(request) || (request.wants === 'write' && file === leased && file.vnode.kind === 'file')
        ? 'write'
        : 'read';
    let waits = false;
    for (const file of files)
      waits = this.leases.evictOthers(file, link, useOf(file), waits ? undefined : retry, !retry) || waits;
    return waits;
  }

  private *serve(job: Job): Blocking<void> {
    const { link, request } = job;
    const isChange = modifies(request);
    const endChange = isChange ? this.leases.beginChange(link, filesOf(this.files, request)) : undefined;
    const reply = yield* perform(this.files, request, false);
    endChange?.();
    if (!this.jobs.has(job)) return;
    this.noteWrite(job);
    // The reply that is kept has no lease, whose term would be counted from the wrong moment.
    this.recent.finish(job.key, isChange ? reply : undefined);
    this.answer(job, this.withLease(job, reply));
  }

  /** The lease is on the file whose attributes the reply has. */
  private withLease({ link, request, transactionId }: Job, reply: NfsReply): NfsReply {
    const wanted = request.wants ?? (request.procedure === 'getlease' ? 'read' : undefined);
    if (!wanted || typeof reply === 'string' || !('attributes' in reply) || this.nowNs < this.recoversAtNs)
      return reply;
    const file = 'file' in reply ? this.files.find(reply.file) : filesOf(this.files, request)[0];
    if (!file) return reply;
    return { ...reply, lease: this.leases.grant(file, link, wanted, transactionId) } as NfsReply;
  }

  /** For a write to a file that exists, returns whether its client has a write lease. */
  private noteWrite({ link, request }: Job): boolean | undefined {
    const file = isWrite(request) ? this.files.find(request.args.file) : undefined;
    return file && this.leases.noteWrite(file, link);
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
