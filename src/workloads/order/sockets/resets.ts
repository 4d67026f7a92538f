// The order at the end of a TCP connection. A close with bytes unread resets the connection, and so does a write to an
// end that has closed. What the other end then saw tells which of the two happened, if any.

import { MSG_MORE, MSG_NOSIGNAL } from '../../../kernel/ipc/transfer.ts';
import { DOUBT } from '../../trace/doubts.ts';
import type { StreamEnd } from '../descriptors/stream-end.ts';
import { bytesOf, isSplice, lastOfEachThread, sawEnd, sumOf, takenBy } from '../descriptors/transfers.ts';
import type { CallNode, OrderNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedSocket } from './traced-socket.ts';

const RESET = /^(?:error )?ECONNRESET$/;
const BROKEN = /^(?:error )?E(?:CONNRESET|PIPE|NOTCONN)$/;

const shows = (pattern: RegExp, { call }: CallNode): boolean => pattern.test(call?.result ?? '');

function placeAfterClose(node: CallNode, { closes }: StreamEnd): void {
  for (const close of closes.values()) node.dependsOn(close);
}

/** The calls of one end that bear on how its connection ended. */
interface Evidence {
  /** The writes that moved bytes, and the last of them, which have bytes that nobody read. */
  readonly written: readonly CallNode[];
  readonly unread: readonly CallNode[];
  /** The calls that found the connection broken, in the order of their returns, and the probes that found it whole. */
  readonly failures: readonly CallNode[];
  readonly intact: readonly CallNode[];
}

/** The close reset the connection, so it comes after all that succeeded. Linux may take a while to deliver a reset. */
function linkAbort({ written, intact }: Evidence, { closedAt, isReportedLate }: StreamEnd): void {
  const isLate = (node: CallNode): boolean => !isReportedLate && node.index > (closedAt as OrderNode).index;
  const inTime = [...written, ...intact].filter((node) => !isLate(node)).sort((a, b) => a.index - b.index);
  for (const node of lastOfEachThread(inTime)) closedAt?.dependsOn(node);
  for (const node of [...written, ...intact]) if (isLate(node)) node.addDoubts(DOUBT.LINUX);
}

/**
 * The close was orderly, so the bytes that nobody read had not arrived yet, and their writes need no order with it. If a
 * later call found the connection broken, then those bytes did arrive after the close.
 */
function linkOrderlyClose({ unread, failures, intact }: Evidence, end: StreamEnd): void {
  const [last, first] = [unread.at(-1), failures.at(0)];
  const breaks = first && last && !end.closesAfter(last) && intact.every(({ exitIndex }) => exitIndex <= last.index);
  for (const node of breaks ? unread.slice(0, -1) : unread) node.revise({ flags: (node.call?.flags ?? 0) | MSG_MORE });
  if (!first || !last) return;
  const breaker = breaks ? last : first;
  placeAfterClose(breaker, end);
  for (const node of [...lastOfEachThread(unread), ...intact]) if (node.index < breaker.index) breaker.dependsOn(node);
  for (const node of failures) node.dependsOn(breaker);
  // Linux held the last bytes back, as it does under TCP_CORK, so one more byte stands for their arrival.
  const call = first.call as TracedCall;
  if (!breaks) first.assume({ op: 'write', fd: isSplice(call) ? call.to : call.fd, size: 1, flags: MSG_NOSIGNAL });
}

/** Orders the calls of `socket` with the close of `peer`, where their results depend on that. */
export function linkEnding(socket: TracedSocket, peer: TracedSocket): void {
  const { input, output, probes } = socket;
  const { readEnd, abortsOnClose } = peer.input;
  const { shutdown } = output.writeEnd;
  // After its own shutdown a write fails in any case, and Linux forgets a connection that both sides have shut down.
  const isOwnDoing = (node: CallNode): boolean =>
    shutdown !== undefined && shutdown.index < node.exitIndex && shows(/^E(?:PIPE|NOTCONN)$/, node);
  for (const node of output.writes) if (isOwnDoing(node)) node.dependsOn(shutdown);
  for (const node of probes) if (isOwnDoing(node)) node.addDoubts(DOUBT.LINUX);
  // Linux also resets a connection whose end gets bytes after it was shut down both ways, and the kernel does not.
  const isEarly = (node: CallNode): boolean => peer.input.readShutdown !== undefined && readEnd.closesAfter(node);
  for (const node of [...output.writes, ...probes])
    if (shows(BROKEN, node) && isEarly(node)) node.addDoubts(DOUBT.LINUX);
  const isFailure = (node: CallNode): boolean => shows(BROKEN, node) && !isOwnDoing(node) && !isEarly(node);
  const failures = [...input.reads, ...output.writes, ...probes]
    .filter(isFailure)
    .sort((a, b) => a.exitIndex - b.exitIndex);
  if (!readEnd.closedAt || input.isOutside || peer.input.isOutside) {
    // An end that no process in the log has closed cannot have reset anything, unless the outside has it too.
    if (!input.isOutside && !peer.input.isOutside && readEnd.closes.size === 0) return;
    const ends = readEnd.closedAt ? input.reads.filter(sawEnd) : [];
    for (const node of [...failures, ...ends]) node.addDoubts(DOUBT.OUTSIDE);
    return;
  }

  const written = output.writes.filter((node) => bytesOf(node) > 0);
  let left = sumOf(peer.input.reads, takenBy);
  const unread = written.filter((node) => {
    left -= bytesOf(node);
    return left < 0;
  });
  const evidence = { written, unread, failures, intact: probes.filter((node) => !shows(BROKEN, node)) };
  const reset = failures.find((node) => shows(RESET, node));
  // A read waits for the close in the kernel.
  for (const node of [...output.writes, ...probes]) if (isFailure(node)) placeAfterClose(node, readEnd);
  if (!reset && !abortsOnClose) {
    linkOrderlyClose(evidence, readEnd);
    return;
  }
  linkAbort(evidence, readEnd);
  // The first call to meet the reset takes its error, and the others find the connection closed.
  const later = [...failures, ...input.reads.filter(sawEnd)].filter((node) => reset && node.exitIndex > reset.index);
  for (const node of later) node.dependsOn(reset);
  // Linux drops the bytes that the closing end had yet to send, whereas the kernel lets them be read.
  if (sumOf(input.reads, takenBy) < sumOf(input.writes, bytesOf)) for (const node of later) node.addDoubts(DOUBT.LINUX);
}
