import { MIB } from '../../base/units.ts';
import { combinations } from '../../batch/matrix.ts';
import { builtInNames } from '../../replay/axes.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { readWorkload } from '../../workloads/read/read.ts';
import { defineCommand } from '../options.ts';
import { reportOptions, runAndReport } from '../runs.ts';

const allocators = combinations<ReplayOptions>({ allocator: builtInNames('allocator') });

/** Each workload is run under the policies or settings that make a difference to it. */
const DEMO_RUNS: readonly [workload: string, runs: readonly ReplayOptions[]][] = [
  [
    'timesharing-day',
    [{}, { allocator: 'slab' }, { allocator: 'first-fit' }, { scheduler: 'rr' }, { scheduler: 'mlfq' }],
  ],
  ['kernel-build', allocators],
  ['perl-words', allocators],
  ['make-build', combinations<ReplayOptions>({ scheduler: builtInNames('scheduler') })],
  ['redis-gzip', combinations<ReplayOptions>({ scheduler: ['bsd', 'fifo', 'cfs', 'eevdf'] })],
  ['parallel-build', combinations<ReplayOptions>({ scheduler: ['eevdf'], cpus: [1, 2, 4, 8, 16, 32] })],
  ['sort-words', combinations<ReplayOptions>({ frames: [16, 32, 64], pager: builtInNames('pager') })],
  ['tight-memory', allocators.map((run) => ({ ...run, memoryBytes: 2 * MIB }))],
  ['stranded-pages', allocators],
  ['reset-window', ['v7', 'bsd42', 'bsd43'].map((signals) => ({ signals }))],
];

export const demo = defineCommand({
  command: 'demo',
  describe: 'Compare the policies on the shipped workloads',
  options: reportOptions,
  examples: { '': 'What npm start runs' },
  async handler(args) {
    const workloads = await Promise.all(DEMO_RUNS.map(([name]) => readWorkload(name)));
    const jobs = workloads.flatMap((workload, index) => DEMO_RUNS[index][1].map((options) => ({ workload, options })));
    await runAndReport(jobs, args);
  },
});
