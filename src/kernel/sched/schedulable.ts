// The part of a thread that the dispatcher works with, and the queues in which such threads sleep.

import type { Usage } from '../common/resources.ts';
import { Priority, type Sleep, type WakeReason } from '../common/sleep.ts';
import type { Callout } from '../time/callouts.ts';
import type { Arrival, Job, Task } from './scheduler.ts';

export abstract class Schedulable implements Task {
  abstract readonly id: number;
  abstract readonly nice: number;
  abstract readonly remainingNs: number;
  /** The process that the thread's time is charged to. */
  abstract readonly process: { readonly pid: number; readonly usage: Usage; responseNs: number };

  /** A daemon never leaves the kernel, and runs ahead of whatever the scheduler would choose. */
  daemon = false;
  /** A hog computes for ever beside the workload, and counts in none of its figures. */
  hog = false;
  /** An asynchronous system trap is pending: a signal, a stop or an exit must be handled before its program goes on. */
  ast = false;
  userNs = 0;
  /** What is left of its Compute operation. */
  computeNs = 0;

  /** The CPU on which it runs or last ran, and when it last gave that up. A new thread has its creator's CPU. */
  cpu = 0;
  leftCpuNs = 0;
  /** The CPUs on which it may run. Undefined means all. */
  affinity: ReadonlySet<number> | undefined = undefined;
  /** Whether it waits for a CPU. Only a multiprocessor keeps this. */
  isQueued = false;

  /** The scheduler's record of this thread. */
  job!: Job;
  /** Why and when the thread last joined the run queue. */
  arrival: Arrival = 'new';
  queuedAtNs = 0;

  /** The sleep that the thread is in, if any. */
  sleep: Sleep | undefined = undefined;
  /** Its neighbours in the ring of threads that sleep on the same channel. */
  nextSleeper: Schedulable = this;
  previousSleeper: Schedulable = this;
  sleptAtNs = 0;
  sleepPriority: number = Priority.User;
  sleepTimeout: Callout | undefined = undefined;
  /** How its latest sleep ended. */
  wakeReason: WakeReason = 'woken';
}

/** The map is rebuilt when its channels without sleepers outnumber those with sleepers by this many. */
const SPARE_CHANNELS = 64;

/** The threads that sleep on each channel, in the order they came. They form a ring, through their own links. */
export class SleepQueues<Thread extends Schedulable> {
  /** The first sleeper of each channel. Empty channels stay for a while, since frequent deletions make a Map slow. */
  private firstSleepers = new Map<object, Schedulable | undefined>();
  private channelsInUse = 0;

  first(channel: object): Thread | undefined {
    return this.firstSleepers.get(channel) as Thread | undefined;
  }

  add(channel: object, thread: Thread): void {
    const first = this.firstSleepers.get(channel);
    if (!first) this.addFirstSleeper(channel, thread);
    thread.nextSleeper = first ?? thread;
    thread.previousSleeper = first?.previousSleeper ?? thread;
    thread.previousSleeper.nextSleeper = thread;
    thread.nextSleeper.previousSleeper = thread;
  }

  remove(channel: object, thread: Thread): void {
    const { nextSleeper, previousSleeper } = thread;
    previousSleeper.nextSleeper = nextSleeper;
    nextSleeper.previousSleeper = previousSleeper;
    if (nextSleeper === thread) {
      this.firstSleepers.set(channel, undefined);
      this.channelsInUse--;
    } else if (this.firstSleepers.get(channel) === thread) this.firstSleepers.set(channel, nextSleeper);
  }

  private addFirstSleeper(channel: object, thread: Schedulable): void {
    const old = this.firstSleepers.set(channel, thread);
    if (old.size <= 2 * ++this.channelsInUse + SPARE_CHANNELS) return;
    this.firstSleepers = new Map();
    for (const [each, first] of old) if (first) this.firstSleepers.set(each, first);
  }
}
