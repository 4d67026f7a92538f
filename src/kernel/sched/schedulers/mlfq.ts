// The multi-level feedback queue. A job starts at the top level, and moves down once it has used that
// level's quantum, however many sleeps that took. Each level's quantum is twice the one above. Now and
// then every job is moved back to the top, so that none starves.
//
// Source: the five rules in Arpaci-Dusseau and Arpaci-Dusseau, Operating Systems: Three Easy Pieces, chapter 8.

import { MS, SECOND } from '../../../base/units.ts';
import { count, duration } from '../../common/policy.ts';
import { Queue } from '../../common/queue.ts';
import type { Arrival, Job, Scheduler, SchedulerHost, SchedulerPolicy, Task } from '../scheduler.ts';

interface Settings {
  levels: number;
  quantum: number;
  boost: number;
}

interface MlfqJob extends Job {
  level: number;
  usedNs: number;
  /** The number of the boost period in which `level` and `usedNs` were set. */
  period: number;
}

class Mlfq implements Scheduler<MlfqJob> {
  private readonly queues: Queue<MlfqJob>[];
  private period = 0;

  constructor(
    private readonly host: SchedulerHost,
    private readonly settings: Settings,
  ) {
    this.queues = Array.from({ length: settings.levels }, () => new Queue());
  }

  admit(task: Task): MlfqJob {
    return { task, level: 0, usedNs: 0, period: this.period };
  }

  enqueue(job: MlfqJob, _why: Arrival, running: MlfqJob | undefined): boolean {
    this.queues[this.refreshLevel(job)].add(job);
    return running !== undefined && job.level < this.refreshLevel(running);
  }

  pick(): MlfqJob | undefined {
    this.boostIfDue();
    return this.queues.find((queue) => !queue.empty)?.take();
  }

  sliceNs(job: MlfqJob): number {
    return this.quantumNs(this.refreshLevel(job)) - job.usedNs;
  }

  ran(job: MlfqJob, ns: number): void {
    job.usedNs += ns;
    if (job.usedNs < this.quantumNs(job.level)) return;
    job.level = Math.min(job.level + 1, this.queues.length - 1);
    job.usedNs = 0;
  }

  tick(job: MlfqJob): boolean {
    this.boostIfDue();
    return job.period !== this.period;
  }

  /**
   * Returns the job's level. A boost moves whole queues without visiting their jobs, so each job is reset here, later.
   */
  private refreshLevel(job: MlfqJob): number {
    this.boostIfDue();
    if (job.period !== this.period) Object.assign(job, { level: 0, usedNs: 0, period: this.period });
    return job.level;
  }

  private boostIfDue(): void {
    const period = Math.floor(this.host.nowNs() / this.settings.boost);
    if (period === this.period) return;
    this.period = period;
    for (const queue of this.queues.slice(1)) this.queues[0].appendAll(queue);
  }

  private quantumNs(level: number): number {
    return this.settings.quantum * 2 ** level;
  }
}

export const mlfq: SchedulerPolicy<Settings> = {
  name: 'mlfq',
  summary: 'a multi-level feedback queue with a periodic boost',
  parameters: {
    levels: count('the number of queues', 4, 1, 32),
    quantum: duration("the top level's quantum", 10 * MS),
    boost: duration('how often every job returns to the top', SECOND),
  },
  create: (host, settings) => new Mlfq(host, settings),
};
