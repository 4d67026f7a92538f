// What epoll_wait needs beyond select: each event's registration must be in the queue, and armed, when the call looks.

import { EPOLLET, EPOLLONESHOT, WAIT_FLAGS } from '../../../kernel/event/epoll.ts';
import { EPOLLHUP, EPOLLIN, EPOLLOUT } from '../../../kernel/event/poll.ts';
import { eventsText } from '../../trace/outcome.ts';
import type { Cause } from '../descriptors/readiness.ts';
import { readinessOf } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import {
  endedBefore,
  endsOf,
  type QueueWait,
  type TracedQueue,
  type TracedRegistration,
  watchesOf,
} from './traced-queue.ts';
import { isAsked, listsOf, type Report, type WaitLinker } from './waits.ts';

const { WAIT_ALL, WAIT_LISTED, WAIT_PEEK } = WAIT_FLAGS;
const MODE_FLAGS = { all: WAIT_ALL, peeks: WAIT_ALL | WAIT_PEEK, any: WAIT_LISTED };

/** Whether another schedule may merge a registration's next edge with the one that it last reported. */
function mayLoseEdge({ flags, object, lastReport }: TracedRegistration, node: CallNode): boolean {
  if (!(flags & EPOLLET) || !lastReport) return false;
  return lastReport.thread !== node.thread || !!object?.output || !readinessOf(object)?.isSettledAt(lastReport);
}

/** Corrects the cause of an event for the state that its registration was in. */
function causeFor(node: CallNode, registration: TracedRegistration, report: Report): Cause {
  const { flags, lastReport } = registration;
  const { list, cause } = report;
  if (!isAsked(report)) return cause;
  const isGone = endedBefore(registration, node);
  const isWatched = list === 'hangups' || (flags & (list === 'reads' ? EPOLLIN : EPOLLOUT)) !== 0;
  const isArmed = !isGone && isWatched && !(flags & EPOLLONESHOT && lastReport);
  const isEnding = !isGone && endsOf(registration).some(({ index }) => index < node.exitIndex);
  if (isEnding || (!isArmed && node.overlaps(registration.node as CallNode)))
    return { kind: 'contested', last: cause.last };
  if (!isArmed) return { ...cause, kind: 'ask' };
  // What was left unread at the last report keeps the descriptor ready, so that does not show the new edge.
  const isStale = flags & EPOLLET && list === 'reads' && lastReport && (cause.first?.index ?? 0) < lastReport.exitIndex;
  return isStale ? { ...cause, needsLast: true } : cause;
}

/** Keeps a wait between the start and the end of a registration that it reported, and after its last edge. */
function keepOrder(node: CallNode, registration: TracedRegistration): void {
  const { flags, lastReport } = registration;
  const isGone = endedBefore(registration, node);
  const ends = endsOf(registration);
  if (!isGone) for (const end of ends) end.dependsOn(node);
  const earlier = [registration.node, flags & EPOLLET ? lastReport : undefined];
  for (const other of isGone ? [...earlier, ...ends.filter(({ index }) => index < node.index)] : earlier)
    if (other && other.thread !== node.thread) node.ensurePrelude().dependsOn(other);
}

/** Links one wait. Those of a queue must be linked in the order of their returns. */
export function linkQueueWait(queue: TracedQueue, { node, registrations }: QueueWait, linker: WaitLinker): void {
  const { fd, count, result, hidesEvents } = node.call as TracedCall;
  const { known, unknown, strays } = queue.match(node);
  const words = known.length > 0 ? [eventsText(known.map(({ registration: { fd }, events }) => ({ fd, events })))] : [];
  node.inferResult([...words, ...(strays > 0 ? ['unregistered'] : [])].join(' ') || 'outside');

  const isAlone = known.length === 1 && unknown === 0 && known[0].events === EPOLLOUT;
  const reports: Report[] = [];
  const rearm: number[] = [];
  for (const { registration, events } of known) {
    const found = watchesOf(registration, events).map((watch) => {
      const report = linker.explain(node, watch, isAlone);
      return { ...report, cause: causeFor(node, registration, report) };
    });
    if (found.some(isAsked)) {
      keepOrder(node, registration);
      if (mayLoseEdge(registration, node)) rearm.push(registration.fd);
    }
    registration.lastReport = node;
    reports.push(...found);
  }

  // A full array leaves events behind, and another thread's change to the queue could come at any moment.
  const isOwn = queue.controllers.size === Number(queue.controllers.has(node.thread));
  const showsAll = isOwn && !hidesEvents && unknown === 0 && known.length !== count;
  const watched = showsAll ? registrations?.filter((each) => !endedBefore(each, node)) : undefined;
  const levels = watched?.filter(({ flags }) => !(flags & (EPOLLET | EPOLLONESHOT))) ?? [];
  const quiet = levels
    .flatMap((each) => watchesOf(each, each.flags & ~EPOLLHUP))
    .filter((watch) => !reports.some((each) => each.fd === watch.fd && each.list === watch.list));
  linker.link({
    node,
    reports,
    quiet,
    isComplete: !queue.hasUnknown && levels.length === watched?.length,
    hasUnknown: !!hidesEvents || unknown > 0,
    timedOut: result === 'timeout',
    stepFor: (asked, mode) => ({ op: 'epollwait', fd, flags: MODE_FLAGS[mode], rearm, ...listsOf(asked) }),
  });
}
