// Rebuilds what each task did from scheduler events: its forks, execs, signals and exit. BurstTracker divides its time.

import { SA_RESTART, SIG } from '../../../../kernel/common/signals.ts';
import { RFNOWAIT } from '../../../../kernel/lifecycle/fork.ts';
import { DELIVERY } from '../../../trace/step.ts';
import { PID_LIMIT } from '../../../trace/threads.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { BurstTracker } from './burst-tracker.ts';
import type { TaskContext } from './context.ts';
import type { CpuOccupants } from './cpu-occupants.ts';
import { ExitWriter, KillDetector } from './exit-writer.ts';
import type { WakeSource } from './interrupts.ts';
import { ThreadGroup, type TracedTask } from './task.ts';

/** Linux reports the priority of an ordinary task as this plus its nice value. */
const PRIORITY_AT_NICE_0 = 120;

/** The `on` methods each handle one event. It happened in the task that `switchToTask` last chose. */
export class TaskTracker {
  readonly bursts: BurstTracker;
  private current!: TracedTask;
  private readonly byPid = new Map<number, TracedTask>();
  /** How many tasks have had each pid. */
  private readonly pidUses = new Map<number, number>();
  private readonly exits: ExitWriter;
  private idleAccountedNs = 0;

  constructor(
    private readonly trace: TraceBuilder,
    private readonly occupants: CpuOccupants,
  ) {
    this.exits = new ExitWriter(trace);
    this.bursts = new BurstTracker(trace, this.exits);
  }

  get count(): number {
    return this.byPid.size;
  }

  has(pid: number): boolean {
    return this.byPid.has(pid);
  }

  private get nowNs(): number {
    return this.bursts.nowNs;
  }

  /** Makes a line's task the current one, and counts its CPU time up to the line. Returns false for the idle task. */
  switchToTask(context: TaskContext, nowNs: number, switchesIn = false): boolean {
    const { trace, bursts } = this;
    const { pid, tgid, command, cpu } = context;
    bursts.nowNs = nowNs;
    const sinceNs = this.occupants.onLine(context, nowNs);
    let task = this.findTask(pid, cpu);
    if (!task && pid > 0) task = this.addTask(pid, command, switchesIn ? nowNs : sinceNs);
    trace.switchToThread(task?.id ?? Number.NaN);
    if (!task) return false;
    bursts.onRunning(task, cpu, switchesIn);
    if (tgid !== undefined) this.classify(task, tgid !== pid);
    this.current = task;
    return true;
  }

  /** Counts the last burst of a task that is still on its CPU when the recording ends. */
  runUntilEnd(context: TaskContext, endNs: number): void {
    const task = this.byPid.get(context.pid);
    if (!task || !this.exits.has(task)) this.switchToTask(context, endNs);
  }

  /** The idle task allocates only in interrupts, which happen at fixed times, so it sleeps until the current line. */
  advanceIdleTask(): void {
    if (this.nowNs > this.idleAccountedNs) this.trace.addSleep(this.nowNs - this.idleAccountedNs);
    this.idleAccountedNs = this.nowNs;
  }

  /** `state` is Linux's letter for the task's new state: R if it was preempted, D in an uninterruptible sleep. */
  onSwitchOut(state: string, priority: number): void {
    const task = this.current;
    const nice = priority - PRIORITY_AT_NICE_0;
    if (nice !== task.nice && nice >= -20 && nice < 20) this.trace.addCall({ op: 'setpriority', nice, assumed: true });
    task.nice = nice;
    const uninterruptible = /^D(?!.*N)/.test(state);
    task.offCpu = {
      sinceNs: this.nowNs,
      asleep: !state.startsWith('R'),
      uninterruptible,
      vforkChild: uninterruptible ? task.justForked : undefined,
    };
    task.justForked = undefined;
  }

  onSwitchIn(pid: number, cpu: number): void {
    this.bursts.activityOf(cpu).isIdle = pid === 0;
    const offCpu = this.byPid.get(pid)?.offCpu;
    if (offCpu) offCpu.switchedInNs ??= this.nowNs;
  }

  /** Handles one of perf's switch records. Unlike the other `on` methods, it chooses the task itself. */
  onSwitchRecord(context: TaskContext, nowNs: number, direction: 'in' | 'out' | 'preempt'): void {
    const { bursts } = this;
    const { pid, cpu } = context;
    bursts.hasSwitchRecords = true;
    if (direction === 'in') {
      if (pid >= 0) this.switchToTask(context, nowNs, true);
      return;
    }
    // If sched_switch has just shown the same switch, the moment since then is part of the price of a switch.
    const task = this.findTask(pid, cpu);
    const isShown = task?.offCpu && task.offCpu.leftCpu === undefined && bursts.activityOf(cpu).task === task;
    if (isShown && task.offCpu) task.offCpu.leftCpu = cpu;
    else if (this.switchToTask(context, nowNs))
      this.current.offCpu = { sinceNs: nowNs, asleep: direction === 'out', leftCpu: cpu };
  }

  /** `inTask` is false if the idle task was running. */
  onWakeup(pid: number, source: WakeSource, inTask: boolean): void {
    const task = this.byPid.get(pid);
    if (task) this.bursts.onWakeup(task, inTask ? this.current : undefined, inTask ? source : 'interrupt');
  }

