// Earliest eligible virtual deadline first, Linux's scheduler since 6.6. A job is eligible while it has
// had no more than its share: its virtual runtime is at most the weighted mean. Of those, the one whose
// current request ends first runs. A job keeps its lag, the service it is owed, across a sleep.
//
// Source: Stoica and Abdel-Wahab (1995). As in Linux, lag is limited to two slices, a new job's first
// request is half a slice, and a job that is still eligible finishes its request before it is preempted.

import { MS } from '../../../base/units.ts';
import { Heap } from '../../../machine/heap.ts';
import { duration } from '../../common/policy.ts';
import type { Job, Scheduler, SchedulerPolicy } from '../scheduler.ts';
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

function createEevdf(requestNs: number): Scheduler<Entity> {
  /** The queued jobs that were eligible when last checked, by deadline, and all the others, by virtual runtime. */
  const eligible = new Heap<Entity>();
  const ineligible = new Heap<Entity>();
  let arrivals = 0;
  /** The weighted mean of the runnable jobs' virtual runtimes, and their total weight. Both include the running job. */
  let mean = 0;
  let totalWeight = 0;

  function blocked(entity: Entity): void {
    const lag = mean - entity.vruntime;
    const limit = virtualNs(2 * requestNs, entity.weight);
    entity.lag = Math.max(-limit, Math.min(limit, lag));
    totalWeight -= entity.weight;
    if (totalWeight > 0) mean += (lag * entity.weight) / totalWeight;
  }

  /** Adds a job to the runnable set. That moves the mean, so it is placed to have its old lag after the move. */
  function place(entity: Entity, firstRequestNs: number): void {
    entity.weight = weightOf(entity.task.nice);
    const lag = totalWeight > 0 ? entity.lag : 0;
    if (lag !== 0) mean -= (lag * entity.weight) / totalWeight;
    totalWeight += entity.weight;
    entity.vruntime = mean - lag;
    entity.deadline = entity.vruntime + virtualNs(firstRequestNs, entity.weight);
  }

  function isEligible({ vruntime }: Entity): boolean {
    return vruntime <= mean + TOLERANCE_NS;
  }

  return {
    admit: (task) => ({ task, weight: 0, vruntime: 0, deadline: 0, lag: 0, order: 0 }),

    enqueue(entity, why, running) {
      const weightChanged = why === 'preempted' && entity.weight !== weightOf(entity.task.nice);
      if (weightChanged) blocked(entity);
      if (weightChanged || why !== 'preempted') place(entity, why === 'new' ? requestNs / 2 : requestNs);
      else if (entity.vruntime >= entity.deadline - TOLERANCE_NS)
        entity.deadline = entity.vruntime + virtualNs(requestNs, entity.weight);
      entity.order = arrivals++;
      ineligible.add(entity, entity.vruntime, 0);
      return running !== undefined && isEligible(entity) && !isEligible(running);
    },

    pick() {
      for (let top = ineligible.top; top && isEligible(top); top = ineligible.top)
        eligible.add(ineligible.take() as Entity, top.deadline, top.order);
      for (let top = eligible.top; top && !isEligible(top); top = eligible.top)
        ineligible.add(eligible.take() as Entity, top.vruntime, 0);
      return eligible.take() ?? ineligible.take();
    },

    sliceNs: (entity) => Math.max(1, Math.round(((entity.deadline - entity.vruntime) * entity.weight) / NICE_0_WEIGHT)),

    ran(entity, ns) {
      entity.vruntime += virtualNs(ns, entity.weight);
      mean += virtualNs(ns, totalWeight);
    },

    blocked,
  };
}

export const eevdf: SchedulerPolicy<{ slice: number }> = {
  name: 'eevdf',
  summary: "earliest eligible virtual deadline first, Linux's scheduler since 6.6",
  parameters: { slice: duration('the CPU time that a job asks for at once', 3 * MS) },
  create: (_host, { slice }) => createEevdf(slice),
};
