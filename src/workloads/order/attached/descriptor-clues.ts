// What the numbers of descriptors show about which first threads share a table.

import { appendToGroup } from '../../../base/group-by.ts';
import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { Clues } from './clues.ts';

/** The latest thread to open, or to close, one number, and when any other thread last did. */
class LatestChange {
  thread: TracedThread | undefined = undefined;
  index = -1;
  private otherIndex = -1;

  note(thread: TracedThread, index: number): void {
    if (thread !== this.thread) this.otherIndex = this.index;
    this.thread = thread;
    this.index = index;
  }

  /** The thread that has made this change since `index`, if only one has. */
  onlySince(index: number): TracedThread | undefined {
    return this.index >= index && this.otherIndex < index ? this.thread : undefined;
  }
}

class DescriptorNumber {
  readonly opened = new LatestChange();
  readonly closed = new LatestChange();
  /** Whether its latest open made a socket. */
  isSocket = false;
  /** What each thread's own latest call says of it. */
  readonly known = new Map<TracedThread, { readonly isOpen: boolean; readonly index: number }>();
}

/**
 * A thread that finds a descriptor changed, though not by itself, shares its table with whoever changed it. Two threads
 * that both open a number, with no close between, do not share one. An open counts from its return and a close from its
 * start, so that calls which overlap prove nothing.
 */
export class DescriptorClues {
  private readonly numbers = new Map<number, DescriptorNumber>();
  /** The opens that are under way, by their `exitIndex`. */
  private readonly opening = new Map<number, { node: CallNode; thread: TracedThread }[]>();
  private readonly latestClosed = new Map<TracedThread, number>();
  /** The index of the latest call that may have closed descriptors without showing which. */
  private hiddenAt = -1;

  constructor(private readonly clues: Clues) {}

  /** Takes every call of the log in turn. `thread` is the first thread whose process made it, if one's did. */
  follow(node: CallNode, call: TracedCall | undefined, thread: TracedThread | undefined): void {
    const { index } = node;
    this.finishOpens(index);
    if (!thread) return;
    if (!call || call.op === 'closerange' || call.op === 'exec') this.hiddenAt = index;
    if (!call || errorOf(call)) return;
    if (call.op === 'epollwait' || call.op === 'epollctl') this.useAsQueue(call.fd ?? -1, thread);
    if (call.fd !== undefined) this.use(call.fd, thread, index);
    if (call.newFds) appendToGroup(this.opening, node.exitIndex, { node, thread });
    else if (call.op === 'dup2') this.change(call.to ?? -1, true, thread, index);
    else if (call.op === 'close') {
      this.change(call.fd ?? -1, false, thread, index);
      this.latestClosed.set(thread, call.fd ?? -1);
    }
  }

  /** Follows the opens that returned just before the call at `index` began, or before the log's end. */
  finishOpens(index: number): void {
    const opens = this.opening.get(index) ?? [];
    this.opening.delete(index);
    for (const { node, thread } of opens) this.open(node.call as TracedCall, thread, index);
  }

  private numberOf(fd: number): DescriptorNumber {
    return getOrCreate(this.numbers, fd, () => new DescriptorNumber());
  }

  private change(fd: number, isOpen: boolean, thread: TracedThread, index: number): void {
    const number = this.numberOf(fd);
    number[isOpen ? 'opened' : 'closed'].note(thread, index);
    if (isOpen) number.isSocket = false;
    number.known.set(thread, { isOpen, index });
  }

  /** A number cannot be an event queue and a socket in one table. */
  private useAsQueue(fd: number, thread: TracedThread): void {
    const { isSocket, opened } = this.numberOf(fd);
    if (isSocket) this.clues.add('apart', thread, opened.thread);
  }

  private use(fd: number, thread: TracedThread, index: number): void {
    const { opened, closed, known } = this.numberOf(fd);
    const own = known.get(thread);
    if (closed.index > opened.index) {
      if (this.opening.size === 0) this.clues.add('likelyApart', thread, closed.thread);
    } else if (!own) {
      // A thread that only shows itself after the open may be the child of a fork that a filtered log hides.
      if ((thread.first as CallNode).index < opened.index) this.clues.add('likelyTogether', thread, opened.thread);
    } else if (!own.isOpen) this.clues.add('together', thread, opened.onlySince(own.index));
    known.set(thread, { isOpen: true, index });
  }

  private open({ op, newFds = [], to }: TracedCall, thread: TracedThread, index: number): void {
    // Linux gives the lowest free number, so a lower one that this thread has closed must have been opened again.
    const passed = this.latestClosed.get(thread) ?? Number.POSITIVE_INFINITY;
    const isPassed = passed < Math.min(...newFds) && to === undefined && this.opening.size === 0;
    if (isPassed && this.numberOf(passed).known.get(thread)?.isOpen === false) this.use(passed, thread, index);
    for (const fd of newFds) {
      const { opened, closed, known } = this.numberOf(fd);
      const own = known.get(thread);
      if (opened.index > Math.max(closed.index, this.hiddenAt)) this.clues.add('apart', thread, opened.thread);
      else if (own?.isOpen && own.index > this.hiddenAt)
        this.clues.add('together', thread, closed.onlySince(own.index));
      // The return comes before the call that begins at this index.
      this.change(fd, true, thread, index - 0.5);
      this.numberOf(fd).isSocket = op === 'socket' || op === 'accept';
    }
  }
}
