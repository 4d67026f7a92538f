import { KIB } from '../../base/units.ts';
import type { Errno } from '../common/errno.ts';
import { Queue } from '../common/queue.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Direction, Transfer } from '../descriptor/file.ts';
import type { Thread } from '../proc/thread.ts';
import { psignal } from '../signal/post.ts';
import { SIG } from '../signal/signals.ts';
import { ADDRESS_BYTES, type Destination, OUTSIDE, resolve } from './addresses.ts';
import type { Mbuf } from './mbuf.ts';
import { Socket } from './socket.ts';

/** The longest message: what is left of an IP datagram after its headers, and SB_MAX. */
export const MOST_DATAGRAM_BYTES = { inet: 65_507, unix: 256 * KIB };

/** A socket that keeps the bounds of its messages. A sender never waits for room: what does not fit is lost. */
export class DatagramSocket extends Socket {
  readonly type = 'datagram';
  peer: Destination | undefined = undefined;
  /** The length of each message in the buffer, without the sender's address before it. */
  private readonly lengths = new Queue<number>();

  ready(direction: Direction): boolean {
    return direction === 'write' || !this.lengths.empty || !this.canReceive;
  }

  /** A port that nobody has can be connected to; what is sent there is lost. */
  *connect(thread: Thread, address: string): Blocking<Errno | 0> {
    const other = yield* this.destination(thread, address);
    if (typeof other === 'string') return other;
    this.peer = other;
    return 0;
  }

  /** One message, of which the part beyond `size` is lost. */
  *read(_thread: Thread, { size, nonBlocking, untilNs }: Transfer): Blocking<number | Errno> {
    const { received, lengths, kernel } = this;
    while (lengths.empty) {
      if (!this.canReceive) return 0;
      const wake = nonBlocking ? 'timeout' : yield interruptibly(received, 'a datagram', Priority.Socket, untilNs);
      if (wake !== 'woken') return wake === 'timeout' ? 'EAGAIN' : 'ERESTART';
    }
    const length = lengths.take() as number;
    received.drop(ADDRESS_BYTES + length);
    return kernel.copy(Math.min(size, length));
  }

  *write(thread: Thread, { size, address }: Transfer): Blocking<number | Errno> {
    const { kernel } = this;
    if (!this.canSend) return psignal(thread.process, SIG.PIPE, thread) ?? 'EPIPE';
    if (address && this.peer) return 'EISCONN';
    const other = address ? yield* this.destination(thread, address) : (this.peer ?? 'EDESTADDRREQ');
    if (typeof other === 'string') return other;
    if (size + ADDRESS_BYTES > this.received.capacity || size > MOST_DATAGRAM_BYTES[this.domain]) return 'EMSGSIZE';
    const chain = yield* kernel.net.mbufs.chain(kernel.copy(size));
    if (other === OUTSIDE) return kernel.net.send(chain, size) ? size : 'ENOBUFS';
    const receiver = other as DatagramSocket;
    if (receiver.deliver(chain, size) || this.domain === 'inet') return size;
    return receiver.canReceive ? 'ENOBUFS' : 'ECONNREFUSED';
  }

  /** Queues a message behind an mbuf with its sender's address, or else frees it: sbappendaddr. */
  deliver(chain: Mbuf, length: number): boolean {
    const { net, cpu } = this.kernel;
    const fits = this.canReceive && this.received.space >= ADDRESS_BYTES + length;
    const sender = fits ? net.mbufs.chainNow(ADDRESS_BYTES) : undefined;
    if (!sender) {
      net.counts[fits ? 'dropped' : 'overflows']++;
      return net.mbufs.freeChain(chain) ?? false;
    }
    sender.next = chain;
    this.received.append(sender);
    this.lengths.add(length);
    cpu.wakeup(this.received);
    this.file?.becameReady();
    return true;
  }

  shutdown(direction: Direction): void {
    if (direction === 'write') this.canSend = false;
    else {
      this.canReceive = false;
      this.received.drop();
      while (!this.lengths.empty) this.lengths.take();
      this.kernel.cpu.wakeup(this.received);
      this.file?.becameReady();
    }
  }

  private *destination(thread: Thread, address: string): Blocking<Destination | Errno> {
    const other = yield* resolve(thread, this, address);
    return other === 'ECONNREFUSED' && this.domain === 'inet' ? OUTSIDE : other;
  }
}
