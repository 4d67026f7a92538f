// Earliest eligible virtual deadline first, Linux's scheduler since 6.6. A job is eligible while it has
// had no more than its share: its virtual runtime is at most the weighted mean. Of those, the one whose
// current request ends first runs. A job keeps its lag, the service it is owed, across a sleep.
//
// Source: Stoica and Abdel-Wahab (1995), with these rules from Linux 6.18. A new job's first request is half a slice.
// A job that has just been picked is protected to the end of its request, for as long as it is eligible. A job that
// wakes takes the CPU if it is the one that would now be picked. The end of a request is noticed only at a tick or a
// wake-up. A job that goes to sleep in debt stays in the mean until the debt is paid, which is the delayed dequeue.
// One that exits never pays. A job that yields to others puts its deadline back by one request.
//
// Departs in dequeueing such a job at the first pick at which it is eligible, where Linux waits until it would be picked.

import { MS } from '../../../base/units.ts';
import { Heap } from '../../../machine/heap.ts';
import { duration, type Parameter, type SettingsOf } from '../../common/policy.ts';
import { queuePerCpu, type RunQueue } from '../queue-per-cpu.ts';
import type { Arrival, Job, SchedulerHost, SchedulerPolicy, Task } from '../scheduler.ts';
import { NICE_0_WEIGHT, virtualNs, weightOf } from '../weights.ts';

/** Rounding in the weighted mean must not make a job with no lag ineligible. */
const TOLERANCE_NS = 1;
const BASE_SLICE_NS = 0.7 * MS;

/** Linux adds one base slice for each doubling of the CPUs, up to eight. */
const defaultSliceNs = (cpus: number): number => BASE_SLICE_NS * (1 + Math.floor(Math.log2(Math.min(cpus, 8))));

const parameters = {
  slice: {
    ...duration('the CPU time that a job asks for at once', BASE_SLICE_NS),
    fallback: undefined,
    fallbackText: "Linux's: 0.7 ms, and as much more on 2, on 4 and on 8 CPUs",
  } as Parameter<number | undefined>,
  tick: duration("the period of Linux's clock tick, at which a turn can end", 4 * MS),
};

interface Entity extends Job {
  weight: number;
  vruntime: number;
  deadline: number;
  /** The virtual runtime up to which it cannot be preempted while it is eligible. */
  protectedUntil: number;
  lag: number;
  order: number;
  /** This is set while it sleeps but still counts in a queue's mean. */
  delayed: DelayedDequeue | undefined;
}

/** The entry is void once the entity no longer refers to it. */
interface DelayedDequeue {
  readonly entity: Entity;
  readonly queue: EevdfQueue;
}

class EevdfQueue implements RunQueue<Entity> {
  /** The waiting jobs that were eligible when last checked, by deadline, and all the others, by virtual runtime. */
  private readonly eligible = new Heap<Entity>();
  private readonly ineligible = new Heap<Entity>();
  /** The sleepers that still count in the mean, by virtual runtime. */
  private readonly delayed = new Heap<DelayedDequeue>();
  private arrivals = 0;
  /** The weighted mean of the virtual runtimes, and the total weight, of the running, waiting and delayed jobs. */
  private mean = 0;
  private totalWeight = 0;
  private lastPicked: Entity | undefined = undefined;
  /** A job that exits counts in the mean until the next pick, because in Linux it wakes its parent before it leaves. */
  private exited: Entity | undefined = undefined;

  constructor(
    private readonly host: SchedulerHost,
    private readonly requestNs: number,
    private readonly tickNs: number,
  ) {}

  admit(task: Task): Entity {
    return { task, weight: 0, vruntime: 0, deadline: 0, protectedUntil: 0, lag: 0, order: 0, delayed: undefined };
  }

  enqueue(entity: Entity, why: Arrival, running: Entity | undefined): boolean {
    const hadRivals = running !== undefined && this.totalWeight > running.weight;
    if (running) this.renewRequest(running);
    const isReweighted = entity.weight !== weightOf(entity.task.nice);
    if (why === 'preempted' && isReweighted) this.leave(entity);
    if (why === 'preempted' && !isReweighted) this.renewRequest(entity);
    else if (entity.delayed?.queue === this && !this.isEligible(entity) && !isReweighted) entity.delayed = undefined;
    else {
      entity.delayed?.queue.endDelay(entity);
      this.place(entity, why === 'new' ? this.requestNs / 2 : this.requestNs);
    }
    entity.order = this.arrivals++;
    this.ineligible.add(entity, entity.vruntime, 0);
    return running !== undefined && ((hadRivals && !this.isProtected(running)) || this.beats(entity, running));
  }

