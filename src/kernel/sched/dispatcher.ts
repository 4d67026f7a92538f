import type { Clock } from '../../machine/clock.ts';
import { Queue } from '../common/queue.ts';
import { Priority, type Sleep, type Wake } from '../common/sleep.ts';
import type { Kernel } from '../kernel.ts';
import type { Thread } from '../proc/thread.ts';
import { Hardclock } from '../time/hardclock.ts';
import { checkCpuTime } from '../time/itimer.ts';
import { LoadAverage } from './load-average.ts';
import type { Arrival, Scheduler, SchedulerHost } from './scheduler.ts';
import { SleepQueues } from './sleep-queues.ts';

/** A sleep that no signal ends, at the disk's priority or better, is short and counts toward the load. */
const isShort = ({ daemon }: Thread, sleep: Sleep): boolean =>
  !daemon && !sleep.interruptible && sleep.priority <= Priority.Disk;

/** One CPU's share of the kernel: who runs, who sleeps on what, and where the time goes. */
export class Dispatcher {
  current: Thread | undefined = undefined;
  /** When the running thread must give way; zero if it should at the next chance (want_resched). */
  turnEndsNs = 0;
  userNs = 0;
  idleNs = 0;
  switches = 0;
  preemptions = 0;
  readonly load = new LoadAverage();
  private readonly clock: Clock;
  private readonly scheduler: Scheduler;
  private readonly hardclock: Hardclock;
  private readonly sleepers = new SleepQueues();
  private readonly daemons = new Queue<Thread>();
  private runnable = 0;
  private previous: Thread | undefined = undefined;
  /** Whether the previous thread could have gone on. */
  private wasPreempted = false;
  private turnBeganNs = 0;
  /** Up to when the running thread has been charged, and the total user time at that moment. */
  private chargedNs = 0;
  private chargedUserNs = 0;

  constructor(
    private readonly kernel: Kernel,
    createScheduler: (host: SchedulerHost) => Scheduler,
  ) {
    const { clock } = kernel.machine;
    this.clock = clock;
    this.scheduler = createScheduler({
      random: kernel.random,
      nowNs: () => clock.nowNs,
      load: () => this.load.at(clock.nowNs),
    });
    this.hardclock = new Hardclock(
      kernel.machine,
      () => this.current !== undefined,
      (count) => this.tick(count),
    );
  }

  /** All the time that was neither a program's nor idle. */
  get systemNs(): number {
    return this.clock.nowNs - this.userNs - this.idleNs;
  }

  /** Makes a new thread runnable. */
  admit(thread: Thread, parent: Thread | undefined): void {
    if (!thread.daemon) thread.job = this.scheduler.admit(thread, parent?.job);
    this.countRunnable(thread, 1);
    this.setrunqueue(thread, 'new');
  }

  /** Gives the CPU to the scheduler's choice, if it has one. */
  dispatch(): Thread | undefined {
    const { clock, kernel } = this;
    const thread = this.daemons.take() ?? (this.scheduler.pick()?.task as Thread | undefined);
    if (!thread) return undefined;
    this.current = thread;
    this.turnBeganNs = clock.nowNs;
    this.chargedNs = clock.nowNs;
    this.chargedUserNs = this.userNs;
    this.turnEndsNs = thread.daemon ? 0 : clock.nowNs + this.scheduler.sliceNs(thread.job);
    this.hardclock.start();
    const waitedNs = clock.nowNs - thread.queuedNs;
    thread.process.usage.queuedNs += waitedNs;
    if (thread.arrival === 'new' && thread.id === thread.process.pid) thread.process.responseNs = waitedNs;
    if (thread !== this.previous) this.switchTo(thread);
    if (!thread.daemon) kernel.observer?.dispatched(thread, waitedNs, thread.arrival);
    return thread;
  }

  /** Passes idle time up to the next event. */
  idle(): void {
    const { clock } = this;
    this.idleNs += Math.max(0, clock.nextNs - clock.nowNs);
    clock.skipToNextEvent();
  }

