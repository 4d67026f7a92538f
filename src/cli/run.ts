import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { policyList } from '../batch/matrix.ts';
import { InputError, quote } from '../input-error.ts';
import { SCHEDULERS } from '../kernel/sched/schedulers/index.ts';
import { parseBytes } from '../units.ts';
import {
  inputOptions,
  itemsOf,
  listOption,
  machineOptions,
  runsOf,
  textOption,
  wholeNumber,
  workloadsOf,
} from './options.ts';
import { reportOptions, runAndReport } from './report-runs.ts';

const options = {
  ...machineOptions,
  scheduler: listOption('Schedulers, each a name or name:key=value, or all'),
  signals: listOption('What a handler installed without flags means: v7, bsd42 or bsd43 [default: bsd43]'),
  tables: listOption("static or dynamic process, file and mount tables [default: the machine's]"),
  'max-procs': textOption('The most processes and threads at once'),
  'cpu-scale': listOption("Multiply the workload's CPU times, to undo what tracing added [default: 1]"),
  seed: textOption('The seed of all randomness [default: 1]'),
  'type-limit': listOption('The most memory that a type may hold, as TYPE=SIZE; * is every other type'),
  diagnostic: { type: 'boolean', describe: 'Panic on duplicate and unaligned frees, and on stray writes' },
  'malloc-debug': textOption('Put guard pages after blocks: all, type=NAME, size=N or size=LOW-HIGH'),
  ...reportOptions,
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
      .example('$0 run build.strace --scheduler all', 'Compare all eight schedulers')
      .example('$0 run kernel-build --machine vax --vmstat', "Print the paper's two tables")
      .example('$0 run perl-words --allocator bsd,bsd:cutoff=32K', 'Try a parameter'),
  async handler(args) {
    const base = {
      maxProcs: args.maxProcs === undefined ? undefined : wholeNumber(args.maxProcs, '--max-procs', 1),
      seed: args.seed === undefined ? undefined : wholeNumber(args.seed, '--seed'),
      diagnostic: args.diagnostic,
      mallocDebug: args.mallocDebug,
      typeLimits: args.typeLimit === undefined ? undefined : typeLimits(args.typeLimit),
    };
    const runs = runsOf(args, base, {
      tables: itemsOf(args.tables),
      signals: itemsOf(args.signals),
      cpuScale: itemsOf(args.cpuScale)?.map((scale) => (scale ? Number(scale) : Number.NaN)),
      scheduler: args.scheduler === undefined ? undefined : policyList(args.scheduler, SCHEDULERS),
    });
    const workloads = await workloadsOf(args);
    await runAndReport(
      workloads.map((workload) => ({ workload, runs })),
      args,
    );
  },
};
