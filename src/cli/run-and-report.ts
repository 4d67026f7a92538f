import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { InferredOptionTypes } from 'yargs';
import { InputError } from '../base/input-error.ts';
import { makeRun, type RunJob, type RunOutcome, resultsOf, type WorkloadOutcome } from '../batch/outcome.ts';
import type { HostLimits } from '../batch/pool/pool.ts';
import { pluginFilesOf } from '../replay/plugins/loader.ts';
import { prepareFolder } from '../results/files.ts';
import { provenanceNow } from '../results/provenance.ts';
import { RESULTS_FORMAT } from '../results/result.ts';
import { jsonOption, limitOptions, limitsOf, switchOption, textOption } from './options.ts';
import { withProgress } from './output.ts';
import { publish } from './publish.ts';

/** Unless standard error is a terminal, no progress is printed during this first stretch of a command. */
const QUIET_MS = 10_000;

export const reportOptions = {
  vmstat: switchOption("Print each run's bucket and type tables, as vmstat -m does"),
  timeline: switchOption('Also write who ran when, for each run, as a trace that Perfetto opens'),
  out: textOption('The folder for the results and the report [default: a new one under results/]'),
  json: jsonOption,
  ...limitOptions,
};

async function runAll(jobs: RunJob[], limits: HostLimits, done: (job: RunJob, outcome: RunOutcome) => void) {
  const [first] = jobs;
  const needsIsolation =
    limits.timeoutNs !== undefined || limits.memoryBytes !== undefined || pluginFilesOf(first.options).length > 0;
  // A single run of built-in policies with no limits stays on this thread, since starting another only delays it.
  if (jobs.length === 1 && !needsIsolation) return done(first, makeRun(first));
  const { runInPool } = await import('../batch/pool/pool.ts');
  const workers = Math.min(jobs.length, limits.workers ?? availableParallelism());
  await runInPool({ ...limits, workers }, jobs.values(), done);
}

/** Makes the runs, writes the report, and prints the comparison. */
export async function runAndReport(requests: RunJob[], args: InferredOptionTypes<typeof reportOptions>): Promise<void> {
  const folder = args.out ?? join('results', new Date().toISOString().replace(/[:.]/g, '-'));
  const limits = limitsOf(args);
  const timelineOf = (index: number) => (args.timeline ? join(folder, `run-${index + 1}.timeline.json`) : undefined);
  const jobs = requests.map((job, index): RunJob => ({ ...job, timeline: timelineOf(index) }));
  await prepareFolder(folder);

  const outcomes: WorkloadOutcome[] = [];
  const printedWarnings = jobs.flatMap(({ workload }) => workload.warnings);
  await withProgress({ total: jobs.length, quietMs: QUIET_MS, printedWarnings }, (report) =>
    runAll(jobs, limits, (job, outcome) => {
      outcomes[jobs.indexOf(job)] = { workload: job.workload.name, outcome };
      report(job.workload.name, job.options, outcome);
    }),
  );

  const runs = resultsOf(outcomes);
  if (runs.length === 0) throw new InputError('every run was left out');
  await publish({ format: RESULTS_FORMAT, provenance: provenanceNow(), runs }, folder, args);
}
