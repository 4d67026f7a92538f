// The bytes that go one way through a pipe or a connection, and the order that their reads and writes need.

import { binarySearch } from '../../../base/binary-search.ts';
import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode, OrderNode, TracedThread } from '../graph.ts';
import type { TracedProcess } from '../processes/traced-process.ts';
import { bytesMoved, type TracedCall } from '../traced-call.ts';
import type { Readiness } from './readiness.ts';

/** Linux never splits a write to a pipe of up to this many bytes. */
const PIPE_BUF = 4096;
/** These errors on a socket come from its buffers and its protocol, which the kernel does not share with Linux. */
const SOCKET_ERRORS = /^E(?:AGAIN|PIPE|CONN[A-Z]+|NOTCONN|TIMEDOUT|MSGSIZE)$/;

/** The descriptors for one end of a stream. */
class StreamEnd {
  descriptors = 0;
  /** The shutdown that closed this end for all of them. */
  shutdown: CallNode | undefined = undefined;
  /** The place at which each process last closed one. */
  readonly closes = new Map<TracedProcess, OrderNode>();
  private lastClose: OrderNode | undefined = undefined;
  /** The log may show one of the closes later than it happened. */
  isReportedLate = false;

  noteClose(process: TracedProcess, node: OrderNode): void {
    this.descriptors--;
    this.closes.set(process, node);
    this.lastClose = node;
  }

  /** Whether the log shows this end to be closed, but only after a call had returned. */
  closesAfter(node: CallNode): boolean {
    return !this.isReportedLate && this.closedAt?.beginsAfter(node) === true;
  }

  /** The place at which this end was closed for good, if it was. */
  get closedAt(): OrderNode | undefined {
    return this.shutdown ?? (this.descriptors <= 0 ? this.lastClose : undefined);
  }
}

/** The bytes that a transfer returned, but no more than it asked for. The world outside supplies or takes so many. */
export const bytesOf = ({ call }: CallNode): number =>
  Math.min(bytesMoved(call), call?.size ?? Number.POSITIVE_INFINITY);

const totalBytes = (nodes: readonly CallNode[]): number => nodes.reduce((sum, node) => sum + bytesOf(node), 0);

function lastOfEachThread(nodes: readonly CallNode[]): CallNode[] {
  const last = new Map<TracedThread, CallNode>();
  for (const node of nodes) last.set(node.thread, node);
  return [...last.values()];
}

/** Sums the bytes of the writes that pass a test, up to the first that does not. The tests must only get laxer. */
class WriteCursor {
  bytes = 0;
  next = 0;

  constructor(private readonly writes: readonly CallNode[]) {}

