// Least attained service: the job that has had the least CPU time runs next. It favours short jobs without being
// told which they are. A long job waits for as long as newer ones keep coming.

import { type Job, parameter, type Scheduler, type SchedulerModule } from 'kreplay';

interface ServedJob extends Job {
  servedNs: number;
}

function leastServedFirst(quantumNs: number): Scheduler<ServedJob> {
  /** In order of service, and among equals in order of arrival. */
  const queue: ServedJob[] = [];
  return {
    admit: (task) => ({ task, servedNs: 0 }),
    enqueue(job, _why, running) {
      queue.splice(queue.findLastIndex(({ servedNs }) => servedNs <= job.servedNs) + 1, 0, job);
      // A lead of less than a turn is not worth a switch.
      return running !== undefined && job.servedNs + quantumNs < running.servedNs;
    },
    pick: () => queue.shift(),
    sliceNs: () => quantumNs,
    // On several CPUs, a newcomer is held against the running job that has had the most.
    rank: (job) => job.servedNs,
    ran(job, ns) {
      job.servedNs += ns;
    },
  };
}

export default {
  parameters: { quantum: parameter.duration('the length of a turn', 10_000_000) },
  create: (_host, { quantum }) => leastServedFirst(quantum),
} satisfies SchedulerModule<{ quantum: number }>;
