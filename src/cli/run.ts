import { join } from 'node:path';
import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { InputError, quote } from '../input-error.ts';
import type { ReplayOptions } from '../replay/plan.ts';
import { replay } from '../replay/replay.ts';
import { compareByWorkload } from '../report/comparison.ts';
import { comparisonText } from '../report/terminal.ts';
import { prepareFolder, writeReport } from '../report/write.ts';
import { RESULTS_FORMAT, type RunResult } from '../results/result.ts';
import { parseBytes } from '../units.ts';
import type { Workload } from '../workloads/workload.ts';
import { inputOptions, listOption, machineOptions, runsOf, textOption, wholeNumber, workloadsOf } from './options.ts';
import { EXIT_FAILED, print, printJson, printProblem, showProgress } from './output.ts';

const options = {
  ...machineOptions,
  seed: textOption('The seed of all randomness [default: 1]'),
  'type-limit': listOption('The most memory that a type may hold, as TYPE=SIZE; * is every other type'),
  diagnostic: { type: 'boolean', describe: 'Panic on duplicate and unaligned frees, and on stray writes' },
  'malloc-debug': textOption('Put guard pages after blocks: all, type=NAME, size=N or size=LOW-HIGH'),
  vmstat: { type: 'boolean', describe: "Print each run's bucket and type tables, as vmstat -m does" },
  out: textOption('The folder for the results and the report [default: a new one under results/]'),
  ...inputOptions,
} satisfies Record<string, Options>;

function typeLimits(list: string): Record<string, number> {
  const entries = list.split(',').map((item) => {
    const [, type, size] = /^(.+)=([^=]*)$/.exec(item.trim()) ?? [];
    if (!type) throw new InputError(`--type-limit: ${quote(item)} is not TYPE=SIZE, such as mbuf=64K`);
    return [type, parseBytes(size, '--type-limit')];
  });
  return Object.fromEntries(entries);
}

function replayAll(workloads: readonly Workload[], runs: readonly ReplayOptions[]): RunResult[] {
  const results: RunResult[] = [];
  const said = new Set(workloads.flatMap(({ warnings }) => warnings));
  for (const workload of workloads) {
    for (const run of runs) {
      showProgress(`run ${results.length + 1} of ${workloads.length * runs.length}: ${workload.name}`);
      const result = replay(workload, run);
      showProgress('');
      for (const warning of result.warnings)
        if (!said.has(warning) && said.add(warning)) printProblem('warning', warning);
      if (result.error) printProblem('error', `${result.error.message} (under ${result.config.allocator})`);
      results.push(result);
    }
  }
  return results;
}

export const run: CommandModule<object, InferredOptionTypes<typeof options>> = {
  command: 'run',
  describe: 'Replay workloads, compare the policies, and write a report',
  builder: (yargs) =>
    yargs
      .usage(
        '$0 run <trace file, shipped workload, or - for standard input>... [options]\n\nLists multiply: there is one run for each combination.',
      )
      .options(options)
      .example('$0 run kmem.txt --allocator all', 'Compare all eight allocators')
      .example('$0 run kernel-build --machine vax --vmstat', "Print the paper's two tables")
      .example('$0 run perl-words --allocator bsd,bsd:cutoff=32K', 'Try a parameter'),
  async handler(args) {
    const runs = runsOf(args, {
      seed: args.seed === undefined ? undefined : wholeNumber(args.seed, '--seed'),
      diagnostic: args.diagnostic,
      mallocDebug: args.mallocDebug,
      typeLimits: args.typeLimit === undefined ? undefined : typeLimits(args.typeLimit),
    });
    const workloads = await workloadsOf(args);
    const folder = args.out ?? join('results', new Date().toISOString().replace(/[:.]/g, '-'));
    await prepareFolder(folder);
    const results = replayAll(workloads, runs);
    if (results.some(({ error }) => error)) process.exitCode = EXIT_FAILED;
    const page = await writeReport(results, folder);

    if (args.json) {
      printJson({ format: RESULTS_FORMAT, runs: results });
      process.stderr.write(`Report: ${page}\n`);
    } else {
      const tables = compareByWorkload(results).map((comparison) => comparisonText(comparison, args.vmstat === true));
      print(...tables, `All figures are modelled.\nReport: ${page}`);
    }
  },
};
