// What a tracer's stops cost. It stops a thread as each call begins and again as the call ends. So a call's recorded time
// holds one round trip to the tracer, and the time between two calls holds another, with the writing of the log's line.

import { mean, median, quantile } from 'simple-statistics';
import type { CallLog, MeasuredCost } from '../call-log.ts';
import { type CallNode, LONGEST_WORK_NS } from '../graph.ts';

/** A log with fewer calls to learn from gives no estimate. */
const MIN_SAMPLES = 16;
/** Of a longer log, about this many calls are sampled, at even steps. */
const MAX_SAMPLES = 100_000;
/**
 * Writing a line takes from a quarter of a round trip to about two, as measured with strace 6.1. A gap that leaves more
 * than this many round trips for it holds the program's own work.
 */
const MAX_WRITING_IN_ROUND_TRIPS = 4;
/** The same bound, for a log that does not show how long its calls took. */
const MAX_UNTIMED_COST_NS = 400_000;
/** No estimate is surer than this. docs/validation.md compares the estimates with untraced runs. */
const MIN_DOUBT = 0.1;

export interface StopCost extends MeasuredCost {
  /** Nine round trips in ten are no longer than this. */
  readonly longRoundTripNs: number;
  /** The share by which the cost may be wrong, either way. */
  readonly doubt: number;
}

/** The time between two calls of one thread, and the mean of their own times. */
interface Gap {
  readonly ns: number;
  readonly roundTripNs: number;
}

/** A log that does not show how long its calls took has the whole cost between them. */
export const shownNs = ({ spentNs }: CallNode): number => spentNs || 0;

/** Samples the times of the calls that pass a test, and the gaps between two such calls in a row. */
function sample(log: CallLog, test: (node: CallNode) => boolean): { times: number[]; gaps: Gap[] } {
  const [times, gaps]: [number[], Gap[]] = [[], []];
  const isSample = (node: CallNode): boolean => test(node) && shownNs(node) <= LONGEST_WORK_NS;
  for (let index = 0; index < log.length; index += Math.ceil(log.length / MAX_SAMPLES)) {
    const node = log.at(index);
    if (!isSample(node)) continue;
    const { next, entryNs } = node;
    times.push(shownNs(node));
    if (!next || !isSample(next)) continue;
    const ns = next.entryNs - entryNs - shownNs(node);
    if (ns >= 0) gaps.push({ ns, roundTripNs: (shownNs(node) + shownNs(next)) / 2 });
  }
  return { times, gaps };
}

/** Samples the calls that do next to nothing in Linux. In a log with too few, the quicker half of all calls stands in. */
function sampleTrivialCalls(log: CallLog) {
  const trivial = sample(log, ({ isTrivial }) => isTrivial);
  if (trivial.times.length >= MIN_SAMPLES) return trivial;
  const { times } = sample(log, ({ isSystemCall }) => isSystemCall);
  if (times.length < 2 * MIN_SAMPLES) return undefined;
  const middleNs = median(times);
  return sample(log, (node) => node.isSystemCall && shownNs(node) <= middleNs);
}

function holdsNoWork({ ns, roundTripNs }: Gap): boolean {
  return ns <= (roundTripNs > 0 ? (1 + MAX_WRITING_IN_ROUND_TRIPS) * roundTripNs : MAX_UNTIMED_COST_NS);
}

/**
 * The log's own calls give the round trip, because that changes severalfold with where the host runs the tracer. The
 * writing is different: a log cannot tell it from a little work between calls, so a measured figure bounds it.
 * Returns undefined if neither source tells anything.
 */
export function stopCostOf(log: CallLog, measured: MeasuredCost | undefined): StopCost | undefined {
  const samples = sampleTrivialCalls(log);
  if (!samples) return measured && { ...measured, longRoundTripNs: measured.roundTripNs, doubt: 1 };
  const roundTripNs = median(samples.times);
  const longRoundTripNs = quantile(samples.times, 0.9);
  const gaps = samples.gaps.filter(holdsNoWork);
  if (gaps.length === 0) {
    const writingNs = measured?.writingNs ?? 0;
    return roundTripNs + writingNs > 0 ? { roundTripNs, longRoundTripNs, writingNs, doubt: 1 } : undefined;
  }

  const beyondRoundTrip = gaps.map((gap) => gap.ns - gap.roundTripNs);
  const writingNs = Math.max(0, Math.min(median(beyondRoundTrip), measured?.writingNs ?? Number.POSITIVE_INFINITY));
  const gapNs = mean(gaps.map((gap) => gap.roundTripNs)) + writingNs;
  if (gapNs === 0) return undefined;
  // The doubt is how far the cost misses the gaps that it was fitted to. Without a measurement, a quarter of the writing
  // is assumed to be in doubt as well.
  const missNs = mean(beyondRoundTrip.map((ns) => Math.abs(ns - writingNs))) + (measured ? 0 : writingNs / 4);
  return { roundTripNs, longRoundTripNs, writingNs, doubt: Math.min(1, Math.max(MIN_DOUBT, missNs / gapNs)) };
}
