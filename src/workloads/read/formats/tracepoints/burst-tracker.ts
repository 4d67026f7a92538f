// Divides each task's time into bursts, sleeps and waits for other tasks. Time spent waiting for a CPU is left out.
//
// perf's switch records show when each burst begins. Without them, a recording of one command shows when its tasks
// switch out but not in. A preempted task is then taken to resume as soon as no traced task is on its CPU, and a
// sleeping one to be woken by the latest of its children to exit, or else to have slept until it is next seen.

import { MS } from '../../../../base/units.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { CpuActivity } from './cpu-activity.ts';
import { ExitMatcher, MAX_WAKE_DELAY_NS, MAX_WAKE_LATENCY_NS } from './exit-matcher.ts';
import type { ExitWriter } from './exit-writer.ts';
import type { WakeSource } from './interrupts.ts';
import type { OffCpuPeriod, TracedTask } from './task.ts';

/** Replacing a sleep longer than this with a wait for another task deserves a warning, if it may be a mistake. */
const NOTABLE_SLEEP_NS = 10 * MS;
/** A sleep whose length is this close to that of the one before is taken for the same timer again, and not for an exit. */
const PERIOD_TOLERANCE = 1 / 10;

/** The methods that add events expect the trace's current thread to be that of the task that is running. */
export class BurstTracker {
  /** Whether the log has had one of perf's switch records. */
  hasSwitchRecords = false;
  /** The time of the current line. */
  nowNs = 0;
  /** The total time for which tasks were ready to run, but were not running. */
  queuedNs = 0;
  private readonly cpus = new Map<number, CpuActivity>();
  private readonly exitMatcher: ExitMatcher;

  constructor(
    private readonly trace: TraceBuilder,
    private readonly exits: ExitWriter,
  ) {
    this.exitMatcher = new ExitMatcher(trace, exits);
  }

  activityOf(cpu: number): CpuActivity {
    let activity = this.cpus.get(cpu);
    if (!activity) {
      activity = new CpuActivity();
      this.cpus.set(cpu, activity);
    }
    return activity;
  }

  /** A line shows the task running on a CPU. `switchesIn` is true if the line is the record of its switch in. */
  onRunning(task: TracedTask, cpu: number, switchesIn: boolean): void {
    const activity = this.activityOf(cpu);
    if (switchesIn) this.expectOffCpu(task, cpu).switchedInNs = this.nowNs;
    if (task.offCpu) this.resume(task, task.offCpu, activity);
    else activity.onTaskSeen(task, this.nowNs, true);
    this.countCpuTime(task);
  }

  /** `waker` is undefined if the idle task was running. */
  onWakeup(task: TracedTask, waker: TracedTask | undefined, source: WakeSource): void {
    const { offCpu } = task;
    if (!offCpu?.asleep) {
      if (this.hasSwitchRecords) this.wakeEarly(task, source === 'interrupt' ? undefined : waker);
      return;
    }
    if (offCpu.wake && !offCpu.wake.guessed) return;
    offCpu.wake = { atNs: this.nowNs, label: source === 'interrupt' ? undefined : this.labelNow() };
    if (source === 'unsure' && this.nowNs - offCpu.sinceNs > NOTABLE_SLEEP_NS && waker && !this.exits.has(waker)) {
      this.trace.diagnostics.warn(
        'a long sleep is taken to be ended by the running task, but a timer may have done it; record timer:hrtimer_expire_entry too',
      );
    }
  }

  onExec(task: TracedTask): void {
    if (task.parent?.offCpu?.vforkChild === task) this.guessWake(task.parent.offCpu);
  }

  onExit(task: TracedTask, endsProcess: boolean): void {
    if (this.hasSwitchRecords) this.exitMatcher.onExit(task, this.nowNs, endsProcess);
    else if (task.parent?.offCpu?.asleep) this.guessWake(task.parent.offCpu);
  }

  /** A task that forks, execs, exits or handles SIGCHLD is taken to have waited for those of its children that exited before. */
  addWaitsForChildren(task: TracedTask): void {
    this.exitMatcher.addWaitsForChildren(task);
  }

  private countCpuTime(task: TracedTask): void {
    const ns = this.nowNs - task.accountedNs;
    this.trace.addCpuTime(ns);
    task.group.cpuNs += ns;
    task.accountedNs = this.nowNs;
  }

  /** If a task switches in twice, the switch out was lost. What it did since it was last seen is taken for a sleep. */
  private expectOffCpu(task: TracedTask, cpu: number): OffCpuPeriod {
    if (!task.offCpu && task.firstNs < this.nowNs)
      this.trace.diagnostics.warn('a task switches in without having switched out, so it is taken to have slept');
    task.offCpu ??= { sinceNs: task.accountedNs, asleep: true, wake: { atNs: this.nowNs }, leftCpu: cpu };
    return task.offCpu;
  }

