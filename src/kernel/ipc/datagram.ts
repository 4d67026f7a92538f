import { KIB } from '../../base/units.ts';
import { Queue } from '../common/queue.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { Direction } from '../descriptor/file.ts';
import { andThen, awaited } from '../fs/outcome.ts';
import type { Mbuf } from '../net/mbuf.ts';
import { type Destination, nameEnds, REMOTE, resolveAddress } from './addresses.ts';
import type { Rights } from './rights.ts';
import { ADDRESS_BYTES, Socket, type SocketContext } from './socket.ts';
import { MSG_OOB, MSG_PEEK, type SocketTransfer } from './transfer.ts';

/** The longest message in each domain: what an IP datagram holds after its headers, and SB_MAX. */
export const MAX_DATAGRAM_BYTES = { inet: 65_507, unix: 256 * KIB };

/** A socket that keeps the boundaries of its messages. A sender never waits for room; what does not fit is lost. */
export class DatagramSocket extends Socket {
  readonly type = 'datagram';
  readonly isReachable = true;
  peer: Destination | undefined = undefined;
  /** The messages in the buffer. A length does not count the sender's address, which comes before the message. */
  private readonly messages = new Queue<{
    readonly length: number;
    readonly rights: Rights | undefined;
    readonly senderName: number;
  }>();
  private readonly defaultCapacity = this.received.capacity;

  get isConnected(): boolean {
    return this.peer !== undefined;
  }

  /** The length of the first message, if there is one. */
  get nextLength(): number | undefined {
    return this.messages.head?.length;
  }

  ready(direction: Direction): boolean {
    return direction === 'write' || !this.messages.empty || !this.canReceive;
  }

  resizeBuffers(): void {
    const bytes = this.option('so_rcvbuf');
    if (bytes) this.received.capacity = Math.max(bytes, this.leastCapacity);
  }

  *connect(context: SocketContext, address: string): Blocking<0 | Errno> {
    const destination = yield* awaited(this.resolve(context, address));
    if (typeof destination === 'string') return destination;
    this.peer = destination;
    nameEnds(context, this, destination, address);
    return 0;
  }

  /** Reads one message. Any part of it beyond `size` is lost. */
  *read(transfer: SocketTransfer): Blocking<number | Errno> {
    const { size, nonBlocking, waitAll, flags = 0, inKernel, takeFiles, takeName } = transfer;
    if (flags & MSG_OOB) return 'EOPNOTSUPP';
    const { received, messages } = this;
    this.countMessage('messagesReceived');
    const untilNs = transfer.untilNs ?? (waitAll ? undefined : this.deadline('so_rcvtimeo'));
    while (!messages.head) {
      if (!this.canReceive) return 0;
      const wake = nonBlocking ? 'timeout' : yield interruptibly(received, 'a datagram', Priority.Socket, untilNs);
      if (wake !== 'woken') return wake === 'timeout' ? 'EAGAIN' : 'ERESTART';
    }
    const { length, rights, senderName } = messages.head;
    takeName?.(senderName);
    if (rights) takeFiles?.(rights.files);
    if (!(flags & MSG_PEEK)) {
      messages.take();
      received.drop(ADDRESS_BYTES + length);
      rights?.dispose();
      this.host.observer?.receivedDatagram?.(this);
    }
    return inKernel ? Math.min(size, length) : this.host.cpu.copy(Math.min(size, length));
  }

  *write(transfer: SocketTransfer): Blocking<number | Errno> {
    if (!this.canSend) return this.brokenPipe(transfer);
    return this.peer ? yield* this.send(this.peer, transfer) : 'EDESTADDRREQ';
  }

  *sendTo(context: SocketContext, address: string, transfer: SocketTransfer): Blocking<number | Errno> {
    if (!this.canSend) return this.brokenPipe(transfer);
    if (this.peer && !this.followsLinux) return 'EISCONN';
    const destination = yield* awaited(this.resolve(context, address));
    return typeof destination === 'string' ? destination : yield* this.send(destination, transfer);
  }

  /** Queues a message behind an mbuf with its sender's address, like sbappendaddr, or else frees the message. */
  deliver(chain: Mbuf, length: number, from?: DatagramSocket, rights?: Rights): boolean {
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
    this.messages.add({ length, rights, senderName: from?.name ?? 0 });
    rights?.queueAt(this.rights);
    this.host.observer?.queuedDatagram?.(this, from);
    this.wakeReaders();
    return true;
  }

  override shutdown(direction: Direction): void {
    super.shutdown(direction);
    if (direction === 'write') return;
    while (!this.messages.empty) this.messages.take();
    this.wakeReaders();
  }

  private wakeReaders(): void {
    this.host.cpu.wakeup(this.received);
    this.file?.notifyReady('read');
  }

  private *send(destination: Destination, { size, rights, flags = 0 }: SocketTransfer): Blocking<number | Errno> {
    if (flags & MSG_OOB) return 'EOPNOTSUPP';
    this.countMessage('messagesSent');
    const { net, cpu } = this.host;
    const most = Math.max(this.option('so_sndbuf') ?? this.defaultCapacity, this.leastCapacity);
    if (size + ADDRESS_BYTES > most || size > MAX_DATAGRAM_BYTES[this.domain]) return 'EMSGSIZE';
    const chain = yield* net.mbufs.allocateChain(cpu.copy(size));
    if (destination === REMOTE) return net.sendDatagram(chain, size) ? size : 'ENOBUFS';
    return this.sendLocally(destination, chain, size, rights);
  }

  protected sendLocally(destination: Socket, chain: Mbuf, size: number, rights?: Rights): number | Errno {
    const receiver = destination as DatagramSocket;
    if (receiver.deliver(chain, size, this, rights) || this.domain === 'inet') return size;
    return receiver.canReceive ? 'ENOBUFS' : 'ECONNREFUSED';
  }

  /** An unbound UDP port is no error. It is treated like another machine's, so what is sent there is lost. */
  protected resolve(context: SocketContext, address: string): Outcome<Destination | Errno> {
    return andThen<Destination | Errno, Destination | Errno>(resolveAddress(context, this, address), (destination) =>
      destination === 'ECONNREFUSED' && this.domain === 'inet' ? REMOTE : destination,
    );
  }
}
