import { Queue } from '../common/queue.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Direction } from '../descriptor/file.ts';
import type { Rights } from './rights.ts';
import { StreamSocket } from './stream.ts';
import { MSG_OOB, MSG_PEEK, type SocketTransfer } from './transfer.ts';

/** An empty record takes one byte of the buffer, so that there is a limit to those too. */
const bufferBytesOf = (length: number): number => Math.max(1, length);

/** SOCK_SEQPACKET in the UNIX domain: a connection that keeps the boundaries of its records, and loses none. */
export class SeqpacketSocket extends StreamSocket {
  private readonly records = new Queue<{ readonly length: number; readonly rights: Rights | undefined }>();

  override get typeName() {
    return 'seqpacket' as const;
  }

  /** Reads one record. Any part of it beyond `size` is lost. */
  override *read(transfer: SocketTransfer): Blocking<number | Errno> {
    const { size, nonBlocking, waitAll, flags = 0, inKernel, takeFiles } = transfer;
    const { peer, received, records, host } = this;
    if (flags & MSG_OOB) return 'EOPNOTSUPP';
    if (!peer) return 'ENOTCONN';
    this.countMessage('messagesReceived');
    const untilNs = transfer.untilNs ?? (waitAll ? undefined : this.deadline('so_rcvtimeo'));
    while (!records.head) {
      if (this.atEnd) return (this.error !== 'EPIPE' && this.takeError()) || 0;
      const wake = nonBlocking ? 'timeout' : yield interruptibly(received, 'a record', Priority.Socket, untilNs);
      if (wake !== 'woken') return wake === 'timeout' ? 'EAGAIN' : 'ERESTART';
    }
    const { length, rights } = records.head;
    if (rights) takeFiles?.(rights.files);
    if (!(flags & MSG_PEEK)) {
      records.take();
      received.drop(bufferBytesOf(length));
      rights?.dispose();
      host.observer?.received?.(this, length);
      peer.wakeWriters();
    }
    if (records.head) host.cpu.wakeupOne(received);
    return inKernel ? Math.min(size, length) : host.cpu.copy(Math.min(size, length));
  }

  /** Sends one record, once there is room for all of it. */
  override *write(transfer: SocketTransfer): Blocking<number | Errno> {
    const { size, nonBlocking, waitAll, flags = 0, inKernel, rights } = transfer;
    const { host } = this;
    const peer = this.peer as SeqpacketSocket | undefined;
    if (flags & MSG_OOB) return 'EOPNOTSUPP';
    if (!peer) return 'ENOTCONN';
    this.countMessage('messagesSent');
    const bytes = bufferBytesOf(size);
    const untilNs = waitAll ? undefined : this.deadline('so_sndtimeo');
    while (!this.broken && this.room < bytes) {
      if (bytes > peer.received.capacity) return 'EMSGSIZE';
      const wake = nonBlocking ? 'timeout' : yield this.waitForRoom(bytes, untilNs);
      if (wake !== 'woken') return wake === 'timeout' ? 'EAGAIN' : 'ERESTART';
    }
    const chain = yield* host.net.mbufs.allocateChain(bytes);
    // The reader may also have gone while this thread slept for the mbufs.
    if (this.broken) {
      host.net.mbufs.freeChain(chain);
      return this.refuseWrite(transfer);
    }
    peer.received.append(chain);
    peer.records.add({ length: size, rights });
    rights?.queueAt(peer.rights);
    host.observer?.sent?.(this, size);
    peer.wakeReaders();
    this.wakeWritersThatFit();
    return inKernel ? size : host.cpu.copy(size);
  }

  override shutdown(direction: Direction): void {
    super.shutdown(direction);
    while (!this.canReceive && !this.records.empty) this.records.take();
  }
}