  /** Linux wakes only a task that has decided to sleep. So it waited for the waker, even if it has not switched out. */
  private wakeEarly(task: TracedTask, waker: TracedTask | undefined): void {
    const { trace } = this;
    task.wokenEarlyNs = this.nowNs;
    if (!waker || waker === task || this.exits.has(task)) return;
    const label = this.labelNow();
    trace.switchToThread(task.id);
    if (!task.offCpu) this.countCpuTime(task);
    trace.addWait(label);
    trace.switchToThread(waker.id);
  }

  /** Adds an empty event to the current task, and returns its label, so that another task can wait for this moment. */
  private labelNow(): number {
    this.trace.addCompute(0);
    return this.trace.newLabel();
  }

  private guessWake(offCpu: OffCpuPeriod): void {
    if (!offCpu.wake || offCpu.wake.guessed) offCpu.wake = { atNs: this.nowNs, label: this.labelNow(), guessed: true };
  }

  /** Adds the waits and sleeps of a task's time off the CPU, and sets `accountedNs` to the time at which it resumed. */
  private resume(task: TracedTask, offCpu: OffCpuPeriod, cpu: CpuActivity): void {
    const { nowNs } = this;
    const { sinceNs, asleep, wake, switchedInNs } = offCpu;
    const other = cpu.task;
    this.exitMatcher.onCpuTaken(cpu, nowNs, asleep ? (wake?.atNs ?? nowNs) : sinceNs);
    cpu.onTaskSeen(task, nowNs, false);
    const readyNs = asleep ? this.endSleep(task, offCpu, cpu) : sinceNs;
    task.accountedNs =
      switchedInNs ?? Math.min(nowNs, Math.max(readyNs, other && other !== task ? other.accountedNs : 0));
    this.queuedNs += task.accountedNs - readyNs;
    if (asleep) task.awakeSinceNs = nowNs;
    task.offCpu = undefined;
    task.wokenEarlyNs = undefined;
  }

  /** Adds what ended a task's sleep, and returns the time at which the task was ready to run. */
  private endSleep(task: TracedTask, offCpu: OffCpuPeriod, cpu: CpuActivity): number {
    const { trace } = this;
    const { sinceNs, wake, switchedInNs } = offCpu;
    if (!wake && this.hasSwitchRecords && switchedInNs !== undefined) return this.endUnseenSleep(task, offCpu, cpu);
    const latestNs = switchedInNs ?? this.nowNs;
    const readyNs = wake && (!wake.guessed || latestNs - wake.atNs <= MAX_WAKE_DELAY_NS) ? wake.atNs : latestNs;
    // Others wait for the end of a task that has begun to exit, so it must not wait for them.
    if (wake?.label !== undefined && !(this.hasSwitchRecords && this.exits.has(task))) trace.addWait(wake.label);
    this.addSleep(task, readyNs - (wake?.label === undefined ? sinceNs : wake.atNs));
    if (!wake && switchedInNs === undefined) {
      trace.diagnostics.warn(
        'a task is not seen waking, so it is taken to have slept until this event; a whole-system recording shows wakeups',
      );
    }
    return readyNs;
  }

  /** No wakeup is in the log: it came before the sleep, from an exit, or from an interrupt while no traced task ran. */
  private endUnseenSleep(task: TracedTask, offCpu: OffCpuPeriod, cpu: CpuActivity): number {
    const { nowNs } = this;
    const { sinceNs, leftCpu, uninterruptible, vforkChild } = offCpu;
    const earliestNs = Math.max(sinceNs, cpu.busySinceNs);
    if (task.wokenEarlyNs !== undefined && earliestNs - task.wokenEarlyNs <= MAX_WAKE_LATENCY_NS) return earliestNs;
    // A timer expires on the CPU that set it. It did that before traced tasks took the CPU, or the log would show it.
    const { tracedSinceNs } = cpu;
    const hasTimerExpired = leftCpu !== undefined && this.activityOf(leftCpu) === cpu && tracedSinceNs > sinceNs;
    // A disk interrupts on any CPU, and most transfers are shorter than a wait for a busy CPU.
    const hasQueued = hasTimerExpired || uninterruptible;
    const readyNs = hasQueued ? Math.max(sinceNs, tracedSinceNs, nowNs - MAX_WAKE_DELAY_NS) : nowNs;
    const sleptNs = readyNs - sinceNs;
    const isPeriodic = Math.abs(sleptNs - task.lastSleepNs) < task.lastSleepNs * PERIOD_TOLERANCE;
    const mayAwaitExit = (!uninterruptible || vforkChild) && !isPeriodic && !this.exits.has(task);
    if (mayAwaitExit && this.exitMatcher.addWaitForCause(task, cpu, sinceNs, nowNs)) return nowNs;
    this.addSleep(task, sleptNs);
    return readyNs;
  }

  private addSleep(task: TracedTask, ns: number): void {
    if (ns <= 0) return;
    this.trace.addSleep(ns);
    task.lastSleepNs = ns;
  }
}
