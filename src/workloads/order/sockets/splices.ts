// Follows sendfile, splice and tee. Such a call is a read of one object and a write of another.

import { errorOf } from '../../trace/step.ts';
import type { DescriptorTable, OpenObject } from '../descriptors/table.ts';
import { leaveOutOfStream } from '../descriptors/transfers.ts';
import type { FileCalls } from '../files/calls.ts';
import type { CallNode } from '../graph.ts';
import { bytesMoved, type TracedCall } from '../traced-call.ts';

const isPlainFile = (object: OpenObject | undefined): boolean =>
  object?.handle !== undefined && !object.handle.file.isSpecial && !object.input && !object.output;

/** Whether a call that moved nothing was stopped by its destination, and not by its source. */
function stoppedAtDestination(call: TracedCall, source: OpenObject | undefined, destination: OpenObject | undefined) {
  if (!errorOf(call)) return false;
  if (call.result === 'EPIPE' || !source?.input) return true;
  return destination?.input !== undefined && destination.output !== undefined;
}

export function followSplice(node: CallNode, call: TracedCall, table: DescriptorTable, files: FileCalls): void {
  const { op, fd, to = -1, size, offset, result } = call;
  const [source, destination] = [table.objectAt(fd), table.objectAt(to)];
  const bytes = bytesMoved(call);
  if (source || destination) table.noteUse(to, node);
  if (!source?.input && !destination?.output) {
    // Between two files this is a read and a write, if it uses their own offsets.
    node.revise({ op: 'other', what: op, outputFd: to, size: offset === undefined ? size : undefined });
    files.follow(node, node.call as TracedCall, table);
    return;
  }
  if (errorOf(call) && !/^E(?:AGAIN|PIPE|CONNRESET)$/.test(result ?? '')) {
    node.leaveUnmodelled();
    return;
  }

  const isWrite = bytes > 0 || stoppedAtDestination(call, source, destination);
  const isRead = bytes > 0 || !isWrite;
  // How much it moves depends on how Linux fills its buffers, so the log decides that.
  if (bytes > 0) node.revise({ size: Math.min(bytes, size ?? bytes), seeded: true });
  if (isRead && isPlainFile(source)) files.follow(node, { op: 'read', fd, size: bytes || size, offset, result }, table);
  if (isWrite && isPlainFile(destination))
    files.follow(node, { op: 'write', fd: to, size: bytes, offset, result }, table);
  if (node.call?.op === 'other') {
    // The kernel cannot follow one side, so the stream's bytes come from or go to the world outside.
    for (const stream of [source?.input, destination?.output]) if (stream) stream.isShared = true;
    return;
  }
  if (!source?.input && !isPlainFile(source)) leaveOutOfStream(node, 'read');
  else if (!destination?.output && !isPlainFile(destination)) leaveOutOfStream(node, 'write');
  if ((node.call as TracedCall).op === 'other') return;
  if (result === 'EAGAIN') for (const object of [source, destination]) object?.flagOrder.read(node);
  if (isRead) source?.input?.reads.push(node);
  if (isWrite) destination?.output?.writes.push(node);
}
