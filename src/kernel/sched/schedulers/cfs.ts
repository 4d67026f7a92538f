// Linux's Completely Fair Scheduler, as it stood up to 6.5. The job with the least virtual runtime runs;
// a heavier job's virtual time passes more slowly. Each gets its weight's share of one period. A new job
// starts one turn behind, and a sleeper returns with at most half a period of credit. A job that yields is passed
// over once, unless it is more than the wake-up granularity behind the next.
//
// The defaults are Linux's for one CPU, on any number of them. Departs in ending a turn exactly, where Linux waits
// for a tick.

import { MS } from '../../../base/units.ts';
import { Heap } from '../../../machine/heap.ts';
import { duration, type SettingsOf } from '../../common/policy.ts';
import { queuePerCpu, type RunQueue } from '../queue-per-cpu.ts';
import type { Job, SchedulerPolicy } from '../scheduler.ts';
import { virtualNs, weightOf } from '../weights.ts';

const parameters = {
  latency: duration('the period in which every job should get a turn', 6 * MS),
  granularity: duration('the shortest turn', 0.75 * MS),
  wakeupGranularity: duration('how far behind a waking job must be to take the CPU', MS),
};
type Settings = SettingsOf<typeof parameters>;

interface Entity extends Job {
  weight: number;
  vruntime: number;
  /** The virtual clock of the queue that it was last on. */
  clock: { minVruntime: number };
}

function createCfs({ latency, granularity, wakeupGranularity }: Settings): RunQueue<Entity> {
  const timeline = new Heap<Entity>();
  const clock = { minVruntime: 0 };
  /** The total weight and the number of the runnable jobs, including the running one. */
  let totalWeight = 0;
  let runnable = 0;
  /** The job that has just yielded: Linux's skip buddy. */
  let skip: Entity | undefined;

  function sliceNs({ weight }: Entity): number {
    const period = Math.max(latency, runnable * granularity);
    return Math.max(granularity, Math.round((period * weight) / totalWeight));
  }

  function blocked(entity: Entity): void {
    totalWeight -= entity.weight;
    runnable--;
  }

  return {
    admit: (task) => ({ task, weight: 0, vruntime: 0, clock }),

    enqueue(entity, why, running) {
      if (why === 'preempted') blocked(entity);
      entity.weight = weightOf(entity.task.nice);
      totalWeight += entity.weight;
      runnable++;
      // A job from another CPU keeps its distance from the least virtual runtime.
      entity.vruntime += clock.minVruntime - entity.clock.minVruntime;
      entity.clock = clock;
      if (why === 'new') entity.vruntime = clock.minVruntime + virtualNs(sliceNs(entity), entity.weight);
      if (why === 'woken') entity.vruntime = Math.max(entity.vruntime, clock.minVruntime - latency / 2);
      timeline.add(entity, entity.vruntime);
      return running !== undefined && running.vruntime - entity.vruntime > virtualNs(wakeupGranularity, entity.weight);
    },

    pick() {
      const first = timeline.take();
      const second = timeline.top;
      const hasYielded = first === skip;
      skip = undefined;
      if (!hasYielded || !first || !second) return first;
      if (second.vruntime - first.vruntime > virtualNs(wakeupGranularity, first.weight)) return first;
      timeline.take();
      timeline.add(first, first.vruntime);
      return second;
    },

    yielded(entity) {
      skip = entity;
    },

    takeWaiting: (isWanted) => timeline.takeWhere(isWanted),
    sliceNs,

    ran(entity, ns) {
      entity.vruntime += virtualNs(ns, entity.weight);
      const least = Math.min(entity.vruntime, timeline.top?.vruntime ?? entity.vruntime);
      clock.minVruntime = Math.max(clock.minVruntime, least);
    },

    blocked,
  };
}

export const cfs: SchedulerPolicy<Settings> = {
  name: 'cfs',
  summary: "Linux's Completely Fair Scheduler, with its weights",
  parameters,
  create: (host, settings) => queuePerCpu(host, () => createCfs(settings)),
};
