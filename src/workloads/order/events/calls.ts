// Follows the descriptors that exist to be waited on, and the calls that wait for several descriptors at once.

import { COUNTER_BYTES } from '../../../kernel/event/counter.ts';
import { EFD_SEMAPHORE } from '../../../kernel/event/eventfd.ts';
import { errorOf } from '../../trace/step.ts';
import type { Readiness } from '../descriptors/readiness.ts';
import { SelectCalls } from '../descriptors/selects.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { EpollCalls } from './epolls.ts';
import { TracedEventfd } from './eventfds.ts';
import { resolveDeadlines, TracedTimerfd } from './timerfds.ts';
import { WaitLinker } from './waits.ts';

/** Linux answers these from an inode that all such descriptors share, and that the kernel does not have. */
const NEEDS_INODE = /^(?:fstat|lseek)$/;

export class EventCalls {
  private readonly linker = new WaitLinker(this.log);
  private readonly selects = new SelectCalls();
  private readonly epolls = new EpollCalls(this.linker, this.log.isPartial);
  private readonly eventfds: TracedEventfd[] = [];
  private readonly timerfds: TracedTimerfd[] = [];

  constructor(private readonly log: { readonly isOrdered: boolean; readonly isPartial: boolean }) {}

  /** Returns the object that the call made, if it is one of these. */
  open({ op, newFds, count = 0, flags = 0, what = '' }: TracedCall): { readiness?: Readiness } | undefined {
    if (!newFds) return undefined;
    // A wait on a kqueue comes here as a select, so what makes the queue ready is not followed.
    if (op === 'kqueue') return {};
    if (op === 'epollcreate') return { readiness: this.epolls.create() };
    if (op === 'eventfd') this.eventfds.push(new TracedEventfd(count, (flags & EFD_SEMAPHORE) !== 0));
    else if (op === 'timerfd') this.timerfds.push(new TracedTimerfd(what, this.log.isPartial));
    else return undefined;
    return { readiness: (op === 'eventfd' ? this.eventfds : this.timerfds).at(-1) as Readiness };
  }

  /** The table must have learned of the call's own descriptor. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    const { op, fd = -1 } = call;
    if (op === 'select') this.selects.follow(node, call, table);
    else if (op === 'epollctl' || op === 'epollwait') this.epolls.follow(node, call, table);
    else if (op === 'read' || op === 'write') this.transfer(node, call, table.objectAt(fd)?.readiness);
    else if (op === 'timerfdset' || op === 'timerfdget') {
      const timer = table.objectAt(fd)?.readiness;
      if (!table.isModelled(fd)) node.leaveUnmodelled();
      else if (timer instanceof TracedTimerfd && !errorOf(call)) timer.calls.push(node);
    } else if (NEEDS_INODE.test(op) && !errorOf(call)) {
      const { readiness, handle, input } = table.objectAt(fd) ?? {};
      if (readiness && !handle && !input) node.leaveUnmodelled();
    }
  }

  /** This comes after all other objects have been linked. */
  finish(): void {
    for (const eventfd of this.eventfds) eventfd.link(this.log);
    for (const timer of this.timerfds) timer.link();
    this.selects.finish(this.linker);
    this.epolls.finish();
    resolveDeadlines(this.timerfds);
  }

  private transfer(node: CallNode, call: TracedCall, object: Readiness | undefined): void {
    if (!(object instanceof TracedEventfd || object instanceof TracedTimerfd)) return;
    const isRead = call.op === 'read';
    const error = errorOf(call);
    node.timing = 'price';
    // The kernel refuses these by itself.
    if ((call.size ?? COUNTER_BYTES) < COUNTER_BYTES || (!isRead && object instanceof TracedTimerfd)) return;
    // A count that overflows 64 bits, or a clock that was set, has no counterpart.
    if (error && !(isRead && error === 'EAGAIN')) node.leaveUnmodelled();
    else (object instanceof TracedTimerfd ? object.calls : isRead ? object.reads : object.writes).push(node);
  }
}
