// The order that the reads and writes of a stream need, and the counts that the kernel is to move.

import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import { bytesMoved, type TracedCall } from '../traced-call.ts';
import type { StreamEnd } from './stream-end.ts';
import { awaitCause, bytesOf, isPeek, isSplice, lastOfEachThread, sawEnd, setTransfer } from './transfers.ts';
import { isUrgent } from './urgent.ts';

/**
 * A read of a `pipe` or a `local` socket gets all the bytes that have been written. One of `packets` may get fewer,
 * because the stream keeps the boundaries of messages, and one of `tcp` because they have yet to be delivered.
 */
export type StreamKind = 'pipe' | 'local' | 'packets' | 'tcp';

interface Transfers {
  readonly kind: StreamKind;
  readonly reads: CallNode[];
  readonly writes: readonly CallNode[];
  readonly readEnd: StreamEnd;
  readonly writeEnd: StreamEnd;
  readonly readShutdown: CallNode | undefined;
  readonly hasTimeout: boolean;
}

/** Linux never splits a write to a pipe of up to this many bytes. */
const PIPE_BUF = 4096;
/** These errors on a socket come from its buffers and its protocol, which the kernel does not share with Linux. */
const SOCKET_ERRORS = /^E(?:AGAIN|PIPE|CONN[A-Z]+|NOTCONN|TIMEDOUT|MSGSIZE)$/;

const passesDescriptors = (node: CallNode | undefined): boolean => node?.call?.op === 'sendmsg';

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

/** The order of TCP's writes with their reader's close is left to sockets/resets.ts. Returns those that move bytes. */
function linkWrites({ kind, writes, readEnd, readShutdown }: Transfers, isOrdered: boolean): CallNode[] {
  const written: CallNode[] = [];
  for (const node of writes) {
    const call = node.call as TracedCall;
    const { size: asked = bytesMoved(call), result = '' } = call;
    awaitCause(node);
    if (kind === 'tcp' && (result === 'EPIPE' || result === 'ECONNRESET')) {
      setTransfer(node, 1, MSG_DONTWAIT);
      continue;
    }
    if (result === 'EPIPE' && kind !== 'packets') {
      if (isSplice(call)) setTransfer(node, 1, MSG_DONTWAIT);
      else node.revise({ size: asked || 1 });
      if (readShutdown && readShutdown.index < node.exitIndex) node.dependsOn(readShutdown);
      else if (isOrdered && readEnd.closesAfter(node)) readEnd.closedAt?.dependsOn(node);
      else for (const close of readEnd.closes.values()) node.dependsOn(close);
      continue;
    }
    // How much of a write fits depends on how Linux fills its buffers, so the log decides that.
    const mayBeShort = kind !== 'pipe' || asked > PIPE_BUF;
    const size = errorOf(call) || mayBeShort ? bytesOf(node) : asked;
    setTransfer(node, size, MSG_WAITALL);
    if (kind === 'pipe' ? result === 'EAGAIN' && written.length > 0 : SOCKET_ERRORS.test(result))
      node.addDoubts(DOUBT.LINUX);
    if (size === 0) continue;
    // Writes that overlap may go in either order, unless their places decide who gets which descriptors.
    const previous = written.at(-1);
    if (isOrdered && previous && (previous.exitIndex <= node.index || [previous, node].some(passesDescriptors)))
      node.dependsOn(previous);
    written.push(node);
  }
  // The read end stays open until the last successful write.
  for (const node of kind === 'tcp' ? [] : lastOfEachThread(written))
    for (const end of [readEnd.closedAt, readShutdown]) end?.dependsOn(node);
  return written;
}

/** A read for which no bytes had arrived comes before the next write, or else before the write end is closed. */
function linkEmptyRead(stream: Transfers, node: CallNode, nextWrite: CallNode | undefined, missedBytes: boolean): void {
  const { kind, writeEnd, hasTimeout } = stream;
  const { size = 1, result = '' } = node.call as TracedCall;
  if (kind !== 'pipe' && result !== 'EAGAIN' && SOCKET_ERRORS.test(result)) node.addDoubts(DOUBT.LINUX);
  if (missedBytes) {
    // No order of whole calls leaves the stream empty here, so the read must take nothing from later ones.
    node.revise({ size: 0 });
    if (result === 'EAGAIN') node.addDoubts(DOUBT.RACE);
    return;
  }
  // A socket's read may have ended with a timeout that the log does not show being set.
  if (result === 'EAGAIN' && (kind === 'pipe' || hasTimeout)) node.revise({ size });
  else setTransfer(node, size, MSG_DONTWAIT);
  // A reset comes of the peer's close, which a poll before this read may have waited for.
  if (result !== 'ECONNRESET') (nextWrite ?? writeEnd.closedAt)?.dependsOn(node);
}

