import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { MIB } from '../base/units.ts';
import { combinations } from '../batch/matrix.ts';
import { builtInNames } from '../replay/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { readWorkload } from '../workloads/read/read.ts';
import { reportOptions, runAndReport } from './report-runs.ts';

const allocators = combinations<ReplayOptions>({ allocator: builtInNames('allocator') });

/** Each shipped workload, under the policies that it has something to say about. */
const TOUR: readonly [workload: string, runs: readonly ReplayOptions[]][] = [
  [
    'timesharing-day',
    [{}, { allocator: 'slab' }, { allocator: 'first-fit' }, { scheduler: 'rr' }, { scheduler: 'mlfq' }],
  ],
  ['kernel-build', allocators],
  ['perl-words', allocators],
  ['make-build', combinations<ReplayOptions>({ scheduler: builtInNames('scheduler') })],
  ['sort-words', combinations<ReplayOptions>({ frames: [16, 32, 64], pager: builtInNames('pager') })],
  ['tight-memory', allocators.map((run) => ({ ...run, memoryBytes: 2 * MIB }))],
  ['stranded-pages', allocators],
  ['reset-window', ['v7', 'bsd42', 'bsd43'].map((signals) => ({ signals }))],
];

const options = reportOptions satisfies Record<string, Options>;

export const demo: CommandModule<object, InferredOptionTypes<typeof options>> = {
  command: 'demo',
  describe: 'Compare the policies on the shipped workloads',
  builder: (yargs) => yargs.options(options).strict().example('$0 demo', 'What npm start runs'),
  async handler(args) {
    const jobs = await Promise.all(TOUR.map(async ([name, runs]) => ({ workload: await readWorkload(name), runs })));
    await runAndReport(jobs, args);
  },
};
