// Shortest remaining time first: the job with the least CPU time still to come runs, and an arrival with
// less takes the CPU. For jobs that neither sleep nor wait for each other no scheduler has a lower mean
// turnaround (Schrage, 1968). With sleeps and causes it is a strong rival, but no longer a proven floor.

import { Heap } from '../../../machine/heap.ts';
import type { Job, Scheduler, SchedulerPolicy } from '../scheduler.ts';

interface SizedJob extends Job {
  remainingNs: number;
  order: number;
}

function shortestFirst(): Scheduler<SizedJob> {
  const jobs = new Heap<SizedJob>(
    (a, b) => a.remainingNs < b.remainingNs || (a.remainingNs === b.remainingNs && a.order < b.order),
  );
  let arrivals = 0;
  return {
    admit: (task) => ({ task, remainingNs: 0, order: 0 }),
    enqueue(job, _why, running) {
      job.remainingNs = job.task.remainingNs;
      job.order = arrivals++;
      jobs.add(job);
      return running !== undefined && job.remainingNs < running.task.remainingNs;
    },
    pick: () => jobs.take(),
    sliceNs: () => Number.POSITIVE_INFINITY,
  };
}

export const srtf: SchedulerPolicy = {
  name: 'srtf',
  summary: 'shortest remaining time first',
  bound: 'knows the future',
  parameters: {},
  create: shortestFirst,
};
