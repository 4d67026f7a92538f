// Gives each CPU a run queue of its own, as Linux does, and moves jobs between the queues in three ways. A job that
// wakes goes to an idle CPU if there is one. A CPU whose queue is empty steals from the busiest. And at each clock tick
// a CPU pulls a job from the busiest, if that evens out their loads.
//
// Departs from Linux in having no topology, so that all CPUs are equally near, and in taking the load of a queue to be
// the weight of its runnable jobs, where Linux uses a decaying average.

import type { Arrival, Cpus, Job, Scheduler, SchedulerHost } from './scheduler.ts';
import { weightOf } from './weights.ts';

/**
 * A move that only swaps two loads, as with three equal jobs on two CPUs, lets the jobs take turns at sharing. A queue
 * that has pulled a job keeps it for this many ticks before such a move. The number is assumed.
 */
const TICKS_BETWEEN_SWAPS = 4;

/** One CPU's scheduler. A job moves by blocking in one queue and waking in another. */
export interface RunQueue<J extends Job>
  extends Required<Omit<Scheduler<J>, 'tick' | 'resumed' | 'rank' | 'selectCpu'>> {
  /** Takes a waiting job that passes a test off the queue. It still counts as runnable here, as if it had been picked. */
  takeWaiting(isWanted: (job: J) => boolean): J | undefined;
}

/** A job with the CPU whose queue it is on, and the weight that it adds to that queue's load. */
type Placed<J> = J & { cpu: number; load: number };

function createBalancer<J extends Job>(cpus: Cpus, createQueue: () => RunQueue<J>): Scheduler<Placed<J>> {
  const queues = Array.from({ length: cpus.count }, createQueue) as RunQueue<Placed<J>>[];
  const loads = new Float64Array(cpus.count);
  const waiting = new Int32Array(cpus.count);
  const pulledAtTick = new Float64Array(cpus.count).fill(-TICKS_BETWEEN_SWAPS);
  let waitingInAll = 0;
  let selected = 0;

  function countWaiting(cpu: number, change: number): void {
    waiting[cpu] += change;
    waitingInAll += change;
  }

  function blocked(job: Placed<J>, hasExited?: boolean): void {
    queues[job.cpu].blocked(job, hasExited);
    loads[job.cpu] -= job.load;
  }

  function enqueue(job: Placed<J>, why: Arrival, running: Placed<J> | undefined): boolean {
    const moves = why === 'preempted' && job.cpu !== selected;
    if (moves) blocked(job);
    else if (why === 'preempted') loads[job.cpu] -= job.load;
    job.cpu = selected;
    job.load = weightOf(job.task.nice);
    loads[selected] += job.load;
    countWaiting(selected, 1);
    return queues[selected].enqueue(job, moves ? 'woken' : why, running);
  }

  function leastLoaded({ task }: Job): number {
    const first = cpus.lastOf(task);
    let least = -1;
    for (let step = 0; step < cpus.count; step++) {
      const cpu = (first + step) % cpus.count;
      if ((least < 0 || loads[cpu] < loads[least]) && cpus.mayRun(task, cpu)) least = cpu;
    }
    return least;
  }

  /** With no CPU idle, a job that wakes stays where it was, unless its waker's CPU has less load. */
  function wakeUpCpu(job: Job): number {
    const last = cpus.lastOf(job.task);
    const cpu = loads[cpus.current()] < loads[last] ? cpus.current() : last;
    return cpus.mayRun(job.task, cpu) ? cpu : leastLoaded(job);
  }

  /** Gives the other CPU with the most load and a job waiting, or -1. */
  function busiest(self: number): number {
    let most = -1;
    for (let cpu = 0; cpu < cpus.count; cpu++)
      if (waiting[cpu] > 0 && cpu !== self && (most < 0 || loads[cpu] > loads[most])) most = cpu;
    return most;
  }

  /** Takes a job that may run on `to`, and whose weight is at most `mostLoad`, off another queue. */
  function take(from: number, to: number, mostLoad: number): Placed<J> | undefined {
    if (waiting[from] === 0 || from === to || mostLoad <= 0) return undefined;
    const job = queues[from].takeWaiting(({ task, load }) => load <= mostLoad && cpus.mayRun(task, to));
    if (job) countWaiting(from, -1);
    return job;
  }

  function moveTo(cpu: number, job: Placed<J>, running: Placed<J> | undefined): boolean {
    selected = cpu;
    return enqueue(job, 'preempted', running);
  }

  /** Tries the busiest queue first, and then the others, since its jobs may all be pinned or too heavy. */
  function pull(cpu: number, mostLoadFrom: (from: number) => number): Placed<J> | undefined {
    if (waitingInAll === waiting[cpu]) return undefined;
    const first = busiest(cpu);
    let job = take(first, cpu, mostLoadFrom(first));
    for (let from = 0; !job && from < cpus.count; from++) job = take(from, cpu, mostLoadFrom(from));
    return job;
  }

  return {
    admit: (task, parent) => Object.assign(queues[0].admit(task, parent), { cpu: 0, load: 0 }),

    selectCpu(job, why) {
      if (why === 'preempted' && cpus.mayRun(job.task, job.cpu)) selected = job.cpu;
      else selected = cpus.idleFor(job.task) ?? (why === 'woken' ? wakeUpCpu(job) : leastLoaded(job));
      return selected;
    },

    enqueue,

    pick() {
      const cpu = cpus.current();
      const stolen = waiting[cpu] === 0 && pull(cpu, () => Number.POSITIVE_INFINITY);
      if (stolen) moveTo(cpu, stolen, undefined);
      const job = queues[cpu].pick();
      if (job) countWaiting(cpu, -1);
      return job;
    },

    sliceNs: (job) => queues[job.cpu].sliceNs(job),
    ran: (job, ns) => queues[job.cpu].ran(job, ns),
    yielded: (job) => queues[job.cpu].yielded(job),
    blocked,

    tick(running, count) {
      const { cpu } = running;
      const job = pull(cpu, (from) => {
        const maySwap = count - pulledAtTick[from] >= TICKS_BETWEEN_SWAPS;
        return loads[from] - loads[cpu] - (maySwap ? 0 : 1);
      });
      if (!job) return false;
      pulledAtTick[cpu] = count;
      return moveTo(cpu, job, running);
    },
  };
}

/** Makes a scheduler of one queue for each of the machine's CPUs. */
export function queuePerCpu<J extends Job>({ cpus }: SchedulerHost, createQueue: () => RunQueue<J>): Scheduler {
  return cpus ? createBalancer(cpus, createQueue) : createQueue();
}
