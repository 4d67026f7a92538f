import { KIB } from '../../base/units.ts';
import { Queue } from '../common/queue.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Direction, Transfer } from '../descriptor/file.ts';
import type { Mbuf } from '../net/mbuf.ts';
import { ADDRESS_BYTES, type Destination, REMOTE, resolveAddress, Socket, type SocketContext } from './socket.ts';

/** The longest message in each domain: what an IP datagram holds after its headers, and SB_MAX. */
export const MAX_DATAGRAM_BYTES = { inet: 65_507, unix: 256 * KIB };

/** A socket that keeps the boundaries of its messages. A sender never waits for room; what does not fit is lost. */
export class DatagramSocket extends Socket {
  readonly type = 'datagram';
  peer: Destination | undefined = undefined;
  /** The length of each message in the buffer, not counting the sender's address that comes before it. */
  private readonly lengths = new Queue<number>();

  ready(direction: Direction): boolean {
    return direction === 'write' || !this.lengths.empty || !this.canReceive;
  }

  *connect(context: SocketContext, address: string): Blocking<0 | Errno> {
    const destination = yield* this.resolve(context, address);
    if (typeof destination === 'string') return destination;
    this.peer = destination;
    return 0;
  }

  /** Reads one message. Any part of it beyond `size` is lost. */
  *read({ size, nonBlocking, untilNs }: Transfer): Blocking<number | Errno> {
    const { received, lengths } = this;
    while (lengths.empty) {
      if (!this.canReceive) return 0;
      const wake = nonBlocking ? 'timeout' : yield interruptibly(received, 'a datagram', Priority.Socket, untilNs);
      if (wake !== 'woken') return wake === 'timeout' ? 'EAGAIN' : 'ERESTART';
    }
    const length = lengths.take() as number;
    received.drop(ADDRESS_BYTES + length);
    this.host.observer?.receivedDatagram?.(this);
    return this.host.cpu.copy(Math.min(size, length));
  }

  *write({ size }: Transfer): Blocking<number | Errno> {
    if (!this.canSend) return this.brokenPipe();
    return this.peer ? yield* this.send(this.peer, size) : 'EDESTADDRREQ';
  }

  *sendTo(context: SocketContext, address: string, size: number): Blocking<number | Errno> {
    if (!this.canSend) return this.brokenPipe();
    if (this.peer) return 'EISCONN';
    const destination = yield* this.resolve(context, address);
    return typeof destination === 'string' ? destination : yield* this.send(destination, size);
  }

  /** Queues a message behind an mbuf with its sender's address, like sbappendaddr, or else frees the message. */
  deliver(chain: Mbuf, length: number, from?: DatagramSocket): boolean {
    const { net } = this.host;
    const fits = this.canReceive && this.received.space >= ADDRESS_BYTES + length;
    const sender = fits ? net.mbufs.allocateChainNoWait(ADDRESS_BYTES) : undefined;
    if (!sender) {
      net.counts[fits ? 'dropped' : 'overflows']++;
      net.mbufs.freeChain(chain);
      return false;
    }
    sender.next = chain;
    this.received.append(sender);
    this.lengths.add(length);
    this.host.observer?.queuedDatagram?.(this, from);
    this.wakeReaders();
    return true;
  }

  override shutdown(direction: Direction): void {
    super.shutdown(direction);
    if (direction === 'write') return;
    while (!this.lengths.empty) this.lengths.take();
    this.wakeReaders();
  }

  private wakeReaders(): void {
    this.host.cpu.wakeup(this.received);
    this.file?.notifyReady();
  }

  private brokenPipe(): Errno {
    this.host.raiseSigpipe();
    return 'EPIPE';
  }

  private *send(destination: Destination, size: number): Blocking<number | Errno> {
    const { net, cpu } = this.host;
    if (size + ADDRESS_BYTES > this.received.capacity || size > MAX_DATAGRAM_BYTES[this.domain]) return 'EMSGSIZE';
    const chain = yield* net.mbufs.allocateChain(cpu.copy(size));
    if (destination === REMOTE) return net.sendDatagram(chain, size) ? size : 'ENOBUFS';
    const receiver = destination as DatagramSocket;
    if (receiver.deliver(chain, size, this) || this.domain === 'inet') return size;
    return receiver.canReceive ? 'ENOBUFS' : 'ECONNREFUSED';
  }

  /** An unbound UDP port is no error. It is treated like another machine's, so what is sent there is lost. */
  private *resolve(context: SocketContext, address: string): Blocking<Destination | Errno> {
    const destination = yield* resolveAddress(context, this, address);
    return destination === 'ECONNREFUSED' && this.domain === 'inet' ? REMOTE : destination;
  }
}
