// Makes a batch's runs on this machine.

import { InputError } from '../base/input-error.ts';
import { failedRun } from '../replay/replay.ts';
import type { ReplayOptions } from '../results/config.ts';
import { pickInputOptions } from '../workloads/read/options.ts';
import { readFiles } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import type { RunOutcome } from './outcome.ts';
import { type HostLimits, Pool, type PoolJob } from './pool/pool.ts';
import type { Executor, RunSpec, WorkloadSource } from './run-spec.ts';

/**
 * Reads a workload. `first` has the options of its first run, whose seed and scale a description is generated for. An
 * error is returned and not thrown, because it fails only the runs of this workload.
 */
export function readSource(
  { files, name, ...source }: WorkloadSource,
  first: ReplayOptions,
): Promise<Workload | InputError> {
  return readFiles(files, name, { ...pickInputOptions(source), variant: first }).catch((error) => {
    if (error instanceof InputError) return error;
    throw error;
  });
}

export function unreadableOutcome(
  { source, options }: Pick<RunSpec, 'source' | 'options'>,
  { message }: InputError,
): RunOutcome {
  const { name, format = 'unknown', origin = 'synthetic' } = source;
  return { result: failedRun({ name, format, origin }, options, message), transient: true };
}

/** Each trace is read once, when a thread is free for the first of its runs. */
export function localExecutor(limits: HostLimits): Executor {
  return async (specs, done, isWanted) => {
    async function* jobs(): AsyncGenerator<PoolJob & { spec: RunSpec }> {
      let latest: { source: WorkloadSource; workload: Workload | InputError } | undefined;
      for (const spec of specs) {
        if (!(await isWanted(spec))) continue;
        const { source, options } = spec;
        if (latest?.source !== source) latest = { source, workload: await readSource(source, options) };
        if (latest.workload instanceof InputError) await done(spec, unreadableOutcome(spec, latest.workload));
        else yield { spec, workload: latest.workload, options };
      }
    }
    const pool = new Pool(limits);
    await pool.runAll(jobs(), ({ spec }, outcome) => done(spec, outcome)).finally(() => pool.close());
  };
}
