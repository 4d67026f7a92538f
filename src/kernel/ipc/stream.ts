import type { Errno } from '../common/errno.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Direction, Transfer } from '../descriptor/file.ts';
import { RemotePeer } from '../net/remote-peer.ts';
import type { Thread } from '../proc/thread.ts';
import { psignal } from '../signal/post.ts';
import { SIG } from '../signal/signals.ts';
import { OUTSIDE, resolve } from './addresses.ts';
import { Socket, takeMemoryNow } from './socket.ts';
import type { SocketBuffer } from './socket-buffer.ts';

/** A write of up to this many bytes is never split: PIPE_BUF. */
const ATOMIC_BYTES = 512;

/** The other end of a connection: a socket on this machine, or the network's stand-in for one on another. */
export interface Peer {
  /** Where the bytes for it go. */
  readonly received: SocketBuffer;
  readonly canSend: boolean;
  readonly canReceive: boolean;
  /** There are bytes for it, or there will be no more. */
  wakeReaders(): void;
  /** There is room for its bytes, or they are no longer wanted. */
  wakeWriters(): void;
}

/** A stream socket. As in 4.4BSD, a pipe is a pair of these that each go one way. */
export class StreamSocket extends Socket implements Peer {
  readonly type = 'stream';
  peer: Peer | undefined = undefined;
  /** The one direction that the end of a pipe has. */
  only: Direction | undefined = undefined;
  /** For one that listens: the connections that wait to be accepted, and how many may. */
  waiting: StreamSocket[] | undefined = undefined;
  backlog = 0;
  /** What writers sleep on, by the room that they need. */
  private readonly rooms = new Map<number, object>();

  join(other: StreamSocket): void {
    this.peer = other;
    other.peer = this;
  }

  ready(direction: Direction): boolean {
    if (direction === 'read') return this.waiting ? this.waiting.length > 0 : this.received.bytes > 0 || this.atEnd;
    const buffer = this.peer?.received;
    return buffer !== undefined && (this.broken || buffer.space >= Math.min(ATOMIC_BYTES, buffer.capacity));
  }

  /** As in 4.4BSD, half as many again as the backlog may wait. */
  get isFull(): boolean {
    return (this.waiting?.length ?? 0) > 1.5 * this.backlog;
  }

  /** Queues a new socket for accept, for the caller to connect: sonewconn. */
  newConnection(): StreamSocket | undefined {
    const { kernel, domain, waiting } = this;
    const memory = waiting && !this.isFull ? takeMemoryNow(kernel, domain) : undefined;
    if (!waiting || !memory) return undefined;
    const socket = new StreamSocket(kernel, domain, memory, this.received.capacity);
    waiting.push(socket);
    kernel.cpu.wakeupOne(waiting);
    this.file?.becameReady();
    return socket;
  }

  *connect(thread: Thread, address: string): Blocking<Errno | 0> {
    const other = yield* resolve(thread, this, address);
    if (this.file?.closed) return 'EBADF';
    if (this.peer || this.waiting) return this.peer ? 'EISCONN' : 'EOPNOTSUPP';
    if (other === OUTSIDE) return yield* new RemotePeer(this).call();
    if (typeof other === 'string') return other;
    const accepted = (other as StreamSocket).newConnection();
    return accepted ? (this.join(accepted) ?? 0) : 'ECONNREFUSED';
  }

  /** soreceive. Zero is the end of the file. */
  *read(_thread: Thread, { size, nonBlocking, all, untilNs }: Transfer): Blocking<number | Errno> {
    const { peer, received, kernel } = this;
    if (!peer || this.only === 'write') return peer ? 'EBADF' : 'ENOTCONN';
    let done = 0;
    while (done < size) {
      if (received.bytes > 0) {
        done += kernel.copy(received.drop(size - done));
        if (received.bytes > 0) kernel.cpu.wakeupOne(received);
        peer.wakeWriters();
        if (!all) break;
      } else if (this.atEnd) break;
      else if (nonBlocking) return 'EAGAIN';
      else {
        const wake = yield interruptibly(
          received,
          this.only ? 'data in a pipe' : 'data in a socket',
          Priority.Socket,
          untilNs,
        );
        if (wake !== 'woken') return done || (wake === 'timeout' ? 'EAGAIN' : 'ERESTART');
      }
    }
    return done;
  }

  /**
   * sosend. What was written before an error or a signal is the result. A writer that can wait does so until a whole
   * mbuf fits, so the mbufs that a write takes do not depend on when the reader runs.
   */
  *write(thread: Thread, { size, nonBlocking }: Transfer): Blocking<number | Errno> {
    const { peer, kernel } = this;
    if (!peer || this.only === 'read') return peer ? 'EBADF' : 'ENOTCONN';
    const { mbufs } = kernel.net;
    const buffer = peer.received;
    const atomic = size <= Math.min(ATOMIC_BYTES, buffer.capacity);
    let done = 0;
    while (done < size) {
      if (this.broken) {
        psignal(thread.process, SIG.PIPE, thread);
        return done || 'EPIPE';
      }
      const piece = Math.min(mbufs.pieceOf(size - done), buffer.capacity);
      const needed = atomic ? size - done : nonBlocking ? 1 : piece;
      if (buffer.space >= needed) {
        const mbuf = yield* mbufs.take(Math.min(piece, buffer.space));
        done += kernel.copy(mbuf.bytes);
        buffer.append(mbuf);
        if (peer.canReceive) peer.wakeReaders();
        else buffer.drop(); // the reader left while this waited for an mbuf
      } else if (nonBlocking) return done || 'EAGAIN';
      else if (
        (yield interruptibly(
          this.roomFor(needed),
          this.only ? 'room in a pipe' : 'room in a socket',
          Priority.Socket,
        )) === 'interrupted'
      )
        return done || 'ERESTART';
    }
    this.offerRoom();
    return done;
  }

  shutdown(direction: Direction): void {
    if (direction === 'write') this.canSend = false;
    else {
      this.canReceive = false;
      this.received.drop();
    }
    const [reader, writer] = direction === 'write' ? [this.peer, this] : [this, this.peer];
    reader?.wakeReaders();
    writer?.wakeWriters();
  }

  override close(): void {
    const { waiting } = this;
    this.waiting = undefined;
    for (const socket of waiting ?? []) socket.close();
    if (waiting) this.kernel.cpu.wakeup(waiting);
    super.close();
  }

  /** The end is news for all. Bytes wake one reader, which wakes the next if it leaves any. */
  wakeReaders(): void {
    if (this.only === 'write') return;
    if (this.atEnd) this.kernel.cpu.wakeup(this.received);
    else this.kernel.cpu.wakeupOne(this.received);
    this.file?.becameReady();
  }

  wakeWriters(): void {
    if (this.only === 'read') return;
    this.offerRoom();
    this.file?.becameReady();
  }

  private get atEnd(): boolean {
    return !this.canReceive || this.peer?.canSend === false;
  }

  private get broken(): boolean {
    return !this.canSend || this.peer?.canReceive === false;
  }

  private roomFor(bytes: number): object {
    if (!this.rooms.has(bytes)) this.rooms.set(bytes, {});
    return this.rooms.get(bytes) as object;
  }

  /** A break is news for all. Room wakes one writer of each size that fits, which offers on what it leaves. */
  private offerRoom(): void {
    const { cpu } = this.kernel;
    if (this.rooms.size === 0) return;
    for (const [bytes, channel] of this.rooms) {
      if (this.broken) cpu.wakeup(channel);
      else if (bytes <= (this.peer as Peer).received.space && !cpu.wakeupOne(channel)) this.rooms.delete(bytes);
    }
  }
}