  advanceWhile(test: (write: CallNode) => boolean): number {
    while (this.next < this.writes.length && test(this.writes[this.next]))
      this.bytes += this.writes[this.next++].call?.size ?? 0;
    return this.bytes;
  }
}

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
  /** The call that shut it down for reading. Linux lets the buffered bytes be read after that, and BSD drops them. */
  readShutdown: CallNode | undefined = undefined;
  /** It carries connections or datagrams, and `writes` are the calls that sent them. */
  carriesMessages = false;
  /** Each of these goes through all the calls, so it is kept from the first time that it is asked for. */
  private readonly cached: { isOutside?: boolean; hasManyReaders?: boolean; lastWrites?: CallNode[] } = {};

  /**
   * A read of a `pipe` or a `local` socket gets all the bytes that have been written. One of `packets` may get fewer,
   * because the stream keeps the boundaries of messages, or because TCP has yet to deliver them.
   */
  constructor(private readonly kind: 'pipe' | 'local' | 'packets') {}

  /** Whether the kernel cannot follow its bytes. Ask this, and `isReadOnlyBy`, only after the whole log has been seen. */
  get isOutside(): boolean {
    const { reads, writes, readShutdown, cached } = this;
    const isAfterShutdown = ({ exitIndex }: CallNode): boolean => exitIndex > (readShutdown as CallNode).index;
    cached.isOutside ??=
      this.isShared ||
      (this.mayHideWrites && totalBytes(reads) > totalBytes(writes)) ||
      (readShutdown !== undefined && (reads.some(isAfterShutdown) || writes.some(isAfterShutdown)));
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
    return this.kind !== 'packets' && isWritten && isClosingOwn;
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
    if (this.isOutside) for (const node of [...this.reads, ...this.writes]) node.leaveUnmodelled();
    else this.linkReads(this.linkWrites(isOrdered), isOrdered);
  }

  /** Returns the writes that move bytes. */
  private linkWrites(isOrdered: boolean): CallNode[] {
    const written: CallNode[] = [];
    for (const node of this.writes) {
      const call = node.call as TracedCall;
      const { size: asked = bytesMoved(call) } = call;
      node.timing = 'cause';
      if (call.result === 'EPIPE' && this.kind !== 'packets') {
        node.revise({ size: asked || 1 });
        if (isOrdered && this.readEnd.closesAfter(node)) this.readEnd.closedAt?.dependsOn(node);
        else for (const close of this.readEnd.closes.values()) node.dependsOn(close);
        continue;
      }
      // How much of a write fits depends on how Linux fills its buffers, so the log decides that.
      const mayBeShort = this.kind !== 'pipe' || asked > PIPE_BUF;
      const size = errorOf(call) || mayBeShort ? bytesOf(node) : asked;
      node.revise({ size, flags: MSG_WAITALL });
      if (this.kind === 'pipe' ? call.result === 'EAGAIN' && written.length > 0 : SOCKET_ERRORS.test(call.result ?? ''))
        node.addDoubts(DOUBT.LINUX);
      if (size === 0) continue;
      const previous = written.at(-1);
      if (isOrdered && previous && previous.exitIndex <= node.index) node.dependsOn(previous);
      written.push(node);
    }
    // The read end stays open until the last successful write.
    for (const node of lastOfEachThread(written)) this.readEnd.closedAt?.dependsOn(node);
    return written;
  }

  /**
   * Under another schedule a writer may be further ahead or behind, so each read waits for the bytes that had arrived in
   * the recording, and takes no more. The writes that were over before the read began had certainly arrived, and those
   * that began after it had returned certainly had not. Between those two bounds, the log's count decides the race.
   */
  private linkReads(written: readonly CallNode[], isOrdered: boolean): void {
    const reads = this.reads.sort((a, b) => a.exitIndex - b.exitIndex);
    const [certain, possible, needed] = [new WriteCursor(written), new WriteCursor(written), new WriteCursor(written)];
    /** For each read, the index at which the first of the reads after it began. */
    const nextEntry = new Float64Array(reads.length).fill(Number.POSITIVE_INFINITY);
    for (let at = reads.length - 2; at >= 0; at--) nextEntry[at] = Math.min(nextEntry[at + 1], reads[at + 1].index);
    let consumed = 0;

    for (const [at, node] of reads.entries()) {
      const call = node.call as TracedCall;
      const previous: CallNode | undefined = reads[at - 1];
      const isContested = node.overlaps(previous) || nextEntry[at] < node.exitIndex;
      const hasLowerBound = isOrdered && !isContested && this.kind !== 'packets';
      const least = hasLowerBound ? certain.advanceWhile((write) => write.exitIndex <= node.index) - consumed : 0;
      const most = possible.advanceWhile((write) => !isOrdered || !write.beginsAfter(node)) - consumed;
      const { size: asked = bytesMoved(call) || 1 } = call;
      const arrived = Math.min(asked, most, Math.max(least, bytesMoved(call)));

      node.timing = 'cause';
      if (call.size === undefined || Math.max(least, 0) < Math.min(asked, most)) node.markSeeded();
      // Readers compete for the same bytes, so they keep their recorded order.
      if (isOrdered) node.dependsOn(previous);
      if (arrived > 0) node.revise({ size: arrived, flags: MSG_WAITALL });
      else if (call.result === '0' && !(isOrdered && this.writeEnd.closesAfter(node)))
        node.revise({ size: Math.min(asked, 1), flags: MSG_WAITALL });
      else {
        needed.advanceWhile(() => needed.bytes < consumed);
        const nextWrite: CallNode | undefined = written[needed.next];
        const isAfterNextWrite = isOrdered && nextWrite !== undefined && nextWrite.exitIndex <= node.index;
        this.linkEmptyRead(node, nextWrite, needed.bytes > consumed || isAfterNextWrite);
      }
      consumed += Math.max(0, arrived);
    }
  }

  /** A read for which no bytes had arrived comes before the next write, or else before the write end is closed. */
  private linkEmptyRead(node: CallNode, nextWrite: CallNode | undefined, missedBytes: boolean): void {
    const { size = 1, flags, result } = node.call as TracedCall;
    if (this.kind !== 'pipe' && result !== 'EAGAIN' && SOCKET_ERRORS.test(result ?? '')) node.addDoubts(DOUBT.LINUX);
    if (missedBytes) {
      // No order of whole calls leaves the stream empty here, so the read must take nothing from later ones.
      node.revise({ size: 0 });
      if (result === 'EAGAIN') node.addDoubts(DOUBT.RACE);
      return;
    }
    // A socket's read may have ended with a timeout, which the kernel does not know of.
    node.revise({ size, flags: this.kind === 'pipe' && result === 'EAGAIN' ? flags : MSG_DONTWAIT });
    (nextWrite ?? this.writeEnd.closedAt)?.dependsOn(node);
  }
}
