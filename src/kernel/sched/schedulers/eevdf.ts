// Earliest eligible virtual deadline first, Linux's scheduler since 6.6. A job is eligible while it has
// had no more than its share: its virtual runtime is at most the weighted mean. Of those, the one whose
// current request ends first runs. A job keeps its lag, the service it is owed, across a sleep.
//
// Source: Stoica and Abdel-Wahab (1995). As in Linux, lag is limited to two slices, a new job's first
// request is half a slice, and a job that is still eligible finishes its request before it is preempted.

import { MS } from '../../../base/units.ts';
import { Heap } from '../../../machine/heap.ts';
import { duration } from '../../common/policy.ts';
import type { Arrival, Job, Scheduler, SchedulerPolicy, Task } from '../scheduler.ts';
import { NICE_0_WEIGHT, virtualNs, weightOf } from '../weights.ts';

/** Rounding in the weighted mean must not make a job with no lag ineligible. */
const TOLERANCE_NS = 1;

interface Entity extends Job {
  weight: number;
  vruntime: number;
  deadline: number;
  lag: number;
  order: number;
}

class Eevdf implements Scheduler<Entity> {
  /** The queued jobs that were eligible when last checked, by deadline, and all the others, by virtual runtime. */
  private readonly eligible = new Heap<Entity>();
  private readonly ineligible = new Heap<Entity>();
  private arrivals = 0;
  /** The weighted mean of the runnable jobs' virtual runtimes, and their total weight. Both include the running job. */
  private mean = 0;
  private totalWeight = 0;

  constructor(private readonly requestNs: number) {}

  admit(task: Task): Entity {
    return { task, weight: 0, vruntime: 0, deadline: 0, lag: 0, order: 0 };
  }

  enqueue(entity: Entity, why: Arrival, running: Entity | undefined): boolean {
    const weightChanged = why === 'preempted' && entity.weight !== weightOf(entity.task.nice);
    if (weightChanged) this.blocked(entity);
    if (weightChanged || why !== 'preempted') this.place(entity, why === 'new' ? this.requestNs / 2 : this.requestNs);
    else if (entity.vruntime >= entity.deadline - TOLERANCE_NS)
      entity.deadline = entity.vruntime + virtualNs(this.requestNs, entity.weight);
    entity.order = this.arrivals++;
    this.ineligible.add(entity, entity.vruntime);
    return running !== undefined && this.isEligible(entity) && !this.isEligible(running);
  }

  pick(): Entity | undefined {
    const { eligible, ineligible } = this;
    for (let top = ineligible.top; top && this.isEligible(top); top = ineligible.top)
      eligible.add(ineligible.take() as Entity, top.deadline, top.order);
    for (let top = eligible.top; top && !this.isEligible(top); top = eligible.top)
      ineligible.add(eligible.take() as Entity, top.vruntime);
    return eligible.take() ?? ineligible.take();
  }

  sliceNs(entity: Entity): number {
    return Math.max(1, Math.round(((entity.deadline - entity.vruntime) * entity.weight) / NICE_0_WEIGHT));
  }

  ran(entity: Entity, ns: number): void {
    entity.vruntime += virtualNs(ns, entity.weight);
    this.mean += virtualNs(ns, this.totalWeight);
  }

  blocked(entity: Entity): void {
    const lag = this.mean - entity.vruntime;
    const limit = virtualNs(2 * this.requestNs, entity.weight);
    entity.lag = Math.max(-limit, Math.min(limit, lag));
    this.totalWeight -= entity.weight;
    if (this.totalWeight > 0) this.mean += (lag * entity.weight) / this.totalWeight;
  }

  /**
   * Adds a job to the runnable set. That moves the mean, so the job is placed where it will have its old lag
   * afterwards.
   */
  private place(entity: Entity, requestNs: number): void {
    entity.weight = weightOf(entity.task.nice);
    const lag = this.totalWeight > 0 ? entity.lag : 0;
    if (lag !== 0) this.mean -= (lag * entity.weight) / this.totalWeight;
    this.totalWeight += entity.weight;
    entity.vruntime = this.mean - lag;
    entity.deadline = entity.vruntime + virtualNs(requestNs, entity.weight);
  }

  private isEligible({ vruntime }: Entity): boolean {
    return vruntime <= this.mean + TOLERANCE_NS;
  }
}

export const eevdf: SchedulerPolicy<{ slice: number }> = {
  name: 'eevdf',
  summary: "earliest eligible virtual deadline first, Linux's scheduler since 6.6",
  parameters: { slice: duration('the CPU time that a job asks for at once', 3 * MS) },
  create: (_host, { slice }) => new Eevdf(slice),
};
