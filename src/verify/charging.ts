// Finds a scheduler that charges CPU time to the job that it picked last, and not to the one that the kernel names. That
// breaks no rule of a run, so it takes an experiment.
//
// A job runs for a short time or a long one, and then competes with another. A scheduler that accounts for time treats
// the two cases differently. It must still do so if another CPU picks a third job before each report of that time.

import { MS } from '../base/units.ts';
import { Priority } from '../kernel/common/sleep.ts';
import { type Job, type Scheduler, type SchedulerHost, TICK_NS } from '../kernel/sched/scheduler.ts';
import { Random } from '../machine/random.ts';
import type { Violation } from './monitor.ts';

type Create = (host: SchedulerHost) => Scheduler;

const SHORT_NS = MS / 10;
/** These span less than a tick, a few ticks, and many turns. */
const LONG_NS = [8 * MS, 60 * MS, 600 * MS];
/** A shorter slice is overrun, which bounds the work. */
const LEAST_STEP_NS = MS;
/** The other job wakes before the subject is preempted, or after that, or after the subject has slept and woken. */
const ENDINGS = ['wakesFirst', 'wakesSecond', 'bothWake'] as const;

/** Plays the kernel's part on two CPUs. Its jobs run on CPU 0, apart from the bystander. */
class Experiment {
  /** How often the bystander has run. */
  visits = 0;
  private nowNs = 0;
  private cpu = 0;
  private readonly random = new Random(1);
  readonly scheduler = this.create({
    random: this.random,
    nowNs: () => this.nowNs,
    load: () => 1,
    cpus: {
      count: 2,
      current: () => this.cpu,
      currentNs: () => this.nowNs,
      lastOf: ({ id }) => Number(id === 3),
      mayRun: () => true,
      idleFor: () => undefined,
    },
  });
  private readonly other = this.admit(1);
  private readonly subject = this.admit(2);
  private readonly bystander = this.admit(3);

  constructor(private readonly create: Create) {}

  /** Runs the other job for half of `longNs`, and then the subject for `burstNs`, which ends at the same time if short. */
  play(longNs: number, burstNs: number, overlaps: boolean): this {
    this.run(this.other, longNs / 2, false);
    this.scheduler.blocked?.(this.other);
    this.nowNs += longNs - burstNs;
    this.run(this.subject, burstNs, overlaps);
    return this;
  }

  /** Lets the bystander run on CPU 1 for no time at all, and calls `meanwhile` as it does. */
  visit(meanwhile = (): void => {}): void {
    const { scheduler, bystander } = this;
    this.cpu = 1;
    this.start(bystander, this.visits++ === 0 ? 'new' : 'woken');
    this.cpu = 0;
    meanwhile();
    this.cpu = 1;
    scheduler.blocked?.(bystander);
    this.cpu = 0;
  }

  /** Gives the scheduler's decisions once both jobs can run. Its random numbers start afresh, so that chance has no part. */
  decisions(ending: (typeof ENDINGS)[number]): string {
    const { scheduler, other, subject } = this;
    Object.assign(this.random, new Random(1));
    const preempts = ending === 'wakesFirst' && scheduler.enqueue(other, 'woken', subject);
    if (ending === 'bothWake') scheduler.blocked?.(subject);
    scheduler.enqueue(subject, ending === 'bothWake' ? 'woken' : 'preempted', undefined);
    if (ending !== 'wakesFirst') scheduler.enqueue(other, 'woken', undefined);
    const turns = [other, subject].map(() => {
      const job = scheduler.pick() as Job;
      const sliceNs = scheduler.sliceNs(job);
      scheduler.blocked?.(job);
      return [job.task.id, sliceNs];
    });
    return String([Boolean(preempts), turns]);
  }

  private admit(id: number): Job {
    return this.scheduler.admit({ id, nice: 0, sleepPriority: Priority.Pause, remainingNs: 1000 * MS }, undefined);
  }

  /** Gives a CPU to the only job that can run. Returns the time at which its turn ends. */
  private start(job: Job, why: 'new' | 'woken' | 'preempted'): number {
    this.scheduler.enqueue(job, why, undefined);
    this.scheduler.pick();
    return this.nowNs + Math.max(LEAST_STEP_NS, this.scheduler.sliceNs(job));
  }

  private run(job: Job, burstNs: number, overlaps: boolean): void {
    const { scheduler } = this;
    const endNs = this.nowNs + burstNs;
    let turnEndsNs = this.start(job, 'new');
    while (this.nowNs < endNs) {
      if (this.nowNs >= turnEndsNs) turnEndsNs = this.start(job, 'preempted');
      const ns = Math.min(endNs - this.nowNs, turnEndsNs - this.nowNs, TICK_NS - (this.nowNs % TICK_NS));
      this.nowNs += ns;
      const report = (): void => {
        scheduler.ran?.(job, ns);
        if (this.nowNs % TICK_NS === 0 && scheduler.tick?.(job, this.nowNs / TICK_NS)) turnEndsNs = 0;
      };
      if (overlaps) this.visit(report);
      else report();
    }
  }
}

/** `create` must give a scheduler with no state left from an earlier call. Only one with a shared queue is tried. */
export function findWrongCharge(create: Create): Violation | undefined {
  if (new Experiment(create).scheduler.selectCpu) return undefined;
  let mattersAlone = false;
  for (const longNs of LONG_NS) {
    for (const ending of ENDINGS) {
      const [short, long] = [SHORT_NS, longNs].map((burstNs) => {
        const overlapped = new Experiment(create).play(longNs, burstNs, true);
        // The bystander runs as often in both experiments, in case the scheduler counts its picks.
        const alone = new Experiment(create);
        while (alone.visits < overlapped.visits) alone.visit();
        return {
          overlapped: overlapped.decisions(ending),
          alone: alone.play(longNs, burstNs, false).decisions(ending),
        };
      });
      if (short.overlapped !== long.overlapped) return undefined;
      mattersAlone ||= short.alone !== long.alone;
    }
  }
  const message =
    "a job's CPU time counts only if no other job was picked meanwhile, so it is charged to the wrong job; use the job that ran, tick and blocked are given";
  return mattersAlone ? { rule: 'charge', message } : undefined;
}
