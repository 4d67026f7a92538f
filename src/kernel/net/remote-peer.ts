import { KIB } from '../../base/units.ts';
import type { Errno } from '../common/errno.ts';
import { Queue } from '../common/queue.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import { SocketBuffer } from '../ipc/socket-buffer.ts';
import type { Peer, StreamSocket } from '../ipc/stream.ts';
import type { Network } from './network.ts';

const SEGMENT_BYTES = KIB;
/** Among the lengths of its messages, this stands for its closing the connection. */
const END = -1;

/**
 * Stands for the other end of a connection across the network. There is no wire protocol: each segment is one packet,
 * which one packet answers. The peer reads at once, sends only what there is room for, and repeats what is dropped.
 */
export class RemotePeer implements Peer {
  /** The socket's send buffer. Bytes stay there until they are answered. */
  readonly received: SocketBuffer;
  canSend = true;
  canReceive = true;
  private readonly net: Network;
  private unanswered = 0;
  /** Its messages that wait for room, and what is left of the one that it is sending. */
  private readonly messages = new Queue<number>();
  private left = 0;
  private sending = false;

  constructor(private readonly socket: StreamSocket) {
    this.net = socket.kernel.net;
    this.received = new SocketBuffer(this.net.mbufs, socket.received.capacity);
  }

  /** Opens the connection from this side. */
  *call(): Blocking<Errno | 0> {
    let answered = false;
    this.socket.peer = this;
    this.exchange(0, () => {
      answered = true;
      this.socket.kernel.cpu.wakeup(this);
    });
    while (!answered && this.canReceive) yield uninterruptibly(this, 'an answer from the network', Priority.Socket);
    return answered ? 0 : 'ETIMEDOUT';
  }

  /** It has a message for the socket; without a length, it closes its side. */
  offer(bytes = END): void {
    this.messages.add(bytes);
    this.wakeWriters();
  }

  wakeReaders(): void {
    while (this.received.bytes > this.unanswered) {
      const bytes = Math.min(SEGMENT_BYTES, this.received.bytes - this.unanswered);
      this.unanswered += bytes;
      this.exchange(bytes, () => {
        this.unanswered -= this.received.drop(bytes);
        this.socket.wakeWriters();
      });
    }
  }

  wakeWriters(): void {
    const { socket, net } = this;
    if (this.sending || !this.canSend || !socket.canReceive) return;
    while (this.left === 0 && !this.messages.empty) this.left = this.messages.take() as number;
    if (this.left === END) {
      this.canSend = false;
      socket.wakeReaders();
      return;
    }
    const bytes = Math.min(this.left, SEGMENT_BYTES, socket.received.capacity);
    if (bytes === 0 || bytes > socket.received.space) return;
    this.sending = true;
    net.after(net.wireNs(bytes), () => this.input(bytes, 0));
  }

  private input(bytes: number, failures: number): void {
    const { socket, net } = this;
    const chain = net.receive(bytes);
    if (!chain) {
      this.tryAgain(failures + 1, () => this.input(bytes, failures + 1));
      return;
    }
    if (socket.canReceive) socket.received.append(chain);
    else net.mbufs.freeChain(chain);
    net.transmit(0);
    this.left -= bytes;
    this.sending = false;
    socket.wakeReaders();
    this.wakeWriters();
  }

  private exchange(bytes: number, answered: () => void, failures = 0): void {
    const { net } = this;
    const failed = (): void => this.tryAgain(failures + 1, () => this.exchange(bytes, answered, failures + 1));
    const sent = (): void => {
      const answer = net.receive(0);
      if (answer) net.mbufs.free(answer);
      (answer ? answered : failed)();
    };
    if (!net.transmit(bytes, sent)) failed();
  }

  /** A connection that has been tried too often is broken both ways. */
  private tryAgain(failures: number, attempt: () => void): void {
    if (!this.canReceive || this.net.retry(failures, attempt)) return;
    this.canSend = false;
    this.canReceive = false;
    this.received.drop();
    this.unanswered = 0;
    this.socket.kernel.cpu.wakeup(this);
    this.socket.wakeReaders();
    this.socket.wakeWriters();
  }
}
