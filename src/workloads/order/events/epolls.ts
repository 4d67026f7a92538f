// Follows epoll_ctl and epoll_wait.

import { EPOLLET, EPOLLONESHOT, WAIT_FLAGS } from '../../../kernel/event/epoll.ts';
import { EPOLLHUP, EPOLLOUT } from '../../../kernel/event/poll.ts';
import { ANY_SUCCESS, eventsText } from '../../trace/outcome.ts';
import { errorOf } from '../../trace/step.ts';
import type { Cause } from '../descriptors/readiness.ts';
import { type DescriptorTable, readinessOf } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { endedBefore, endsOf, type QueueWait, type Registration, TracedQueue, watchesOf } from './traced-queue.ts';
import { listsOf, type Report, type WaitLinker, type Watch } from './waits.ts';

const { WAIT_ALL, WAIT_LISTED, WAIT_PEEK } = WAIT_FLAGS;
const MODE_FLAGS = { all: WAIT_ALL, peeks: WAIT_ALL | WAIT_PEEK, any: WAIT_LISTED };

/** Whether a registration's next edge comes after its last report under any schedule, so that the two cannot merge. */
function keepsEdge({ object, lastReport }: Registration, node: CallNode): boolean {
  if (!lastReport) return true;
  return lastReport.thread === node.thread && !object?.output && !!readinessOf(object)?.isSettledAt(lastReport);
}

export class EpollCalls {
  private readonly queues: TracedQueue[] = [];
  /** The queues that each first process began with, by descriptor. */
  private readonly inherited = new Map<object, Map<number, TracedQueue>>();

  constructor(
    private readonly linker: WaitLinker,
    private readonly isPartialLog: boolean,
  ) {}

  create(hasUnknown = this.isPartialLog): TracedQueue {
    const queue = new TracedQueue(hasUnknown, this.linker);
    this.queues.push(queue);
    return queue;
  }

  follow(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    const { op, fd = -1, result } = call;
    const queue = this.queueAt(fd, table, result !== 'EBADF' && result !== 'EINVAL');
    if (!queue && !table.isModelled(fd)) node.leaveUnmodelled();
    else if (op === 'epollctl') this.control(node, call, table, queue);
    else if (queue && !errorOf(call)) queue.addWait(node);
    else {
      node.inferResult(ANY_SUCCESS);
      node.revise({ durationNs: 0, flags: WAIT_LISTED, mask: undefined });
    }
  }

  finish(): void {
    for (const queue of this.queues)
      for (const wait of queue.waits.toSorted((a, b) => a.node.exitIndex - b.node.exitIndex)) this.link(queue, wait);
  }

  /** `isShown` says that the call shows the descriptor to be a queue, which may be one from before the log. */
  private queueAt(fd: number, table: DescriptorTable, isShown: boolean): TracedQueue | undefined {
    const readiness = table.objectAt(fd)?.readiness;
    if (readiness instanceof TracedQueue) return readiness;
    if (table.entries.has(fd) || !table.isOpen(fd)) return undefined;
    const { inherited } = table.process;
    const queues = this.inherited.get(inherited) ?? new Map<number, TracedQueue>();
    this.inherited.set(inherited, queues);
    if (isShown && !queues.has(fd)) {
      queues.set(fd, this.create(true));
      inherited.thread.setUp.assume({ op: 'epollcreate', to: fd });
    }
    return queues.get(fd);
  }

  private control(node: CallNode, call: TracedCall, table: DescriptorTable, queue: TracedQueue | undefined): void {
    const { fd, what, to = -1, flags = 0, result, eventData = '' } = call;
    if (!table.entries.has(to)) node.markSeeded();
    table.learn(to, result !== 'EBADF');
    table.noteUse(to, node);
    // Only Linux knows whether an object of the world outside can be watched, and whether it is a queue.
    if (!table.isModelled(to) && /^E(?:PERM|LOOP)$/.test(result ?? '')) node.leaveUnmodelled();
    if (!queue) return;
    queue.controllers.add(node.thread);
    node.dependsOn(queue.lastControls.get(to));
    queue.lastControls.set(to, node);

    const object = table.objectAt(to);
    const old = queue.find(to, object);
    if (queue.hasUnknown && !old) {
      const existed = what === 'add' ? result === 'EEXIST' : result === '0';
      const isGone = what === 'add' ? result === '0' : result === 'ENOENT';
      if (existed || isGone) node.markSeeded();
      if (existed) node.assume({ op: 'epollctl', fd, what: 'add', to });
    } else if (queue.hasUnknown && result === (what === 'add' ? '0' : 'ENOENT')) {
      node.assume({ op: 'epollctl', fd, what: 'del', to });
      node.markSeeded();
      queue.end(old as Registration, node);
    }
    if (errorOf(call)) return;
    if (old) queue.end(old, node);
    if (what !== 'del') queue.add({ node, fd: to, object, flags }, eventData);
  }

