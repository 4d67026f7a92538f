// Estimates, call by call, how much of a log's times is not the program's own: the tracer's stops, and waiting for a CPU.
// See "The tracer's overhead" in docs/replay.md.

import type { TracerOverhead } from '../../trace/workload.ts';
import type { CallLog } from '../call-log.ts';
import { type CallNode, LONGEST_WORK_NS, type TracedThread } from '../graph.ts';
import { addQueueing } from './queueing.ts';
import { type StopCost, shownNs, stopCostOf } from './stop-cost.ts';

/** A thread's round trip is a running mean, in which each new one has this weight. */
const NEW_WEIGHT = 0.5;
/**
 * A gap that is shorter than its estimated cost leaves the rest to the gaps after it, or else only the errors on one side
 * would count. No more than the cost of this many gaps is carried, so that a real burst is not eaten.
 */
const MAX_CARRIED_GAPS = 2;
/** The trivial calls may all lie in one part of the log, so elsewhere a round trip may be this many times as long. */
const MAX_ROUND_TRIP_GROWTH = 1.5;

/** For each call, by its index: the overhead in the time before it, and in its own. */
export interface CallOverheads {
  readonly beforeNs: Float64Array;
  readonly withinNs: Float64Array;
  readonly summary: TracerOverhead;
}

/** A trivial call's time is all round trip. Another's is taken for one unless it is too long, and so holds work or sleep. */
function roundTripOf(node: CallNode, { longRoundTripNs }: StopCost): number | undefined {
  const ns = shownNs(node);
  return ns > 0 && ns <= (node.isTrivial ? LONGEST_WORK_NS : MAX_ROUND_TRIP_GROWTH * longRoundTripNs) ? ns : undefined;
}

function addStops(
  { first }: TracedThread,
  gapsNs: Float64Array,
  cost: StopCost,
  overheads: Omit<CallOverheads, 'summary'>,
): void {
  let { roundTripNs } = cost;
  let carriedNs = 0;
  for (let node = first; node; node = node.next) {
    const { index } = node;
    const ownNs = roundTripOf(node, cost);
    roundTripNs += NEW_WEIGHT * ((ownNs ?? roundTripNs) - roundTripNs);
    // A gap of zero is one that the log does not show, as before its first call.
    const costNs = gapsNs[index] > 0 ? Math.round(roundTripNs + cost.writingNs) : 0;
    overheads.beforeNs[index] = Math.min(gapsNs[index], costNs + carriedNs);
    carriedNs = Math.min(MAX_CARRIED_GAPS * costNs, carriedNs + costNs - overheads.beforeNs[index]);
    overheads.withinNs[index] = node.isTrivial
      ? shownNs(node)
      : (ownNs ?? Math.min(shownNs(node), Math.round(roundTripNs)));
  }
}

const sumOf = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0);

/** `gapsNs` has the recorded time before each call, by its index. Returns undefined if there is nothing to go by. */
export function estimateOverhead(log: CallLog, gapsNs: Float64Array): CallOverheads | undefined {
  const cost = stopCostOf(log, log.measuredCost);
  if (!cost) return undefined;
  const [beforeNs, withinNs] = [new Float64Array(log.length), new Float64Array(log.length)];
  for (const thread of log.threads) addStops(thread, gapsNs, cost, { beforeNs, withinNs });
  const stopsNs = sumOf(beforeNs) + sumOf(withinNs);
  const summary = {
    isMeasured: log.measuredCost !== undefined,
    perCallNs: Math.round(stopsNs / log.length),
    stopsNs,
    queuedNs: log.threads.length > 1 ? addQueueing(log, gapsNs, cost, beforeNs) : 0,
    doubt: Math.round(100 * cost.doubt) / 100,
  };
  return { beforeNs, withinNs, summary };
}
