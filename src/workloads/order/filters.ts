// The signs that a log of Linux's calls was filtered. A log that was attached to a running process also lacks its start,
// so each sign is something that no whole stretch of calls could show.

import { SECOND } from '../../base/units.ts';
import { errorOf } from '../trace/step.ts';
import { isExit } from './attached/line-owners.ts';
import type { CallLog } from './call-log.ts';
import type { TracedThread } from './graph.ts';
import { hasUnseenSiblings } from './processes/unseen-threads.ts';

/** No C library or Go runtime starts a program without one of these. */
const START_UP_CALLS = ['brk', 'mprotect', 'munmap', 'madvise', 'sched_getaffinity', 'set_tid_address'];
/** A program with no C library needs no start-up calls. Few of those make more calls than this. */
const MOST_CALLS_OF_BARE_PROGRAM = 30;
const LOADER_FILES: readonly unknown[] = ['/etc/ld.so.preload', '/etc/ld.so.cache'];
const PROCESS_CALL = /^(?:execve|v?fork|clone3?|wait(?:4|p?id)|_?exit(?:_group)?|arch_prctl|t?g?kill)$/;
/** A few calls in a row may well fail. */
const LEAST_FAILURES = 5;

/** The same descriptor is opened again and again, and never closed. */
export function hidesCloses(log: CallLog): boolean {
  if (log.some(({ call }) => call?.op === 'close')) return false;
  const opened = new Set<string>();
  let opens = 0;
  return log.some(({ thread, call }) => call?.newFds && ++opens - opened.add(`${thread.id} ${call.newFds}`).size > 1);
}

/** Counts the returns from handlers, if no signal ever comes. */
export function returnsWithoutSignals(log: CallLog): number {
  let returns = 0;
  for (const { call } of log.calls()) {
    if (call?.op === 'deliver' && call.result !== 'killed') return 0;
    if (call?.op === 'sigreturn') returns++;
  }
  return returns;
}

/** Whether the log may be all of a small program. If it is filtered after all, it has hidden less than a second. */
function mayBeBareProgram(log: CallLog): boolean {
  const isBrief = !(log.at(log.length - 1).entryNs - log.at(0).entryNs >= SECOND);
  return isBrief && log.length <= MOST_CALLS_OF_BARE_PROGRAM;
}

/** A program starts, or its loader does, with none of the calls with which it sets itself up. */
function hidesStartUp(log: CallLog, names: ReadonlySet<string>): boolean {
  if (START_UP_CALLS.some((name) => names.has(name))) return false;
  // Nothing but forks, execs, waits and exits is what -e trace=process leaves.
  const onlyManagesChildren = log.threads.length > 1 && [...names].every((name) => PROCESS_CALL.test(name));
  const needsStartUp = onlyManagesChildren || !mayBeBareProgram(log);
  return log.some(({ call, next }) => next && (call?.op === 'exec' ? needsStartUp : LOADER_FILES.includes(call?.path)));
}

/** A process exits, and nobody has asked to. */
function hidesExits(log: CallLog, names: ReadonlySet<string>): boolean {
  const { threads } = log;
  if (threads.some(({ last }) => last?.isSystemCall && isExit(last.call))) return false;
  // A thread that is not traced may have made the call, in which case this one is most often cut off in its own.
  const hasUnseen = threads.some(({ creation, first }) => !first && creation?.call?.op === 'thread');
  // A log of one call, over and over, is more likely filtered than that of a thread whose sibling ended the process.
  const repeatsOneCall = names.size === 1 && log.length > 2;
  const isAlone = (thread: TracedThread): boolean =>
    repeatsOneCall || (!hasUnseen && (threads.length > 1 || !hasUnseenSiblings(thread)));
  if (threads.some((thread) => isExit(thread.last?.call) && !thread.cutOff && isAlone(thread))) return true;
  // With -qq there is no line for an exit, but the parent's SIGCHLD still tells of it.
  const pids = new Set<unknown>(threads.flatMap(({ pid, first }) => (first && pid) || []));
  return log.some(({ call }) => call?.op === 'deliver' && call.childChange === 'exited' && pids.has(call.sender));
}

/** Every call fails, and not only for want of input. */
function hidesSuccesses(log: CallLog): boolean {
  if (log.some(({ isSystemCall, call }) => isSystemCall && call && !errorOf(call) && !call.interrupted)) return false;
  let failures = 0;
  return log.some(
    ({ call }) => call && /^E(?!AGAIN|TIMEDOUT|INTR)/.test(call.result ?? '') && ++failures >= LEAST_FAILURES,
  );
}

/** Returns what shows that calls were left out, if anything does. `names` are those of all the calls in the log. */
export function signOfFilter(log: CallLog, names: ReadonlySet<string>): string | undefined {
  if (hidesStartUp(log, names)) return 'a program starts with none of the usual calls';
  if (hidesExits(log, names)) return 'a process exits with no call to do so';
  return hidesSuccesses(log) ? 'every call fails' : undefined;
}
