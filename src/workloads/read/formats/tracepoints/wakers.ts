import type { Context } from './frame.ts';

/** `unsure` if the log cannot tell a task's own wakeup from that of a timer which interrupted the task. */
export type Waker = 'task' | 'interrupt' | 'unsure';

/** Tells who made a wakeup. A line names the task that was running, even if an interrupt did it. */
export class Wakers {
  private showsTimers = false;
  /** The CPUs on which a sleeper's timer has just expired. */
  private readonly expiring = new Set<number>();

  timerExpired(callback: string, { cpu }: Context): void {
    this.showsTimers = true;
    if (callback === 'hrtimer_wakeup') this.expiring.add(cpu);
    else this.expiring.delete(cpu);
  }

  /** Who is behind a scheduler event. A timer answers only for the first after it. */
  behind({ cpu, interrupt }: Context): Waker {
    if (this.expiring.delete(cpu) || interrupt) return 'interrupt';
    return this.showsTimers || interrupt !== undefined ? 'task' : 'unsure';
  }
}