  pick(): Entity | undefined {
    const { delayed } = this;
    if (this.exited) this.leave(this.exited);
    this.exited = undefined;
    for (let { top } = delayed; top && (top.entity.delayed !== top || this.isEligible(top.entity)); { top } = delayed) {
      delayed.take();
      if (top.entity.delayed === top) this.endDelay(top.entity);
    }
    const entity = this.earliestEligible() ? this.eligible.take() : this.ineligible.take();
    if (entity && entity !== this.lastPicked) entity.protectedUntil = entity.deadline;
    this.lastPicked = entity;
    return entity;
  }

  /** A turn lasts until the first tick at which the job is no longer protected. */
  sliceNs({ protectedUntil, vruntime, weight }: Entity): number {
    const { tickNs, host } = this;
    const nowNs = host.cpus?.currentNs() ?? host.nowNs();
    const protectedNs = Math.round(((protectedUntil - vruntime) * weight) / NICE_0_WEIGHT);
    return Math.ceil((nowNs + Math.max(1, protectedNs)) / tickNs) * tickNs - nowNs;
  }

  ran(entity: Entity, ns: number): void {
    entity.vruntime += virtualNs(ns, entity.weight);
    this.mean += virtualNs(ns, this.totalWeight);
  }

  blocked(entity: Entity, hasExited?: boolean): void {
    if (entity === this.lastPicked) this.lastPicked = undefined;
    this.renewRequest(entity);
    if (hasExited) this.exited = entity;
    else if (this.isEligible(entity)) this.leave(entity);
    else {
      entity.delayed = { entity, queue: this };
      this.delayed.add(entity.delayed, entity.vruntime);
    }
  }

  yielded(entity: Entity): void {
    if (this.totalWeight > entity.weight) entity.deadline += virtualNs(this.requestNs, entity.weight);
  }

  takeWaiting(isWanted: (entity: Entity) => boolean): Entity | undefined {
    return this.eligible.takeWhere(isWanted) ?? this.ineligible.takeWhere(isWanted);
  }

  private isEligible({ vruntime }: Entity): boolean {
    return vruntime <= this.mean + TOLERANCE_NS;
  }

  private isProtected({ vruntime, protectedUntil }: Entity): boolean {
    return vruntime < protectedUntil - TOLERANCE_NS;
  }

  /** Whether a waiting job would be picked if the running one were among the candidates. */
  private beats(entity: Entity, running: Entity): boolean {
    if (this.earliestEligible() !== entity) return false;
    if (!this.isEligible(running)) return true;
    return !this.isProtected(running) && entity.deadline <= running.deadline + TOLERANCE_NS;
  }

  private earliestEligible(): Entity | undefined {
    const { eligible, ineligible } = this;
    for (let top = ineligible.top; top && this.isEligible(top); top = ineligible.top)
      eligible.add(ineligible.take() as Entity, top.deadline, top.order);
    for (let top = eligible.top; top && !this.isEligible(top); top = eligible.top)
      ineligible.add(eligible.take() as Entity, top.vruntime, 0);
    return eligible.top;
  }

  private renewRequest(entity: Entity): void {
    if (entity.vruntime >= entity.deadline - TOLERANCE_NS)
      entity.deadline = entity.vruntime + virtualNs(this.requestNs, entity.weight);
  }

  /** Adds a job to the mean. That moves the mean, so it is placed to have its old lag after the move. */
  private place(entity: Entity, firstRequestNs: number): void {
    entity.weight = weightOf(entity.task.nice);
    const lag = this.totalWeight > 0 ? entity.lag : 0;
    if (lag !== 0) this.mean -= (lag * entity.weight) / this.totalWeight;
    this.totalWeight += entity.weight;
    entity.vruntime = this.mean - lag;
    entity.deadline = entity.vruntime + virtualNs(firstRequestNs, entity.weight);
  }

  /** Takes a job out of the mean. It keeps a lag of at most two slices, or one tick if that is more. */
  private leave(entity: Entity): void {
    const lag = this.mean - entity.vruntime;
    const limit = virtualNs(Math.max(2 * this.requestNs, this.tickNs), entity.weight);
    entity.lag = Math.max(-limit, Math.min(limit, lag));
    this.totalWeight -= entity.weight;
    if (this.totalWeight > 0) this.mean += (lag * entity.weight) / this.totalWeight;
    if (entity === this.lastPicked) this.lastPicked = undefined;
  }

  /** A sleeper pays its debt while it is delayed, but earns no credit. */
  private endDelay(entity: Entity): void {
    this.leave(entity);
    entity.lag = Math.min(0, entity.lag);
    entity.delayed = undefined;
  }
}

export const eevdf: SchedulerPolicy<SettingsOf<typeof parameters>> = {
  name: 'eevdf',
  summary: "earliest eligible virtual deadline first, Linux's scheduler since 6.6",
  parameters,
  create: (host, { slice = defaultSliceNs(host.cpus?.count ?? 1), tick }) =>
    queuePerCpu(host, () => new EevdfQueue(host, slice, tick)),
};
