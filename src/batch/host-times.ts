import { groupBy } from '../base/group-by.ts';
import { InputError } from '../base/input-error.ts';
import type { Results, RunResult } from '../results/result.ts';
import { readSource } from './local.ts';
import type { RunSpec } from './run-spec.ts';
import { timeAllocators } from './time-allocators.ts';

const ROUNDS = { rounds: 12, roundMs: 20 };

/**
 * Adds the allocators' time on this host to the runs of allocation traces. Each batch measures it anew, after all its
 * runs have ended, so that they do not disturb it.
 */
export async function withHostTimes(results: Results, specs: readonly RunSpec[]): Promise<Results> {
  const runsByKey = new Map(results.runs.map((run) => [run.provenance?.key, run]));
  const timed = new Map<RunResult, RunResult>();
  const allocationRuns = specs.flatMap((spec) => {
    const run = runsByKey.get(spec.key);
    return run && 'trace.impliedFrees' in run.metrics ? { spec, run } : [];
  });
  for (const all of groupBy(allocationRuns, ({ spec }) => spec.source.name)) {
    const workload = await readSource(all[0].spec.source, {});
    if (workload instanceof InputError) throw workload;
    const timings = timeAllocators(
      workload,
      all.map(({ spec }) => spec.options),
      ROUNDS,
    );
    for (const [index, { run }] of all.entries())
      timed.set(run, { ...run, host: { 'host.nsPerCall': timings[index].nsPerCall } });
  }
  return { ...results, runs: results.runs.map((run) => timed.get(run) ?? run) };
}
