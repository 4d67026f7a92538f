// Follows flock and record locks, and the closes and exits that release them.

import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { LOCK_OFD, rangeOf } from '../../../kernel/fs/lock-calls.ts';
import { type ByteRange, WHOLE_FILE } from '../../../kernel/fs/locks.ts';
import { DOUBT } from '../../trace/doubts.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { type LockEvent, orderLocks } from './lock-order.ts';
import type { FileHandle, TracedFile } from './traced-file.ts';
import type { Tree } from './tree.ts';

/** The calls on one file's flock locks, or on its record locks, and the owners that may hold any. */
interface LockHistory {
  readonly events: LockEvent[];
  readonly holders: Set<object>;
}

/** The range that a call is about. If it counts from an offset that is not known, it may be anywhere. */
function rangeIn({ values = [], whence = 'set' }: TracedCall, { offset, appends }: FileHandle): ByteRange {
  if (whence === 'end' || (whence === 'current' && appends)) return WHOLE_FILE;
  return rangeOf(values, whence === 'current' ? offset : 0);
}

export class LockCalls {
  private readonly flocks = new Map<TracedFile, LockHistory>();
  private readonly records = new Map<TracedFile, LockHistory>();

  constructor(private readonly tree: Tree) {}

  /** Follows a flock, a setlock or a getlock. */
  follow(node: CallNode, call: TracedCall, handle: FileHandle, { process }: DescriptorTable): void {
    const { op, what, result, flags = 0 } = call;
    const { file } = handle;
    if (this.tree.isFrozen || file.isSpecial || file.cannotBeOpened) {
      node.leaveUnmodelled();
      return;
    }
    node.timing = 'price';
    if (call.whence === 'end' && file.sizeSource !== 'workload') node.leaveResultOutside();
    if (result === 'EBADF' || result === 'EINVAL') {
      node.addDoubts(handle.opening.call?.doubts ?? 0);
      return;
    }
    const histories = op === 'flock' ? this.flocks : this.records;
    const { events, holders } = getOrCreate(histories, file, () => ({ events: [], holders: new Set<object>() }));
    const owner = op === 'flock' || flags & LOCK_OFD ? handle : process;
    const event = { node, owner, range: rangeIn(call, handle) };
    // Linux lets go of a flock before it waits for another, so that must not come after the causes of the new one.
    if (op === 'flock' && holders.delete(owner) && what !== 'unlock' && call.waits)
      node.ensurePrelude().assume({ op, fd: call.fd, what: 'unlock' });

    if (op === 'getlock' || result !== '0') {
      if (result !== '0' && this.mayBeHeldOutside(file)) node.addDoubts(DOUBT.OUTSIDE);
      if (result === 'EDEADLK') node.addDoubts(DOUBT.SCHEDULE);
      // The lock that F_GETLK reports would have been longer if it had merged with one beside it.
      const { start, end } = event.range;
      const margin = op === 'getlock' && result !== '0' ? 1 : 0;
      events.push({ ...event, kind: 'look', range: { start: Math.max(0, start - margin), end: end + margin } });
    } else if (what === 'shared' || what === 'exclusive') {
      node.timing = 'cause';
      holders.add(owner);
      events.push({ ...event, kind: what });
    } else events.push({ ...event, kind: 'release' });
  }

  /** Notes the locks that a call may release by closing descriptors. Call this before those are closed. */
  noteCloses(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    if (this.flocks.size + this.records.size === 0) return;
    const { op, fd = -1, to = -1, result } = call;
    const isLast = op === 'threadexit' && table.process.runningThreads === 1;
    const ends = op === 'exit' || isLast || (op === 'deliver' && result === 'killed');
    if (op === 'close' || (op === 'dup2' && to !== fd)) this.release(node, op === 'close' ? fd : to, table, 'release');
    else if (ends || op === 'exec' || op === 'closerange') {
      for (const [each, descriptor] of table.entries) {
        const closes = op === 'exec' ? descriptor?.closeOnExec : ends || (each >= fd && (to < 0 || each <= to));
        if (closes) this.release(node, each, table, ends ? 'exit' : 'release');
      }
    }
  }

  finish(): void {
    for (const [file, { events }] of [...this.flocks, ...this.records]) orderLocks(events, this.mayBeHeldOutside(file));
  }

  private mayBeHeldOutside(file: TracedFile): boolean {
    return file.origin !== 'new' || this.tree.changesUnseen;
  }

  /** A process loses its record locks at any close. An open file keeps its own until the last, which any may be. */
  private release(node: CallNode, fd: number, table: DescriptorTable, kind: 'release' | 'exit'): void {
    const { process } = table;
    const handle = table.objectAt(fd)?.handle;
    if (!handle) return;
    for (const history of [this.flocks.get(handle.file), this.records.get(handle.file)]) {
      if (history && (history.holders.delete(process) || history.holders.has(handle)))
        history.events.push({ node, kind, owner: process, range: WHOLE_FILE });
    }
  }
}
