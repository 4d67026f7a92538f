// Urgent data in a stream: the writes that send it, and the calls that take it or ask about it.

import { binarySearch } from '../../../base/binary-search.ts';
import { MSG_OOB } from '../../../kernel/ipc/transfer.ts';
import { DOUBT } from '../../trace/doubts.ts';
import type { CallNode } from '../graph.ts';
import { bytesMoved, type TracedCall } from '../traced-call.ts';
import { bytesOf, takenBy } from './transfers.ts';

interface UrgentStream {
  readonly kind: string;
  readonly reads: readonly CallNode[];
  readonly writes: readonly CallNode[];
  readonly urgentQueries: readonly CallNode[];
  readonly isUrgentInline: boolean;
}

export const isUrgent = ({ call }: CallNode): boolean => ((call?.flags ?? 0) & MSG_OOB) !== 0;

/** The descriptor whose urgent data a call takes or asks about, if it is such a call. */
export function urgentQueryOf({ op, fd, flags = 0, exceptions }: TracedCall): number | undefined {
  if (op === 'select') return exceptions?.[0];
  return op === 'sockatmark' || (op === 'read' && flags & MSG_OOB) ? fd : undefined;
}

/**
 * Whether Linux may have kept in the stream an urgent byte that BSD drops. It does so if the next one comes before the
 * reader is at the mark, and in the UNIX domain also if the reader is there but has not taken the byte.
 */
export function replacesMark({ kind, reads, writes, urgentQueries, isUrgentInline }: UrgentStream): boolean {
  if (isUrgentInline) return false;
  const takes = urgentQueries.filter((query) => query.call?.op === 'read' && takenBy(query) > 0);
  let [written, taken, nextRead, nextTake] = [0, 0, 0, 0];
  let mark: number | undefined;
  for (const write of writes) {
    written += bytesOf(write);
    if (!isUrgent(write)) continue;
    while (reads[nextRead]?.exitIndex <= write.index) taken += takenBy(reads[nextRead++]);
    const takesBefore = nextTake;
    while (takes[nextTake]?.exitIndex <= write.index) nextTake++;
    if (mark !== undefined && (taken < mark || (taken === mark && kind === 'local' && nextTake === takesBefore)))
      return true;
    mark = --written;
  }
  return false;
}

/**
 * Links a stream that has urgent data. Each urgent write keeps its place among the writes and among the reader's calls,
 * since it changes what they find. `linkTransfers` is shown only the bytes that stay in the stream.
 */
export function linkUrgent(stream: UrgentStream, isOrdered: boolean, linkTransfers: () => void): void {
  const { reads, writes, urgentQueries, isUrgentInline } = stream;
  const sends = writes.filter(isUrgent);
  const sizes = sends.map(({ call }) => bytesMoved(call));
  if (!isUrgentInline) for (const [at, send] of sends.entries()) send.revise({ bytes: sizes[at] - 1 });
  linkTransfers();
  for (const [at, send] of sends.entries()) send.revise({ size: sizes[at] });
  for (const query of urgentQueries) query.timing = 'cause';
  // In the UNIX domain, Linux's FIONREAD also counts an urgent byte that has left the stream.
  if (stream.kind === 'local' && !isUrgentInline && sends.length > 0)
    for (const read of reads) if (read.call?.op === 'fionread') read.leaveResultOutside();
  if (!isOrdered) {
    for (const query of urgentQueries) query.addDoubts(DOUBT.RACE);
    return;
  }

  for (const [at, write] of writes.entries()) {
    const previous: CallNode | undefined = writes[at - 1];
    if (previous && (isUrgent(write) || isUrgent(previous)) && !write.overlaps(previous)) write.dependsOn(previous);
  }
  const lastBegunBefore = (index: number): number =>
    binarySearch(0, sends.length, (at) => sends[at].index >= index) - 1;
  for (const read of reads) {
    const send: CallNode | undefined = sends[lastBegunBefore(read.index)];
    if (!read.overlaps(send)) read.dependsOn(send);
    sends[lastBegunBefore(read.exitIndex) + 1]?.dependsOn(read);
  }
  for (const query of urgentQueries) {
    const at = lastBegunBefore(query.exitIndex);
    const send: CallNode | undefined = sends[at];
    if (query.overlaps(send)) query.addDoubts(DOUBT.RACE);
    query.dependsOn(send);
    sends[at + 1]?.dependsOn(query);
  }
  // What a query finds also depends on how far the stream has been read.
  const byExit = [...reads, ...urgentQueries].sort((a, b) => a.exitIndex - b.exitIndex);
  for (const [at, node] of byExit.entries())
    if (at > 0 && !node.overlaps(byExit[at - 1])) node.dependsOn(byExit[at - 1]);
}
