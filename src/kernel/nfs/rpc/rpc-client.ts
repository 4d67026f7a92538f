// The client's end of the remote procedure calls of one mount: nfs_request and nfs_timer.

import { SECOND } from '../../../base/units.ts';
import type { Random } from '../../../machine/random.ts';
import { type Blocking, Priority, type Sleep, uninterruptibly } from '../../common/sleep.ts';
import type { Network } from '../../net/network.ts';
import type { Callout } from '../../time/callouts.ts';
import type { NfsOptions } from '../options.ts';
import type { ClientLink, NfsHandle, NfsProcedure, NfsReply, NfsRequest } from '../protocol.ts';
import type { RpcCounts } from './counts.ts';
import { NetworkPath, type ServerState, type Transport } from './link.ts';
import { EVICTION_BYTES, readBytes, replyBytes, requestBytes, writtenBytes } from './sizes.ts';
import { TcpTransport } from './tcp.ts';
import { CongestionWindow, RetransmitTimer } from './timer.ts';
import { UdpTransport } from './udp.ts';

const NQ_TRYLATERDEL_NS = 15 * SECOND;
/** This gives a delayed write several tries within the server's write slack. */
const PUSH_RETRY_NS = SECOND;

/** What the transport needs of a server. */
export interface RpcServer extends ServerState {
  /** It has crashed, and will never come back. */
  readonly isGone: boolean;
  /** A whole request has come off the wire, at the client's present time. */
  receive(link: ClientLink, transactionId: number, request: NfsRequest): void;
}

/** What the mounts of a run share. */
export interface RpcContext {
  readonly counts: RpcCounts;
  readonly random: Random;
  /** Sleeps, and returns whether a signal that asks the process to end has cut the sleep short. */
  sleepUnlessTerminated?(sleep: Sleep): Blocking<boolean>;
}

/** What a call returns. The transport itself waits and asks again after TRYLATER. */
export type RpcResult<Name extends NfsProcedure> = Exclude<NfsReply<Name>, 'TRYLATER'>;

type WriteArguments = NfsRequest<'write'>['args'];

/** A request that waits for its reply, like struct nfsreq. */
interface PendingCall {
  readonly id: number;
  readonly request: NfsRequest;
  readonly bytes: number;
  /** It has none while it waits for the congestion window. */
  sentNs?: number;
  timeouts: number;
  timer?: Callout;
  reply?: NfsReply;
}

export class RpcClient implements ClientLink {
  /** The mount sets this. It is called at interrupt level, and so must leave the flush to a daemon. */
  onEviction: (file: NfsHandle) => void = () => {};
  isClosed = false;
  readonly window = new CongestionWindow();
  private readonly timer = new RetransmitTimer(this.options.timeout);
  private readonly counts = this.context.counts;
  private readonly transport: Transport;
  /** The oldest is first. */
  private readonly pending = new Map<number, PendingCall>();
  private lastTransactionId = 0;

  constructor(
    private readonly net: Network,
    private readonly server: RpcServer,
    readonly options: NfsOptions,
    private readonly context: RpcContext,
  ) {
    const link = new NetworkPath(net, server, context.counts, context.random, options.loss);
    this.transport =
      options.transport === 'udp' ? new UdpTransport(link) : new TcpTransport(link, () => this.resendAll());
  }

  /** Whether a call waits for a reply that will never come. */
  get isHung(): boolean {
    return this.server.isGone && this.pending.size > 0;
  }

  /**
   * Sends a request and sleeps until its reply, in a process or in a daemon. A soft mount may give ETIMEDOUT, and an
   * interruptible one EINTR. The request may then have been done or not.
   */
  *call<Name extends NfsProcedure>(request: NfsRequest<Name>): Blocking<RpcResult<Name>> {
    const { structures, machine } = this.net.host;
    const startNs = machine.clock.nowNs;
    const bytes = requestBytes(request);
    // The request stays in its mbufs until the reply, in case it must be sent again.
    const address = structures.nfsreq.tryAllocate() || (yield* structures.nfsreq.allocate());
    const chain = yield* this.net.mbufs.allocateChain(bytes);
    let reply = yield* this.exchange(request, bytes);
    while (reply === 'TRYLATER') {
      this.counts.tryLaters++;
      const untilNs = machine.clock.nowNs + NQ_TRYLATERDEL_NS;
      const isInterrupted = yield* this.sleep(request, 'the NFS server to recover', untilNs);
      reply = isInterrupted ? 'EINTR' : yield* this.exchange(request, bytes);
    }
    this.net.mbufs.freeChain(chain);
    structures.nfsreq.free(address);
    if (reply === 'EINTR' || reply === 'ETIMEDOUT') this.counts.failedCalls++;
    this.counts.of(request.procedure).waitNs += Math.max(0, machine.clock.nowNs - startNs);
    return reply as RpcResult<Name>;
  }

  /** Sends a request once, and expects no reply. This is for `vacated`. It does not sleep. */
  send(request: NfsRequest): void {
    if (this.isClosed || this.server.isGone) return;
    this.counts.of(request.procedure).requests++;
    this.transmit({ id: ++this.lastTransactionId, request, bytes: requestBytes(request), timeouts: 0 });
  }

