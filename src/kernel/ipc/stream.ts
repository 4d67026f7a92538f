import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Rights } from './rights.ts';
import { StreamState } from './stream-state.ts';
import { MSG_MORE, MSG_OOB, MSG_PEEK, type SocketTransfer } from './transfer.ts';
import { URGENT_SPACE } from './urgent.ts';

/** A stream socket. As in 4.4BSD, a pipe is a pair of these, each of which goes one way. */
export class StreamSocket extends StreamState {
  /** The number of bytes that have been read, which is the place in the stream of the buffer's first byte. */
  private bytesRead = 0;

  /** This is soreceive. It returns zero at the end of the file. It stops after a message that passes files, and at the mark. */
  *read(transfer: SocketTransfer): Blocking<number | Errno> {
    const { size, nonBlocking, waitAll, flags = 0 } = transfer;
    const { peer, received } = this;
    if (this.pipeEnd === 'write') return 'EBADF';
    if (!peer && !this.isReset) return 'ENOTCONN';
    this.countMessage('messagesReceived');
    const peeks = (flags & MSG_PEEK) !== 0;
    if (flags & MSG_OOB) return this.hasUrgentData ? (this.mark?.readByte(size, peeks) ?? 'EINVAL') : 'EOPNOTSUPP';
    const untilNs = transfer.untilNs ?? (waitAll ? undefined : this.deadline('so_rcvtimeo'));
    // A peek that waits for more than there is must not use up the wakeup of a reader that would take less.
    const channel = peeks ? this : received;
    const needed = peeks && waitAll ? Math.min(size, received.capacity) : 1;
    // On Linux a read passes the mark even if it finds nothing there.
    if (this.mark?.bytesBefore === 0 && this.followsLinux && !peeks && size > 0) this.mark = undefined;
    let done = 0;
    while (done < size && !(done > 0 && this.mark?.bytesBefore === 0)) {
      if (received.bytes >= needed || this.mark?.bytesBefore || (received.bytes > 0 && this.atEnd)) {
        const wanted = Math.min(size - done, this.mark?.bytesBefore || size);
        const rights = this.nextRights(wanted);
        done += this.receive(wanted, rights, transfer);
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
    if (flags & MSG_OOB) return yield* this.writeUrgent(transfer);
    this.countMessage('messagesSent');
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

  /** In 4.4BSD only TCP has urgent data. Linux has it in the UNIX domain too. */
  private get hasUrgentData(): boolean {
    return this.domain === 'inet' || this.followsLinux;
  }

  /** All but the last byte are sent as usual. That one does not wait for room. */
  private *writeUrgent(transfer: SocketTransfer): Blocking<number | Errno> {
    const { size, flags = 0 } = transfer;
    if (!this.hasUrgentData) return 'EOPNOTSUPP';
    if (size === 0) return 0;
    const done = yield* this.write({ ...transfer, size: size - 1, flags: flags & ~MSG_OOB });
    if (done !== size - 1) return done;
    const { mbufs } = this.host.net;
    const byte = yield* mbufs.allocate(1);
    const { peer } = this;
    if (!peer || this.broken || peer.received.bytes >= peer.received.capacity + URGENT_SPACE) {
      mbufs.free(byte);
      return done || (peer && !this.broken ? 'ENOBUFS' : this.refuseWrite(transfer));
    }
    const before = peer.received.bytes;
    peer.receiveUrgent(byte);
    if (peer.received.bytes > before) this.host.observer?.sent?.(this, 1);
    return size;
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
    if (this.mark?.bytesBefore) this.mark.bytesBefore -= bytes;
    else this.mark = undefined;
    rights?.dispose();
    if (!inKernel) host.cpu.copy(bytes);
    if (!this.pipeEnd) host.observer?.received?.(this, bytes);
    if (received.bytes > 0) host.cpu.wakeupOne(received);
    this.peer?.wakeWriters();
    return bytes;
  }
}
