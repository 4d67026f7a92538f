import { KIB } from '../../base/units.ts';
import { Ipl } from '../../machine/interrupts.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Random } from '../../machine/random.ts';
import { Queue } from '../common/queue.ts';
import { type Cpu, Priority, type Sleep, type WakeReason } from '../common/sleep.ts';
import type { Callouts } from '../time/callouts.ts';
import { LoadAverage } from './load-average.ts';
import type { Schedulable } from './schedulable.ts';
import { SleepQueues } from './schedulable.ts';
import { type Arrival, type Scheduler, type SchedulerHost, TICK_NS } from './scheduler.ts';

/** What the dispatcher reports to whoever measures it. */
export interface DispatchObserver<Thread> {
  /** A thread gets the CPU, after `waitedNs` on the run queue. */
  dispatched(thread: Thread, waitedNs: number, why: Arrival): void;
  /** A thread that has run since `sinceNs` gives up the CPU, or is about to exec. */
  ran(thread: Thread, sinceNs: number): void;
  /** The number of threads that are running or runnable has changed. */
  runnable(count: number): void;
}

interface DispatcherHost<Thread> {
  readonly machine: Machine;
  readonly random: Random;
  readonly callouts: Callouts;
  readonly observer: DispatchObserver<Thread> | undefined;
  /** The number of threads that exist, not counting daemons. */
  readonly threadCount: number;
  /** Called at each clock tick for the running thread, after its time has been charged. */
  clockTicked(thread: Thread): void;
}

/** An uninterruptible sleep at the disk's priority or better is short, and so counts toward the load average. */
const isShortSleep = ({ daemon }: Schedulable, sleep: Sleep): boolean =>
  !daemon && !sleep.interruptible && sleep.priority <= Priority.Disk;

/** Runs one CPU: it switches to the threads that the scheduler chooses, keeps the sleepers, and accounts for time. */
export class Dispatcher<Thread extends Schedulable> implements Cpu {
  current: Thread | undefined = undefined;
  /** When the running thread must give up the CPU. Zero means at the next chance, like 4.4BSD's want_resched. */
  turnEndsNs = 0;
  userNs = 0;
  idleNs = 0;
  switches = 0;
  preemptions = 0;
  readonly load = new LoadAverage();
  private readonly clock = this.host.machine.clock;
  private readonly prices = this.host.machine.profile.prices;
  private readonly scheduler: Scheduler;
  private ticking = false;
  private readonly sleepers = new SleepQueues();
  private readonly runnableDaemons = new Queue<Schedulable>();
  private runnable = 0;
  private previous: Thread | undefined = undefined;
  private previousWasPreempted = false;
  private turnBeganNs = 0;
  /** The time up to which the running thread has been charged, and the value of `userNs` at that time. */
  private chargedNs = 0;
  private chargedUserNs = 0;

  constructor(
    private readonly host: DispatcherHost<Thread>,
    createScheduler: (host: SchedulerHost) => Scheduler,
  ) {
    const { clock } = this;
    this.scheduler = createScheduler({
      random: host.random,
      nowNs: () => clock.nowNs,
      load: () => this.load.at(clock.nowNs),
    });
  }

  get systemNs(): number {
    return this.clock.nowNs - this.userNs - this.idleNs;
  }

  work(ns: number): void {
    this.clock.advance(Math.ceil(ns));
  }

  copy(bytes: number): number {
    this.clock.spend(Math.ceil((bytes * this.prices.copyKibNs) / KIB));
    return bytes;
  }

  /** Makes a new thread runnable. */
  admit(thread: Thread, parent: Thread | undefined): void {
    if (!thread.daemon) thread.job = this.scheduler.admit(thread, parent?.job);
    this.countRunnable(thread, 1);
    this.setrunqueue(thread, 'new');
  }

  /** Gives the CPU to a runnable daemon, or else to the scheduler's choice, if there is one. */
  dispatch(): Thread | undefined {
    const { clock } = this;
    const thread = (this.runnableDaemons.take() ?? this.scheduler.pick()?.task) as Thread | undefined;
    if (!thread) return undefined;
    this.current = thread;
    this.turnBeganNs = clock.nowNs;
    this.chargedNs = clock.nowNs;
    this.chargedUserNs = this.userNs;
    this.turnEndsNs = thread.daemon ? 0 : clock.nowNs + this.scheduler.sliceNs(thread.job);
    if (!this.ticking) this.scheduleTick();
    const waitedNs = clock.nowNs - thread.queuedAtNs;
    thread.process.usage.queuedNs += waitedNs;
    if (thread.arrival === 'new' && thread.id === thread.process.pid) thread.process.responseNs = waitedNs;
    if (thread !== this.previous) this.switchTo(thread);
    if (!thread.daemon) this.host.observer?.dispatched(thread, waitedNs, thread.arrival);
    return thread;
  }

  /** Idles until the next event. */
  idle(): void {
    const { clock } = this;
    this.idleNs += Math.max(0, clock.nextNs - clock.nowNs);
    clock.skipToNextEvent();
  }

  /**
   * Lets the running thread wait for `ns` without going to sleep, if that has the same outcome: it is the only thread,
   * there is no observer, and no event is due meanwhile. Returns whether it did.
   */
  idleInPlace(ns: number): boolean {
    const { clock, host } = this;
    const alone = host.threadCount === 1 && !this.current?.daemon && this.runnableDaemons.empty && !host.observer;
    if (!alone || clock.nextNs <= clock.nowNs + ns) return false;
    clock.spend(ns);
    this.idleNs += ns;
    this.chargedNs += ns;
    return true;
  }

