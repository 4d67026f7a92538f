// Round robin: one queue, and a fixed quantum counted from the start of each turn. Nice values and
// sleep priorities are ignored, and an arrival never preempts the running job.

import { MS } from '../../../base/units.ts';
import { duration } from '../../common/policy.ts';
import { Queue } from '../../common/queue.ts';
import type { Job, Scheduler, SchedulerPolicy } from '../scheduler.ts';

export function roundRobin(quantumNs: number): Scheduler {
  const queue = new Queue<Job>();
  return {
    admit: (task) => ({ task }),
    enqueue(job) {
      queue.add(job);
      return false;
    },
    pick: () => queue.take(),
    sliceNs: () => quantumNs,
  };
}

export const rr: SchedulerPolicy<{ quantum: number }> = {
  name: 'rr',
  summary: 'round robin',
  parameters: { quantum: duration('the length of a turn', 100 * MS) },
  create: (_host, { quantum }) => roundRobin(quantum),
};
