// What the calls that move bytes have in common: read and write, the calls on messages, sendfile and splice.

import { type Direction, MSG_DONTWAIT, MSG_WAITALL, O_CLOEXEC } from '../../../kernel/descriptor/file.ts';
import { MSG_PEEK } from '../../../kernel/ipc/transfer.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { bytesMoved, type TracedCall } from '../traced-call.ts';

/** The bytes that a transfer returned, but no more than it asked for. The world outside supplies or takes so many. */
export const bytesOf = ({ call }: CallNode): number =>
  Math.min(bytesMoved(call), call?.size ?? Number.POSITIVE_INFINITY);

/** Whether a read leaves its bytes in the stream, as FIONREAD and tee also do. */
export const isPeek = ({ call }: CallNode): boolean => ((call?.flags ?? 0) & MSG_PEEK) !== 0;

/** The bytes that a read took out of its stream. */
export const takenBy = (node: CallNode): number => (isPeek(node) ? 0 : bytesOf(node));

export const sumOf = (nodes: readonly CallNode[], measure: (node: CallNode) => number): number =>
  nodes.reduce((sum, node) => sum + measure(node), 0);

export function lastOfEachThread(nodes: readonly CallNode[]): CallNode[] {
  const last = new Map<TracedThread, CallNode>();
  for (const node of nodes) last.set(node.thread, node);
  return [...last.values()];
}

/** Whether a read met the end of the file. */
export const sawEnd = ({ call }: CallNode): boolean => call?.result === '0' && call.op !== 'fionread';

export const isSplice = ({ op }: TracedCall): boolean => op === 'splice' || op === 'sendfile';

/** Has the kernel move exactly so many bytes, sleeping for them with MSG_WAITALL or not at all with MSG_DONTWAIT. */
export function setTransfer(node: CallNode, size: number, mode: typeof MSG_WAITALL | typeof MSG_DONTWAIT): void {
  const { flags = 0, messages, values } = node.call as TracedCall;
  node.revise({
    size,
    flags: (flags & ~(MSG_WAITALL | MSG_DONTWAIT)) | mode,
    values: messages?.map(({ bytes }) => bytes) ?? values,
  });
}

/** The call waits for a cause in a stream. A splice whose other side waits for the world outside stays a sleep. */
export function awaitCause(node: CallNode): void {
  if (node.timing !== 'sleep') node.timing = 'cause';
}

/**
 * Takes a call out of a stream that the kernel cannot follow. A splice still does its other half, as a plain read or
 * write. A message whose descriptors went to a process in the log is still sent and received. A call that moved more
 * than it asked for stays in, so that it is found to be impossible.
 */
export function leaveOutOfStream(node: CallNode, direction: Direction): void {
  const call = node.call as TracedCall;
  const { op, to, newFds = [], flags = 0, messageBytes } = call;
  if (messageBytes !== undefined) {
    setTransfer(node, messageBytes, MSG_WAITALL);
    node.leaveResultOutside();
    node.timing = 'cause';
  } else if (isSplice(call) && bytesOf(node) > 0) {
    node.revise(direction === 'write' ? { op: 'read' } : { op: 'write', fd: to, flags: flags & ~MSG_PEEK });
    node.markSeeded();
    if (node.isSlow) node.timing = 'sleep';
  } else if (bytesMoved(call) <= bytesOf(node)) {
    if (op === 'recvmsg') for (const fd of newFds) node.assume({ op: 'open', to: fd, flags: flags & O_CLOEXEC });
    node.leaveUnmodelled();
  }
}