  /** `isThread` is undefined if the log does not say. */
  onFork(pid: number, command: string, isThread: boolean | undefined): void {
    const parent = this.current;
    this.bursts.addWaitsForChildren(parent);
    const child = this.addTask(pid, command, this.nowNs, parent);
    child.offCpu = { sinceNs: this.nowNs, asleep: false };
    // The log shows no wait calls, so the child must not become a zombie.
    child.forkStep = this.trace.addCall({ op: 'fork', child: child.id, flags: RFNOWAIT });
    parent.unclassifiedChildren++;
    parent.justForked = child;
    if (isThread === false) child.killDetector = new KillDetector(true);
    if (isThread !== undefined) this.classify(child, isThread);
  }

  /** When a thread that is not the leader calls exec, it swaps pids with the leader, which has exited by then. */
  onExecByThread(pid: number, formerPid: number): void {
    const [leader, thread] = [this.byPid.get(pid), this.byPid.get(formerPid)];
    if (!leader || !thread || leader === thread) return;
    this.classify(thread, true);
    this.byPid.set(pid, thread).set(formerPid, leader);
    thread.replaces = leader;
  }

  onExec(path: string): void {
    const task = this.current;
    this.classify(task, false);
    this.bursts.addWaitsForChildren(task);
    if (task.replaces) this.exits.addWaitForExit(task.replaces);
    task.replaces = undefined;
    task.killDetector.onVoluntaryExit();
    task.killDetector = new KillDetector(true);
    this.trace.addCall({ op: 'exec', path });
    this.bursts.onExec(task);
  }

  /** `isLast` tells whether no other thread of the process is left. It is undefined if the log does not say. */
  onExit(isLast: boolean | undefined): void {
    const task = this.current;
    this.classify(task, isLast === false && task.unclassifiedChildren === 0);
    if (!task.gotFatalSignal) task.killDetector.onVoluntaryExit();
    this.bursts.addWaitsForChildren(task);
    this.exits.add(task);
    task.group.liveThreads--;
    this.bursts.onExit(task, isLast ?? task.group.liveThreads === 0);
  }

  onSignalSent(signal: number, pid: number): void {
    const receiver = this.byPid.get(pid);
    if (!receiver) return;
    this.trace.addCall({ op: 'kill', target: receiver.id, signal });
    receiver.killDetector.onSignalSent(signal);
    if (!receiver.pendingSignals.has(signal)) receiver.pendingSignals.set(signal, this.trace.newLabel());
  }

  /** The log shows only that a handler was entered, so the handler's time counts as ordinary CPU time. */
  onSignalCaught(signal: number, handler: number): void {
    const { trace, current } = this;
    const sentLabel = current.pendingSignals.get(signal);
    current.pendingSignals.delete(signal);
    current.killDetector.onSignalCaught(signal);
    if (sentLabel !== undefined) trace.addWait(sentLabel);
    if (signal === SIG.CHLD) this.bursts.addWaitsForChildren(current);
    trace.addCall({ op: 'sigaction', signal, action: handler, flags: SA_RESTART, assumed: true });
    trace.addCall({ op: 'deliver', signal, flags: DELIVERY.OUTSIDE });
    trace.addCall({ op: 'sigreturn' });
  }

  /** A fatal signal has no handler. Whether it killed the process is known only when all threads have ended. */
  onFatalSignal(signal: number): void {
    this.current.gotFatalSignal = true;
    this.current.killDetector.onFatalSignal(signal);
  }

  finish(): void {
    this.exits.finish();
    for (const task of this.byPid.values()) {
      if (this.exits.has(task)) continue;
      this.trace.switchToThread(task.id);
      // An empty event keeps the CPU time that the task used after its last one.
      this.trace.addCompute(0);
    }
  }

  /** A line with a pid of -1 is from a task that is exiting, which is the last one seen on its CPU. */
  private findTask(pid: number, cpu: number): TracedTask | undefined {
    return pid < 0 ? this.bursts.activityOf(cpu).task : this.byPid.get(pid);
  }

  private addTask(pid: number, command: string, firstNs: number, parent?: TracedTask): TracedTask {
    const uses = this.pidUses.get(pid) ?? 0;
    this.pidUses.set(pid, uses + 1);
    const task = {
      id: pid + uses * PID_LIMIT,
      firstNs,
      parent,
      group: new ThreadGroup(parent),
      unclassifiedChildren: 0,
      accountedNs: firstNs,
      awakeSinceNs: firstNs,
      lastSleepNs: 0,
      nice: parent?.nice ?? 0,
      pendingSignals: new Map(),
      killDetector: new KillDetector(false),
    };
    this.byPid.set(pid, task);
    if (parent) return task;
    this.trace.switchToThread(task.id);
    this.trace.startProcess({ atNs: firstNs, command, recorded: true });
    return task;
  }

  /** The fork event looks the same for a thread and a process. This corrects it when a later event tells them apart. */
  private classify(task: TracedTask, isThread: boolean): void {
    if (task.forkStep === undefined || !task.parent) return;
    if (isThread) {
      this.trace.replaceStep(task.forkStep, { op: 'thread', child: task.id });
      task.killDetector = task.parent.killDetector;
      task.group = task.parent.group;
      task.group.liveThreads++;
    }
    task.forkStep = undefined;
    task.parent.unclassifiedChildren--;
  }
}
