// Rebuilds what each task did from scheduler events: its CPU bursts, its sleeps, and what woke it.
//
// A recording of one command shows when its tasks switch out but not in, and only the wakeups that they cause. The gaps
// are filled by assumption. A preempted task resumes as soon as no traced task is on its CPU. A sleeping task was woken
// by the latest of its children to exit, or else slept until it is next seen.

import { MS } from '../../../../base/units.ts';
import { SA_RESTART } from '../../../../kernel/common/signals.ts';
import { RFNOWAIT } from '../../../../kernel/lifecycle/fork.ts';
import { DELIVERY } from '../../../trace/step.ts';
import { PID_LIMIT } from '../../../trace/threads.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { type ExitingTask, ExitWriter, KillDetector } from './exit-writer.ts';
import type { TaskContext } from './heading.ts';

/** What caused a wakeup. It is `unsure` if the log cannot tell the running task from a timer that interrupted it. */
export type WakeSource = 'task' | 'interrupt' | 'unsure';

/** If a task reappears later than this after its child's exit, that exit is not what woke it. */
const MAX_WAKE_DELAY_NS = 10 * MS;
/** Replacing a sleep longer than this with a wait for another task deserves a warning, if it may be a mistake. */
const NOTABLE_SLEEP_NS = 10 * MS;
/** Linux reports the priority of an ordinary task as this plus its nice value. */
const PRIORITY_AT_NICE_0 = 120;

/** The time from when a task switches out until it is next seen running. */
interface OffCpuPeriod {
  readonly sinceNs: number;
  readonly asleep: boolean;
  /** The child that the task seems to be waiting for in vfork. */
  readonly vforkChild?: Task;
  /** When the task was woken, and the label of the event that woke it. It is `guessed` if the log shows no wakeup. */
  wake?: { readonly atNs: number; readonly label?: number; readonly guessed?: boolean };
  switchedInNs?: number;
}

interface Task extends ExitingTask {
  readonly command: string;
  readonly firstNs: number;
  readonly parent?: Task;
  /** The step that created the task. It is kept until the task is known to be a thread or a process. */
  forkStep?: number;
  /** The number of its children that are not yet known to be threads or processes. */
  unclassifiedChildren: number;
  /** Its CPU time has been counted up to this time. */
  accountedNs: number;
  offCpu?: OffCpuPeriod;
  justForked?: Task;
  nice: number;
  gotFatalSignal?: boolean;
  /** The thread group leader that this thread's exec is about to replace. */
  replaces?: Task;
}

/** The `on` methods each handle one event. It happened in the task that `switchToTask` last chose. */
export class TaskTracker {
  /** Until a scheduler event comes, the log is one stream of allocations. */
  hasProcesses = false;
  /** Whether the log has shown a task's return to a CPU after the idle task, or any other that it does not follow. */
  showsSwitches = false;
  private nowNs = 0;
  private current!: Task;
  private readonly byPid = new Map<number, Task>();
  /** How many tasks have had each pid. */
  private readonly pidUses = new Map<number, number>();
  private readonly exits: ExitWriter;
  private readonly lastOnCpu = new Map<number, Task>();
  private idleAccountedNs = 0;

  constructor(private readonly trace: TraceBuilder) {
    this.exits = new ExitWriter(trace);
  }

  /** Makes the tasks replay as processes. This is called at the first sign of scheduling in the log. */
  enableProcesses(): void {
    if (this.hasProcesses) return;
    this.hasProcesses = true;
    for (const task of this.byPid.values()) this.startProcess(task);
  }

  /** Makes a line's task the current one, and counts its CPU time up to the line. Returns false for the idle task. */
  switchToTask({ pid, tgid, command, cpu }: TaskContext, nowNs: number): boolean {
    const { trace } = this;
    const sinceLineNs = nowNs - this.nowNs;
    this.nowNs = nowNs;
    const task =
      pid > 0 ? (this.byPid.get(pid) ?? this.addTask(pid, command)) : pid < 0 ? this.lastOnCpu.get(cpu) : undefined;
    trace.switchToThread(task?.id ?? Number.NaN);
    if (!this.hasProcesses) trace.addCpuTime(sinceLineNs);
    else if (task) {
      if (task.offCpu) this.resume(task, task.offCpu, cpu);
      trace.addCpuTime(nowNs - task.accountedNs);
      if (tgid !== undefined) this.classify(task, tgid !== pid);
      this.lastOnCpu.set(cpu, task);
    }
    if (task) {
      task.accountedNs = nowNs;
      this.current = task;
    }
    return task !== undefined;
  }

  /** The idle task allocates only in interrupts, which happen at fixed times, so it sleeps until the current line. */
  advanceIdleTask(): void {
    if (this.hasProcesses && this.nowNs > this.idleAccountedNs) this.trace.addSleep(this.nowNs - this.idleAccountedNs);
    this.idleAccountedNs = this.nowNs;
  }