  /**
   * Passes a short sleep of the running thread's without a switch, if nothing could tell the difference: it is the
   * only thread, nobody is watching, and nothing is due meanwhile. Returns whether it did.
   */
  idleInPlace(ns: number): boolean {
    const { clock, kernel } = this;
    const alone = kernel.table.threads.size === 1 && !this.current?.daemon && this.daemons.empty && !kernel.observer;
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
    this.wasPreempted = true;
    this.setrunqueue(thread, 'preempted');
  }

  /** Puts the running thread to sleep: tsleep. */
  sleep(thread: Thread, sleep: Sleep): void {
    const { channel, untilNs } = sleep;
    this.block(thread);
    thread.sleep = sleep;
    thread.sleptAtNs = this.clock.nowNs;
    thread.sleepPriority = sleep.priority;
    if (isShort(thread, sleep)) this.load.change(this.clock.nowNs, 1);
    this.sleepers.add(channel, thread);
    if (untilNs !== undefined)
      thread.timeout = this.kernel.callouts.timeout(untilNs, () => this.wake(thread, 'timeout'));
  }

  /** Takes the running thread off the CPU, to sleep or for good. */
  block(thread: Thread): void {
    this.endTurn(thread);
    this.wasPreempted = false;
    if (!thread.daemon) this.scheduler.blocked?.(thread.job);
    this.countRunnable(thread, -1);
  }

  /** Wakes all that sleep on a channel, in the order they came. */
  wakeup(channel: object): void {
    while (this.wakeupOne(channel));
  }

  /** Wakes the one that has slept longest on a channel. Returns whether there was one. */
  wakeupOne(channel: object): boolean {
    const first = this.sleepers.first(channel);
    if (first) this.wake(first, 'woken');
    return first !== undefined;
  }

  /** Ends a thread's sleep, if it has one. */
  wake(thread: Thread, how: Wake): void {
    const { sleep } = thread;
    if (!sleep) return;
    this.sleepers.remove(sleep.channel, thread);
    this.kernel.callouts.untimeout(thread.timeout);
    if (isShort(thread, sleep)) this.load.change(this.clock.nowNs, -1);
    thread.sleep = undefined;
    thread.timeout = undefined;
    thread.wake = how;
    this.countRunnable(thread, 1);
    this.setrunqueue(thread, 'woken');
  }

  /** Lets the scheduler look again at the running thread, whose priority may have changed. */
  reconsider(thread: Thread): void {
    this.scheduler.resumed?.(thread.job);
  }

  /** Brings the running thread's accounts up to now. Whatever was not user time was system time. */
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

  /** Tells the observer of the turn so far, as is needed before an exec changes the command's name. */
  reportTurn(thread: Thread): void {
    this.charge();
    this.kernel.observer?.ran(thread, this.turnBeganNs);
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
    if (this.wasPreempted) {
      this.preemptions++;
      previous.process.usage.preemptions++;
    }
    this.clock.spend(this.kernel.machine.profile.prices.switchNs);
  }

  private setrunqueue(thread: Thread, why: Arrival): void {
    this.charge();
    thread.arrival = why;
    thread.queuedNs = this.clock.nowNs;
    if (thread.daemon) this.daemons.add(thread);
    if (thread.daemon || this.scheduler.enqueue(thread.job, why, this.current?.job)) this.turnEndsNs = 0;
  }

  private countRunnable(thread: Thread, change: number): void {
    if (thread.daemon) return;
    this.runnable += change;
    this.load.change(this.clock.nowNs, change);
    this.kernel.observer?.runnable(this.runnable);
  }

  private tick(count: number): void {
    const { current } = this;
    if (!current || current.daemon) return;
    this.charge();
    checkCpuTime(current.process);
    if (this.scheduler.tick?.(current.job, count)) this.turnEndsNs = 0;
  }
}
