import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { PREPARE_WHILE_READING } from '../../replay/replay.ts';
import { POLICY_KINDS } from '../../results/axes.ts';
import { SETTING_NAMES } from '../../results/settings.ts';
import { together } from '../../workloads/trace/together.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { readingOptions, readNamedWorkloads } from '../options.ts';
import { reportOptions, runAndReport } from '../run-and-report.ts';
import { optionsFor, runsOf } from '../run-options.ts';

const options = {
  ...optionsFor([...POLICY_KINDS, ...SETTING_NAMES]),
  together: { type: 'boolean', describe: 'Run all the workloads at once, as competing processes on one machine' },
  ...reportOptions,
  ...readingOptions,
} satisfies Record<string, Options>;

/** A file that is named twice is read once, but competes twice. */
function repeatAsNamed(workload: Workload, names: readonly (string | number)[]): Workload[] {
  return new Array(Math.max(1, names.slice(1).filter((name) => name === workload.name).length)).fill(workload);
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
      .example('$0 run timesharing-day --allocator bsd,slab --scale 0.5,1', "The paper's day, at two loads")
      .example('$0 run kmem.txt --allocator all', 'Compare all eight allocators')
      .example('$0 run build.strace --scheduler all', 'Compare all eight schedulers')
      .example('$0 run sort-words --pager all --frames 16,32,64', 'Compare all twelve pagers at three sizes')
      .example('$0 run kernel-build --machine vax --vmstat', "Print the paper's two tables")
      .example('$0 run perl-words --allocator bsd,bsd:cutoff=32K', 'Try a parameter'),
  async handler(args) {
    const runs = await runsOf(args);
    const read = await readNamedWorkloads(args, { variant: runs[0], ...(runs.length === 1 && PREPARE_WHILE_READING) });
    const workloads = args.together ? [together(read.flatMap((workload) => repeatAsNamed(workload, args._)))] : read;
    await runAndReport(
      workloads.map((workload) => ({ workload, runs })),
      args,
    );
  },
};
