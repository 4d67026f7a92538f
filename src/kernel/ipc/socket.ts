import type { Result } from '../call.ts';
import type { Direction, FileObject, OpenFile, Transfer } from '../descriptor/file.ts';
import type { Kernel } from '../kernel.ts';
import type { Thread } from '../proc/thread.ts';
import { psignal } from '../signal/post.ts';
import { SIG } from '../signal/signals.ts';
import { type Blocking, interruptibly, Priority } from '../sleep.ts';
import { SocketBuffer } from './socket-buffer.ts';

/** A write of up to this many bytes is never split: PIPE_BUF. */
const ATOMIC_BYTES = 512;

/** One end of a connected stream. As in 4.4BSD, a pipe is a pair of these that each go one way. */
export class Socket implements FileObject {
  peer!: Socket;
  readonly received: SocketBuffer;
  /** The one direction that the end of a pipe has. */
  only: Direction | undefined = undefined;
  private canSend = true;
  private canReceive = true;
  /** What writers sleep on, by the room that they need. */
  private readonly rooms = new Map<number, object>();

  constructor(
    private readonly kernel: Kernel,
    private readonly file: OpenFile,
    private readonly memory: { readonly socket: number; readonly pcb: number },
    capacity: number,
  ) {
    this.received = new SocketBuffer(kernel, capacity);
  }

  private get atEnd(): boolean {
    return !this.canReceive || !this.peer.canSend;
  }

  private get broken(): boolean {
    return !this.canSend || !this.peer.canReceive;
  }

  ready(direction: Direction): boolean {
    if (direction === 'read') return this.received.bytes > 0 || this.atEnd;
    const buffer = this.peer.received;
    return this.broken || buffer.space >= Math.min(ATOMIC_BYTES, buffer.capacity);
  }

  /** soreceive. Zero is the end of the file. */
  *read(_thread: Thread, { size, nonBlocking, all }: Transfer): Blocking<Result> {
    if (this.only === 'write') return 'EBADF';
    let done = 0;
    while (done < size) {
      if (this.received.bytes > 0) {
        done += this.received.remove(size - done);
        if (this.received.bytes > 0) this.kernel.cpu.wakeupOne(this.received);
        this.peer.wakeWriters();
        if (!all) break;
      } else if (this.atEnd) break;
      else if (nonBlocking) return 'EAGAIN';
      else if ((yield interruptibly(this.received, `data in ${this.name}`, Priority.Socket)) === 'interrupted')
        return done || 'ERESTART';
    }
    return done;
  }

  /** sosend. What was written before an error or a signal is the result. */
  *write(thread: Thread, { size, nonBlocking }: Transfer): Blocking<Result> {
    if (this.only === 'read') return 'EBADF';
    const buffer = this.peer.received;
    const leastSpace = size <= Math.min(ATOMIC_BYTES, buffer.capacity) ? size : 1;
    let done = 0;
    while (done < size) {
      if (this.broken) {
        psignal(thread.process, SIG.PIPE, thread);
        return done || 'EPIPE';
      }
      const needed = done === 0 ? leastSpace : 1;
      if (buffer.space >= needed) {
        done += yield* buffer.append(Math.min(size - done, buffer.space));
        if (this.peer.canReceive) this.peer.wakeReaders();
        else buffer.drop(buffer.bytes); // the reader left while this waited for an mbuf
      } else if (nonBlocking) return done || 'EAGAIN';
      else if ((yield interruptibly(this.roomFor(needed), `room in ${this.name}`, Priority.Socket)) === 'interrupted')
        return done || 'ERESTART';
    }
    this.offerRoom();
    return done;
  }

  shutdown(direction: Direction): void {
    if (direction === 'write') this.canSend = false;
    else {
      this.canReceive = false;
      this.received.drop(this.received.bytes);
    }
    const [reader, writer] = direction === 'write' ? [this.peer, this] : [this, this.peer];
    reader.wakeReaders();
    writer.wakeWriters();
  }

  close(): void {
    this.file.flags = 0;
    this.shutdown('read');
    this.shutdown('write');
    this.kernel.structures.pcb.give(this.memory.pcb);
    this.kernel.structures.socket.give(this.memory.socket);
  }

  private get name(): string {
    return this.only ? 'a pipe' : 'a socket';
  }

  /** The end is news for all. Bytes wake one reader, which wakes the next if it leaves any. */
  private wakeReaders(): void {
    if (this.only === 'write') return;
    if (this.atEnd) this.kernel.cpu.wakeup(this.received);
    else this.kernel.cpu.wakeupOne(this.received);
    this.file.becameReady();
  }

  private wakeWriters(): void {
    if (this.only === 'read') return;
    this.offerRoom();
    this.file.becameReady();
  }

  private roomFor(bytes: number): object {
    if (!this.rooms.has(bytes)) this.rooms.set(bytes, {});
    return this.rooms.get(bytes) as object;
  }

  /** A break is news for all. Room wakes one writer of each size that fits, which offers on what it leaves. */
  private offerRoom(): void {
    for (const [bytes, channel] of this.rooms) {
      if (this.broken) this.kernel.cpu.wakeup(channel);
      else if (bytes <= this.peer.received.space) this.kernel.cpu.wakeupOne(channel);
    }
  }
}
