// Why a pipe or a socket was readable, writable or hung up. Ask only after the streams have been linked.

import { KIB } from '../../../base/units.ts';
import { errorOf } from '../../trace/step.ts';
import type { Cause } from '../descriptors/readiness.ts';
import type { Stream } from '../descriptors/stream.ts';
import { bytesOf, isPeek } from '../descriptors/transfers.ts';
import type { CallNode } from '../graph.ts';
import { Supply } from './supply.ts';

/** No buffer that comes from a log is smaller in the kernel, nor smaller than what the log shows it to have held. */
const LEAST_BUFFER_BYTES = 64 * KIB;
/** The kernel calls a stream writable if it has room for this much. */
const WRITABLE_BYTES = 512;

const messagesOf = ({ call }: CallNode): number => (call && call.op !== 'other' ? (call.messages?.length ?? 1) : 0);

export class StreamCauses {
  private readonly contents = new Map<Stream, Supply>();
  private readonly rooms = new Map<Stream, { readonly supply: Supply; readonly bytes: number }>();

  read(stream: Stream, node: CallNode): Cause {
    // A write that is not over may be waiting for this thread to read.
    const cause = { ...this.contentsOf(stream).causeAt(node), last: stream.lastWriteBefore(node) };
    // Some of the connections or the datagrams for a socket may be from outside the log.
    if (stream.carriesMessages) return cause.kind === 'ask' ? { kind: 'outside' } : cause;
    if (cause.kind === 'await') return cause;
    const { writeEnd, readShutdown } = stream;
    const { closedAt } = writeEnd;
    const isAtEnd = closedAt && (cause.kind === 'ask' ? !writeEnd.closesAfter(node) : closedAt.index < node.exitIndex);
    if (isAtEnd) return { kind: 'await', before: cause.before, first: closedAt, last: closedAt };
    // The kernel is not told of a shutdown for reading.
    return readShutdown ? { kind: 'contested', last: cause.last } : cause;
  }

  /** `isAlone` says that room is all that the call reported. */
  write(stream: Stream, node: CallNode, isAlone: boolean): Cause {
    const { supply, bytes } = this.roomOf(stream);
    if (supply.totalTaken < bytes) return { kind: 'await' };
    const cause = supply.causeAt(node, bytes);
    // Linux's buffers fill in another way than the kernel's, so a read that ended the wait is a cause of its own.
    // One that takes more than has been written is waiting for this thread.
    const read = cause.last as CallNode | undefined;
    const last = isAlone && node.overlaps(read) && supply.debtAt(node) >= 0 ? read : undefined;
    if (cause.kind !== 'await') return { kind: 'contested', last };
    return { kind: 'await', before: cause.before, after: cause.after, last, needsLast: true };
  }

  /** `end` is the other end of the stream. TCP may also hang up for reasons of its own. */
  hangUp(stream: Stream, end: Stream['writeEnd'], node: CallNode): Cause {
    const { closedAt } = end;
    if (closedAt && !end.closesAfter(node)) return { kind: 'await', last: closedAt };
    return { kind: end === stream.writeEnd && !stream.readShutdown && stream.isSettledAt(node) ? 'ask' : 'contested' };
  }

  private contentsOf(stream: Stream): Supply {
    let supply = this.contents.get(stream);
    if (!supply) {
      const reads = stream.reads.filter((node) => node.call && !errorOf(node.call) && !isPeek(node));
      supply = new Supply(stream.writes, reads, stream.carriesMessages ? messagesOf : bytesOf);
      this.contents.set(stream, supply);
    }
    return supply;
  }

  private roomOf(stream: Stream): { readonly supply: Supply; readonly bytes: number } {
    let room = this.rooms.get(stream);
    if (!room) {
      const supply = new Supply(
        stream.reads.filter((node) => !isPeek(node)),
        stream.writes,
        bytesOf,
      );
      room = { supply, bytes: Math.max(LEAST_BUFFER_BYTES, supply.peakDebt) - WRITABLE_BYTES + 1 };
      this.rooms.set(stream, room);
    }
    return room;
  }
}
