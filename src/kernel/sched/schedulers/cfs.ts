// Linux's Completely Fair Scheduler, as it stood up to 6.5. The job with the least virtual runtime runs;
// a heavier job's virtual time passes more slowly. Each gets its weight's share of one period. A new job
// starts one turn behind, and a sleeper returns with at most half a period of credit.
//
// The defaults are Linux's for one CPU. Departs in ending a turn exactly, where Linux waits for a tick.

import { MS } from '../../../base/units.ts';
import { Heap } from '../../../machine/heap.ts';
import { duration } from '../../common/policy.ts';
import type { Arrival, Job, Scheduler, SchedulerPolicy, Task } from '../scheduler.ts';
import { virtualNs, weightOf } from '../weights.ts';

interface Settings {
  latency: number;
  granularity: number;
  wakeupGranularity: number;
}

interface Entity extends Job {
  weight: number;
  vruntime: number;
}

class Cfs implements Scheduler<Entity> {
  private readonly timeline = new Heap<Entity>();
  /** Ties are broken in order of arrival. */
  private arrivals = 0;
  private minVruntime = 0;
  /** The total weight and the number of the runnable jobs, including the running one. */
  private totalWeight = 0;
  private count = 0;

  constructor(private readonly settings: Settings) {}

  admit(task: Task): Entity {
    return { task, weight: 0, vruntime: 0 };
  }

  enqueue(entity: Entity, why: Arrival, running: Entity | undefined): boolean {
    if (why === 'preempted') this.blocked(entity);
    entity.weight = weightOf(entity.task.nice);
    this.totalWeight += entity.weight;
    this.count++;
    if (why === 'new') entity.vruntime = this.minVruntime + virtualNs(this.sliceNs(entity), entity.weight);
    if (why === 'woken') entity.vruntime = Math.max(entity.vruntime, this.minVruntime - this.settings.latency / 2);
    this.timeline.add(entity, entity.vruntime, this.arrivals++);
    return (
      running !== undefined &&
      running.vruntime - entity.vruntime > virtualNs(this.settings.wakeupGranularity, entity.weight)
    );
  }

  pick(): Entity | undefined {
    return this.timeline.take();
  }

  sliceNs({ weight }: Entity): number {
    const { latency, granularity } = this.settings;
    const period = Math.max(latency, this.count * granularity);
    return Math.max(granularity, Math.round((period * weight) / this.totalWeight));
  }

  ran(entity: Entity, ns: number): void {
    entity.vruntime += virtualNs(ns, entity.weight);
    const least = Math.min(entity.vruntime, this.timeline.top?.vruntime ?? entity.vruntime);
    this.minVruntime = Math.max(this.minVruntime, least);
  }

  blocked(entity: Entity): void {
    this.totalWeight -= entity.weight;
    this.count--;
  }
}

export const cfs: SchedulerPolicy<Settings> = {
  name: 'cfs',
  summary: "Linux's Completely Fair Scheduler, with its weights",
  parameters: {
    latency: duration('the period in which every job should get a turn', 6 * MS),
    granularity: duration('the shortest turn', 0.75 * MS),
    wakeupGranularity: duration('how far behind a waking job must be to take the CPU', MS),
  },
  create: (_host, settings) => new Cfs(settings),
};