  private link(queue: TracedQueue, { node, registrations }: QueueWait): void {
    const { fd, count, result, hidesEvents } = node.call as TracedCall;
    const matched = queue.match(node);
    const known = matched.flatMap(({ registration, events }) =>
      registration && events ? [{ registration, events }] : [],
    );
    const hasStray = !queue.hasUnknown && matched.some(({ registration, events }) => !registration && events !== 0);
    const words =
      known.length > 0 ? [eventsText(known.map(({ registration: { fd }, events }) => ({ fd, events })))] : [];
    node.inferResult([...words, ...(hasStray ? ['unregistered'] : [])].join(' ') || 'outside');

    const isAlone = matched.length === 1 && matched[0].events === EPOLLOUT;
    const rearm = known.flatMap(({ registration }) =>
      registration.flags & EPOLLET && !keepsEdge(registration, node) ? [registration.fd] : [],
    );
    const reports = known.flatMap(({ registration, events }) => this.report(node, registration, events, isAlone));
    // A full array leaves events behind, and another thread's change could come at any moment.
    const isOwn = queue.controllers.size === Number(queue.controllers.has(node.thread));
    const showsQuiet = isOwn && !hidesEvents && matched.length === known.length && matched.length !== count;
    const others = (showsQuiet && registrations?.filter((each) => !endedBefore(each, node))) || undefined;
    const isReported = ({ fd, list }: Watch): boolean => reports.some((each) => each.fd === fd && each.list === list);
    const levels = others?.filter(({ flags }) => !(flags & (EPOLLET | EPOLLONESHOT)));
    this.linker.link({
      node,
      reports,
      quiet:
        levels?.flatMap((each) => watchesOf(each, each.flags & ~EPOLLHUP)).filter((each) => !isReported(each)) ?? [],
      isComplete: !queue.hasUnknown && others !== undefined && levels?.length === others.length,
      timedOut: result === 'timeout',
      stepFor: (asked, mode) => ({ op: 'epollwait', fd, flags: MODE_FLAGS[mode], rearm, ...listsOf(asked) }),
    });
  }

  /** Keeps a registration as it was for a wait that reported it, and finds the cause of each of its events. */
  private report(node: CallNode, registration: Registration, events: number, isAlone: boolean): Report[] {
    const { flags, lastReport } = registration;
    const ends = endsOf(registration);
    const isGone = endedBefore(registration, node);
    const isContested = !isGone && ends.some(({ index }) => index < node.exitIndex);
    const isEdge = (flags & EPOLLET) !== 0;
    registration.lastReport = node;
    const reports = watchesOf(registration, events).map((watch): Report => {
      const cause = this.linker.causeOf(node, watch, isAlone);
      const isWatched =
        watch.list === 'hangups' || watchesOf(registration, flags).some(({ list }) => list === watch.list);
      const isArmed = !isGone && isWatched && !(flags & EPOLLONESHOT && lastReport);
      let changes: Partial<Cause> = {};
      if (cause.kind === 'outside' || cause.kind === 'contested') return { ...watch, cause };
      if (isContested || (!isArmed && node.overlaps(registration.node as CallNode)))
        return { ...watch, cause: { kind: 'contested', last: cause.first } };
      if (!isArmed) changes = { kind: 'ask' };
      // What was left at the last report keeps it ready, so that does not show the new edge.
      else if (isEdge && watch.list === 'reads' && lastReport && (cause.first?.index ?? 0) < lastReport.exitIndex)
        changes = { needsLast: true };
      return { ...watch, cause: { ...cause, ...changes } };
    });
    if (reports.some(({ cause }) => cause.kind === 'await' || cause.kind === 'ask')) {
      for (const end of ends) if (!isGone) end.dependsOn(node);
      for (const other of [registration.node, isEdge ? lastReport : undefined])
        if (other && other.thread !== node.thread) node.ensurePrelude().dependsOn(other);
    }
    return reports;
  }
}
