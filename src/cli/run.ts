import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { InputError, quote } from '../base/input-error.ts';
import { parseBytes } from '../base/units.ts';
import { policyList } from '../batch/matrix.ts';
import { SCHEDULERS } from '../kernel/sched/schedulers/index.ts';
import { PAGERS } from '../kernel/vm/pagers/index.ts';
import { READY_TO_REPLAY } from '../replay/replay.ts';
import { together } from '../workloads/trace/together.ts';
import type { Workload } from '../workloads/trace/workload.ts';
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
  scheduler: listOption('Schedulers, each a name, name:key=value or the path of a module, or all'),
  pager: listOption('Pagers, each a name, name:key=value or the path of a module, or all'),
  frames: listOption("Exactly this many frames for the workload's own pages"),
  swap: listOption('The size of swap [default: twice the memory, and at least 256M]'),
  together: { type: 'boolean', describe: 'Run all the workloads at once, as competing processes on one machine' },
  copies: listOption('Run this many of the workload at once; a list shows where thrashing begins'),
  signals: listOption('What a handler installed without flags means: v7, bsd42 or bsd43 [default: bsd43]'),
  tables: listOption("static or dynamic process, file and mount tables [default: the machine's]"),
  'max-procs': textOption('The most processes and threads at once'),
  'cpu-scale': listOption("Multiply the workload's CPU times, to undo what tracing added [default: 1]"),
  scale: listOption("Multiply a description's load [default: 1]"),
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

const factorsOf = (list: string | undefined): number[] | undefined =>
  itemsOf(list)?.map((factor) => (factor ? Number(factor) : Number.NaN));

/** A file that is named twice is read once, but competes twice. */
function asOftenAsNamed(workload: Workload, names: readonly (string | number)[]): Workload[] {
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
    const base = {
      maxProcs: args.maxProcs === undefined ? undefined : wholeNumber(args.maxProcs, '--max-procs', 1),
      seed: args.seed === undefined ? undefined : wholeNumber(args.seed, '--seed'),
      diagnostic: args.diagnostic,
      mallocDebug: args.mallocDebug,
      typeLimits: args.typeLimit === undefined ? undefined : typeLimits(args.typeLimit),
    };
    const runs = await runsOf(args, base, {
      scale: factorsOf(args.scale),
      frames: itemsOf(args.frames)?.map((frames) => wholeNumber(frames, '--frames', 1)),
      swapBytes: itemsOf(args.swap)?.map((size) => parseBytes(size, '--swap')),
      copies: itemsOf(args.copies)?.map((copies) => wholeNumber(copies, '--copies', 1)),
      tables: itemsOf(args.tables),
      signals: itemsOf(args.signals),
      cpuScale: factorsOf(args.cpuScale),
      scheduler: args.scheduler === undefined ? undefined : policyList(args.scheduler, SCHEDULERS),
      pager: args.pager === undefined ? undefined : policyList(args.pager, PAGERS),
    });
    const workloads = await workloadsOf(args, { variant: runs[0], ...(runs.length === 1 && READY_TO_REPLAY) });
    await runAndReport(
      (args.together ? [together(workloads.flatMap((workload) => asOftenAsNamed(workload, args._)))] : workloads).map(
        (workload) => ({ workload, runs }),
      ),
      args,
    );
  },
};
