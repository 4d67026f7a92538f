import { getOrCreate } from '../common/get-or-create.ts';
import { type Blocking, interruptibly, Priority, type Sleep } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Direction } from '../descriptor/file.ts';
import type { Endpoint } from '../net/remote-peer.ts';
import type { AcceptQueue } from './accept-queue.ts';
import type { Rights } from './rights.ts';
import { Socket } from './socket.ts';
import { MSG_MORE, MSG_PEEK, type SocketTransfer } from './transfer.ts';

/** A write of up to this many bytes is never split. */
const PIPE_BUF = 512;

/** A stream socket. As in 4.4BSD, a pipe is a pair of these, each of which goes one way. */
export class StreamSocket extends Socket implements Endpoint {
  readonly type = 'stream';
  peer: Endpoint | undefined = undefined;
  /** Which end of a pipe this is, if it is one. */
  pipeEnd: Direction | undefined = undefined;
  /** A socket that listens has a queue. One that waits in such a queue has a listener. */
  acceptQueue: AcceptQueue<StreamSocket> | undefined = undefined;
  listener: StreamSocket | undefined = undefined;
  /** A connect has returned EINPROGRESS, and no later one has reported how that ended. */
  isConnecting = false;
  /** Its TCP connection was refused or reset. */
  isReset = false;
  private isClosed = false;
  /** Some thread may sleep on the socket itself, in a read with MSG_PEEK. */
  private hasPeekers = false;
  /** The number of bytes that have been read, which is the place in the stream of the buffer's first byte. */
  private bytesRead = 0;
  /** How many of the last bytes that it wrote had MSG_MORE. */
  private heldBack = 0;
  /** The channels that writers sleep on, by the number of free bytes that they need. */
  private readonly writerChannels = new Map<number, object>();

  get isReachable(): boolean {
    return this.acceptQueue !== undefined;
  }

  get isConnected(): boolean {
    return this.peer !== undefined && !this.peer.isOpening && !this.isReset;
  }

  /** No more data will come. */
  get atEnd(): boolean {
    return !this.canReceive || this.isReset || this.peer?.canSend === false;
  }

  /** No more data can be sent. TCP takes one more write for a peer that has closed, which answers it with a reset. */
  get broken(): boolean {
    return !this.canSend || this.isReset || (this.peer?.canReceive === false && !this.awaitsReset);
  }

  /** How many bytes a write can send without waiting. */
  get room(): number {
    return this.peer && !this.peer.isOpening ? this.peer.received.space : 0;
  }

  /** The room that makes it writable. */
  get lowWater(): number {
    return Math.min(PIPE_BUF, this.peer?.received.capacity ?? PIPE_BUF);
  }

  ready(direction: Direction): boolean {
    if (direction === 'read')
      return this.acceptQueue ? this.acceptQueue.length > 0 : this.received.bytes > 0 || this.atEnd;
    return this.peer ? this.broken || this.room >= this.lowWater : this.isReset;
  }

  /** This is soreceive. It returns zero at the end of the file, and stops after a message that passes files. */
  *read(transfer: SocketTransfer): Blocking<number | Errno> {
    const { size, nonBlocking, waitAll, flags = 0 } = transfer;
    const { peer, received } = this;
    if (this.pipeEnd === 'write') return 'EBADF';
    if (!peer && !this.isReset) return 'ENOTCONN';
    const untilNs = transfer.untilNs ?? (waitAll ? undefined : this.deadline('so_rcvtimeo'));
    const peeks = (flags & MSG_PEEK) !== 0;
    // A peek that waits for more than there is must not use up the wakeup of a reader that would take less.
    const channel = peeks ? this : received;
    const needed = peeks && waitAll ? Math.min(size, received.capacity) : 1;
    let done = 0;
    while (done < size) {
      if (received.bytes >= needed || (received.bytes > 0 && this.atEnd)) {
        const rights = this.nextRights(size - done);
        done += this.receive(size - done, rights, transfer);
        if (!waitAll || peeks || rights) break;
      } else if (this.atEnd) {
        // A reset that follows the peer's end of file is only reported to a writer.
        return done || (this.error !== 'EPIPE' && this.takeError()) || 0;
      } else if (nonBlocking) return 'EAGAIN';
      else {
        const reason = this.pipeEnd ? 'data in a pipe' : 'data in a socket';
        this.hasPeekers ||= peeks;
        const wake = yield interruptibly(channel, reason, Priority.Socket, untilNs);
        if (wake !== 'woken') return done || (wake === 'timeout' ? 'EAGAIN' : 'ERESTART');
      }
    }
    return done;
  }

