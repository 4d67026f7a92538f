// Runs several CPUs on one clock. Each CPU has its own time, and the one that is furthest behind takes the next step.
//
// While a CPU takes steps, the clock has its time. The others are parked, each at the time of its own next step. A CPU
// does a whole burst of computing in one step, and parks at its end. If something interrupts it before then, the rest of
// the burst is taken back. Events run between steps, each at its own time, and all but the ticks interrupt CPU 0.

import type { Core } from '../../machine/core.ts';
import { MinTree } from '../../machine/min-tree.ts';
import { KernelPanic } from '../common/panic.ts';
import type { CpuState } from './cpu-state.ts';
import { Dispatcher } from './dispatcher.ts';
import type { Schedulable } from './schedulable.ts';
import type { Arrival, Cpus } from './scheduler.ts';

const NEVER = Number.POSITIVE_INFINITY;
/** A CPU may get this many references ahead of the others, so that references are still made in batches. */
const REFERENCES_AHEAD = 1000;

const mayRun = ({ affinity }: Schedulable, cpu: number): boolean => affinity === undefined || affinity.has(cpu);

export class MultiprocessorDispatcher<Thread extends Schedulable> extends Dispatcher<Thread> {
  /** The time of each parked CPU that is not idle. */
  private readonly due = new MinTree(this.count);
  private idleCount = this.count;
  /** Whether the clock has the active CPU's time. If not, all CPUs are parked. */
  private isStepping = false;
  /** While all CPUs are parked, the time at which the active one was interrupted. */
  private interruptedNs = 0;

  /**
   * A CPU may lead the others by the time of one context switch. That is less than many steps take, and lets it do a
   * run of very short steps, such as system calls, in one batch.
   */
  override get isAhead(): boolean {
    const { clock } = this;
    return !this.isStepping || clock.nowNs > this.due.least + this.prices.switchNs || clock.nowNs >= clock.nextNs;
  }

  override giveWay(): boolean {
    if (this.clock.nowNs <= this.due.least) return false;
    this.park();
    return true;
  }

  override get othersAreBusy(): boolean {
    return this.idleCount < this.count - 1;
  }

  override idleNsOf(index: number): number {
    const { idleNs, nowNs } = this.cpus[index];
    return idleNs + this.clock.nowNs - nowNs;
  }

  /** Runs the next event, or lets the CPU that is furthest behind go on. */
  override catchUp(): void {
    const { clock, due, cpus } = this;
    this.park();
    // The main loop needs a CPU on which to find that there is nothing to do.
    if (this.idleCount === this.count) this.endIdle(cpus[0]);
    if (clock.nextNs <= due.least) {
      this.runEvent();
      return;
    }
    const cpu = cpus[due.indexOfLeast];
    due.set(cpu.index, NEVER);
    cpu.burstFromNs = NEVER;
    clock.nowNs = cpu.nowNs;
    this.activate(cpu);
    this.isStepping = true;
  }

  override idle(): void {
    this.active.isIdle = true;
    this.idleCount++;
    this.park();
    if (this.idleCount === this.count) this.runEvent();
  }

  /** Cuts off the bursts that are under way, and sets the clock to the time of the CPU that is furthest ahead. */
  override stop(): void {
    const { clock, cpus } = this;
    this.park();
    const endNs = cpus.reduce((latest, cpu) => Math.max(latest, cpu.nowNs - this.unspentNs(cpu)), clock.nowNs);
    for (const cpu of cpus) {
      clock.nowNs = endNs;
      this.interruptedNs = endNs;
      this.delay(cpu, 0);
      if (!cpu.current) continue;
      clock.nowNs = cpu.nowNs;
      this.activate(cpu);
      this.reportTurn(cpu.current);
    }
    clock.nowNs = endNs;
  }

  /** Interrupts wait for the end of a step, so that the events of all CPUs run in the order of their times. */
  override work(ns: number): void {
    this.clock.spend(Math.ceil(ns));
  }

  override compute(thread: Thread): void {
    const { active, clock } = this;
    const fromNs = clock.nowNs;
    this.spendBurst(thread, Math.min(thread.computeNs, active.turnEndsNs - fromNs));
    if (!this.isAhead) return;
    this.park();
    active.burstFromNs = fromNs;
    this.interruptedNs = fromNs;
    clock.nowNs = fromNs;
  }

  override dispatch(): Thread | undefined {
    const { active } = this;
    const { expected } = active;
    const thread = this.pickAllowed();
    active.expected = undefined;
    if (thread) this.moveHere(thread);
    if (expected?.isQueued) this.wakeIdleCpuFor(expected);
    return thread;
  }

  override idleInPlace(): boolean {
    return false;
  }

  override undisturbedNs(): number {
    const leadNs = REFERENCES_AHEAD * this.host.machine.profile.referenceNs;
    return Math.min(super.undisturbedNs(), this.due.least + leadNs - this.clock.nowNs);
  }

