import { US } from '../../../../base/units.ts';
import type { TaskContext } from './context.ts';

/** What caused a wakeup. It is `unsure` if the log cannot tell the running task from a timer that interrupted it. */
export type WakeSource = 'task' | 'interrupt' | 'unsure';

/** The callbacks of timers that wake a task only if one happens to be waiting: timerfd, interval and POSIX timers. */
const MAY_WAKE = /^(?:timerfd_tmrproc|it_real_fn|posix_timer_fn|alarmtimer_fired|io_timeout_fn)$/;
/** What one interrupt does next follows within this time. */
const SAME_INTERRUPT_NS = 50 * US;
/** A callback with no name is taken for the tick once it has woken nothing this many times more often than something. */
const MAX_IDLE_EXPIRIES = 3;
/** The softirq that receives packets, by name and by number. */
const NET_RX = ['NET_RX', '3'];

/** Tells whether a timer's callback is shown by its address, as it is without the kernel's symbols. */
export const isUnnamedCallback = (callback: string): boolean => /^(?:0x[\da-f]+|[\da-f]{8,16})$/.test(callback);

class CpuInterrupts {
  /** Until this time, a timer that has expired explains the next event. */
  timerUntilNs = -1;
  /** The address of that timer's callback, if the log has no name for it. */
  unnamedTimer: string | undefined = undefined;
  expiredNs = 0;
  inHandler = false;
  inSoftirq = false;
  /** When the handler of a device last ran. */
  handledNs = Number.NEGATIVE_INFINITY;
}

/** A line names the running task even in an interrupt. This tells the events of that task from the interrupt's. */
export class InterruptTracker {
  private showsTimers = false;
  private readonly cpus = new Map<number, CpuInterrupts>();
  /** For each callback with no name, its expiries that no event followed, less those that one did. */
  private readonly idleExpiries = new Map<string, number>();

  /** `followsAll` is false if only the timers of plain sleeps are to count. */
  onTimer(cpu: number, nowNs: number, callback: string, followsAll: boolean): void {
    this.showsTimers = true;
    const state = this.stateOf(cpu);
    let mayWake = followsAll && MAY_WAKE.test(callback);
    state.unnamedTimer = isUnnamedCallback(callback) ? callback : undefined;
    if (state.unnamedTimer) mayWake = this.countIdleExpiries(callback, 1) <= MAX_IDLE_EXPIRIES;
    const untilNs = mayWake ? nowNs + SAME_INTERRUPT_NS : -1;
    state.timerUntilNs = callback === 'hrtimer_wakeup' ? Number.POSITIVE_INFINITY : untilNs;
    state.expiredNs = nowNs;
  }

  onHandler(cpu: number, nowNs: number, enters: boolean): void {
    Object.assign(this.stateOf(cpu), { inHandler: enters, handledNs: nowNs });
  }

  /** A task that sends to a local socket delivers the packet in a softirq, which no device's interrupt comes before. */
  onSoftirq(cpu: number, nowNs: number, enters: boolean, action: string): void {
    const state = this.stateOf(cpu);
    state.inSoftirq = enters && (!NET_RX.includes(action) || nowNs - state.handledNs <= SAME_INTERRUPT_NS);
  }

  /** No interrupt lasts across a switch, even if the line of its end was lost. */
  onSwitch(cpu: number): void {
    this.cpus.delete(cpu);
  }

  /** Tells who caused an event. An expired timer explains only the next event on its CPU. */
  takeSource({ cpu, interrupt }: TaskContext, nowNs: number): WakeSource {
    const state = this.stateOf(cpu);
    const { unnamedTimer } = state;
    // A column of flags is better evidence than a timer that may only have been the tick.
    const byTimer = nowNs <= state.timerUntilNs && !(unnamedTimer && interrupt === false);
    if (unnamedTimer && nowNs - state.expiredNs <= SAME_INTERRUPT_NS) this.countIdleExpiries(unnamedTimer, -2);
    state.timerUntilNs = -1;
    state.unnamedTimer = undefined;
    if (byTimer || interrupt || state.inHandler || state.inSoftirq) return 'interrupt';
    return this.showsTimers || interrupt !== undefined ? 'task' : 'unsure';
  }

  private countIdleExpiries(callback: string, change: number): number {
    const count = (this.idleExpiries.get(callback) ?? 0) + change;
    this.idleExpiries.set(callback, count);
    return count;
  }

  private stateOf(cpu: number): CpuInterrupts {
    const state = this.cpus.get(cpu) ?? new CpuInterrupts();
    this.cpus.set(cpu, state);
    return state;
  }
}
