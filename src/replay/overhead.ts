// Takes a tracer's overhead out of a run, and replays the run at both ends of the estimate's doubt.

import type { RunConfig } from '../results/config.ts';
import { isReplayTime } from '../results/metrics.ts';
import type { Metrics, RemovedOverhead, RunResult } from '../results/result.ts';
import { partsOf } from '../workloads/trace/together.ts';
import type { Trace, Workload } from '../workloads/trace/workload.ts';

/** Whether a run takes out less than the estimate (-1), the estimate itself, or more (1). */
export type DoubtSide = -1 | 0 | 1;

/** One time seldom holds stops that cost more than those of this many mean calls. */
const MAX_STOPS_IN_CALLS = 2;

const removesOverhead = ({ keepOverhead, cpuScale }: RunConfig): boolean => !keepOverhead && cpuScale === 1;

/** Gives a recorded time as a run has it. `overheadNs` is the part that is estimated to be the tracer's. */
export type TimeCorrection = (ns: number, overheadNs: number) => number;

export function timeCorrectionOf({ overhead }: Trace, config: RunConfig, side: DoubtSide): TimeCorrection {
  if (!overhead || !removesOverhead(config)) return (ns) => ns;
  const { doubt, perCallNs } = overhead;
  // The doubt is in the cost of the stops. An overhead far above that is a wait for a CPU.
  const mostInDoubtNs = MAX_STOPS_IN_CALLS * perCallNs;
  return (ns, overheadNs) =>
    Math.max(0, ns - overheadNs - Math.round(side * doubt * Math.min(overheadNs, mostInDoubtNs)));
}

/** Fairness is worked out from times, so it moves with them. */
const timesIn = ({ metrics }: RunResult): Metrics =>
  Object.fromEntries(Object.entries(metrics).filter(([name]) => isReplayTime(name) || name === 'sched.fairness'));

/**
 * Describes what a run had taken out, if anything. With `replay`, that includes the run's times at both ends of the
 * doubt.
 */
export function removedOverheadOf(
  workload: Workload,
  run: RunResult,
  replay: ((side: DoubtSide) => RunResult) | undefined,
): RemovedOverhead | undefined {
  const all = partsOf(workload).flatMap(({ trace }) => trace.overhead ?? []);
  if (all.length === 0 || run.error || !removesOverhead(run.config)) return undefined;
  const totalUs = (field: 'stopsNs' | 'queuedNs' | 'perCallNs'): number =>
    all.reduce((sum, each) => sum + (each[field] ?? 0), 0) / 1000;
  return {
    isMeasured: all.every(({ isMeasured }) => isMeasured),
    perCallUs: totalUs('perCallNs') / all.length,
    stopsUs: totalUs('stopsNs'),
    ...(all.every(({ queuedNs }) => queuedNs !== undefined) && { queuedUs: totalUs('queuedNs') }),
    doubt: Math.max(...all.map(({ doubt }) => doubt)),
    ...(replay && { ifLess: timesIn(replay(-1)), ifMore: timesIn(replay(1)) }),
  };
}
