// The bytes that go one way through a pipe or a connection.

import { binarySearch } from '../../../base/binary-search.ts';
import type { CallNode, OrderNode, TracedThread } from '../graph.ts';
import type { Readiness } from './readiness.ts';
import { StreamEnd } from './stream-end.ts';
import { linkTransfers, type StreamKind } from './stream-order.ts';
import { bytesOf, lastOfEachThread, leaveOutOfStream, sumOf, takenBy } from './transfers.ts';
import { isUrgent, linkUrgent, replacesMark } from './urgent.ts';

export class Stream implements Readiness {
  readonly reads: CallNode[] = [];
  writes: CallNode[] = [];
  readonly readEnd = new StreamEnd();
  writeEnd = new StreamEnd();
  /** For the output of a connected socket: the input of its peer, which has both the writes and the reads. */
  joined: Stream | undefined = undefined;
  /** Somebody outside the log has one of its ends, or a call that the kernel does not model has moved its bytes. */
  isShared = false;
  /** The log may lack some of its writes. */
  mayHideWrites = false;
  /** The call that shut it down for reading. Bytes can still be read after that, but no read waits for them. */
  readShutdown: CallNode | undefined = undefined;
  /** It carries connections or datagrams, and `writes` are the calls that sent them. */
  carriesMessages = false;
  /** Its reader's socket has had SO_RCVTIMEO set. */
  hasTimeout = false;
  /** Its reader's socket has an SO_LINGER of no time, so that its close resets the connection. */
  abortsOnClose = false;
  /** The calls that take its urgent byte, or ask about that or the mark. */
  readonly urgentQueries: CallNode[] = [];
  /** Its reader's socket has SO_OOBINLINE. */
  isUrgentInline = false;
  /** Its reads and writes have been given their causes, so the kernel moves its bytes as the log did. */
  isLinked = false;
  /** Each of these goes through all the calls, so it is kept from the first time that it is asked for. */
  private readonly cached: { isOutside?: boolean; hasManyReaders?: boolean; lastWrites?: CallNode[] } = {};

  constructor(readonly kind: StreamKind) {}

  /** Whether the kernel cannot follow its bytes. Ask this, and `isReadOnlyBy`, only after the whole log has been seen. */
  get isOutside(): boolean {
    const { reads, writes, readShutdown, cached } = this;
    const isAfterShutdown = ({ exitIndex }: CallNode): boolean => exitIndex > (readShutdown as CallNode).index;
    cached.isOutside ??=
      this.isShared ||
      (writes.some(isUrgent) && replacesMark(this)) ||
      (this.mayHideWrites && sumOf(reads, takenBy) > sumOf(writes, bytesOf)) ||
      (readShutdown !== undefined &&
        this.kind === 'packets' &&
        (reads.some(isAfterShutdown) || writes.some(isAfterShutdown)));
    return cached.isOutside;
  }

  isReadOnlyBy(reader: TracedThread): boolean {
    const { reads, cached } = this;
    cached.hasManyReaders ??= reads.some(({ thread }) => thread !== reads[0].thread);
    return !this.carriesMessages && !cached.hasManyReaders && (reads[0]?.thread ?? reader) === reader;
  }

  /** Whether only the thread of `node` can change the stream from then on, so that its state there is no race. */
  isSettledAt(node: CallNode): boolean {
    const isOwn = ({ thread }: OrderNode): boolean => thread === node.thread;
    this.cached.lastWrites ??= lastOfEachThread(this.writes);
    const { closedAt, closes } = this.writeEnd;
    const isWritten = this.cached.lastWrites.every((write) => isOwn(write) || write.exitIndex <= node.index);
    const isClosingOwn = !closedAt || (isOwn(closedAt) && (closes.size === 1 || closedAt.index > node.index));
    return (this.kind === 'pipe' || this.kind === 'local') && isWritten && isClosingOwn;
  }

  /** The last write that was over when `node` was. A connection or a datagram is there before its call is over. */
  lastWriteBefore(node: CallNode): CallNode | undefined {
    const { writes } = this;
    let end = binarySearch(0, writes.length, (at) => writes[at].index >= node.exitIndex);
    while (end > 0 && !this.carriesMessages && writes[end - 1].exitIndex > node.exitIndex) end--;
    return writes[end - 1];
  }

  /** Gives each read and write its causes. */
  link(isOrdered: boolean): void {
    if (!this.isOutside) {
      this.isLinked = true;
      if (this.writes.some(isUrgent) || this.urgentQueries.length > 0)
        linkUrgent(this, isOrdered, () => linkTransfers(this, isOrdered));
      else linkTransfers(this, isOrdered);
      return;
    }
    for (const node of this.reads) leaveOutOfStream(node, 'read');
    for (const node of this.writes) leaveOutOfStream(node, 'write');
  }
}
