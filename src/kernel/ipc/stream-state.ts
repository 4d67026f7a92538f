import { getOrCreate } from '../common/get-or-create.ts';
import { SIG } from '../common/signals.ts';
import { interruptibly, Priority, type Sleep } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Direction } from '../descriptor/file.ts';
import type { Mbuf } from '../net/mbuf.ts';
import type { Endpoint } from '../net/remote-peer.ts';
import type { AcceptQueue } from './accept-queue.ts';
import { Socket } from './socket.ts';
import type { SocketTransfer } from './transfer.ts';
import { UrgentMark } from './urgent.ts';

/** A write of up to this many bytes is never split. */
const PIPE_BUF = 512;

/** The state of one end of a stream: whether it is connected, what it is ready for, and who sleeps on it. */
export abstract class StreamState extends Socket implements Endpoint {
  readonly type = 'stream';
  peer: Endpoint | undefined = undefined;
  /** Which end of a pipe this is, if it is one. */
  pipeEnd: Direction | undefined = undefined;
  /** A socket that listens has a queue. One that waits in such a queue has a listener. */
  acceptQueue: AcceptQueue<StreamState> | undefined = undefined;
  listener: StreamState | undefined = undefined;
  /** A connect has returned EINPROGRESS, and no later one has reported how that ended. */
  isConnecting = false;
  /** Its TCP connection was refused or reset. */
  isReset = false;
  /** Where the last urgent byte was sent, until the reader has passed that place. */
  mark: UrgentMark | undefined = undefined;
  private isClosed = false;
  /** It has been shut down for reading in Linux's way, which keeps its buffer and only ends a read that would wait. */
  private isReadShut = false;
  /** Some thread may sleep on the socket itself, in a read with MSG_PEEK. */
  protected hasPeekers = false;
  /** How many of the last bytes that it wrote had MSG_MORE. */
  protected heldBack = 0;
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
    return !this.canReceive || this.isReadShut || this.isReset || this.peer?.canSend === false;
  }

  /** No more data can be sent. TCP takes one more write for a peer that has closed, which answers it with a reset. */
  get broken(): boolean {
    const { peer } = this;
    if (!this.canSend || this.isReset) return true;
    return peer?.canReceive === false
      ? !this.awaitsReset
      : this.domain === 'unix' && (peer as StreamState | undefined)?.isReadShut === true;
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
      return this.acceptQueue
        ? this.acceptQueue.length > 0
        : this.received.bytes > 0 || this.atEnd || this.showsMarkAsInput;
    return this.peer ? this.broken || this.room >= this.lowWater : this.isReset;
  }

  /** In 4.4BSD the condition lasts until the reader passes the mark, and in Linux until it takes the urgent byte. */
  hasException(): boolean {
    return this.mark !== undefined && (this.mark.isUnread || !this.followsLinux);
  }

  /** Puts the mark after the bytes that have come, and tells the socket's owner, like sohasoutofband. */
  receiveUrgent(byte: Mbuf): void {
    const isInline = this.canReceive && this.hasOption('so_oobinline');
    if (this.canReceive) this.mark = new UrgentMark(this.received.bytes, !isInline, isInline);
    if (isInline) this.received.append(byte);
    else this.host.net.mbufs.free(byte);
    if (!this.canReceive) return;
    this.file?.signalOwner?.(SIG.URG);
    if (isInline) this.wakeReaders();
    else this.file?.notifyWatchers('read');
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
    const local = peer instanceof StreamState ? peer : undefined;
    const resize = (end: Endpoint | undefined, reader: StreamState | undefined, writer: StreamState | undefined) => {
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
    if (direction === 'read' && this.followsLinux && !this.isClosed) this.isReadShut = true;
    else super.shutdown(direction);
    if (!this.canReceive) this.mark = undefined;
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
    if (peer instanceof StreamState && !peer.isClosed && !this.isReset && this.abortsOnClose)
      peer.reset(this.canSend ? 'ECONNRESET' : 'EPIPE');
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

  protected get awaitsReset(): boolean {
    return this.followsLinux && this.domain === 'inet' && this.peer instanceof StreamState && this.peer.isClosed;
  }

  /** Only Linux has urgent data in the UNIX domain, and there the mark makes a socket readable. */
  private get showsMarkAsInput(): boolean {
    return this.mark !== undefined && this.domain === 'unix';
  }

  /** TCP's SO_LINGER of no time aborts a connection. Linux also does so if bytes are unread, or it was never accepted. */
  private get abortsOnClose(): boolean {
    if (this.domain === 'unix' && !this.canSend) return false;
    const [lingers, seconds] = this.options?.get('so_linger') ?? [];
    if (lingers && seconds === 0 && this.domain === 'inet') return true;
    return (
      this.followsLinux && (this.received.bytes > (this.peer as StreamState).heldBack || this.listener !== undefined)
    );
  }

  /** Wakes one writer of each size that fits, which wakes the next when done. A broken connection wakes them all. */
  protected wakeWritersThatFit(): void {
    const { cpu } = this.host;
    if (this.writerChannels.size === 0) return;
    for (const [bytes, channel] of this.writerChannels) {
      if (this.broken || this.awaitsReset) cpu.wakeup(channel);
      else if (bytes <= this.room && !cpu.wakeupOne(channel)) this.writerChannels.delete(bytes);
    }
  }
}
