import { join } from 'node:path';
import type { InferredOptionTypes, Options } from 'yargs';
import { replayWithTimeline } from '../batch/timeline.ts';
import type { ReplayOptions } from '../replay/plan.ts';
import { replay } from '../replay/replay.ts';
import { compareByWorkload } from '../report/comparison.ts';
import { comparisonText } from '../report/terminal.ts';
import { prepareFolder, writeReport } from '../report/write.ts';
import { RESULTS_FORMAT, type RunResult } from '../results/result.ts';
import type { Workload } from '../workloads/workload.ts';
import { inputOptions, textOption } from './options.ts';
import { EXIT_FAILED, print, printJson, printProblem, showProgress } from './output.ts';

export const reportOptions = {
  vmstat: { type: 'boolean', describe: "Print each run's bucket and type tables, as vmstat -m does" },
  timeline: { type: 'boolean', describe: 'Also write who ran when, for each run, as a trace that Perfetto opens' },
  out: textOption('The folder for the results and the report [default: a new one under results/]'),
  json: inputOptions.json,
} satisfies Record<string, Options>;

/** A workload, and the runs to make of it. */
export interface Job {
  readonly workload: Workload;
  readonly runs: readonly ReplayOptions[];
}

function replayAll(jobs: readonly Job[], timelinesIn: string | undefined): RunResult[] {
  const all = jobs.flatMap(({ workload, runs }) => runs.map((run) => ({ workload, run })));
  const said = new Set(jobs.flatMap(({ workload }) => workload.warnings));
  return all.map(({ workload, run }, index) => {
    showProgress(`run ${index + 1} of ${all.length}: ${workload.name}`);
    const timeline =
      timelinesIn !== undefined && workload.trace.hasProcesses && join(timelinesIn, `run-${index + 1}.timeline.json`);
    const result = timeline ? replayWithTimeline(workload, run, timeline) : replay(workload, run);
    const { warnings, error, config } = result;
    showProgress('');
    for (const warning of warnings) if (!said.has(warning) && said.add(warning)) printProblem('warning', warning);
    if (error) printProblem('error', `${error.message} (allocator ${config.allocator}, scheduler ${config.scheduler})`);
    return result;
  });
}

/** Makes the runs, writes the report, and prints the comparison. */
export async function runAndReport(
  jobs: readonly Job[],
  args: InferredOptionTypes<typeof reportOptions>,
): Promise<void> {
  const folder = args.out ?? join('results', new Date().toISOString().replace(/[:.]/g, '-'));
  await prepareFolder(folder);
  const results = replayAll(jobs, args.timeline ? folder : undefined);
  if (results.some(({ error }) => error)) process.exitCode = EXIT_FAILED;
  const page = await writeReport(results, folder);

  if (args.json) {
    printJson({ format: RESULTS_FORMAT, runs: results });
    process.stderr.write(`Report: ${page}\n`);
  } else {
    const tables = compareByWorkload(results).map((comparison) => comparisonText(comparison, args.vmstat === true));
    print(...tables, `All figures are modelled.\nReport: ${page}`);
  }
}
