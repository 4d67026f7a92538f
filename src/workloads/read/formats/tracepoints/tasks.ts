// Rebuilds each task's program from scheduler events: its CPU bursts, its sleeps, and what woke it.
//
// A recording of one command shows its switches out but not in, and only the wakeups that it makes itself.
// Where the log is silent, a preempted task is taken to be back as soon as its CPU is free of traced tasks, and
// a sleeping one to have been woken by its latest child to exit, or to have slept until it is next seen.

import { MS } from '../../../../base/units.ts';
import { RFNOWAIT } from '../../../../kernel/proc/fork.ts';
import { SA_RESTART } from '../../../../kernel/signal/signals.ts';
import { DELIVERY } from '../../../trace/step.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { PID_LIMIT } from '../linux-pids.ts';
import { Endings, type Mortal } from './endings.ts';
import type { Context } from './frame.ts';
import { Fate } from './kill-detector.ts';
import type { Waker } from './wakers.ts';

/** A task that is not seen for this long after a child's exit was not woken by that alone. */
const PROMPT_NS = 10 * MS;
/** Losing a sleep longer than this is worth a warning. */
const NOTABLE_SLEEP_NS = 10 * MS;

interface Absence {
  readonly sinceNs: number;
  readonly asleep: boolean;
  /** The child that it waits for in vfork, it seems. */
  readonly vforked?: Task;
  /** When it was woken, and the label of the event that did it; `guessed` if no wakeup says so. */
  wake?: { readonly atNs: number; readonly label?: number; readonly guessed?: boolean };
  backNs?: number;
}

interface Task extends Mortal {
  readonly command: string;
  readonly firstNs: number;
  readonly parent?: Task;
  /** The step that created it, until it is known to be a thread or a process. */
  forkStep?: number;
  /** Its children that might be threads of its own. */
  undecided: number;
  /** Up to when its CPU time has been counted. */
  seenNs: number;
  absence?: Absence;
  justForked?: Task;
  nice: number;
  /** It has been given a fatal signal. */
  struck?: boolean;
  /** The leader that its exec is about to replace. */
  replaces?: Task;
}

export class Tasks {
  /** Until a scheduler event comes, the log is one stream of allocations. */
  private scheduled = false;
  private nowNs = 0;
  private current!: Task;
  private readonly byPid = new Map<number, Task>();
  /** How many tasks have had each pid. */
  private readonly uses = new Map<number, number>();
  private readonly endings: Endings;
  private readonly lastOnCpu = new Map<number, Task>();
  private idleSeenNs = 0;

  constructor(private readonly trace: TraceBuilder) {
    this.endings = new Endings(trace);
  }

  /** Notes that the log has scheduler events. */
  begin(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    for (const task of this.byPid.values()) this.start(task);
  }

  /** Makes a line's task the one that events go to, and counts its time up to the line. False for the idle task. */
  enter({ pid, tgid, command, cpu }: Context, nowNs: number): boolean {
    const { trace } = this;
    const sinceLineNs = nowNs - this.nowNs;
    this.nowNs = nowNs;
    const task =
      pid > 0 ? (this.byPid.get(pid) ?? this.add(pid, command)) : pid < 0 ? this.lastOnCpu.get(cpu) : undefined;
    trace.switchToThread(task?.id ?? Number.NaN);
    if (!this.scheduled) trace.addCpuTime(sinceLineNs);
    else if (task) {
      if (task.absence) this.resume(task, task.absence, cpu);
      trace.addCpuTime(nowNs - task.seenNs);
      if (tgid !== undefined) this.decide(task, tgid !== pid);
      this.lastOnCpu.set(cpu, task);
    }
    if (task) {
      task.seenNs = nowNs;
      this.current = task;
    }
    return task !== undefined;
  }

  /** What the idle task allocates is done in interrupts, at set times. */
  idleWork(): void {
    if (this.scheduled && this.nowNs > this.idleSeenNs) this.trace.addSleep(this.nowNs - this.idleSeenNs);
    this.idleSeenNs = this.nowNs;
  }

  switchedOut(state: string, priority: number): void {
    const task = this.current;
    const nice = priority - 120;
    if (nice !== task.nice && nice >= -20 && nice < 20) this.trace.addCall({ op: 'setpriority', nice, assumed: true });
    task.nice = nice;
    task.absence = {
      sinceNs: this.nowNs,
      asleep: !/^(?:R|0$)/.test(state),
      vforked: state === 'D' ? task.justForked : undefined,
    };
    task.justForked = undefined;
  }

  switchedIn(pid: number): void {
    const absence = this.byPid.get(pid)?.absence;
    if (absence) absence.backNs ??= this.nowNs;
  }

  woke(pid: number, waker: Waker): void {
    const absence = this.byPid.get(pid)?.absence;
    if (!absence?.asleep || (absence.wake && !absence.wake.guessed)) return;
    absence.wake = { atNs: this.nowNs, label: waker === 'interrupt' ? undefined : this.mark() };
    if (waker === 'unsure' && this.nowNs - absence.sinceNs > NOTABLE_SLEEP_NS && !this.endings.has(this.current)) {
      this.trace.diagnostics.warn(
        'a long sleep is taken to be ended by the running task, but a timer may have done it; record timer:hrtimer_expire_entry too',
      );
    }
  }

