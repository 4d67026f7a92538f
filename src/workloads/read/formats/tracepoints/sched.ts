// Reads the fields of Linux's scheduler and signal tracepoints, and passes each event to the TaskTracker.

import { quote } from '../../../../base/input-error.ts';
import { SIG_DFL, SIG_IGN } from '../../../../kernel/common/signals.ts';
import { signalOfNumber, standIn } from '../../../order/linux-signals.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { CpuCounter } from './cpu-counter.ts';
import { isFatal } from './exit-writer.ts';
import type { TaskContext } from './heading.ts';
import { InterruptTracker, type WakeSource } from './interrupts.ts';
import type { TaskTracker } from './task-tracker.ts';

const CLONE_THREAD = 0x10000n;

/** For each event: the syntax that the kernel prints, and then any that the plugins of perf and trace-cmd print. */
const SYNTAXES = {
  sched_switch: [
    /^prev_comm=(?<command>.*) prev_pid=(?<pid>\d+) prev_prio=(?<priority>-?\d+) prev_state=(?<state>\S+) ==> next_comm=.* next_pid=(?<next>\d+) next_prio=/,
    /^(?:task )?(?<command>.*):(?<pid>\d+) \[(?<priority>-?\d+)\] \(?(?<state>[^\s)]+)\)? ==> .*:(?<next>\d+) \[/,
  ],
  sched_wakeup: [/ pid=(?<pid>\d+) prio=/, /:(?<pid>\d+) \[-?\d+\]/],
  sched_process_fork: [/ child_comm=(?<command>.*) child_pid=(?<pid>\d+)$/, / child (?<command>.*):(?<pid>\d+)$/],
  sched_process_exec: [/^filename=(?<path>.*) pid=(?<pid>\d+) old_pid=(?<former>\d+)/],
  sched_process_exit: [/ pid=\d+ prio=-?\d+(?: group_dead=(?<dead>\w+))?/, /:\d+ \[-?\d+\]/],
  task_newtask: [/^pid=(?<pid>\d+) .*clone_flags=(?:0x)?(?<flags>[\da-f]+) /],
  hrtimer_expire_entry: [/\bfunction=(?<callback>\w+)/, /^hrtimer=/],
  irq_handler_entry: [/^/],
  irq_handler_exit: [/^/],
  softirq_entry: [/\baction=(?<action>\w+)/, /^/],
  softirq_exit: [/^/],
  signal_generate: [
    /^sig=(?<signal>\d+) (?:errno=\S+ code=(?<code>\S+))?.* pid=(?<pid>\d+)(?: grp=\d res=(?<result>\d+))?/,
  ],
  signal_deliver: [/^sig=(?<signal>\d+) .*sa_handler=(?:0x)?(?<handler>[\da-f]+) /],
};
export type SchedEvent = keyof typeof SYNTAXES;

export function schedEventNamed(name: string): SchedEvent | undefined {
  const bare = name.replace(/^(?:sched|signal|task|timer|irq):/, '').replace('sched_waking', 'sched_wakeup');
  return Object.hasOwn(SYNTAXES, bare) ? (bare as SchedEvent) : undefined;
}

/** These events only explain others, so a log that has nothing else of the scheduler's has no processes. */
export const isAuxiliary = (event: SchedEvent): boolean => /^(?:task_newtask|hrtimer_|irq_|softirq_)/.test(event);

/** Tells whether a timer sent a signal, by its si_code: SI_TIMER, or SI_KERNEL for one of the interval timers. */
const isTimerSignal = ({ code, signal }: Record<string, string>): boolean =>
  code === '-2' || (code === '128' && ['14', '26', '27'].includes(signal));

/** What follows the name of a switch record. The CPU_WIDE form adds the other task, which has a record of its own. */
const SWITCH_RECORD = /^(?:_CPU_WIDE)? +(?:(IN)|OUT( preempt)?)(?: +(?:next|prev) pid\/tid: *-?\d+\/-?\d+)? *$/;

export class SchedReader {
  /** For each task that is about to be forked, whether it is a thread. */
  private readonly newTasks = new Map<number, boolean>();
  private readonly interrupts = new InterruptTracker();
  /** Whether the log has any line of a wakeup. */
  showsWakeups = false;

