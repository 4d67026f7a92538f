// Works out how much of the scheduling a log shows, from whether each CPU's switches form a chain. In a whole chain,
// every line is of the task that the CPU's latest switch brought in.

import type { TaskContext } from './context.ts';
import type { SchedEvent } from './sched-fields.ts';

/** Chains with no more than this share of breaks have only lost a few events. */
const MAX_BROKEN_SHARE = 1 / 50;
/** A filter on pids lets these events through for any task that wakes a chosen one, or swaps places with it. */
const PASSES_FILTER = /^sched_(?:switch|wakeup)$/;

export class SwitchSurvey {
  private hasRecords = false;
  private hasIdleLines = false;
  private isFtrace = false;
  private switches = 0;
  private breaks = 0;
  /** For each CPU, the task that its latest switch brought in. */
  private readonly incoming = new Map<number, number>();
  /** The tasks that came to a CPU or left it with no switch. */
  private readonly unchained = new Set<number>();
  /** The tasks that have lines of their own, and those that must be part of the recording. */
  private readonly seen = new Set<number>();
  private readonly recorded = new Set<number>();
  private readonly switchEvents = new Set<SchedEvent>();
  /** For each task, those that it woke. */
  private readonly woken = new Map<number, Set<number>>();

  /** Call this for each line in the order of time. `event` is undefined for an allocation or a fault. */
  add(context: TaskContext, event: SchedEvent | undefined): void {
    const isSwitch = event?.name === 'sched_switch';
    const pid = isSwitch ? Number(event.fields.pid) : context.pid;
    this.hasRecords ||= event?.name === 'switch_record';
    if (this.hasRecords || pid < 0) return;
    this.hasIdleLines ||= pid === 0;
    this.isFtrace ||= context.isFtrace;
    this.seen.add(pid);
    const passesFilter = event !== undefined && PASSES_FILTER.test(event.name);
    if (!passesFilter && pid > 0) this.recorded.add(pid);
    if (event?.name === 'sched_wakeup') this.addWakeup(pid, Number(event.fields.pid));
    if (event?.name === 'sched_process_fork') this.recorded.add(Number(event.fields.pid));
    const expected = this.incoming.get(context.cpu);
    if (expected !== undefined && expected !== pid && (!event || passesFilter)) {
      this.breaks++;
      this.unchained.add(expected).add(pid);
      this.incoming.set(context.cpu, pid);
    }
    if (!isSwitch) return;
    this.switches++;
    this.switchEvents.add(event);
    this.incoming.set(context.cpu, Number(event.fields.next));
  }

  /**
   * Returns the tasks that ftrace's filter on pids left out, and that show only where they met a chosen task. Their
   * bursts are unknown. The log is of that kind if every switch has a task whose own chain is whole.
   */
  findOutsiders(): ReadonlySet<number> {
    const outsiders = new Set([...this.unchained].filter((pid) => pid > 0 && !this.recorded.has(pid)));
    if (!this.isFtrace || outsiders.size === 0 || !this.fitsFilter(outsiders)) return new Set();
    if (this.recorded.size === 0) return outsiders;
    // Where the log shows what the chosen tasks did, a task that only ever met them is not one of them.
    const chosen = this.findChosen(outsiders);
    const others = new Set([...outsiders, ...[...this.seen].filter((pid) => pid > 0 && !chosen.has(pid))]);
    return this.fitsFilter(others) ? others : outsiders;
  }

  get hasSwitches(): boolean {
    return this.hasRecords || this.switches > 0;
  }

  /** Whether a task that is not seen coming to a CPU or leaving it was there at that end of the recording. */
  get showsAllSwitches(): boolean {
    return this.hasRecords || (this.switches > 0 && this.breaks <= this.switches * MAX_BROKEN_SHARE);
  }

  /** perf's recording of one command names the task that comes in next, but never shows it leave. */
  wouldShowLeaving(pid: number): boolean {
    return this.showsAllTasks || (!this.hasRecords && this.seen.has(pid));
  }

  /** Whether the log follows tasks both on to a CPU and off it, as perf's sched_switch for one command does not. */
  get showsAllTasks(): boolean {
    return !this.hasRecords && (this.hasIdleLines || this.isFtrace);
  }

  private addWakeup(waker: number, pid: number): void {
    this.woken.set(waker, (this.woken.get(waker) ?? new Set<number>()).add(pid));
  }

  /** The two tasks of each switch. */
  private get swaps(): number[][] {
    return [...this.switchEvents].map(({ fields }) => [Number(fields.pid), Number(fields.next)]);
  }

  /** Tells whether a filter that left out these tasks would have let every switch through. */
  private fitsFilter(outsiders: ReadonlySet<number>): boolean {
    return this.swaps.every((pids) => pids.some((pid) => pid > 0 && !outsiders.has(pid)));
  }

  /** A task is chosen if it has events of its own, or if it met an outsider or the idle task in a switch or a wakeup. */
  private findChosen(outsiders: ReadonlySet<number>): Set<number> {
    const isOutside = (pid: number): boolean => pid === 0 || outsiders.has(pid);
    const wakeups = [...this.woken].flatMap(([waker, pids]) => [...pids].map((pid) => [waker, pid]));
    return new Set([...this.recorded, ...[...this.swaps, ...wakeups].filter((pids) => pids.some(isOutside)).flat()]);
  }
}
