// The 4.4BSD scheduler: 32 run queues, by a priority that worsens with recent use of the CPU and recovers
// at a rate set by the load. A thread that wakes runs at its sleep priority until it leaves the kernel.
//
// Source: McKusick, Bostic, Karels and Quarterman (1996), section 4.4.
// Departs in keeping p_estcpu as a fraction. Above a load of 200, where a second's decay is under 0.25%,
// several seconds' decay is applied at once, so that the cost of a second does not grow with the load.

import { MS, SECOND } from '../../../base/units.ts';
import { lowestBit } from '../../../machine/bits.ts';
import { duration } from '../../common/policy.ts';
import { Queue } from '../../common/queue.ts';
import { Priority } from '../../common/sleep.ts';
import { HZ, type Job, type Scheduler, type SchedulerHost, type SchedulerPolicy, TICK_NS } from '../scheduler.ts';

const RUN_QUEUES = 32;
const MAX_PRIORITY = 127;
const PRIORITIES_PER_QUEUE = (MAX_PRIORITY + 1) / RUN_QUEUES;
/** p_estcpu is one byte. */
const MAX_ESTCPU = 255;

interface BsdJob extends Job {
  /** Its recent use of the CPU, in ticks. */
  estcpu: number;
  priority: number;
  /** The second in which it last went to sleep. */
  sleptAtSecond: number;
}

/** Some seconds of equation 4.2. They amount to `estcpu * keep + nice * niceFactor`. */
const NO_DECAY = { seconds: 0, keep: 1, niceFactor: 0 };
type Decay = typeof NO_DECAY;

/** Equation 4.1. */
function userPriority({ estcpu, task }: BsdJob): number {
  return Math.max(Priority.User, Math.min(MAX_PRIORITY, Priority.User + Math.floor(estcpu / 4) + 2 * task.nice));
}

function applyDecay(job: BsdJob, { keep, niceFactor }: Decay): void {
  job.estcpu = Math.max(0, Math.min(MAX_ESTCPU, job.estcpu * keep + job.task.nice * niceFactor));
  if (job.priority >= Priority.User) job.priority = userPriority(job);
}

const queueOf = (job: BsdJob): number => Math.floor(job.priority / PRIORITIES_PER_QUEUE);

function createBsdScheduler(host: SchedulerHost, quantumTicks: number): Scheduler<BsdJob> {
  const queues = Array.from({ length: RUN_QUEUES }, () => new Queue<BsdJob>());
  /** A bit for each queue that is not empty. */
  let whichqs = 0;
  /** The seconds that are yet to be applied. */
  let pendingDecay = NO_DECAY;
  /** The latest second for which the queued jobs have been decayed, and what was applied to them then. */
  let decayedSecond = 0;
  let appliedDecay: Decay | undefined;

  function pick(): BsdJob | undefined {
    if (whichqs === 0) return undefined;
    const index = lowestBit(whichqs);
    const job = queues[index].take();
    if (queues[index].empty) whichqs &= ~(1 << index);
    return job;
  }

  function resumed(job: BsdJob): void {
    job.priority = userPriority(job);
  }

  /**
   * Applies equation 4.2 to every queued job, and returns what it applied. Each running job gets the same at its own
   * CPU's tick, and a sleeping job catches up when it wakes.
   */
  function schedcpu(): Decay | undefined {
    const decay = decayPerSecond();
    const { seconds, keep, niceFactor } = pendingDecay;
    const total = { seconds: seconds + 1, keep: keep * decay, niceFactor: niceFactor * decay + 1 };
    pendingDecay = total;
    if (total.seconds < Math.floor(host.load() / HZ)) return undefined;
    pendingDecay = NO_DECAY;

    const jobs: BsdJob[] = [];
    for (let job = pick(); job; job = pick()) jobs.push(job);
    for (const job of jobs) {
      applyDecay(job, total);
      setrunqueue(job);
    }
    return total;
  }

  function setrunqueue(job: BsdJob): void {
    queues[queueOf(job)].add(job);
    whichqs |= 1 << queueOf(job);
  }

  function decayPerSecond(): number {
    const load = host.load();
    return (2 * load) / (2 * load + 1);
  }

  function second(): number {
    return Math.floor(host.nowNs() / SECOND);
  }

  return {
    admit: (task, parent) => ({ task, estcpu: parent?.estcpu ?? 0, priority: Priority.User, sleptAtSecond: 0 }),

    enqueue(job, why, running) {
      if (why === 'woken') {
        const slptime = second() - job.sleptAtSecond;
        if (slptime > 0) job.estcpu *= decayPerSecond() ** slptime; // equation 4.3
      }
      job.priority = why === 'woken' ? job.task.sleepPriority : userPriority(job);
      setrunqueue(job);
      return running !== undefined && job.priority < running.priority;
    },

    pick,

    sliceNs() {
      return Number.POSITIVE_INFINITY; // roundrobin works from the clock, not from the start of a turn
    },

    blocked(job) {
      job.sleptAtSecond = second();
    },

    tick(job, count) {
      job.estcpu = Math.min(MAX_ESTCPU, job.estcpu + 1);
      if (count % HZ === 0) {
        if (count / HZ !== decayedSecond) appliedDecay = schedcpu();
        decayedSecond = count / HZ;
        if (appliedDecay) applyDecay(job, appliedDecay);
      }
      resumed(job);
      return count % quantumTicks === 0;
    },

    resumed,
    rank: (job) => job.priority,
  };
}

export const bsd: SchedulerPolicy<{ quantum: number }> = {
  name: 'bsd',
  summary: "4.4BSD's 32 run queues, with priorities that decay with the load",
  parameters: { quantum: duration('the period of the round robin, in whole ticks of 10 ms', 100 * MS) },
  create: (host, { quantum }) => createBsdScheduler(host, Math.ceil(quantum / TICK_NS)),
};
