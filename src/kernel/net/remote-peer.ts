import { KIB } from '../../base/units.ts';
import { Queue } from '../common/queue.ts';
import { type Mbuf, SocketBuffer } from './mbuf.ts';
import type { Network } from './network.ts';

/** One end of a stream connection: a socket on this machine, or the model of a socket on another. */
export interface Endpoint {
  /** The buffer into which the other end writes. */
  readonly received: SocketBuffer;
  readonly canSend: boolean;
  readonly canReceive: boolean;
  /** It has yet to answer the request for a connection. */
  readonly isOpening?: boolean;
  /** Tells this end that it has bytes to read, or that no more will come. */
  wakeReaders(): void;
  /** Tells this end that there is room for its bytes, or that they are no longer wanted. */
  wakeWriters(): void;
  /** Gives this end an urgent byte, which follows all that it has been sent. */
  receiveUrgent(byte: Mbuf): void;
}

const SEGMENT_BYTES = KIB;
/** In the queue of message lengths, this marks the point at which the peer closes its side. */
const END = -1;
/** This stands there for one urgent byte. */
const URGENT = -2;

/**
 * Models the far end of a connection across the network. There is no real TCP: each segment is one packet, and one
 * packet acknowledges it. The peer reads at once, sends only what there is room for, and retransmits whatever is
 * dropped.
 */
export class RemotePeer implements Endpoint {
  /** This acts as the local socket's send buffer. Bytes stay in it until they are acknowledged. */
  readonly received = new SocketBuffer(this.net.mbufs, this.local.received.capacity);
  canSend = true;
  canReceive = true;
  isOpening = false;
  private failedToOpen: (() => void) | undefined = undefined;
  private unacknowledged = 0;
  /** The lengths of the messages that the peer has yet to send, and what is left of the one that it is sending. */
  private readonly messages = new Queue<number>();
  private messageBytesLeft = 0;
  private segmentInFlight = false;

  constructor(
    private readonly net: Network,
    private readonly local: Endpoint,
  ) {}

  /** Opens the connection from the local side. Sleepers on this object are woken when that has succeeded or failed. */
  open(failed: () => void): void {
    this.isOpening = true;
    this.failedToOpen = failed;
    this.sendSegment(0, () => {
      this.isOpening = false;
      this.net.host.cpu.wakeup(this);
      this.local.wakeWriters();
    });
  }

  /** Has the peer send a message to the local socket. Without a length, it closes its side instead. */
  queueMessage(bytes = END): void {
    this.messages.add(bytes);
    this.wakeWriters();
  }

  /** Has the peer send a message whose last byte is urgent. */
  queueUrgent(bytes: number): void {
    this.messages.add(bytes - 1);
    this.queueMessage(URGENT);
  }

  receiveUrgent(byte: Mbuf): void {
    this.received.append(byte);
    this.wakeReaders();
  }

  /** Transmits whatever the local socket has written. */
  wakeReaders(): void {
    while (this.received.bytes > this.unacknowledged) {
      const bytes = Math.min(SEGMENT_BYTES, this.received.bytes - this.unacknowledged);
      this.unacknowledged += bytes;
      this.sendSegment(bytes, () => {
        this.unacknowledged -= this.received.drop(bytes);
        this.local.wakeWriters();
      });
    }
  }

  /** Puts the peer's next segment on the wire, if the local socket has room for it. */
  wakeWriters(): void {
    const { local, net } = this;
    if (this.segmentInFlight || !this.canSend || !local.canReceive) return;
    while (this.messageBytesLeft === 0 && !this.messages.empty) this.messageBytesLeft = this.messages.take() as number;
    if (this.messageBytesLeft === END) {
      this.canSend = false;
      local.wakeReaders();
      return;
    }
    const bytes =
      this.messageBytesLeft === URGENT ? 1 : Math.min(this.messageBytesLeft, SEGMENT_BYTES, local.received.capacity);
    if (bytes === 0 || bytes > local.received.space) return;
    this.segmentInFlight = true;
    const wireNs = net.wireNs(bytes);
    net.host.machine.tally.wireNs += wireNs;
    net.interruptAfter(wireNs, () => this.receiveSegment(bytes, 0));
  }

  /** A segment from the peer arrives at this machine, which acknowledges it. */
  private receiveSegment(bytes: number, failures: number): void {
    const { local, net } = this;
    const chain = net.receive(bytes);
    if (!chain) {
      this.retryOrDisconnect(failures + 1, () => this.receiveSegment(bytes, failures + 1));
      return;
    }
    const isUrgent = this.messageBytesLeft === URGENT;
    if (isUrgent) local.receiveUrgent(chain);
    else if (local.canReceive) local.received.append(chain);
    else net.mbufs.freeChain(chain);
    net.transmit(0);
    this.messageBytesLeft = isUrgent ? 0 : this.messageBytesLeft - bytes;
    this.segmentInFlight = false;
    if (!isUrgent) local.wakeReaders();
    this.wakeWriters();
  }

  /** This machine sends a segment to the peer, and receives the acknowledgement. */
  private sendSegment(bytes: number, acknowledged: () => void, failures = 0): void {
    const { net } = this;
    const failed = (): void =>
      this.retryOrDisconnect(failures + 1, () => this.sendSegment(bytes, acknowledged, failures + 1));
    const sent = (): void => {
      const acknowledgement = net.receive(0);
      if (acknowledgement) {
        net.mbufs.free(acknowledgement);
        acknowledged();
      } else failed();
    };
    if (!net.transmit(bytes, sent)) failed();
  }

  private retryOrDisconnect(failures: number, attempt: () => void): void {
    if (!this.canReceive || this.net.scheduleRetry(failures, attempt)) return;
    this.canSend = false;
    this.canReceive = false;
    this.received.drop();
    this.unacknowledged = 0;
    if (this.isOpening) this.failedToOpen?.();
    this.isOpening = false;
    this.net.host.cpu.wakeup(this);
    this.local.wakeReaders();
    this.local.wakeWriters();
  }
}