  /** `state` is Linux's letter for the task's new state: R if it was preempted, D in an uninterruptible sleep. */
  onSwitchOut(state: string, priority: number): void {
    const task = this.current;
    const nice = priority - PRIORITY_AT_NICE_0;
    if (nice !== task.nice && nice >= -20 && nice < 20) this.trace.addCall({ op: 'setpriority', nice, assumed: true });
    task.nice = nice;
    task.offCpu = {
      sinceNs: this.nowNs,
      asleep: !/^(?:R|0$)/.test(state),
      vforkChild: state === 'D' ? task.justForked : undefined,
    };
    task.justForked = undefined;
  }

  onSwitchIn(pid: number): void {
    const offCpu = this.byPid.get(pid)?.offCpu;
    if (offCpu) offCpu.switchedInNs ??= this.nowNs;
  }

  onWakeup(pid: number, source: WakeSource): void {
    const offCpu = this.byPid.get(pid)?.offCpu;
    if (!offCpu?.asleep || (offCpu.wake && !offCpu.wake.guessed)) return;
    offCpu.wake = { atNs: this.nowNs, label: source === 'interrupt' ? undefined : this.labelNow() };
    if (source === 'unsure' && this.nowNs - offCpu.sinceNs > NOTABLE_SLEEP_NS && !this.exits.has(this.current)) {
      this.trace.diagnostics.warn(
        'a long sleep is taken to be ended by the running task, but a timer may have done it; record timer:hrtimer_expire_entry too',
      );
    }
  }

  /** `isThread` is undefined if the log does not say. */
  onFork(pid: number, command: string, isThread: boolean | undefined): void {
    const parent = this.current;
    const child = this.addTask(pid, command, parent);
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
    if (task.replaces) this.exits.addWaitForExit(task.replaces);
    task.replaces = undefined;
    task.killDetector.onVoluntaryExit();
    task.killDetector = new KillDetector(true);
    this.trace.addCall({ op: 'exec', path });
    if (task.parent?.offCpu?.vforkChild === task) this.guessWake(task.parent.offCpu);
  }

  onExit(othersLive: boolean): void {
    const task = this.current;
    this.classify(task, othersLive && task.unclassifiedChildren === 0);
    if (!task.gotFatalSignal) task.killDetector.onVoluntaryExit();
    this.exits.add(task);
    if (task.parent?.offCpu?.asleep) this.guessWake(task.parent.offCpu);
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
    for (const task of this.hasProcesses ? this.byPid.values() : []) {
      if (this.exits.has(task)) continue;
      this.trace.switchToThread(task.id);
      // An empty event keeps the CPU time that the task used after its last one.
      this.trace.addCompute(0);
    }
  }

  private addTask(pid: number, command: string, parent?: Task): Task {
    const uses = this.pidUses.get(pid) ?? 0;
    this.pidUses.set(pid, uses + 1);
    const task = {
      id: pid + uses * PID_LIMIT,
      command,
      firstNs: this.nowNs,
      parent,
      unclassifiedChildren: 0,
      accountedNs: this.nowNs,
      nice: parent?.nice ?? 0,
      pendingSignals: new Map(),
      killDetector: new KillDetector(false),
    };
    this.byPid.set(pid, task);
    if (this.hasProcesses && !parent) this.startProcess(task);
    return task;
  }

  private startProcess({ id, firstNs, command }: Task): void {
    this.trace.switchToThread(id);
    this.trace.startProcess({ atNs: firstNs, command, recorded: true });
  }

  /** The fork event looks the same for a thread and a process. This corrects it when a later event tells them apart. */
  private classify(task: Task, isThread: boolean): void {
    if (task.forkStep === undefined || !task.parent) return;
    if (isThread) {
      this.trace.replaceStep(task.forkStep, { op: 'thread', child: task.id });
      task.killDetector = task.parent.killDetector;
    }
    task.forkStep = undefined;
    task.parent.unclassifiedChildren--;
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
  private resume(task: Task, { sinceNs, asleep, wake, switchedInNs }: OffCpuPeriod, cpu: number): void {
    const { trace, nowNs } = this;
    const other = this.lastOnCpu.get(cpu);
    const trusted = wake && (!wake.guessed || (switchedInNs ?? nowNs) - wake.atNs <= MAX_WAKE_DELAY_NS);
    const readyNs = asleep ? (trusted ? wake.atNs : (switchedInNs ?? nowNs)) : sinceNs;
    if (wake?.label !== undefined) trace.addWait(wake.label);
    const sleptNs = readyNs - (wake?.label === undefined ? sinceNs : wake.atNs);
    if (sleptNs > 0) trace.addSleep(sleptNs);
    if (asleep && !wake && switchedInNs === undefined) {
      trace.diagnostics.warn(
        'a task is not seen waking, so it is taken to have slept until this event; a whole-system recording shows wakeups',
      );
    }
    task.accountedNs =
      switchedInNs ?? Math.min(nowNs, Math.max(readyNs, other && other !== task ? other.accountedNs : 0));
    task.offCpu = undefined;
  }
}