  /** The server calls this and `evict` when the client's clock has reached the moment at which it sends. */
  reply(transactionId: number, reply: NfsReply): void {
    const bytes = replyBytes(reply);
    const call = this.pending.get(transactionId);
    if (call) this.counts.of(call.request.procedure).bytes += bytes;
    else this.counts.otherBytes += bytes;
    this.transport.toClient(bytes, () => this.receive(transactionId, reply));
  }

  evict(file: NfsHandle): void {
    if (this.isClosed) return;
    this.counts.evictions++;
    this.counts.otherBytes += EVICTION_BYTES;
    this.transport.toClient(EVICTION_BYTES, () => this.isClosed || this.onEviction(file));
  }

  /** Closes the socket, as when the mount is unmounted. Calls that still wait, and any later ones, time out. */
  close(): void {
    this.isClosed = true;
    for (const call of this.pending.values()) this.finish(call, 'ETIMEDOUT');
  }

  private *exchange(request: NfsRequest, bytes: number): Blocking<NfsReply> {
    if (this.isClosed) return 'ETIMEDOUT';
    const call: PendingCall = { id: ++this.lastTransactionId, request, bytes, timeouts: 0 };
    this.counts.of(request.procedure).requests++;
    this.counts.writtenBytes += writtenBytes(request);
    this.pending.set(call.id, call);
    this.startWaitingCalls();
    while (call.reply === undefined) {
      const reason = this.server.isGone ? 'an NFS server that is down for good' : 'the NFS server';
      if ((yield* this.sleep(call, reason)) && call.reply === undefined) this.finish(call, 'EINTR');
    }
    return call.reply;
  }

  /** Returns whether a signal ended the sleep. */
  *sleep(channel: object, reason: string, untilNs?: number): Blocking<boolean> {
    const { context } = this;
    const sleep = { ...uninterruptibly(channel, reason, Priority.Socket), untilNs };
    if (this.options.mount === 'interruptible' && context.sleepUnlessTerminated)
      return yield* context.sleepUnlessTerminated(sleep);
    yield sleep;
    return false;
  }

  /** TCP controls congestion itself. */
  private startWaitingCalls(): void {
    const { window } = this;
    if (window.outstanding === this.pending.size) return;
    for (const call of this.pending.values()) {
      const mustWait = window.isFull && this.options.transport === 'udp' && !this.isPush(call);
      if (mustWait || call.sentNs !== undefined) continue;
      call.sentNs = this.net.host.machine.clock.nowNs;
      window.outstanding++;
      this.transmit(call);
      this.setTimer(call);
    }
  }

  private transmit({ id, request, bytes }: PendingCall): void {
    this.counts.of(request.procedure).bytes += bytes;
    this.transport.toServer(bytes, () => this.server.receive(this, id, request));
  }

  private retransmit(call: PendingCall): void {
    this.counts.of(call.request.procedure).retransmissions++;
    this.transmit(call);
  }

  private resendAll(): void {
    for (const call of this.pending.values()) this.retransmit(call);
  }

  private setTimer(call: PendingCall): void {
    const { callouts, machine } = this.net.host;
    const isPush = this.isPush(call);
    const timeoutNs = this.timer.timeoutNs(call.request.procedure, !isPush);
    const waitNs = isPush && call.timeouts > 0 ? PUSH_RETRY_NS : timeoutNs;
    call.timer = callouts.timeout(machine.clock.nowNs + waitNs, () => this.timeOut(call));
  }

  /**
   * A write that was delayed under a lease must reach the server before the lease expires there, or another client may
   * read the old data. So, unlike in 4.4BSD, it neither backs off nor waits for the window.
   */
  private isPush({ request: { procedure, args } }: PendingCall): boolean {
    const { leases, mount } = this.options;
    return procedure === 'write' && leases === 'on' && mount !== 'soft' && !(args as WriteArguments).writesThrough;
  }

  private timeOut(call: PendingCall): void {
    const { mount, retries } = this.options;
    this.timer.timedOut();
    if (mount === 'soft' && call.timeouts >= retries) this.finish(call, 'ETIMEDOUT');
    else if (mount !== 'soft' && this.server.isGone) this.stopTrying();
    else {
      call.timeouts++;
      if (this.transport.noticeTimeout()) {
        this.window.retransmitted();
        this.retransmit(call);
      }
      this.setTimer(call);
    }
  }

  /** A real mount would ask for ever. With no timer left the run can end, and say what its processes wait for. */
  private stopTrying(): void {
    this.transport.noticeIdle?.();
    for (const call of this.pending.values()) this.net.host.cpu.wakeup(call);
  }

  private receive(transactionId: number, reply: NfsReply): void {
    const call = this.pending.get(transactionId);
    if (call?.sentNs === undefined) return;
    const { nowNs } = this.net.host.machine.clock;
    const roundTripNs = Math.max(0, nowNs - call.sentNs);
    this.counts.lastReplyNs = nowNs;
    this.timer.answered(call.request.procedure, call.timeouts === 0 ? roundTripNs : undefined);
    this.window.answered();
    this.counts.readBytes += readBytes(reply);
    this.finish(call, reply);
  }

  private finish(call: PendingCall, reply: NfsReply): void {
    const { callouts, cpu } = this.net.host;
    callouts.untimeout(call.timer);
    call.reply = reply;
    this.pending.delete(call.id);
    if (call.sentNs !== undefined) this.window.outstanding--;
    cpu.wakeup(call);
    if (this.pending.size === 0) this.transport.noticeIdle?.();
    else if (!this.isClosed) this.startWaitingCalls();
  }
}
