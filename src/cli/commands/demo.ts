import { MIB } from '../../base/units.ts';
import { combinations } from '../../batch/matrix.ts';
import { builtInNames, namesInAll } from '../../replay/axes.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { readWorkload } from '../../workloads/read/read.ts';
import { defineCommand, switchOption } from '../options.ts';
import { reportOptions, runAndReport } from '../runs.ts';
import { STORIES, storyBlocks, type WorkloadRuns } from '../stories.ts';

const allocators = builtInNames('allocator');

const under = (workload: string, ...matrices: Parameters<typeof combinations<ReplayOptions>>[0][]): WorkloadRuns => ({
  workload,
  runs: matrices.flatMap((matrix) => combinations<ReplayOptions>(matrix)),
});

/** Each workload is run under the policies or settings that make a difference to it. */
const FULL_COMPARISON: readonly WorkloadRuns[] = [
  under('timesharing-day', { allocator: ['bsd', 'slab', 'first-fit'] }, { scheduler: ['rr', 'mlfq'] }),
  under('kernel-build', { allocator: allocators }),
  under('perl-words', { allocator: allocators }),
  under('make-build', { scheduler: builtInNames('scheduler') }),
  under('redis-gzip', { scheduler: ['bsd', 'fifo', 'cfs', 'eevdf'] }),
  under('parallel-build', { scheduler: ['eevdf'], cpus: [1, 2, 4, 8, 16, 32] }),
  under('sort-words', { frames: [16, 32, 64], pager: builtInNames('pager') }),
  under('tight-memory', { allocator: allocators, memoryBytes: [2 * MIB] }),
  under('unpack-archive', { machine: ['vax'], filestore: namesInAll('filestore') }),
  under('stranded-pages', { allocator: allocators }),
  under('reset-window', { signals: ['v7', 'bsd42', 'bsd43'] }),
];

export const demo = defineCommand({
  command: 'demo',
  describe: 'Answer four questions about the shipped workloads',
  options: { full: switchOption('Compare every policy on eleven workloads, with all the tables'), ...reportOptions },
  examples: { '': 'What npm start runs', '--full': 'Print the whole comparison' },
  async handler(args) {
    const plan = args.full ? FULL_COMPARISON : STORIES;
    const workloads = await Promise.all(plan.map(({ workload }) => readWorkload(workload)));
    const jobs = workloads.flatMap((workload, index) => plan[index].runs.map((options) => ({ workload, options })));
    // The tables of --vmstat belong with the other tables of their runs.
    await runAndReport(jobs, { ...args, blocksOf: args.full || args.vmstat ? undefined : storyBlocks });
  },
});