/**
 * Under another schedule a writer may be further ahead or behind, so each read waits for the bytes that had arrived in
 * the recording, and takes no more. The writes that were over before the read began had certainly arrived, and those
 * that began after it had returned certainly had not. Between those two bounds, the log's count decides the race.
 */
function linkReads(stream: Transfers, written: readonly CallNode[], isOrdered: boolean): void {
  const { kind, writeEnd, readShutdown } = stream;
  const reads = stream.reads.sort((a, b) => a.exitIndex - b.exitIndex);
  const [certain, possible, needed] = [new WriteCursor(written), new WriteCursor(written), new WriteCursor(written)];
  /** For each read, the index at which the first of the reads after it began. */
  const nextEntry = new Float64Array(reads.length).fill(Number.POSITIVE_INFINITY);
  for (let at = reads.length - 2; at >= 0; at--) nextEntry[at] = Math.min(nextEntry[at + 1], reads[at + 1].index);
  // A read stops after a message with descriptors, and at the mark of urgent data.
  const readsGetAll =
    isOrdered &&
    (kind === 'pipe' || (kind === 'local' && !written.some(passesDescriptors) && !stream.writes.some(isUrgent)));
  let consumed = 0;

  for (const [at, node] of reads.entries()) {
    const call = node.call as TracedCall;
    const previous: CallNode | undefined = reads[at - 1];
    const isContested = node.overlaps(previous) || nextEntry[at] < node.exitIndex;
    const hasLowerBound = readsGetAll && !isContested && !call.messages;
    const least = hasLowerBound ? certain.advanceWhile((write) => write.exitIndex <= node.index) - consumed : 0;
    const most = possible.advanceWhile((write) => !isOrdered || !write.beginsAfter(node)) - consumed;
    const { size: asked = bytesMoved(call) || 1 } = call;
    const arrived = Math.min(asked, most, Math.max(least, bytesMoved(call)));
    const isReset = call.result === 'ECONNRESET' && most <= 0 && kind !== 'packets' && !writeEnd.shutdown;

    awaitCause(node);
    if (call.size === undefined || Math.max(least, 0) < Math.min(asked, most)) node.markSeeded();
    // Readers compete for the same bytes, so they keep their recorded order.
    if (isOrdered) node.dependsOn(previous);
    // After a shutdown for reading, the kernel does not wait for the bytes of a read.
    const isShut = isOrdered && readShutdown !== undefined && readShutdown.index < node.exitIndex;
    if (isOrdered && !isShut) readShutdown?.dependsOn(node);
    if (isShut) needed.advanceWhile(() => needed.bytes < consumed + arrived);
    if (arrived > 0 || call.op === 'fionread') {
      setTransfer(node, Math.max(0, arrived), MSG_WAITALL);
      if (isShut) node.dependsOn(written[needed.next - 1]);
    } else if (isShut && sawEnd(node)) {
      const nextWrite: CallNode | undefined = written[needed.next];
      const isEmpty = needed.bytes <= consumed && (nextWrite?.beginsAfter(node) ?? true);
      setTransfer(node, Number(isEmpty), MSG_WAITALL);
      if (isEmpty) (nextWrite ?? (writeEnd.closesAfter(node) ? writeEnd.closedAt : undefined))?.dependsOn(node);
    } else if ((sawEnd(node) || (isReset && writeEnd.closedAt)) && !(isOrdered && writeEnd.closesAfter(node)))
      setTransfer(node, Math.min(asked, 1), MSG_WAITALL);
    else {
      needed.advanceWhile(() => needed.bytes < consumed);
      const nextWrite: CallNode | undefined = written[needed.next];
      const isAfterNextWrite = isOrdered && nextWrite !== undefined && nextWrite.exitIndex <= node.index;
      linkEmptyRead(stream, node, nextWrite, needed.bytes > consumed || isAfterNextWrite);
    }
    if (!isPeek(node)) consumed += Math.max(0, arrived);
  }
}

export function linkTransfers(stream: Transfers, isOrdered: boolean): void {
  linkReads(stream, linkWrites(stream, isOrdered), isOrdered);
}
