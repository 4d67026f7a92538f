// Works out which first threads of a log share a process, as those do that were running when the tracer attached.

import type { CallLog } from '../call-log.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { ClueFinder } from './find-clues.ts';
import { type AttachedGroup, ThreadGroups } from './groups.ts';

/** What a reader has seen that is in none of the calls. */
export interface AttachHints {
  /** The processes that the tracer says it attached to, by pid, each with its count of threads. */
  readonly threadCounts: ReadonlyMap<number, number>;
  /** The threads that have begun a wait on a private futex, which only another thread of their process can end. */
  readonly futexWaiters: ReadonlySet<TracedThread>;
}

/** What had to be assumed. */
export interface Assumptions {
  /** These threads were put in a process that the log does not prove to be theirs. */
  readonly joined: TracedThread[];
  /** These were left to lead processes of their own, though the log does not show that they do. */
  readonly separate: TracedThread[];
}

const pidOf = (thread: TracedThread): number => thread.pid ?? 0;
const isIdle = ({ callCount, first }: TracedThread): boolean => callCount === 1 && !first?.call;

/** Linux gives out pids in rising order, so a thread most likely belongs to the nearest process before it. */
function joinAnnounced(threads: readonly TracedThread[], groups: ThreadGroups, hints: AttachHints): TracedThread[] {
  const { threadCounts } = hints;
  const pids = [...threadCounts].flatMap(([pid, count]) => (count > 1 ? pid : [])).sort((a, b) => b - a);
  const guessed = threads.filter((thread) => {
    const pid = pids.find((each) => each < pidOf(thread)) ?? pids[0];
    if (groups.of(thread).pid !== undefined || pid === undefined) return false;
    groups.name(thread, pid);
    return true;
  });
  return pids.length > 1 ? guessed : [];
}

/** Joins a thread to its neighbours by pid, if it lies between two of one process, or does nothing by itself. */
function joinNeighbours(threads: readonly TracedThread[], groups: ThreadGroups, hints: AttachHints): TracedThread[] {
  const isThreaded = (thread: TracedThread): boolean =>
    groups.of(thread).threads.length > 1 || hints.futexWaiters.has(thread);
  const lastPlaces = new Map(threads.map((thread, at) => [groups.of(thread), at]));
  const ends = threads.map((thread) => lastPlaces.get(groups.of(thread)) as number);
  const joined: TracedThread[] = [];
  let end = 0;
  for (const [at, thread] of threads.entries()) {
    const isAlone = groups.of(thread).threads.length === 1 && groups.of(thread).pid === undefined;
    if (at < end && isAlone && groups.join(thread, threads[end])) joined.push(thread);
    end = Math.max(end, ends[at]);
  }
  for (const [at, thread] of threads.entries()) {
    if (groups.of(thread).threads.length > 1) continue;
    const fits = (other: TracedThread | undefined): other is TracedThread =>
      other !== undefined && (hints.futexWaiters.has(thread) || (isIdle(thread) && isThreaded(other)));
    if ([threads[at - 1], threads[at + 1]].some((other) => fits(other) && groups.join(thread, other)))
      joined.push(thread);
  }
  return joined;
}

/** The leader is the thread with the process's pid. If that one never shows itself, the oldest stands in for it. */
function leaderOf({ threads, pid }: AttachedGroup): TracedThread {
  return threads.find((thread) => thread.pid === pid) ?? threads.reduce((a, b) => (pidOf(b) < pidOf(a) ? b : a));
}

/** Sets the `attachment` of each first thread that shares its process. */
export function groupAttachedThreads(log: CallLog, hints: AttachHints): Assumptions {
  const threads = log.threads.filter(({ creation, first }) => !creation && first && first.call?.op !== 'exec');
  // A log that begins with an exec was not attached, though a filter may hide how its other threads began.
  if (threads.length < 2 || log.at(0).call?.op === 'exec') return { joined: [], separate: [] };
  threads.sort((a, b) => pidOf(a) - pidOf(b));
  const groups = new ThreadGroups(threads);
  for (const thread of threads) if (hints.threadCounts.has(pidOf(thread))) groups.name(thread, pidOf(thread));
  const clues = new ClueFinder(log, groups).run(threads);
  const isOnlyProcess = [...hints.threadCounts.values()].filter((count) => count > 1).length === 1;
  if (isOnlyProcess) joinAnnounced(threads, groups, hints);
  for (const [a, b] of clues.of('apart')) groups.keepApart(a, b);
  for (const [a, b] of clues.of('together')) groups.join(a, b);
  for (const [a, b] of clues.of('likelyApart')) groups.keepApart(a, b);

  const joined = [
    ...joinAnnounced(threads, groups, hints),
    ...[...clues.of('likelyTogether')].flatMap(([a, b]) => (groups.join(a, b) ? a : [])),
    ...joinNeighbours(threads, groups, hints),
  ];
  const { all } = groups;
  for (const group of all.filter((each) => each.threads.length > 1)) {
    const atNs = group.threads.reduce(
      (ns, { first }) => Math.min(ns, (first as CallNode).entryNs),
      Number.POSITIVE_INFINITY,
    );
    const attachment = { leader: leaderOf(group), atNs };
    for (const thread of group.threads) thread.attachment = attachment;
  }
  const isOpen = ({ pid, others }: AttachedGroup): boolean => pid === undefined && others.size < all.length - 1;
  return { joined, separate: all.filter(isOpen).map(leaderOf) };
}
