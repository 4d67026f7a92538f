import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { InferredOptionTypes, Options } from 'yargs';
import { InputError } from '../base/input-error.ts';
import { makeRun, type RunOutcome, resultsOf } from '../batch/outcome.ts';
import type { HostLimits, PoolJob } from '../batch/pool/pool.ts';
import { pluginFilesOf } from '../replay/plugins/loader.ts';
import type { ReplayOptions } from '../results/config.ts';
import { prepareFolder } from '../results/files.ts';
import { provenanceNow } from '../results/provenance.ts';
import { RESULTS_FORMAT } from '../results/result.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { jsonOption, limitOptions, limitsOf, textOption } from './options.ts';
import { Progress } from './progress.ts';
import { publish } from './publish.ts';

/** Unless standard error is a terminal, no progress is printed during this first stretch of a command. */
const QUIET_MS = 10_000;

export const reportOptions = {
  vmstat: { type: 'boolean', describe: "Print each run's bucket and type tables, as vmstat -m does" },
  timeline: { type: 'boolean', describe: 'Also write who ran when, for each run, as a trace that Perfetto opens' },
  out: textOption('The folder for the results and the report [default: a new one under results/]'),
  json: jsonOption,
  ...limitOptions,
} satisfies Record<string, Options>;

/** A workload, and the runs to make of it. */
interface WorkloadRuns {
  readonly workload: Workload;
  readonly runs: readonly ReplayOptions[];
}

async function runAll(
  jobs: readonly PoolJob[],
  limits: HostLimits,
  done: (job: PoolJob, outcome: RunOutcome) => void,
): Promise<void> {
  const [first] = jobs;
  const needsIsolation =
    limits.timeoutNs !== undefined || limits.memoryBytes !== undefined || pluginFilesOf(first.options).length > 0;
  // A single run of built-in policies with no limits stays on this thread, since starting another only delays it.
  if (jobs.length === 1 && !needsIsolation) return done(first, makeRun(first.workload, first.options, first.timeline));
  const { Pool } = await import('../batch/pool/pool.ts');
  const pool = new Pool({ ...limits, workers: Math.min(jobs.length, limits.workers ?? availableParallelism()) });
  await pool.runAll(jobs.values(), done).finally(() => pool.close());
}

/** Makes the runs, writes the report, and prints the comparison. */
export async function runAndReport(
  requests: readonly WorkloadRuns[],
  args: InferredOptionTypes<typeof reportOptions>,
): Promise<void> {
  const folder = args.out ?? join('results', new Date().toISOString().replace(/[:.]/g, '-'));
  const limits = limitsOf(args);
  const jobs: PoolJob[] = requests
    .flatMap(({ workload, runs }) => runs.map((options) => ({ workload, options })))
    .map((job, index) => ({
      ...job,
      timeline: args.timeline ? join(folder, `run-${index + 1}.timeline.json`) : undefined,
    }));
  await prepareFolder(folder);

  const outcomes = new Map<PoolJob, RunOutcome>();
  const progress = await Progress.start(
    jobs.length,
    QUIET_MS,
    requests.flatMap(({ workload }) => workload.warnings),
  );
  await runAll(jobs, limits, (job, outcome) => {
    outcomes.set(job, outcome);
    progress.reportRun(job.workload.name, job.options, outcome);
  }).finally(() => progress.stop());

  const runs = resultsOf(
    jobs.map((job) => ({ workload: job.workload.name, outcome: outcomes.get(job) as RunOutcome })),
  );
  if (runs.length === 0) throw new InputError('every run was left out');
  await publish({ format: RESULTS_FORMAT, provenance: provenanceNow(), runs }, folder, args);
}
