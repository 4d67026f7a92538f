// Works out what follows from each exit, in a log with switch records.
//
// perf stops following a task as it begins to exit. So the log lacks the task's teardown, in which it frees its memory
// and closes its files, and the wakeups that come of that: of its parent, of a thread that joins it, and of the other
// end of a pipe. They are inferred from the tasks that switch in afterwards.

import { appendToGroup } from '../../../../base/group-by.ts';
import { MS, US } from '../../../../base/units.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { CpuActivity } from './cpu-activity.ts';
import type { ExitWriter } from './exit-writer.ts';
import type { TracedTask } from './task.ts';

/** If a task reappears later than this after its child's exit, that exit is not what woke it. */
export const MAX_WAKE_DELAY_NS = 10 * MS;
/** It takes no longer than this to start a woken task on an idle CPU, even in a virtual machine. */
export const MAX_WAKE_LATENCY_NS = MS;
/** An exit that is not a child's must come in this last share of a long sleep to be taken for its cause. */
const LAST_SHARE_OF_SLEEP = 1 / 10;
/** Freeing memory is quicker than first touching it, so a teardown takes at most this share of the process's CPU time. */
const MAX_TEARDOWN_SHARE = 1 / 4;
const MIN_TEARDOWN_LIMIT_NS = 250 * US;

interface Exit {
  readonly atNs: number;
  readonly endsProcess: boolean;
  /** The longest that its teardown can have taken, from what the log has shown so far. */
  maxTeardownNs: number;
  isTeardownCounted: boolean;
}

export class ExitMatcher {
  private readonly exits = new Map<TracedTask, Exit>();
  /** For each task, the children and threads of its own that have exited, and that it has not yet waited for. */
  private readonly unreaped = new Map<TracedTask, TracedTask[]>();
  private latestProcessExit: TracedTask | undefined = undefined;

  constructor(
    private readonly trace: TraceBuilder,
    private readonly writer: ExitWriter,
  ) {}

  onExit(task: TracedTask, atNs: number, endsProcess: boolean): void {
    const { group } = task;
    const maxTeardownNs = MIN_TEARDOWN_LIMIT_NS + (endsProcess ? Math.round(group.cpuNs * MAX_TEARDOWN_SHARE) : 0);
    this.exits.set(task, { atNs, endsProcess, maxTeardownNs, isTeardownCounted: false });
    if (endsProcess) this.latestProcessExit = task;
    else group.latestExit = task;
    const reaper = endsProcess ? group.creator : task.parent?.group === group ? task.parent : undefined;
    if (reaper) appendToGroup(this.unreaped, reaper, task);
  }

  /**
   * Another task has come to a CPU, so the teardown of the last one there is over. If the new task has been ready since
   * before that exit, the CPU was not idle in between, and all of that time was teardown.
   */
  onCpuTaken({ task }: CpuActivity, nowNs: number, readyNs: number): void {
    const exit = task && this.exits.get(task);
    if (!task || !exit) return;
    exit.maxTeardownNs = Math.min(exit.maxTeardownNs, nowNs - exit.atNs);
    if (readyNs <= exit.atNs) this.countTeardown(task, nowNs);
  }

  /**
   * If an exit explains the end of a sleep that began at `sinceNs`, makes the sleeper wait for it, and returns true.
   * The sleeper has just come to `cpu`. Its child's exit gets the benefit of the doubt, for as long as that CPU may have
   * been busy. Any other exit gets it only for as long as the log shows that.
   */
  addWaitForCause(sleeper: TracedTask, cpu: CpuActivity, sinceNs: number, nowNs: number): boolean {
    const child = this.unreaped.get(sleeper)?.at(-1);
    const closeNs = Math.max(MAX_WAKE_LATENCY_NS, (nowNs - sinceNs) * LAST_SHARE_OF_SLEEP);
    const cause = [child, sleeper.group.latestExit, this.latestProcessExit].find((task) => {
      const exit = task && this.exits.get(task);
      if (!exit || (exit.atNs < sleeper.awakeSinceNs && task !== child)) return false;
      const allowedNs = MAX_WAKE_DELAY_NS + exit.maxTeardownNs;
      const delayNs = Math.max(sinceNs, task === child ? cpu.busySinceNs : cpu.tracedSinceNs) - exit.atNs;
      return delayNs <= (task === child && exit.endsProcess ? allowedNs : Math.min(allowedNs, closeNs));
    });
    if (!cause) return false;
    this.countTeardown(cause, nowNs);
    if (cause === child) this.addWaitsForChildren(sleeper);
    else this.writer.addWaitForExit(cause);
    return true;
  }

  /** A wait for a child that has already exited leaves no trace in the log. This adds those waits to the current task. */
  addWaitsForChildren(task: TracedTask): void {
    for (const child of this.unreaped.get(task) ?? []) this.writer.addWaitForExit(child);
    this.unreaped.delete(task);
  }

  private countTeardown(task: TracedTask, untilNs: number): void {
    const { trace } = this;
    const exit = this.exits.get(task);
    // A recording of the whole system follows the task until it switches out for good.
    if (!exit || exit.isTeardownCounted || task.offCpu) return;
    exit.isTeardownCounted = true;
    const endNs = Math.min(untilNs, exit.atNs + exit.maxTeardownNs);
    if (endNs <= task.accountedNs) return;
    trace.addCpuTime(endNs - task.accountedNs, trace.threadIndex(task.id));
    task.accountedNs = endNs;
  }
}
