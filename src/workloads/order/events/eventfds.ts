import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { Cause, Readiness } from '../descriptors/readiness.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { amend, type TracedCall } from '../traced-call.ts';
import { Supply } from './supply.ts';

/** The number that a read got or a write gave. It is NaN if the log does not show it. */
export const counterOf = ({ call }: CallNode): number => (call && !errorOf(call) ? (call.counter ?? Number.NaN) : 0);

/** Turns the read of a counter into the call that returns the number itself, which the log shows in the buffer. */
export function recordAsEventRead(node: CallNode, unknown?: string): void {
  const call = node.call as TracedCall;
  const result = errorOf(call) ?? (Number.isNaN(counterOf(node)) ? unknown : String(counterOf(node)));
  node.record(amend(call, { op: 'eventread', result }));
}

/** A write, with the part of it that no read has taken yet. */
interface Pending {
  readonly node: CallNode;
  left: number;
}

/** One eventfd, as the log shows it. */
export class TracedEventfd implements Readiness {
  readonly reads: CallNode[] = [];
  readonly writes: CallNode[] = [];
  readonly isAlwaysWritable = true;
  isOutside = false;
  private supply = new Supply([], [], counterOf);
  private readonly readers = new Set<TracedThread>();
  /** The writes of each thread, and how many of them had begun when the latest linked read returned. */
  private readonly writers = new Map<TracedThread, { readonly writes: CallNode[]; begun: number }>();

  constructor(
    private readonly initial: number,
    private readonly isSemaphore: boolean,
  ) {}

  isReadOnlyBy(reader: TracedThread): boolean {
    return this.readers.size === Number(this.readers.has(reader));
  }

  isSettledAt({ thread }: CallNode): boolean {
    return this.writers.size === Number(this.writers.has(thread));
  }

  lastWriteBefore(node: CallNode): Cause['last'] {
    return this.causeAt(node).last;
  }

  causeAt(node: CallNode): Cause {
    return this.supply.causeAt(node);
  }

  link({ isOrdered, isPartial }: { readonly isOrdered: boolean; readonly isPartial: boolean }): void {
    const { reads, writes, writers } = this;
    const all = [...reads, ...writes];
    this.supply = new Supply(writes, reads, counterOf, this.initial);
    const total = writes.reduce((sum, node) => sum + counterOf(node), this.initial);
    this.isOutside =
      !Number.isSafeInteger(total + reads.reduce((sum, node) => sum + counterOf(node), 0)) ||
      (isPartial && this.supply.peakDebt > 0) ||
      (!isOrdered && all.some(({ thread }) => thread !== all[0].thread));
    if (this.isOutside) {
      for (const node of all) node.leaveUnmodelled();
      return;
    }
    for (const node of writes) {
      node.revise({ op: 'eventwrite', count: counterOf(node) });
      if (!writers.has(node.thread)) writers.set(node.thread, { writes: [], begun: 0 });
      writers.get(node.thread)?.writes.push(node);
    }
    for (const { thread } of reads) this.readers.add(thread);
    this.linkReads();
  }

  /**
   * As in a pipe, a read waits for what had been written in the recording, and takes no more. Unlike a pipe's, the
   * writers keep no order, since a sum is the same in any.
   */
  private linkReads(): void {
    const { writes, writers } = this;
    const reads = this.reads.sort((a, b) => a.exitIndex - b.exitIndex);
    const finished = writes.toSorted((a, b) => a.exitIndex - b.exitIndex);
    /** The writes that have begun, in the order of their returns. Those before `head` have been taken. */
    const pending: Pending[] = [];
    let [head, begun, done] = [0, 0, 0];
    /** What the count was at least and at most when the read began and returned, and what is left of the initial one. */
    let [least, most, initial] = [this.initial, this.initial, this.initial];

    for (const [at, node] of reads.entries()) {
      for (; begun < writes.length && writes[begun].index < node.exitIndex; begun++) {
        const write = writes[begun];
        let place = pending.length;
        while (place > head && pending[place - 1].node.exitIndex > write.exitIndex) place--;
        pending.splice(place, 0, { node: write, left: counterOf(write) });
        most += counterOf(write);
        (writers.get(write.thread) as { begun: number }).begun++;
      }
      while (done < finished.length && finished[done].exitIndex <= node.index) least += counterOf(finished[done++]);
      const isContested = this.readers.size > 1;
      const limit = this.isSemaphore ? Math.min(1, most) : most;
      const count = Math.min(limit, Math.max(isContested ? 0 : least, counterOf(node)));

      recordAsEventRead(node);
      node.timing = 'cause';
      node.dependsOn(reads[at - 1]);
      if (count > 0 && (isContested || least < limit)) node.markSeeded();
      node.revise(count > 0 ? { count, flags: MSG_WAITALL } : { flags: MSG_DONTWAIT });
      let missing = Math.max(0, count - initial);
      initial = Math.max(0, initial - count);
      while (missing > 0 || pending[head]?.left === 0) {
        const write = pending[head];
        const part = Math.min(write.left, missing);
        // Another thread's write could come first, and must not stand in for this one.
        if (writers.size > 1) node.dependsOn(write.node);
        write.left -= part;
        missing -= part;
        if (write.left === 0) head++;
      }
      if (count === 0) this.holdWritesBack(node, pending.slice(head));
      least -= count;
      most -= count;
    }
  }

  /** A read that found nothing comes before every write that had not been taken. */
  private holdWritesBack(read: CallNode, pending: readonly Pending[]): void {
    for (const { node } of pending) {
      if (node.exitIndex > read.index) node.dependsOn(read);
      else {
        // Another reader took this write, though it returned later. This read must take nothing.
        read.revise({ count: 0 });
        read.addDoubts(DOUBT.RACE);
      }
    }
    for (const { writes, begun } of this.writers.values()) writes[begun]?.dependsOn(read);
  }
}
