// The calls on an open file. One that changes its contents or its offset keeps its recorded order with the others.

import { O_APPEND } from '../../../kernel/descriptor/file.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import { bytesMoved, type TracedCall } from '../traced-call.ts';
import type { FileHandle, TracedFile } from './traced-file.ts';
import type { Tree } from './tree.ts';

function learnKind(file: TracedFile, { shown, result }: TracedCall): void {
  if (shown) file.learnKind(shown.kind);
  else if (result === 'EISDIR') file.learnKind('directory');
  else if (result === 'ESPIPE' || (result === 'EAGAIN' && file.origin === 'old')) file.learnKind('fifo');
}

export class ContentCalls {
  constructor(private readonly tree: Tree) {}

  /** Follows a read, write, getdirentries, lseek, fstat, ftruncate or fsync. */
  follow(node: CallNode, call: TracedCall, handle: FileHandle): void {
    const { op } = call;
    const { file } = handle;
    const isTransfer = op === 'read' || op === 'write';
    const movesOffset = op === 'lseek' || op === 'getdirentries' || (isTransfer && call.offset === undefined);
    learnKind(file, call);
    const isUnordered = movesOffset && this.tree.isFrozen && node.thread !== handle.opening.thread;
    // The offsets in a Linux directory are the file system's own cookies, except for its start.
    const usesCookie = op === 'lseek' && file.kind === 'directory' && !(call.what === 'set' && call.result === '0');
    if (file.isSpecial || file.cannotBeOpened || isUnordered || usesCookie) {
      node.leaveUnmodelled();
      return;
    }

    file.priceCall(node);
    if (movesOffset) handle.order.write(node);
    if (file.changesUnseen || this.tree.changesUnseen) node.addDoubts(DOUBT.HIDDEN_CHANGE);
    if (isTransfer && call.size === undefined) {
      node.revise({ size: bytesMoved(call) });
      node.markSeeded();
    }
    if (file.origin === 'old' && (op === 'fstat' || errorOf(call))) {
      node.markSeeded();
      node.addDoubts(op === 'fstat' ? DOUBT.OLD_NAME : file.kind || call.result === 'EBADF' ? 0 : DOUBT.OUTSIDE);
    }
    // A file that was opened with a flag such as O_PATH or O_DIRECT refuses calls that the kernel's does not.
    if (errorOf(call)) node.addDoubts(handle.opening.call?.doubts ?? 0);
    if (op === 'read' && file.kind === 'directory') {
      // BSD lets a program read a directory's bytes, and Linux only lets it list the names.
      node.revise({ size: 0 });
      if (call.result === 'EISDIR') node.addDoubts(DOUBT.LINUX);
    }
    if (errorOf(call) || (op === 'read' && file.kind === 'directory')) return;
    if (op === 'read') this.read(node, call, handle);
    else if (op === 'getdirentries') this.list(call, handle);
    else if (op === 'write') this.write(node, call, handle);
    else if (op === 'lseek') this.seek(node, call, handle);
    else if (op === 'ftruncate') file.noteContentsChanged(node, true);
    else if (op === 'fstat') file.noteStatus(node, call);
    else file.order.read(node);
  }

  /** Follows fstatfs, or a change of an open file's attributes. */
  followAttributes(node: CallNode, call: TracedCall, { file, opening }: FileHandle): void {
    const { op } = call;
    if (file.isSpecial || file.isFifo || file.cannotBeOpened || this.tree.isFrozen) {
      file.changesUnseen ||= op === 'fchmod';
      node.leaveUnmodelled();
      return;
    }
    file.priceCall(node);
    if (file.origin === 'old') node.markSeeded();
    if (file.origin !== 'new') node.addDoubts(DOUBT.OLD_NAME);
    if (errorOf(call)) node.addDoubts(opening.call?.doubts ?? 0);
    if (op.startsWith('fch') && !errorOf(call)) file.noteAttributesChanged(node, call);
  }

  /** Follows bytes that go from one descriptor to another inside Linux. Between two files, that is a read and a write. */
  splice(node: CallNode, call: TracedCall, from: FileHandle | undefined, to: FileHandle | undefined): void {
    if (to && call.growsTo !== undefined) node.assume({ op: 'grow', fd: call.outputFd, size: call.growsTo });
    const bytes = bytesMoved(call);
    const isPlain = ({ file }: FileHandle): boolean => file.kind === 'file' && !this.tree.isFrozen;
    if (call.size !== undefined && !errorOf(call) && from && to && isPlain(from) && isPlain(to)) {
      // The source decides the count, so the read is the step that is checked.
      const write = { op: 'write', fd: call.outputFd, size: bytes } as const;
      if (bytes > 0) {
        this.follow(node, { ...write, result: call.result }, to);
        node.assume(write);
      }
      node.revise({ op: 'read' });
      this.follow(node, node.call as TracedCall, from);
    } else if (bytes > 0 || from === to) for (const handle of [from, to]) if (handle) handle.file.changesUnseen = true;
  }

  /** FIONBIO leaves O_APPEND alone, whereas the kernel's one call sets both flags. */
  setFlags(node: CallNode, { flags = 0, keepsOtherFlags }: TracedCall, handle: FileHandle): void {
    if (!this.tree.isFrozen) handle.order.write(node);
    if (!keepsOtherFlags) handle.appends = (flags & O_APPEND) !== 0;
    else if (handle.appends) node.revise({ flags: flags | O_APPEND });
  }

  /** A read that gets less than it asked for shows where the file ends, unless it began beyond the end. */
  private read(node: CallNode, call: TracedCall, handle: FileHandle): void {
    const { file } = handle;
    const bytes = bytesMoved(call);
    const { size: asked = bytes, offset = handle.offset } = call;
    const isInside = bytes > 0 || offset <= file.initialSize;
    file.noteSizeShown(node, bytes > 0 ? offset + bytes : 0, isInside && bytes < asked && !file.changesUnseen);
    if (call.offset === undefined) handle.offset += bytes;
  }

  /** The listings of an old directory show how large it was, until the workload changes its names. */
  private list({ shown }: TracedCall, handle: FileHandle): void {
    const { file } = handle;
    handle.offset += shown?.size ?? 0;
    if (!file.hasChangedEntries) file.listedBytes = Math.max(file.listedBytes, handle.offset);
  }

  private write(node: CallNode, call: TracedCall, handle: FileHandle): void {
    handle.file.noteContentsChanged(node, false);
    if (call.offset === undefined) handle.offset += bytesMoved(call);
    // Linux's pwrite appends too, if the file was opened for that.
    else if (handle.appends) handle.file.changesUnseen = true;
  }

  private seek(node: CallNode, { what, values: [distance] = [0], result }: TracedCall, handle: FileHandle): void {
    const { file } = handle;
    handle.offset = Number(result);
    if (what === 'end') file.noteSizeShown(node, handle.offset - distance);
    else if (what === 'set' || file.sizeSource !== 'workload') node.markSeeded();
    if (handle.appends && file.sizeSource === 'unknown') node.addDoubts(DOUBT.OLD_TAIL);
  }
}
