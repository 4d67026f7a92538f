import { getOrCreate } from '../common/get-or-create.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Direction, Transfer } from '../descriptor/file.ts';
import { type Endpoint, RemotePeer } from '../net/remote-peer.ts';
import { allocateConnectionMemory, REMOTE, resolveAddress, Socket, type SocketContext } from './socket.ts';

/** A write of up to this many bytes is never split. */
const PIPE_BUF = 512;

/** A stream socket. As in 4.4BSD, a pipe is a pair of these, each of which goes one way. */
export class StreamSocket extends Socket implements Endpoint {
  readonly type = 'stream';
  peer: Endpoint | undefined = undefined;
  /** Which end of a pipe this is, if it is one. */
  pipeEnd: Direction | undefined = undefined;
  /** For a socket that listens: the connections that wait to be accepted, and the backlog that listen gave. */
  acceptQueue: StreamSocket[] | undefined = undefined;
  backlog = 0;
  /** The channels that writers sleep on, by the number of free bytes that they need. */
  private readonly writerChannels = new Map<number, object>();

  ready(direction: Direction): boolean {
    if (direction === 'read')
      return this.acceptQueue ? this.acceptQueue.length > 0 : this.received.bytes > 0 || this.atEnd;
    const buffer = this.peer?.received;
    return buffer !== undefined && (this.broken || buffer.space >= Math.min(PIPE_BUF, buffer.capacity));
  }

  /** As in 4.4BSD, one and a half times the backlog may wait. */
  get acceptQueueFull(): boolean {
    return (this.acceptQueue?.length ?? 0) > 1.5 * this.backlog;
  }

  /** Makes a socket for an incoming connection and queues it for accept, like sonewconn. The caller sets its peer. */
  newConnection(): StreamSocket | undefined {
    const { host, domain, acceptQueue } = this;
    const memory = acceptQueue && !this.acceptQueueFull ? allocateConnectionMemory(host.structures, domain) : undefined;
    if (!acceptQueue || !memory) return undefined;
    const socket = new StreamSocket(host, domain, memory, this.received.capacity);
    acceptQueue.push(socket);
    host.cpu.wakeupOne(acceptQueue);
    this.file?.notifyReady();
    return socket;
  }

  *connect(context: SocketContext, address: string): Blocking<0 | Errno> {
    const destination = yield* resolveAddress(context, this, address);
    if (this.file?.closed) return 'EBADF';
    if (this.peer || this.acceptQueue) return this.peer ? 'EISCONN' : 'EOPNOTSUPP';
    if (typeof destination === 'string') return destination;
    if (destination === REMOTE) {
      const remote = new RemotePeer(this.host.net, this);
      this.peer = remote;
      return yield* remote.connect();
    }
    const accepted = (destination as StreamSocket).newConnection();
    if (!accepted) return 'ECONNREFUSED';
    this.peer = accepted;
    accepted.peer = this;
    this.host.observer?.connected?.(this, accepted);
    return 0;
  }

  /** This is soreceive. It returns zero at the end of the file. */
  *read({ size, nonBlocking, waitAll, untilNs }: Transfer): Blocking<number | Errno> {
    const { peer, received } = this;
    const { cpu } = this.host;
    if (!peer || this.pipeEnd === 'write') return peer ? 'EBADF' : 'ENOTCONN';
    let done = 0;
    while (done < size) {
      if (received.bytes > 0) {
        const bytes = cpu.copy(received.drop(size - done));
        done += bytes;
        if (!this.pipeEnd) this.host.observer?.received?.(this, bytes);
        if (received.bytes > 0) cpu.wakeupOne(received);
        peer.wakeWriters();
        if (!waitAll) break;
      } else if (this.atEnd) break;
      else if (nonBlocking) return 'EAGAIN';
      else {
        const reason = this.pipeEnd ? 'data in a pipe' : 'data in a socket';
        const wake = yield interruptibly(received, reason, Priority.Socket, untilNs);
        if (wake !== 'woken') return done || (wake === 'timeout' ? 'EAGAIN' : 'ERESTART');
      }
    }
    return done;
  }

  /**
   * This is sosend. If anything was written before an error or a signal, that count is the result. A writer that may
   * sleep waits until a whole mbuf fits, so that the mbufs a write takes do not depend on when the reader runs.
   */
  *write({ size, nonBlocking }: Transfer): Blocking<number | Errno> {
    const { peer, host } = this;
    if (!peer || this.pipeEnd === 'read') return peer ? 'EBADF' : 'ENOTCONN';
    const { mbufs } = host.net;
    const buffer = peer.received;
    const atomic = size <= Math.min(PIPE_BUF, buffer.capacity);
    let done = 0;
    while (done < size) {
      if (this.broken) {
        host.raiseSigpipe();
        return done || 'EPIPE';
      }
      const piece = Math.min(mbufs.capacityFor(size - done), buffer.capacity);
      const needed = atomic ? size - done : nonBlocking ? 1 : piece;
      if (buffer.space >= needed) {
        const mbuf = yield* mbufs.allocate(Math.min(piece, buffer.space));
        done += host.cpu.copy(mbuf.bytes);
        if (!this.pipeEnd) host.observer?.sent?.(this, mbuf.bytes);
        buffer.append(mbuf);
        // The reader may have gone while this thread slept for the mbuf.
        if (peer.canReceive) peer.wakeReaders();
        else buffer.drop();
      } else if (nonBlocking) return done || 'EAGAIN';
      else {
        const reason = this.pipeEnd ? 'room in a pipe' : 'room in a socket';
        const channel = getOrCreate(this.writerChannels, needed, () => ({}));
        if ((yield interruptibly(channel, reason, Priority.Socket)) === 'interrupted') return done || 'ERESTART';
      }
    }
    this.wakeWritersThatFit();
    return done;
  }

  override shutdown(direction: Direction): void {
    super.shutdown(direction);
    const [reader, writer] = direction === 'write' ? [this.peer, this] : [this, this.peer];
    reader?.wakeReaders();
    writer?.wakeWriters();
  }

  override close(): void {
    const { acceptQueue } = this;
    this.acceptQueue = undefined;
    for (const socket of acceptQueue ?? []) socket.close();
    if (acceptQueue) this.host.cpu.wakeup(acceptQueue);
    super.close();
  }

  /** The end of the file wakes every reader. Data wakes only one, which wakes the next if it leaves any. */
  wakeReaders(): void {
    if (this.pipeEnd === 'write') return;
    if (this.atEnd) this.host.cpu.wakeup(this.received);
    else this.host.cpu.wakeupOne(this.received);
    this.file?.notifyReady('read');
  }

  wakeWriters(): void {
    if (this.pipeEnd === 'read') return;
    this.wakeWritersThatFit();
    this.file?.notifyReady('write');
  }

  /** No more data will come. */
  private get atEnd(): boolean {
    return !this.canReceive || this.peer?.canSend === false;
  }

  /** No more data can be sent. */
  private get broken(): boolean {
    return !this.canSend || this.peer?.canReceive === false;
  }

  /** Wakes one writer of each size that fits, which wakes the next when done. A broken connection wakes them all. */
  private wakeWritersThatFit(): void {
    const { cpu } = this.host;
    if (this.writerChannels.size === 0) return;
    const { space } = (this.peer as Endpoint).received;
    for (const [bytes, channel] of this.writerChannels) {
      if (this.broken) cpu.wakeup(channel);
      else if (bytes <= space && !cpu.wakeupOne(channel)) this.writerChannels.delete(bytes);
    }
  }
}