  /**
   * This is sosend. If anything was written before an error or a signal, that count is the result. A writer that may
   * sleep waits until a whole mbuf fits, so that the mbufs a write takes do not depend on when the reader runs.
   */
  *write(transfer: SocketTransfer): Blocking<number | Errno> {
    const { size, nonBlocking, waitAll, inKernel, rights, flags = 0 } = transfer;
    const { peer, host } = this;
    if (this.pipeEnd === 'read') return 'EBADF';
    if (!peer) return this.isReset ? this.refuseWrite(transfer) : 'ENOTCONN';
    const { mbufs } = host.net;
    const buffer = peer.received;
    const untilNs = waitAll ? undefined : this.deadline('so_sndtimeo');
    let done = 0;
    while (done < size) {
      if (this.broken) {
        const error = done > 0 && this.error ? this.error : this.refuseWrite(transfer);
        return done || error;
      }
      if (this.awaitsReset) {
        if (!(flags & MSG_MORE)) this.reset('EPIPE');
        return done + (inKernel ? size - done : host.cpu.copy(size - done));
      }
      const piece = Math.min(mbufs.capacityFor(size - done), buffer.capacity);
      const needed = size <= this.lowWater ? size - done : nonBlocking ? 1 : piece;
      if (this.room >= needed) {
        const mbuf = yield* mbufs.allocate(Math.min(piece, buffer.space));
        if (done === 0 && rights && peer.canReceive) (peer as StreamSocket).queueRights(rights, size);
        done += inKernel ? mbuf.bytes : host.cpu.copy(mbuf.bytes);
        if (!this.pipeEnd) host.observer?.sent?.(this, mbuf.bytes);
        buffer.append(mbuf);
        this.heldBack = flags & MSG_MORE && this.domain === 'inet' ? this.heldBack + mbuf.bytes : 0;
        // The reader may have gone while this thread slept for the mbuf.
        if (peer.canReceive) peer.wakeReaders();
        else buffer.drop();
      } else if (nonBlocking) return done || 'EAGAIN';
      else {
        const wake = yield this.waitForRoom(needed, untilNs);
        if (wake !== 'woken') return done || (wake === 'timeout' ? 'EAGAIN' : 'ERESTART');
      }
    }
    this.wakeWritersThatFit();
    return done;
  }

  waitForRoom(bytes: number, untilNs: number | undefined): Sleep {
    const channel = getOrCreate(this.writerChannels, bytes, () => ({}));
    return interruptibly(channel, this.pipeEnd ? 'room in a pipe' : 'room in a socket', Priority.Socket, untilNs);
  }

  /** Gives the error of a write to a connection that is broken. */
  refuseWrite(transfer: SocketTransfer): Errno {
    const error = this.domain === 'inet' ? this.takeError() : undefined;
    return error && error !== 'EPIPE' ? error : this.brokenPipe(transfer);
  }

  /** A connection holds, each way, the sum of the reader's SO_RCVBUF and the writer's SO_SNDBUF, where any is set. */
  resizeBuffers(): void {
    const { peer } = this;
    const local = peer instanceof StreamSocket ? peer : undefined;
    const resize = (end: Endpoint | undefined, reader: StreamSocket | undefined, writer: StreamSocket | undefined) => {
      const bytes = (reader?.option('so_rcvbuf') ?? 0) + (writer?.option('so_sndbuf') ?? 0);
      if (!end || bytes === 0) return;
      end.received.capacity = Math.max(bytes, (reader ?? this).leastCapacity);
      for (const channel of writer?.writerChannels.values() ?? []) this.host.cpu.wakeup(channel);
    };
    resize(this, this, local);
    resize(peer, local, this);
    if (!peer) return;
    this.wakeWriters();
    peer.wakeWriters();
  }

