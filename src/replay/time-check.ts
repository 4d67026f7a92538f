// Holds the replay of a timed recording, under the conditions of that recording, to the time that it really took.

import { isDeepStrictEqual } from 'node:util';
import { MAX_CPUS } from '../base/limits.ts';
import type { ReplayOptions } from '../results/config.ts';
import type { RunResult, TimeCheck } from '../results/result.ts';
import type { Trace, Workload } from '../workloads/trace/workload.ts';
import { configFor } from './plan.ts';

/** The elapsed time of each trace's replay under its own conditions. It is undefined if that replay failed. */
const replayedTimes = new WeakMap<Trace, number | undefined>();

/**
 * Gives the check for a run's result, or undefined if the recording does not show both its time and its count of CPUs.
 * Unless the run has the recorded conditions itself, `replay` is called with them, once for each trace.
 */
export function timeCheckOf(
  { trace, parts, defaults }: Workload,
  run: RunResult,
  replay: (options: ReplayOptions) => RunResult,
): TimeCheck | undefined {
  const { timing } = trace;
  // The elapsed time of a log of calls is the tracer's as much as the program's.
  if (defaults?.keepOverhead !== undefined) return undefined;
  if (!timing?.cpus || timing.cpus > MAX_CPUS || parts || run.error) return undefined;
  const { cpus, elapsedNs, showsSwitches } = timing;
  const conditions = { cpus, hogs: 0, scheduler: 'eevdf', machine: 'amd64' };
  // Nothing in a recording or in these policies is random, so the seed makes no difference.
  const isThisRun = isDeepStrictEqual(
    { copies: 1, ...run.config, seed: 0 },
    { copies: 1, ...configFor(conditions, defaults), seed: 0 },
  );
  if (!replayedTimes.has(trace))
    replayedTimes.set(trace, (isThisRun ? run : replay(conditions)).metrics['run.elapsedUs']);
  const replayedUs = replayedTimes.get(trace);
  if (replayedUs === undefined) return undefined;
  return { recordedUs: elapsedNs / 1000, replayedUs, cpus, showsSwitches, isThisRun };
}
