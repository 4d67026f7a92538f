import { groupBy } from '../base/group-by.ts';
import { replay, whyLeftOut } from '../replay/replay.ts';
import type { ReplayOptions } from '../results/config.ts';
import type { RunResult } from '../results/result.ts';
import { hasProcesses, tracesOf } from '../workloads/trace/together.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { replayWithTimeline } from './timeline.ts';

/**
 * What comes of a run: its result, or the reason why it cannot be made. A `transient` failure came from the host or
 * from a crash, so it is not stored and the next batch tries again. Every other outcome is the same each time.
 */
export type RunOutcome = { readonly result: RunResult; readonly transient?: true } | { readonly leftOut: string };

export interface WorkloadOutcome {
  readonly workload: string;
  readonly outcome: RunOutcome;
}

/** Makes one run on this thread. `timeline` is the file for its timeline, if one is wanted. */
export function makeRun(workload: Workload, options: ReplayOptions, timeline?: string): RunOutcome {
  const leftOut = whyLeftOut(workload, options);
  if (leftOut) return { leftOut };
  const hasTimeline = timeline !== undefined && hasProcesses(tracesOf(workload, options));
  return { result: hasTimeline ? replayWithTimeline(workload, options, timeline) : replay(workload, options) };
}

/** Gives the results. The reasons why runs were left out become warnings on the other runs of the same workload. */
export function resultsOf(all: readonly WorkloadOutcome[]): RunResult[] {
  const reasons = new Map(
    groupBy(all, ({ workload }) => workload).map((own) => [
      own[0].workload,
      new Set(own.flatMap(({ outcome }) => ('leftOut' in outcome ? outcome.leftOut : []))),
    ]),
  );
  return all.flatMap(({ workload, outcome }) =>
    'result' in outcome
      ? { ...outcome.result, warnings: [...outcome.result.warnings, ...(reasons.get(workload) ?? [])] }
      : [],
  );
}
