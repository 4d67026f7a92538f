import { join } from 'node:path';
import type { InferredOptionTypes, Options } from 'yargs';
import { replayWithTimeline } from '../batch/timeline.ts';
import { InputError } from '../input-error.ts';
import type { ReplayOptions } from '../replay/plan.ts';
import { replay, whyLeftOut } from '../replay/replay.ts';
import { compareByWorkload } from '../report/comparison.ts';
import { comparisonText } from '../report/terminal.ts';
import { prepareFolder, writeReport } from '../report/write.ts';
import { RESULTS_FORMAT, type RunResult } from '../results/result.ts';
import { hasProcesses, tracesOf } from '../workloads/together.ts';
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

interface Run {
  readonly workload: Workload;
  readonly run: ReplayOptions;
}

/** Says why each of the others is left out. */
function possibleRuns(jobs: readonly Job[]): Run[] {
  const all = jobs.flatMap(({ workload, runs }) =>
    runs.map((run) => ({ workload, run, refusal: whyLeftOut(workload, run) })),
  );
  const refusals = new Set(all.flatMap(({ refusal }) => refusal ?? []));
  const possible = all.filter(({ refusal }) => !refusal);
  if (possible.length === 0) throw new InputError([...refusals].join('; '));
  for (const refusal of refusals) printProblem('warning', refusal);
  // The report tells of it too, as one of the workload's warnings.
  const told = (workload: Workload): string[] => [
    ...new Set(all.flatMap((each) => (each.workload === workload && each.refusal) || [])),
  ];
  return possible.map(({ workload, run }) => ({
    workload: { ...workload, warnings: [...workload.warnings, ...told(workload)] },
    run,
  }));
}

function replayAll(all: readonly Run[], timelinesIn: string | undefined): RunResult[] {
  const said = new Set(all.flatMap(({ workload }) => workload.warnings));
  return all.map(({ workload, run }, index) => {
    showProgress(`run ${index + 1} of ${all.length}: ${workload.name}`);
    const timeline =
      timelinesIn !== undefined &&
      hasProcesses(tracesOf(workload, run)) &&
      join(timelinesIn, `run-${index + 1}.timeline.json`);
    const result = timeline ? replayWithTimeline(workload, run, timeline) : replay(workload, run);
    const { warnings, error, config } = result;
    showProgress('');
    for (const warning of warnings) if (!said.has(warning) && said.add(warning)) printProblem('warning', warning);
    if (error)
      printProblem(
        'error',
        `${error.message} (allocator ${config.allocator}, scheduler ${config.scheduler}, pager ${config.pager})`,
      );
    return result;
  });
}

/** Makes the runs, writes the report, and prints the comparison. */
export async function runAndReport(
  jobs: readonly Job[],
  args: InferredOptionTypes<typeof reportOptions>,
): Promise<void> {
  const folder = args.out ?? join('results', new Date().toISOString().replace(/[:.]/g, '-'));
  const runs = possibleRuns(jobs);
  await prepareFolder(folder);
  const results = replayAll(runs, args.timeline ? folder : undefined);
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
