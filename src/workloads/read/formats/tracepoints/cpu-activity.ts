import { MS, US } from '../../../../base/units.ts';
import type { TracedTask } from './task.ts';

/** A gap between two traced tasks that is no longer than this is only the switch, or a kernel thread's short turn. */
const SHORT_GAP_NS = 100 * US;
/** A task that is not traced is taken to keep a CPU for no longer than this. After it, the CPU may have been idle. */
const LONGEST_UNSEEN_TURN_NS = 10 * MS;

/** What a log shows of one CPU. A recording of one command shows nothing of it between that command's tasks. */
export class CpuActivity {
  /** The latest traced task that ran on it. */
  task: TracedTask | undefined = undefined;
  /** Whether its latest switch was to the idle task. */
  isIdle = false;
  /** Since this time it has not been idle, so a task that starts on it may have been waiting since then. */
  busySinceNs = 0;
  /** Since this time it has run only traced tasks, so the log shows every wakeup that has happened on it. */
  tracedSinceNs = 0;
  private lastSeenNs = Number.NEGATIVE_INFINITY;

  /** A line shows the task running on the CPU. `wasRunning` is false if it has just come to it. */
  onTaskSeen(task: TracedTask, nowNs: number, wasRunning: boolean): void {
    const gapNs = wasRunning ? 0 : nowNs - this.lastSeenNs;
    if (this.isIdle && !wasRunning) this.busySinceNs = this.tracedSinceNs = nowNs;
    if (gapNs > LONGEST_UNSEEN_TURN_NS) this.busySinceNs = nowNs;
    if (gapNs > SHORT_GAP_NS) this.tracedSinceNs = nowNs;
    if (!wasRunning) this.isIdle = false;
    this.task = task;
    this.lastSeenNs = nowNs;
  }
}
