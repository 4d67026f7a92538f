// Shortest remaining time first: the job with the least CPU time still to come runs, and an arrival with
// less takes the CPU. For jobs that neither sleep nor wait for each other, no scheduler has a lower mean
// turnaround on one CPU (Schrage, 1968). Otherwise it does well, but is not always the best.

import { Heap } from '../../../machine/heap.ts';
import { KNOWS_THE_FUTURE } from '../../common/policy.ts';
import type { Job, Scheduler, SchedulerPolicy } from '../scheduler.ts';

function shortestFirst(): Scheduler<Job> {
  const jobs = new Heap<Job>();
  return {
    admit: (task) => ({ task }),
    enqueue(job, _why, running) {
      const { remainingNs } = job.task;
      jobs.add(job, remainingNs);
      return running !== undefined && remainingNs < running.task.remainingNs;
    },
    pick: () => jobs.take(),
    sliceNs: () => Number.POSITIVE_INFINITY,
    rank: (job) => job.task.remainingNs,
  };
}

export const srtf: SchedulerPolicy = {
  name: 'srtf',
  summary: 'shortest remaining time first',
  bound: KNOWS_THE_FUTURE,
  parameters: {},
  create: shortestFirst,
};
