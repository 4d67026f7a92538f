import { join } from 'node:path';
import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { countOf, formatCount } from '../../base/units.ts';
import type { Batch } from '../../batch/batch.ts';
import { packagePath } from '../../io/package-files.ts';
import { printable } from '../../report/terminal.ts';
import { prepareFolder, writeJson } from '../../results/files.ts';
import { batchFolderOf, batchFolderOption, publishBatch } from '../batch-folder.ts';
import { jsonOption, limitOptions, limitsOf, readingOptions, textOption } from '../options.ts';
import { EXIT_FAILED, print, printJson, printNote, printProblem } from '../output.ts';
import { describeRun, Progress } from '../progress.ts';
import { executorForQueue, queueOption } from '../queue.ts';

const DRY_RUN_FORMAT = 1;

const options = {
  out: batchFolderOption,
  'dry-run': { type: 'boolean', describe: 'Check the suite and list its runs, but make none' },
  'save-baseline': { type: 'boolean', describe: "Store the results as the suite's baseline, in place of comparing" },
  shard: textOption('Make only part i of n, as i/n; kreplay merge joins the parts'),
  encoding: textOption("The suite's own code page, if it is not Unicode; a workload's is a key in the suite"),
  strict: readingOptions.strict,
  queue: queueOption,
  ...limitOptions,
  json: jsonOption,
} satisfies Record<string, Options>;

const countsText = ({ specs, missing }: Batch): string =>
  `${countOf(specs.length, 'run')}: ${formatCount(specs.length - missing.length)} stored, ${formatCount(missing.length)} to make`;

function listRuns(batch: Batch, json: boolean | undefined): void {
  const missing = new Set(batch.missing);
  const runs = batch.specs.map((spec) => ({
    workload: spec.source.name,
    options: spec.options,
    key: spec.key,
    stored: !missing.has(spec),
  }));
  if (json) printJson({ format: DRY_RUN_FORMAT, planned: runs });
  else
    print(
      runs
        .map((run) => `${run.stored ? 'stored ' : 'to make'}  ${printable(describeRun(run.workload, run.options))}`)
        .join('\n'),
      countsText(batch),
    );
}

export const batch: CommandModule<object, InferredOptionTypes<typeof options> & { suite: string }> = {
  command: 'batch <suite>',
  describe: 'Make all the runs of a suite, going on from where an earlier try stopped',
  builder: (yargs) =>
    yargs
      .positional('suite', {
        type: 'string',
        demandOption: true,
        describe: 'A YAML file, or nightly for the shipped suite',
      })
      .options(options)
      .strict()
      .example('$0 batch nightly', 'Run the shipped suite')
      .example('$0 batch suite.yaml --dry-run', 'See what would run')
      .example('$0 batch suite.yaml --shard 2/8', 'Make an eighth of the runs'),
  async handler(args) {
    const { Batch, localExecutor, parseShard, readSuite, Store, shardFile, withHostTimes } = await import(
      '../../batch/index.ts'
    );
    const shard = args.shard === undefined ? undefined : parseShard(args.shard);
    const suite = await readSuite(args.suite === 'nightly' ? packagePath('workloads/nightly.yaml') : args.suite, args);
    for (const warning of suite.warnings) printProblem('warning', warning);
    const limits = limitsOf(args, suite.limits);
    const execute = (await executorForQueue(args.queue, limits)) ?? localExecutor(limits);
    const folder = batchFolderOf(suite.name, args);
    const { baselineStep } = await import('../baseline.ts');
    const handleBaseline = baselineStep(suite.baselineResults, folder, args);
    const batch = await Batch.open(suite, new Store(folder), shard);
    if (args.dryRun) return listRuns(batch, args.json);

    await prepareFolder(folder);
    printNote(`${suite.name}: ${countsText(batch)}`);
    const progress = await Progress.start(batch.missing.length);
    await batch
      .run(execute, ({ source, options: run }, outcome) => progress.reportRun(source.name, run, outcome))
      .finally(() => progress.stop());
    const results = suite.hostTiming ? await withHostTimes(batch.results(), batch.specs) : batch.results();
    const failures = results.runs.filter(({ error }) => error).length;
    if (failures > 0) {
      printProblem('error', `${countOf(failures, 'run')} failed`);
      process.exitCode = EXIT_FAILED;
    }
    if (!shard) return publishBatch(results, folder, args).then(() => handleBaseline?.(results));
    const path = join(folder, shardFile(shard));
    await writeJson(path, results);
    if (args.json) printJson(results);
    else print(`Shard: ${path}`);
  },
};