  /** How long the running thread has before its turn is over or an interrupt is due. */
  undisturbedNs(): number {
    return Math.min(this.clock.nextNs, this.turnEndsNs) - this.clock.nowNs;
  }

  preempt(thread: Thread): void {
    this.endTurn(thread);
    this.previousWasPreempted = true;
    this.setrunqueue(thread, 'preempted');
  }

  /** Puts the running thread to sleep, like tsleep. */
  sleep(thread: Thread, sleep: Sleep): void {
    const { channel, untilNs } = sleep;
    this.block(thread);
    thread.sleep = sleep;
    thread.sleptAtNs = this.clock.nowNs;
    thread.sleepPriority = sleep.priority;
    if (isShortSleep(thread, sleep)) this.load.change(this.clock.nowNs, 1);
    this.sleepers.add(channel, thread);
    if (untilNs !== undefined)
      thread.sleepTimeout = this.host.callouts.timeout(untilNs, () => this.wake(thread, 'timeout'));
  }

  /** Takes the running thread off the CPU, because it sleeps or has exited. */
  block(thread: Thread): void {
    this.endTurn(thread);
    this.previousWasPreempted = false;
    if (!thread.daemon) this.scheduler.blocked?.(thread.job);
    this.countRunnable(thread, -1);
  }

  wakeup(channel: object): void {
    while (this.wakeupOne(channel));
  }

  wakeupOne(channel: object): boolean {
    const first = this.sleepers.first(channel);
    if (first) this.wake(first, 'woken');
    return first !== undefined;
  }

  /** Ends a thread's sleep, if it is in one. */
  wake(thread: Schedulable, reason: WakeReason): void {
    const { sleep } = thread;
    if (!sleep) return;
    this.sleepers.remove(sleep.channel, thread);
    this.host.callouts.untimeout(thread.sleepTimeout);
    if (isShortSleep(thread, sleep)) this.load.change(this.clock.nowNs, -1);
    thread.sleep = undefined;
    thread.sleepTimeout = undefined;
    thread.wakeReason = reason;
    this.countRunnable(thread, 1);
    this.setrunqueue(thread, 'woken');
  }

  /** Makes a thread notice a signal or its exit: now if it sleeps interruptibly, or else as it leaves the kernel. */
  interrupt(thread: Thread): void {
    thread.ast = true;
    if (thread.sleep?.interruptible) this.wake(thread, 'interrupted');
  }

  /** Lets the scheduler recompute the running thread's priority, after a sleep or a change of its nice value. */
  resetPriority(thread: Thread): void {
    this.scheduler.resumed?.(thread.job);
  }

  /** Charges the running thread for the time since it was last charged. Whatever was not user time is system time. */
  charge(): void {
    const { current, clock } = this;
    const ns = clock.nowNs - this.chargedNs;
    if (!current || ns === 0) return;
    const userNs = this.userNs - this.chargedUserNs;
    current.userNs += userNs;
    current.process.usage.userNs += userNs;
    current.process.usage.systemNs += ns - userNs;
    if (!current.daemon) this.scheduler.ran?.(current.job, ns);
    this.chargedNs = clock.nowNs;
    this.chargedUserNs = this.userNs;
  }

  /** Reports the turn so far to the observer. exec calls this too, so that the time counts for the old command. */
  reportTurn(thread: Thread): void {
    this.charge();
    this.host.observer?.ran(thread, this.turnBeganNs);
    this.turnBeganNs = this.clock.nowNs;
  }

  private endTurn(thread: Thread): void {
    this.reportTurn(thread);
    this.current = undefined;
  }

  private switchTo(thread: Thread): void {
    const { previous } = this;
    this.previous = thread;
    if (!previous) return;
    this.switches++;
    previous.process.usage.switches++;
    if (this.previousWasPreempted) {
      this.preemptions++;
      previous.process.usage.preemptions++;
    }
    this.clock.spend(this.prices.switchNs);
  }

  private setrunqueue(thread: Schedulable, why: Arrival): void {
    this.charge();
    thread.arrival = why;
    thread.queuedAtNs = this.clock.nowNs;
    if (thread.daemon) this.runnableDaemons.add(thread);
    if (thread.daemon || this.scheduler.enqueue(thread.job, why, this.current?.job)) this.turnEndsNs = 0;
  }

  private countRunnable(thread: Schedulable, change: number): void {
    if (thread.daemon) return;
    this.runnable += change;
    this.load.change(this.clock.nowNs, change);
    this.host.observer?.runnable(this.runnable);
  }

  private scheduleTick(): void {
    this.ticking = true;
    this.clock.after(TICK_NS - (this.clock.nowNs % TICK_NS), this.tickDue);
  }

  /**
   * A tick that finds the CPU idle would change nothing, so the clock stops then, and later starts again in step with
   * its old ticks. That lets the kernel skip an idle stretch in one step.
   */
  private readonly tickDue = (): void => {
    this.ticking = false;
    if (!this.current) return;
    this.scheduleTick();
    this.host.machine.interrupts.post(Ipl.Clock, this.hardclock);
  };

  /** The clock interrupt. */
  private readonly hardclock = (): void => {
    const { current, clock } = this;
    if (current && !current.daemon) {
      this.charge();
      this.host.clockTicked(current);
      if (this.scheduler.tick?.(current.job, Math.floor(clock.nowNs / TICK_NS))) this.turnEndsNs = 0;
    }
    clock.spend(this.prices.tickNs);
  };
}