  override interrupt(thread: Thread): void {
    const cpu = this.cpus[thread.cpu];
    if (cpu.current === thread) this.interruptCpu(cpu);
    super.interrupt(thread);
  }

  override shootDown(cores: readonly Core[]): void {
    for (const { index } of cores) this.interruptCpu(this.cpus[index]);
    this.clock.spend(this.prices.shootdownNs);
  }

  override setAffinity(thread: Thread, cpus: readonly number[]): void {
    const allowed = new Set(cpus.map((cpu) => cpu % this.count));
    thread.affinity = allowed.size < this.count ? allowed : undefined;
    const cpu = this.cpus[thread.cpu];
    if (cpu.current === thread && !mayRun(thread, cpu.index)) this.reschedule(cpu);
    if (thread.isQueued) this.wakeIdleCpuFor(thread);
  }

  /** A parked CPU is charged for its burst up to the present, and that part can then no longer be taken back. */
  override charge(cpu: CpuState<Thread> = this.active): void {
    if (this.isStepping && cpu === this.active) {
      super.charge(cpu);
      return;
    }
    const unspentNs = this.unspentNs(cpu);
    cpu.burstFromNs = cpu.nowNs - unspentNs;
    this.chargeUpTo(cpu, cpu.burstFromNs, cpu.userNs - unspentNs);
  }

  override skipAhead(lengthOf: () => number): void {
    this.park();
    // A CPU that is between two hogs would be left behind.
    if (this.cpus.every(({ isIdle, current }) => isIdle || current)) super.skipAhead(lengthOf);
  }

  protected override viewForScheduler(): Cpus {
    return {
      count: this.count,
      current: () => this.active.index,
      currentNs: () => this.clock.nowNs,
      lastOf: (task) => (task as Thread).cpu,
      mayRun: (task, cpu) => mayRun(task as Thread, cpu),
      idleFor: (task) => this.idleCpuFor(task as Thread)?.index,
    };
  }

  protected override setrunqueue(thread: Thread, why: Arrival): void {
    thread.arrival = why;
    // The waker may be behind the CPU that the thread has just left.
    thread.queuedAtNs = Math.max(this.clock.nowNs, thread.leftCpuNs);
    thread.isQueued = true;
    this.place(thread, why);
  }

  protected override reschedule(cpu: CpuState<Thread>): void {
    if (cpu.turnEndsNs === 0) return;
    super.reschedule(cpu);
    this.interruptCpu(cpu);
  }

  /** Takes back what a parked CPU has computed beyond the present, and moves its next step back by `ns`. */
  protected override delay(cpu: CpuState<Thread>, ns: number): void {
    const unspentNs = this.unspentNs(cpu);
    if (unspentNs > 0 && cpu.current) {
      cpu.current.computeNs += unspentNs;
      cpu.userNs -= unspentNs;
      cpu.justComputed = false;
    }
    cpu.nowNs += ns - unspentNs;
    cpu.burstFromNs = NEVER;
    if (!cpu.isIdle) this.due.set(cpu.index, cpu.nowNs);
  }

  private park(): void {
    const { active, clock } = this;
    if (!this.isStepping) return;
    this.isStepping = false;
    this.interruptedNs = clock.nowNs;
    active.nowNs = clock.nowNs;
    if (!active.isIdle) this.due.set(active.index, active.nowNs);
  }

  /** The time that the event's handler spends is added to that of the CPU that it interrupts. */
  private runEvent(): void {
    const { clock, cpus } = this;
    clock.nowNs = clock.nextNs;
    this.interruptedNs = clock.nowNs;
    this.activate(cpus[0]);
    if (cpus[0].isIdle) this.idleUntil(cpus[0], clock.nowNs);
    clock.skipToNextEvent();
    if (clock.nowNs > this.interruptedNs) this.delay(this.active, clock.nowNs - this.interruptedNs);
  }

  /** The time at which something that happens now reaches a parked CPU. */
  private presentNs(cpu: CpuState<Thread>): number {
    return cpu === this.active ? this.interruptedNs : this.clock.nowNs;
  }

  /** How much of a parked CPU's burst lies beyond the present. */
  private unspentNs(cpu: CpuState<Thread>): number {
    return Math.max(0, cpu.nowNs - Math.max(this.presentNs(cpu), cpu.burstFromNs));
  }

  private idleUntil(cpu: CpuState<Thread>, atNs: number): void {
    const ns = Math.max(0, atNs - cpu.nowNs);
    cpu.idleNs += ns;
    cpu.nowNs += ns;
  }

  private endIdle(cpu: CpuState<Thread>): void {
    cpu.isIdle = false;
    this.idleCount--;
    this.idleUntil(cpu, this.presentNs(cpu));
    this.due.set(cpu.index, cpu.nowNs);
  }

