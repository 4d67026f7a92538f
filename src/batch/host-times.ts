// A suite's `hostTiming`: the allocators' own time on this host, added to a batch's results.

import { groupBy } from '../base/group-by.ts';
import { InputError } from '../base/input-error.ts';
import { pluginFilesOf } from '../replay/plugins/loader.ts';
import type { Results, RunResult } from '../results/result.ts';
import { packWorkload } from './pool/packed-workload.ts';
import { type HostLimits, Pool, withDefaultLimits } from './pool/pool.ts';
import type { RunFailure, Timings } from './pool/protocol.ts';
import { type RunSpec, readSource } from './run-spec.ts';

const ROUNDS = { rounds: 12, roundMs: 20 };

/** Times the allocators of one workload's runs in a worker process, which may take what those runs together may. */
async function timeInWorker(specs: readonly RunSpec[], hostLimits: HostLimits): Promise<Timings | RunFailure> {
  const workload = await readSource(specs[0].source, specs[0].traceHash, {});
  if (workload instanceof InputError) return { failure: workload.message };
  const runs = specs.map(({ options }) => options);
  const { timeoutNs, memoryBytes } = withDefaultLimits(hostLimits);
  const limits = { timeoutNs: timeoutNs * runs.length, memoryBytes: memoryBytes * runs.length };
  const request = { options: {}, timing: { runs, ...ROUNDS }, plugins: runs.flatMap(pluginFilesOf), limits };
  const pool = new Pool();
  return pool.run<Timings>(packWorkload(workload), request, new AbortController().signal).finally(() => pool.close());
}

/**
 * Adds the allocators' time on this host to the runs of allocation traces. Each batch measures it anew, after all its
 * runs have ended, so that they do not disturb it.
 */
export async function withHostTimes(results: Results, specs: readonly RunSpec[], limits: HostLimits): Promise<Results> {
  const runsByKey = new Map(results.runs.map((run) => [run.provenance?.key, run]));
  const timed = new Map<RunResult, RunResult>();
  const allocationRuns = specs.flatMap((spec) => {
    const run = runsByKey.get(spec.key);
    return run && 'trace.impliedFrees' in run.metrics ? { spec, run } : [];
  });
  for (const all of groupBy(allocationRuns, ({ spec }) => spec.source.name)) {
    const answer = await timeInWorker(
      all.map(({ spec }) => spec),
      limits,
    );
    for (const [index, { run }] of all.entries()) {
      const added =
        'failure' in answer
          ? { warnings: [...run.warnings, `the allocators were not timed on the host: ${answer.failure}`] }
          : { host: { 'host.nsPerCall': answer.nsPerCall[index] } };
      timed.set(run, { ...run, ...added });
    }
  }
  return { ...results, runs: results.runs.map((run) => timed.get(run) ?? run) };
}
