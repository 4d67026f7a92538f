// Passes each of Linux's scheduler and signal events to the TaskTracker.

import { SIG_DFL, SIG_IGN } from '../../../../kernel/common/signals.ts';
import { signalOfNumber, standIn } from '../../../order/linux-signals.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TaskContext } from './context.ts';
import type { CpuCounter } from './cpu-counter.ts';
import type { CpuOccupants } from './cpu-occupants.ts';
import { isFatal } from './exit-writer.ts';
import { InterruptTracker, isUnnamedCallback, type WakeSource } from './interrupts.ts';
import { isAuxiliary, type SchedEvent } from './sched-fields.ts';
import type { TaskTracker } from './task-tracker.ts';

const CLONE_THREAD = 0x10000n;

/** Tells whether a timer sent a signal, by its si_code: SI_TIMER, or SI_KERNEL for one of the interval timers. */
const isTimerSignal = ({ code, signal }: Record<string, string>): boolean =>
  code === '-2' || (code === '128' && ['14', '26', '27'].includes(signal));

export class SchedReader {
  /** For each task that is about to be forked, whether it is a thread. */
  private readonly newTasks = new Map<number, boolean>();
  private readonly interrupts = new InterruptTracker();
  /** Whether the log has any line of a wakeup. */
  showsWakeups = false;

  constructor(
    private readonly tasks: TaskTracker,
    private readonly occupants: CpuOccupants,
    private readonly cpus: CpuCounter,
    /** The tasks that are not part of the recording. They count as the idle task. */
    private readonly outsiders: ReadonlySet<number>,
    private readonly diagnostics: Diagnostics,
  ) {}

  read(event: SchedEvent, context: TaskContext, nowNs: number): void {
    const { tasks } = this;
    const { name, fields } = event;
    if (name === 'sched_switch') this.readSwitch(event, context, nowNs);
    else if (name === 'switch_record') this.readSwitchRecord(fields.state, context, nowNs);
    else if (isAuxiliary(name)) this.readAuxiliary(event, context, nowNs);
    else {
      const source = this.interrupts.takeSource(context, nowNs);
      if (name === 'sched_process_exec') tasks.onExecByThread(Number(fields.pid), Number(fields.former));
      const inTask = tasks.switchToTask(context, nowNs);
      if (name === 'sched_wakeup') {
        this.showsWakeups = true;
        tasks.onWakeup(Number(fields.pid), source, inTask);
      } else if (inTask) this.readTaskAction(event, context, source);
      else {
        this.diagnostics.skip(`${name} outside any task`);
        if (context.pid < 0 && tasks.count === 0)
          this.diagnostics.warn('skipped an event that names no task; print the tid column too');
      }
    }
  }

  private readSwitch({ fields }: SchedEvent, context: TaskContext, nowNs: number): void {
    const { tasks, outsiders } = this;
    const pid = outsiders.has(Number(fields.pid)) ? 0 : Number(fields.pid);
    const next = outsiders.has(Number(fields.next)) ? 0 : Number(fields.next);
    if (context.pid > 0 && context.pid !== pid && !context.isFtrace)
      this.diagnostics.warn(
        "a line's pid is not its prev_pid, so tasks will be mixed up; print the tid column, and record outside any pid namespace",
      );
    this.interrupts.onSwitch(context.cpu);
    if (tasks.switchToTask({ ...context, pid, tgid: undefined, command: fields.command }, nowNs))
      tasks.onSwitchOut(fields.state, Number(fields.priority));
    tasks.onSwitchIn(next, context.cpu);
    this.occupants.onSwitch({ ...context, pid: next, tgid: undefined, command: fields.nextCommand }, nowNs);
  }

  private readSwitchRecord(direction: string, context: TaskContext, nowNs: number): void {
    this.interrupts.onSwitch(context.cpu);
    this.tasks.onSwitchRecord(context, nowNs, direction === 'IN' ? 'in' : direction === 'OUT' ? 'out' : 'preempt');
    if (direction !== 'IN') this.occupants.onSwitch({ ...context, pid: 0 }, nowNs);
  }

  private readAuxiliary({ name, fields }: SchedEvent, { cpu, interrupt }: TaskContext, nowNs: number): void {
    const { interrupts } = this;
    if (name === 'task_newtask')
      this.newTasks.set(Number(fields.pid), (BigInt(`0x${fields.flags}`) & CLONE_THREAD) !== 0n);
    else if (name === 'hrtimer_expire_entry') {
      const { callback = '' } = fields;
      interrupts.onTimer(cpu, nowNs, callback, this.tasks.bursts.hasSwitchRecords);
      if (interrupt === undefined && isUnnamedCallback(callback))
        this.diagnostics.assume(
          "a timer with no symbol caused a wakeup that comes just after it; perf's --kallsyms names it",
        );
    } else if (interrupt !== undefined) return;
    else if (name.startsWith('irq_')) interrupts.onHandler(cpu, nowNs, name.endsWith('entry'));
    else interrupts.onSoftirq(cpu, nowNs, name.endsWith('entry'), fields.action);
  }

  private readTaskAction({ name, fields }: SchedEvent, context: TaskContext, source: WakeSource): void {
    const { tasks } = this;
    const interrupt = tasks.bursts.hasSwitchRecords
      ? source === 'interrupt' || isTimerSignal(fields)
      : context.interrupt;
    const pid = Number(fields.pid);
    const signal = standIn(signalOfNumber(Number(fields.signal ?? 0)));
    const handler = Number.parseInt(fields.handler, 16);
    if (name === 'sched_process_fork') {
      this.cpus.onFork();
      tasks.onFork(pid, fields.command, this.newTasks.get(pid));
      this.newTasks.delete(pid);
    } else if (name === 'sched_process_exec') {
      this.cpus.onExec(fields.path);
      tasks.onExec(fields.path);
    } else if (name === 'sched_process_exit')
      tasks.onExit(fields.dead === undefined ? undefined : !['false', '0'].includes(fields.dead));
    else if (name === 'signal_generate' && signal && !interrupt && !Number(fields.result))
      tasks.onSignalSent(signal, pid);
    else if (name === 'signal_deliver' && signal && handler > SIG_IGN) tasks.onSignalCaught(signal, handler);
    else if (name === 'signal_deliver' && signal && handler === SIG_DFL && isFatal(signal)) tasks.onFatalSignal(signal);
    else this.diagnostics.skip('signal with no handler or no sender');
  }
}
