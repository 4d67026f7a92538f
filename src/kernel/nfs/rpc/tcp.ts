// NFS over a TCP connection, which sends only a lost segment again, and delivers messages in order.
//
// This is a model of what the calls see of TCP. It has no window, acknowledgements are never lost, and a segment is
// sent again after TCP's least timeout, or at once when three later ones have arrived. A call that times out has the
// connection probed, where 4.4BSD would leave a restarted server to be found by a keepalive, two hours later.

import { MTU_BYTES, RETRY } from '../../net/network.ts';
import type { Callout } from '../../time/callouts.ts';
import { type NetworkPath, packetLengths, type Transport } from './link.ts';

const SEGMENT_BYTES = MTU_BYTES - 20;
/** Each message is led by its length. */
const RECORD_MARK_BYTES = 4;
const DUPLICATE_ACKS = 3;

interface Segment {
  readonly bytes: number;
  /** The last segment of a message has this. */
  readonly completes?: () => void;
  hasArrived: boolean;
  losses: number;
  /** It has this while it is lost. */
  timer?: Callout;
}

type Carry = (bytes: number, arrived: () => void, lost: () => void) => void;

/** One direction of one connection. */
class Stream {
  /** The segments from the first that has not arrived. */
  private readonly undelivered: Segment[] = [];
  private laterArrivals = 0;
  private isClosed = false;

  constructor(
    private readonly link: NetworkPath,
    private readonly carry: Carry,
    private readonly acknowledge: () => void,
    private readonly giveUp: () => void,
  ) {}

  get isIdle(): boolean {
    return this.undelivered.length === 0;
  }

  write(bytes: number, arrived?: () => void): void {
    const lengths = packetLengths(bytes, SEGMENT_BYTES);
    for (const [index, length] of lengths.entries()) {
      const isLast = index === lengths.length - 1;
      const segment = { bytes: length, completes: isLast ? arrived : undefined, hasArrived: false, losses: 0 };
      this.undelivered.push(segment);
      // Every second segment is acknowledged by a packet of its own. An odd one is by the next message back.
      this.send(segment, index % 2 === 1);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const { timer } of this.undelivered.splice(0)) this.link.net.host.callouts.untimeout(timer);
  }

  private send(segment: Segment, needsAck: boolean): void {
    const arrived = (): void => {
      if (this.isClosed) return;
      if (needsAck) this.acknowledge();
      this.receive(segment);
    };
    this.carry(segment.bytes, arrived, () => this.noticeLoss(segment));
  }

  private receive(segment: Segment): void {
    const { undelivered } = this;
    segment.hasArrived = true;
    if (segment === undelivered[0]) this.laterArrivals = 0;
    else if (++this.laterArrivals === DUPLICATE_ACKS && undelivered[0].timer) this.resend(undelivered[0]);
    while (undelivered[0]?.hasArrived) undelivered.shift()?.completes?.();
  }

  private noticeLoss(segment: Segment): void {
    if (this.isClosed) return;
    const { callouts, machine } = this.link.net.host;
    const waitNs = Math.min(RETRY.longestNs, RETRY.firstNs * 2 ** segment.losses++);
    const expire = (): void => (segment.losses > RETRY.times ? this.giveUp() : this.resend(segment));
    segment.timer = callouts.timeout(machine.clock.nowNs + waitNs, expire);
  }

  private resend(segment: Segment): void {
    this.link.net.host.callouts.untimeout(segment.timer);
    segment.timer = undefined;
    this.link.counts.resentSegments++;
    this.send(segment, true);
  }
}

interface Connection {
  readonly up: Stream;
  readonly down: Stream;
  /** The server's count of crashes when it accepted the connection. */
  crashes: number | undefined;
  isOpen: boolean;
}

export class TcpTransport implements Transport {
  /** The mount call makes the first connection, at no cost. */
  private connection: Connection | undefined = this.createConnection(this.link.server.crashes);

  /** After `reconnected`, every call that waits must send its request again. */
  constructor(
    private readonly link: NetworkPath,
    private readonly reconnected: () => void,
  ) {}

  toServer(bytes: number, arrived: () => void): void {
    if (!this.connection) this.reconnect();
    else if (this.connection.isOpen) this.connection.up.write(RECORD_MARK_BYTES + bytes, arrived);
  }

  toClient(bytes: number, arrived: () => void): void {
    const { connection } = this;
    if (connection?.isOpen && this.isKnownToServer(connection))
      connection.down.write(RECORD_MARK_BYTES + bytes, arrived);
  }

  noticeTimeout(): boolean {
    if (!this.connection) this.reconnect();
    else if (this.connection.up.isIdle) this.connection.up.write(0);
    return false;
  }

  /** Drops a connection that is trying to reach a dead server, so that its timers keep no run alive. */
  noticeIdle(): void {
    if (this.link.server.isDown) this.disconnect();
  }

  private isKnownToServer({ crashes }: Connection): boolean {
    return crashes === this.link.server.crashes;
  }

  private disconnect(): void {
    this.connection?.up.close();
    this.connection?.down.close();
    this.connection = undefined;
  }

  private reconnect(): void {
    this.disconnect();
    const connection = this.createConnection(undefined);
    this.connection = connection;
    const opened = (): void => {
      connection.isOpen = true;
      this.link.counts.reconnections++;
      this.reconnected();
    };
    connection.up.write(0, () => {
      connection.crashes = this.link.server.crashes;
      connection.down.write(0, opened);
    });
  }

  private createConnection(crashes: number | undefined): Connection {
    const { link } = this;
    const { mbufs } = link.net;
    const broken = (): void => {
      if (this.connection !== connection) return;
      if (link.server.isDown) this.disconnect();
      else this.reconnect();
    };
    const toClient: Carry = (bytes, arrived, lost) =>
      link.toClient(
        bytes,
        (packet) => {
          mbufs.freeChain(packet);
          arrived();
        },
        lost,
      );
    // A server that has restarted answers a segment of an old connection with a reset.
    const toServer: Carry = (bytes, arrived, lost) => {
      const isAccepted = (): boolean => connection.crashes === undefined || this.isKnownToServer(connection);
      link.toServer(bytes, () => (isAccepted() ? arrived() : toClient(0, broken, lost)), lost);
    };
    const ignore = (): void => {};
    const connection: Connection = {
      up: new Stream(link, toServer, () => toClient(0, ignore, ignore), broken),
      down: new Stream(link, toClient, () => link.toServer(0, ignore), broken),
      crashes,
      isOpen: crashes !== undefined,
    };
    return connection;
  }
}