  constructor(
    private readonly tasks: TaskTracker,
    private readonly cpus: CpuCounter,
    private readonly diagnostics: Diagnostics,
  ) {}

  read(event: SchedEvent, text: string, context: TaskContext, nowNs: number): void {
    const { tasks } = this;
    const [usual, other] = SYNTAXES[event];
    const match = usual.exec(text) ?? other?.exec(text);
    if (!match) this.diagnostics.rejectLine(`cannot read the fields of ${event}: ${quote(text)}`);
    const fields = match.groups ?? {};
    const pid = Number(fields.pid);
    if (isAuxiliary(event)) {
      this.readAuxiliary(event, fields, context.cpu, nowNs);
      return;
    }
    const source = this.interrupts.takeSource(context, nowNs);
    tasks.enableProcesses();
    if (event === 'sched_process_exec') tasks.onExecByThread(pid, Number(fields.former));
    const inTask = tasks.switchToTask(
      event === 'sched_switch' ? { ...context, pid, tgid: undefined, command: fields.command } : context,
      nowNs,
    );
    if (event === 'sched_switch') {
      if (inTask) tasks.onSwitchOut(fields.state, Number(fields.priority));
      tasks.onSwitchIn(Number(fields.next), context.cpu);
    } else if (event === 'sched_wakeup') {
      this.showsWakeups = true;
      tasks.onWakeup(pid, source, inTask);
    } else if (inTask) this.readTaskAction(event, fields, context, source);
    else this.diagnostics.skip(`${event} outside any task`);
  }

  /** `text` is the rest of a line after PERF_RECORD_SWITCH. */
  readSwitchRecord(text: string, context: TaskContext, nowNs: number): void {
    const match = SWITCH_RECORD.exec(text);
    if (!match) this.diagnostics.rejectLine(`cannot read the direction of a switch: ${quote(text.trim())}`);
    this.interrupts.onSwitch(context.cpu);
    this.tasks.enableProcesses();
    this.tasks.onSwitchRecord(context, nowNs, match[1] ? 'in' : match[2] ? 'preempt' : 'out');
  }

  private readAuxiliary(event: SchedEvent, fields: Record<string, string>, cpu: number, nowNs: number): void {
    const { interrupts } = this;
    const { hasSwitchRecords } = this.tasks.bursts;
    if (event === 'task_newtask')
      this.newTasks.set(Number(fields.pid), (BigInt(`0x${fields.flags}`) & CLONE_THREAD) !== 0n);
    else if (event === 'hrtimer_expire_entry') interrupts.onTimer(cpu, nowNs, fields.callback ?? '', hasSwitchRecords);
    else if (event.startsWith('irq_')) interrupts.onHandler(cpu, nowNs, event.endsWith('entry'));
    else interrupts.onSoftirq(cpu, nowNs, event.endsWith('entry'), fields.action);
  }

  private readTaskAction(
    event: SchedEvent,
    fields: Record<string, string>,
    context: TaskContext,
    source: WakeSource,
  ): void {
    const { tasks } = this;
    const interrupt = tasks.bursts.hasSwitchRecords
      ? source === 'interrupt' || isTimerSignal(fields)
      : context.interrupt;
    const pid = Number(fields.pid);
    const signal = standIn(signalOfNumber(Number(fields.signal ?? 0)));
    const handler = Number.parseInt(fields.handler, 16);
    if (event === 'sched_process_fork') {
      if (pid === 0) this.diagnostics.rejectLine('a child needs a pid above zero');
      this.cpus.onFork();
      tasks.onFork(pid, fields.command, this.newTasks.get(pid));
      this.newTasks.delete(pid);
    } else if (event === 'sched_process_exec') {
      this.cpus.onExec(fields.path);
      tasks.onExec(fields.path);
    } else if (event === 'sched_process_exit')
      tasks.onExit(fields.dead === undefined ? undefined : fields.dead !== 'false');
    else if (event === 'signal_generate' && signal && !interrupt && !Number(fields.result))
      tasks.onSignalSent(signal, pid);
    else if (event === 'signal_deliver' && signal && handler > SIG_IGN) tasks.onSignalCaught(signal, handler);
    else if (event === 'signal_deliver' && signal && handler === SIG_DFL && isFatal(signal))
      tasks.onFatalSignal(signal);
    else this.diagnostics.skip('signal with no handler or no sender');
  }
}