  /** Makes a CPU enter the kernel now. Unless it is the active one, that takes an interrupt between CPUs. */
  private interruptCpu(cpu: CpuState<Thread>, isForHog = false): void {
    if (cpu !== this.active) {
      if (!isForHog) this.ipis++;
      this.delay(cpu, this.prices.ipiNs);
    } else if (!this.isStepping) this.delay(cpu, 0);
  }

  /** Prefers the CPU on which the thread last ran. */
  private idleCpuFor(thread: Thread): CpuState<Thread> | undefined {
    if (this.idleCount === 0) return undefined;
    const last = this.cpus[thread.cpu];
    if (last.isIdle && mayRun(thread, last.index)) return last;
    for (const cpu of this.cpus) if (cpu.isIdle && mayRun(thread, cpu.index)) return cpu;
    return undefined;
  }

  private wakeIdleCpuFor(thread: Thread, cpu = this.idleCpuFor(thread)): void {
    if (!cpu) return;
    cpu.expected = thread;
    this.endIdle(cpu);
    this.interruptCpu(cpu, thread.hog);
  }

  /** Queues a thread, and sees to it that it does not wait while a CPU on which it may run is idle. */
  private place(thread: Thread, why: Arrival): void {
    const { active } = this;
    const wasJustHere = why === 'preempted' && !active.current && mayRun(thread, active.index);
    const cpu = this.selectedCpu(thread, why) ?? (wasJustHere ? active : this.sharedQueueCpu(thread));
    this.charge(cpu);
    const preempts = this.enqueue(thread, why, cpu);
    if (wasJustHere && cpu === active) active.expected = thread;
    else this.wakeIdleCpuFor(thread, cpu.isIdle ? cpu : undefined);
    if (preempts && cpu.current) this.reschedule(cpu);
  }

  /** Gives the choice of a scheduler that has a queue for each CPU. */
  private selectedCpu(thread: Thread, why: Arrival): CpuState<Thread> | undefined {
    if (thread.daemon || !this.scheduler.selectCpu) return undefined;
    const index = this.scheduler.selectCpu(thread.job, why);
    if (Number.isInteger(index) && this.cpus[index] && mayRun(thread, index)) return this.cpus[index];
    throw new KernelPanic(`selectCpu returned ${index}, which is no CPU on which process ${thread.id} may run`);
  }

  /** Gives an idle CPU, or else the one whose thread the newcomer may preempt. */
  private sharedQueueCpu(thread: Thread): CpuState<Thread> {
    const { cpus, scheduler } = this;
    const idle = this.idleCpuFor(thread);
    if (idle) return idle;
    let victim: CpuState<Thread> | undefined;
    let fallback = this.active;
    let highest = Number.NEGATIVE_INFINITY;
    for (let step = 0; step < cpus.length; step++) {
      const cpu = cpus[(thread.cpu + step) % cpus.length];
      if (!mayRun(thread, cpu.index)) continue;
      fallback = cpu;
      // A CPU that runs a daemon, or is about to choose again, has nothing to be preempted.
      if (!cpu.current || cpu.turnEndsNs === 0) continue;
      if (typeof scheduler.rank !== 'function') return cpu;
      this.charge(cpu);
      const rank = scheduler.rank(cpu.current.job);
      if (rank <= highest) continue;
      victim = cpu;
      highest = rank;
    }
    return victim ?? fallback;
  }

  /**
   * Picks until it finds a thread that may run on the active CPU, and queues the others again. A shared queue is first
   * emptied, so that the threads that were passed over keep their places in it.
   */
  private pickAllowed(): Thread | undefined {
    const { index } = this.active;
    const { scheduler } = this;
    let thread = this.pick();
    if (!thread || mayRun(thread, index)) return thread;
    const others: Thread[] = [];
    let allowed: Thread | undefined;
    for (; thread; thread = allowed && scheduler.selectCpu ? undefined : this.pick()) {
      if (!allowed && mayRun(thread, index)) allowed = thread;
      else others.push(thread);
      if (others.length > this.awake + this.hogs.count) throw new KernelPanic('pick returned a process twice');
    }
    for (const other of others) {
      if (scheduler.selectCpu) this.place(other, 'preempted');
      else scheduler.enqueue(other.job, 'preempted', undefined);
    }
    return allowed;
  }

  /** Begins a thread's turn on the active CPU, but no earlier than the time at which it became runnable. */
  private moveHere(thread: Thread): void {
    const { active, clock } = this;
    if (!thread.isQueued)
      throw new KernelPanic(
        `pick returned process ${thread.id}, which is not waiting for a CPU; a scheduler that remembers the running job can serve only one`,
      );
    const earlyNs = Math.max(0, thread.queuedAtNs - clock.nowNs);
    active.idleNs += earlyNs;
    clock.spend(earlyNs);
    const migrates = thread.arrival !== 'new' && thread.cpu !== active.index;
    thread.cpu = active.index;
    thread.isQueued = false;
    this.beginTurn(thread);
    if (!migrates) return;
    if (!thread.hog) this.migrations++;
    clock.spend(this.prices.migrationNs);
  }
}
