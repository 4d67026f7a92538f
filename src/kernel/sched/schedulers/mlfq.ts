// The multi-level feedback queue. A job starts at the top level, and moves down once it has used that
// level's quantum, however many sleeps that took. Each level's quantum is twice the one above. Now and
// then every job is moved back to the top, so that none starves.
//
// Source: the five rules in Arpaci-Dusseau and Arpaci-Dusseau, Operating Systems: Three Easy Pieces, chapter 8.

import { MS, SECOND } from '../../../base/units.ts';
import { count, duration, type SettingsOf } from '../../common/policy.ts';
import { Queue } from '../../common/queue.ts';
import type { Job, Scheduler, SchedulerHost, SchedulerPolicy } from '../scheduler.ts';

const parameters = {
  levels: count('the number of queues', 4, 1, 32),
  quantum: duration("the top level's quantum", 10 * MS),
  boost: duration('how often every job returns to the top', SECOND),
};
type Settings = SettingsOf<typeof parameters>;

interface MlfqJob extends Job {
  level: number;
  usedNs: number;
  /** The number of the boost period in which `level` and `usedNs` were set. */
  period: number;
}

function createMlfq(host: SchedulerHost, { levels, quantum, boost }: Settings): Scheduler<MlfqJob> {
  const queues = Array.from({ length: levels }, () => new Queue<MlfqJob>());
  let period = 0;

  /** Returns the job's level. A boost moves whole queues without visiting their jobs, so a job is reset only here. */
  function refreshLevel(job: MlfqJob): number {
    boostIfDue();
    if (job.period !== period) Object.assign(job, { level: 0, usedNs: 0, period });
    return job.level;
  }

  function boostIfDue(): void {
    const periodNow = Math.floor(host.nowNs() / boost);
    if (periodNow === period) return;
    period = periodNow;
    for (const queue of queues.slice(1)) queues[0].appendAll(queue);
  }

  function quantumNs(level: number): number {
    return quantum * 2 ** level;
  }

  return {
    admit: (task) => ({ task, level: 0, usedNs: 0, period }),

    enqueue(job, _why, running) {
      queues[refreshLevel(job)].add(job);
      return running !== undefined && job.level < refreshLevel(running);
    },

    pick() {
      boostIfDue();
      return queues.find((queue) => !queue.empty)?.take();
    },

    sliceNs: (job) => quantumNs(refreshLevel(job)) - job.usedNs,

    ran(job, ns) {
      job.usedNs += ns;
      if (job.usedNs < quantumNs(job.level)) return;
      job.level = Math.min(job.level + 1, queues.length - 1);
      job.usedNs = 0;
    },

    tick(job) {
      boostIfDue();
      return job.period !== period;
    },

    rank: refreshLevel,
  };
}

export const mlfq: SchedulerPolicy<Settings> = {
  name: 'mlfq',
  summary: 'a multi-level feedback queue with a periodic boost',
  parameters,
  create: createMlfq,
};
