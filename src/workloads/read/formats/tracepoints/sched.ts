// Reads the fields of Linux's scheduler and signal tracepoints, and passes each event to the TaskTracker.

import { quote } from '../../../../base/input-error.ts';
import { SIG_DFL, SIG_IGN } from '../../../../kernel/common/signals.ts';
import { signalOfNumber, standIn } from '../../../order/linux-signals.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { isFatal } from './exit-writer.ts';
import type { TaskContext } from './heading.ts';
import type { TaskTracker, WakeSource } from './task-tracker.ts';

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
  signal_generate: [/^sig=(?<signal>\d+) .* pid=(?<pid>\d+)(?: grp=\d res=(?<result>\d+))?/],
  signal_deliver: [/^sig=(?<signal>\d+) .*sa_handler=(?:0x)?(?<handler>[\da-f]+) /],
};
export type SchedEvent = keyof typeof SYNTAXES;

export function schedEventNamed(name: string): SchedEvent | undefined {
  const bare = name.replace(/^(?:sched|signal|task|timer):/, '').replace('sched_waking', 'sched_wakeup');
  return Object.hasOwn(SYNTAXES, bare) ? (bare as SchedEvent) : undefined;
}

export class SchedReader {
  /** For each task that is about to be forked, whether it is a thread. */
  private readonly newTasks = new Map<number, boolean>();
  private showsTimers = false;
  /** The CPUs on which the timer of a sleeping task has just expired. */
  private readonly expiring = new Set<number>();

  constructor(
    private readonly tasks: TaskTracker,
    private readonly diagnostics: Diagnostics,
  ) {}

  read(event: SchedEvent, text: string, context: TaskContext, nowNs: number): void {
    const { tasks } = this;
    const [usual, other] = SYNTAXES[event];
    const match = usual.exec(text) ?? other?.exec(text);
    if (!match) this.diagnostics.rejectLine(`cannot read the fields of ${event}: ${quote(text)}`);
    const fields = match.groups ?? {};
    const pid = Number(fields.pid);
    if (event === 'task_newtask') {
      this.newTasks.set(pid, (BigInt(`0x${fields.flags}`) & CLONE_THREAD) !== 0n);
      return;
    }
    if (event === 'hrtimer_expire_entry') {
      this.showsTimers = true;
      if (fields.callback === 'hrtimer_wakeup') this.expiring.add(context.cpu);
      else this.expiring.delete(context.cpu);
      return;
    }
    const source = this.takeWakeSource(context);
    tasks.enableProcesses();
    if (event === 'sched_process_exec') tasks.onExecByThread(pid, Number(fields.former));
    const inTask = tasks.switchToTask(
      event === 'sched_switch' ? { ...context, pid, tgid: undefined, command: fields.command } : context,
      nowNs,
    );
    if (event === 'sched_switch') {
      if (inTask) tasks.onSwitchOut(fields.state, Number(fields.priority));
      else tasks.showsSwitches = true;
      tasks.onSwitchIn(Number(fields.next));
    } else if (event === 'sched_wakeup') tasks.onWakeup(pid, inTask ? source : 'interrupt');
    else if (inTask) this.readTaskAction(event, fields, context);
    else this.diagnostics.skip(`${event} outside any task`);
  }

  /** A line names the running task even in an interrupt. An expired timer explains only the next event on its CPU. */
  private takeWakeSource({ cpu, interrupt }: TaskContext): WakeSource {
    if (this.expiring.delete(cpu) || interrupt) return 'interrupt';
    return this.showsTimers || interrupt !== undefined ? 'task' : 'unsure';
  }

  private readTaskAction(event: SchedEvent, fields: Record<string, string>, { interrupt }: TaskContext): void {
    const { tasks } = this;
    const pid = Number(fields.pid);
    const signal = standIn(signalOfNumber(Number(fields.signal ?? 0)));
    const handler = Number.parseInt(fields.handler, 16);
    if (event === 'sched_process_fork') {
      if (pid === 0) this.diagnostics.rejectLine('a child needs a pid above zero');
      tasks.onFork(pid, fields.command, this.newTasks.get(pid));
      this.newTasks.delete(pid);
    } else if (event === 'sched_process_exec') tasks.onExec(fields.path);
    else if (event === 'sched_process_exit') tasks.onExit(fields.dead === 'false');
    else if (event === 'signal_generate' && signal && !interrupt && !Number(fields.result))
      tasks.onSignalSent(signal, pid);
    else if (event === 'signal_deliver' && signal && handler > SIG_IGN) tasks.onSignalCaught(signal, handler);
    else if (event === 'signal_deliver' && signal && handler === SIG_DFL && isFatal(signal))
      tasks.onFatalSignal(signal);
    else this.diagnostics.skip('signal with no handler or no sender');
  }
}
