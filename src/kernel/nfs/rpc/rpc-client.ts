// The client's end of the remote procedure calls of one mount.

import { type Blocking, Priority, uninterruptibly } from '../../common/sleep.ts';
import type { Network } from '../../net/network.ts';
import type { NfsOptions } from '../options.ts';
import type { ClientLink, FileHandle, NfsReply, NfsRequest, Procedure } from '../protocol.ts';

/** What the transport needs of a server. */
export interface RpcServer {
  /** A whole request has come off the wire, at the client's present time. A server that is down ignores it. */
  receive(link: ClientLink, transactionId: number, request: NfsRequest): void;
}

/** What a call returns. The transport itself waits and asks again after TRYLATER. */
export type CallResult<Name extends Procedure> = Exclude<NfsReply<Name>, 'TRYLATER'>;

export class RpcClient implements ClientLink {
  /** The mount sets this. It is called at interrupt level, and so must leave the flush to a daemon. */
  onEviction: (file: FileHandle) => void = () => {};
  private readonly waiting = new Map<number, { reply?: NfsReply }>();
  private lastTransactionId = 0;

  constructor(
    private readonly net: Network,
    private readonly server: RpcServer,
    readonly options: NfsOptions,
  ) {}

  /**
   * Sends a request and sleeps until its reply, in a process or in a daemon. A soft mount may give ETIMEDOUT, and an
   * interruptible one EINTR. The request may then have been done or not.
   */
  *call<Name extends Procedure>(request: NfsRequest<Name>): Blocking<CallResult<Name>> {
    const transactionId = ++this.lastTransactionId;
    const call: { reply?: NfsReply } = {};
    this.waiting.set(transactionId, call);
    this.net.transmit(0, () => this.server.receive(this, transactionId, request));
    while (call.reply === undefined) yield uninterruptibly(call, 'the NFS server', Priority.Socket);
    return call.reply as CallResult<Name>;
  }

  /** Sends a request once, and expects no reply. This is for `vacated`. It does not sleep. */
  send(request: NfsRequest): void {
    const transactionId = ++this.lastTransactionId;
    this.net.transmit(0, () => this.server.receive(this, transactionId, request));
  }

  /** The server calls this and `evict` when the client's clock has reached the moment at which it sends. */
  reply(transactionId: number, reply: NfsReply): void {
    this.net.interruptAfter(this.net.wireNs(0), () => {
      const call = this.waiting.get(transactionId);
      if (!call) return;
      this.waiting.delete(transactionId);
      call.reply = reply;
      this.net.host.cpu.wakeup(call);
    });
  }

  evict(file: FileHandle): void {
    this.net.interruptAfter(this.net.wireNs(0), () => this.onEviction(file));
  }

  /** Closes the socket. The mount calls this when it is unmounted. */
  close(): void {
    this.waiting.clear();
  }
}
