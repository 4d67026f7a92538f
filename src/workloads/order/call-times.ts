// Divides each thread's recorded time between its calls and the gaps before them. A log may lack the durations of calls,
// fine stamps or both, and the rules for those cases are here. See "Time" in docs/strace.md.

import { SECOND } from '../../base/units.ts';
import type { CallLog } from './call-log.ts';
import type { CallNode } from './graph.ts';

/** The CPU time that is assumed before each call of a log that has no timestamps. */
export const UNTIMED_BURST_NS = 20_000;

/** A timer can end these waits, and its expiry has no line. */
const MAY_AWAIT_TIMER = /^(?:select|epollwait|eventread|sigread)$/;

/** The recorded times of each call, by its index: the time since its thread's last return, and its own. */
export interface CallTimes {
  readonly gapsNs: Float64Array;
  readonly spentNs: Float64Array;
}

/**
 * Gives each call whose duration the log does not show the longest that it can have had. Returns whether there are any.
 * Stamps in whole seconds are then put aside, so that nothing takes them for the order of two calls.
 */
export function boundDurations(log: CallLog): boolean {
  let hasAny = false;
  for (const node of log.calls()) {
    const { next, entryNs } = node;
    const isShown = !Number.isNaN(log.hasWholeSeconds ? node.spentNs : node.exitNs);
    if (next && !isShown) {
      // If another thread had spoken before the call returned, the call would have been split.
      const isWhole = log.splitsCalls && node.isSystemCall && node.call !== undefined;
      const endNs = Math.min(next.entryNs, isWhole ? log.at(node.exitIndex).entryNs : next.entryNs);
      node.longestNs = Math.max(0, (Number.isNaN(node.exitNs) ? endNs : node.exitNs) - entryNs);
      hasAny ||= node.longestNs >= 0;
    }
    if (log.hasWholeSeconds) node.putStampAside();
  }
  return hasAny;
}

/** Whether the time after a call of unknown duration went to waiting. Otherwise it went to the CPU. */
function hasWaited(node: CallNode, log: CallLog): boolean {
  const { call, timing, index } = node;
  if (!call) return timing !== 'undecided' || node.mayBlock;
  if (!node.mayBlock) return false;
  if (timing === 'sleep' || node.hasUnseenCause) return true;
  if (timing === 'price') return call.op === 'fsync';
  if (timing === 'undecided' && call.op !== 'wait' && call.op !== 'vfork') return call.waits === true || node.isSlow;
  if (MAY_AWAIT_TIMER.test(call.op)) return true;
  // The cause is another thread's call, so it did not wait unless some other thread spoke meanwhile.
  return !log.isOrdered || (log.splitsCalls ? node.exitIndex : (node.next?.index ?? 0)) > index + 1;
}

/** `lateNs` says how long after its stamp the call is known to have begun. */
function spentNsOf(node: CallNode, log: CallLog, lateNs: number): number {
  const shownNs = Number.isNaN(node.exitNs - node.entryNs) ? node.spentNs : node.exitNs - node.entryNs;
  if (!Number.isNaN(shownNs)) return Math.max(0, shownNs);
  const requestedNs = node.call?.requestedNs;
  if (requestedNs !== undefined) return (log.hasTimestamps && Math.min(requestedNs, node.longestNs)) || requestedNs;
  return hasWaited(node, log) ? Math.max(0, node.longestNs - lateNs) || 0 : 0;
}

/** Call this once the causes have been found. */
export function callTimesOf(log: CallLog): CallTimes {
  const [gapsNs, spentNs] = [new Float64Array(log.length), new Float64Array(log.length)];
  const { hasTimestamps } = log;
  for (const { first, creation, attachment } of log.threads) {
    const createdNs = creation && (Number.isNaN(creation.exitNs) ? creation.stampNs : creation.exitNs);
    let returnedNs = createdNs ?? attachment?.atNs ?? Number.NaN;
    let unspentNs = 0;
    for (let node = first; node; node = node.next) {
      const { index, stampNs } = node;
      // A stamp in whole seconds may be one more than the last after no time at all, so gaps add up until they are longer.
      unspentNs += Math.max(0, stampNs - returnedNs) || 0;
      gapsNs[index] = hasTimestamps || unspentNs > SECOND ? unspentNs : node.call ? UNTIMED_BURST_NS : 0;
      unspentNs = Math.max(0, unspentNs - gapsNs[index]);
      const lateNs = hasTimestamps ? 0 : Math.max(0, returnedNs - stampNs) || 0;
      spentNs[index] = spentNsOf(node, log, lateNs);
      returnedNs = stampNs + lateNs + spentNs[index];
    }
  }
  return { gapsNs, spentNs };
}