  /** `isThread` is undefined if the log has not said. */
  forked(pid: number, command: string, isThread: boolean | undefined): void {
    const parent = this.current;
    const child = this.add(pid, command, parent);
    child.absence = { sinceNs: this.nowNs, asleep: false };
    // The log shows no waits, so nothing would reap a zombie.
    child.forkStep = this.trace.addCall({ op: 'fork', child: child.id, flags: RFNOWAIT });
    parent.undecided++;
    parent.justForked = child;
    if (isThread === false) child.fate = new Fate(true);
    if (isThread !== undefined) this.decide(child, isThread);
  }

  /** A thread that makes an exec swaps pids with its leader, which has exited by then. */
  tookOver(pid: number, formerPid: number): void {
    const [leader, heir] = [this.byPid.get(pid), this.byPid.get(formerPid)];
    if (!leader || !heir || leader === heir) return;
    this.decide(heir, true);
    this.byPid.set(pid, heir).set(formerPid, leader);
    heir.replaces = leader;
  }

  execed(path: string): void {
    const task = this.current;
    this.decide(task, false);
    if (task.replaces) this.endings.await(task.replaces);
    task.replaces = undefined;
    task.fate.spared();
    task.fate = new Fate(true);
    this.trace.addCall({ op: 'exec', path });
    if (task.parent?.absence?.vforked === task) this.guessWake(task.parent.absence);
  }

  exited(othersLive: boolean): void {
    const task = this.current;
    this.decide(task, othersLive && task.undecided === 0);
    if (!task.struck) task.fate.spared();
    this.endings.add(task);
    if (task.parent?.absence?.asleep) this.guessWake(task.parent.absence);
  }

  sent(signal: number, pid: number): void {
    const receiver = this.byPid.get(pid);
    if (!receiver) return;
    this.trace.addCall({ op: 'kill', target: receiver.id, signal });
    receiver.fate.sent(signal);
    if (!receiver.signals.has(signal)) receiver.signals.set(signal, this.trace.newLabel());
  }

  /** The log shows only that a handler was entered, so its time counts as the program's. */
  caught(signal: number, handler: number): void {
    const { trace, current } = this;
    const sending = current.signals.get(signal);
    current.signals.delete(signal);
    current.fate.caught(signal);
    if (sending !== undefined) trace.addWait(sending);
    trace.addCall({ op: 'sigaction', signal, action: handler, flags: SA_RESTART, assumed: true });
    trace.addCall({ op: 'deliver', signal, flags: DELIVERY.OUTSIDE });
    trace.addCall({ op: 'sigreturn' });
  }

  /** A fatal signal has come, with no handler. Whether it killed the process shows once all threads have ended. */
  struck(signal: number): void {
    this.current.struck = true;
    this.current.fate.struck(signal);
  }

  finish(): void {
    this.endings.write();
    for (const task of this.scheduled ? this.byPid.values() : []) {
      if (this.endings.has(task)) continue;
      this.trace.switchToThread(task.id);
      this.trace.addCompute(0);
    }
  }

  private add(pid: number, command: string, parent?: Task): Task {
    const uses = this.uses.get(pid) ?? 0;
    this.uses.set(pid, uses + 1);
    const task = {
      id: pid + uses * PID_LIMIT,
      command,
      firstNs: this.nowNs,
      parent,
      undecided: 0,
      seenNs: this.nowNs,
      nice: parent?.nice ?? 0,
      signals: new Map(),
      fate: new Fate(false),
    };
    this.byPid.set(pid, task);
    if (this.scheduled && !parent) this.start(task);
    return task;
  }

  private start({ id, firstNs, command }: Task): void {
    this.trace.switchToThread(id);
    this.trace.startProcess({ atNs: firstNs, command, recorded: true });
  }

  /** The fork event is the same for a thread and a process. Only later ones tell them apart. */
  private decide(task: Task, isThread: boolean): void {
    if (task.forkStep === undefined || !task.parent) return;
    if (isThread) {
      this.trace.replaceStep(task.forkStep, { op: 'thread', child: task.id });
      task.fate = task.parent.fate;
    }
    task.forkStep = undefined;
    task.parent.undecided--;
  }

  /** The label of a new event, for the present moment in the current task. */
  private mark(): number {
    this.trace.addCompute(0);
    return this.trace.newLabel();
  }

  private guessWake(absence: Absence): void {
    if (!absence.wake || absence.wake.guessed) absence.wake = { atNs: this.nowNs, label: this.mark(), guessed: true };
  }

  /** Replays the task's time off the CPU, and leaves `seenNs` at the moment it came back. */
  private resume(task: Task, { sinceNs, asleep, wake, backNs }: Absence, cpu: number): void {
    const { trace, nowNs } = this;
    const other = this.lastOnCpu.get(cpu);
    const trusted = wake && (!wake.guessed || (backNs ?? nowNs) - wake.atNs <= PROMPT_NS);
    const readyNs = asleep ? (trusted ? wake.atNs : (backNs ?? nowNs)) : sinceNs;
    if (wake?.label !== undefined) trace.addWait(wake.label);
    const sleptNs = readyNs - (wake?.label === undefined ? sinceNs : wake.atNs);
    if (sleptNs > 0) trace.addSleep(sleptNs);
    if (asleep && !wake && backNs === undefined) {
      trace.diagnostics.warn(
        'a task is not seen waking, so it is taken to have slept until this event; a whole-system recording shows wakeups',
      );
    }
    task.seenNs = backNs ?? Math.min(nowNs, Math.max(readyNs, other && other !== task ? other.seenNs : 0));
    task.absence = undefined;
  }
}
