import type { TaskContext } from './heading.ts';

/** What caused a wakeup. It is `unsure` if the log cannot tell the running task from a timer that interrupted it. */
export type WakeSource = 'task' | 'interrupt' | 'unsure';

/** Works out what caused a wakeup. A line names the task that was running, even if an interrupt was the cause. */
export class WakeSourceDetector {
  private showsTimers = false;
  /** The CPUs on which the timer of a sleeping task has just expired. */
  private readonly expiring = new Set<number>();

  onTimerExpired(callback: string, { cpu }: TaskContext): void {
    this.showsTimers = true;
    if (callback === 'hrtimer_wakeup') this.expiring.add(cpu);
    else this.expiring.delete(cpu);
  }

  /** Call this for each scheduler event. An expired timer explains only the first event after it on its CPU. */
  takeSource({ cpu, interrupt }: TaskContext): WakeSource {
    if (this.expiring.delete(cpu) || interrupt) return 'interrupt';
    return this.showsTimers || interrupt !== undefined ? 'task' : 'unsure';
  }
}
