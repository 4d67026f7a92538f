import { US } from '../../../../base/units.ts';
import type { TaskContext } from './heading.ts';

/** What caused a wakeup. It is `unsure` if the log cannot tell the running task from a timer that interrupted it. */
export type WakeSource = 'task' | 'interrupt' | 'unsure';

/** The callbacks of timers that wake a task only if one happens to be waiting: timerfd, interval and POSIX timers. */
const MAY_WAKE = /^(?:timerfd_tmrproc|it_real_fn|posix_timer_fn|alarmtimer_fired|io_timeout_fn)$/;
/** What one interrupt does next follows within this time. */
const SAME_INTERRUPT_NS = 50 * US;

class CpuInterrupts {
  /** Until this time, a timer that has expired explains the next event. */
  timerUntilNs = -1;
  inHandler = false;
  inSoftirq = false;
  /** When the handler of a device last ran. */
  handledNs = Number.NEGATIVE_INFINITY;
}

/** A line names the running task even in an interrupt. This tells the events of that task from the interrupt's. */
export class InterruptTracker {
  private showsTimers = false;
  private readonly cpus = new Map<number, CpuInterrupts>();

  /** `followsAll` is false if only the timers of plain sleeps are to count. */
  onTimer(cpu: number, nowNs: number, callback: string, followsAll: boolean): void {
    this.showsTimers = true;
    const untilNs = followsAll && MAY_WAKE.test(callback) ? nowNs + SAME_INTERRUPT_NS : -1;
    this.stateOf(cpu).timerUntilNs = callback === 'hrtimer_wakeup' ? Number.POSITIVE_INFINITY : untilNs;
  }

  onHandler(cpu: number, nowNs: number, enters: boolean): void {
    Object.assign(this.stateOf(cpu), { inHandler: enters, handledNs: nowNs });
  }

  /** A task that sends to a local socket delivers the packet in a softirq, which no device's interrupt comes before. */
  onSoftirq(cpu: number, nowNs: number, enters: boolean, action: string): void {
    const state = this.stateOf(cpu);
    state.inSoftirq = enters && (action !== 'NET_RX' || nowNs - state.handledNs <= SAME_INTERRUPT_NS);
  }

  /** No interrupt lasts across a switch, even if the line of its end was lost. */
  onSwitch(cpu: number): void {
    this.cpus.delete(cpu);
  }

  /** Tells who caused an event. An expired timer explains only the next event on its CPU. */
  takeSource({ cpu, interrupt }: TaskContext, nowNs: number): WakeSource {
    const state = this.stateOf(cpu);
    const byTimer = nowNs <= state.timerUntilNs;
    state.timerUntilNs = -1;
    if (byTimer || interrupt || state.inHandler || state.inSoftirq) return 'interrupt';
    return this.showsTimers || interrupt !== undefined ? 'task' : 'unsure';
  }

  private stateOf(cpu: number): CpuInterrupts {
    const state = this.cpus.get(cpu) ?? new CpuInterrupts();
    this.cpus.set(cpu, state);
    return state;
  }
}