  /** Ends the connection at once. A UNIX socket only keeps the error. */
  reset(error: Errno): void {
    this.error = error;
    this.isReset = this.domain === 'inet';
    this.wakeReaders();
    this.wakeWriters();
  }

  override shutdown(direction: Direction): void {
    super.shutdown(direction);
    const [reader, writer] = direction === 'write' ? [this.peer, this] : [this, this.peer];
    reader?.wakeReaders();
    writer?.wakeWriters();
  }

  override close(): void {
    const { acceptQueue, peer } = this;
    this.acceptQueue = undefined;
    this.isClosed = true;
    for (let socket = acceptQueue?.take(); socket; socket = acceptQueue?.take()) socket.close();
    acceptQueue?.wakeAll();
    if (peer instanceof StreamSocket && !peer.isClosed && !this.isReset && this.abortsOnClose)
      peer.reset(this.canSend || this.domain === 'unix' ? 'ECONNRESET' : 'EPIPE');
    super.close();
  }

  /** The end of the file wakes every reader. Data wakes only one, which wakes the next if it leaves any. */
  wakeReaders(): void {
    if (this.pipeEnd === 'write') return;
    const { cpu } = this.host;
    if (this.atEnd) cpu.wakeup(this.received);
    else cpu.wakeupOne(this.received);
    if (this.hasPeekers) cpu.wakeup(this);
    this.hasPeekers = false;
    this.file?.notifyReady('read');
  }

  wakeWriters(): void {
    if (this.pipeEnd === 'read') return;
    this.wakeWritersThatFit();
    this.file?.notifyReady('write');
  }

  private get awaitsReset(): boolean {
    return this.followsLinux && this.domain === 'inet' && this.peer instanceof StreamSocket && this.peer.isClosed;
  }

  /** TCP's SO_LINGER of no time aborts a connection. Linux also does so if bytes are unread, or it was never accepted. */
  private get abortsOnClose(): boolean {
    const [lingers, seconds] = this.options?.get('so_linger') ?? [];
    if (lingers && seconds === 0 && this.domain === 'inet') return true;
    return (
      this.followsLinux && (this.received.bytes > (this.peer as StreamSocket).heldBack || this.listener !== undefined)
    );
  }

  private queueRights(rights: Rights, size: number): void {
    rights.start = this.bytesRead + this.received.bytes;
    rights.end = rights.start + size;
    rights.queueAt(this.rights);
  }

  /** The first message that passes files, if a read of so many bytes would reach it. */
  private nextRights(size: number): Rights | undefined {
    const rights = this.ownRights?.held.values().next().value;
    return rights && rights.start < this.bytesRead + Math.min(size, this.received.bytes) ? rights : undefined;
  }

  /** Takes up to `size` of the bytes that are there, or only looks at them. Returns their number. */
  private receive(size: number, rights: Rights | undefined, transfer: SocketTransfer): number {
    const { flags = 0, inKernel, takeFiles } = transfer;
    const { received, host } = this;
    const bytes = Math.min(size, received.bytes, rights ? rights.end - this.bytesRead : size);
    if (rights) takeFiles?.(rights.files);
    if (flags & MSG_PEEK) return inKernel ? bytes : host.cpu.copy(bytes);
    this.bytesRead += received.drop(bytes);
    rights?.dispose();
    if (!inKernel) host.cpu.copy(bytes);
    if (!this.pipeEnd) host.observer?.received?.(this, bytes);
    if (received.bytes > 0) host.cpu.wakeupOne(received);
    this.peer?.wakeWriters();
    return bytes;
  }

  /** Wakes one writer of each size that fits, which wakes the next when done. A broken connection wakes them all. */
  private wakeWritersThatFit(): void {
    const { cpu } = this.host;
    if (this.writerChannels.size === 0) return;
    for (const [bytes, channel] of this.writerChannels) {
      if (this.broken || this.awaitsReset) cpu.wakeup(channel);
      else if (bytes <= this.room && !cpu.wakeupOne(channel)) this.writerChannels.delete(bytes);
    }
  }
}
