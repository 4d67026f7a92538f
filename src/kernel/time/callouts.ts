import type { ClockEvent } from '../../machine/clock.ts';
import { Ipl } from '../../machine/interrupts.ts';
import type { Machine } from '../../machine/machine.ts';

export interface Callout {
  readonly event: ClockEvent;
  pending: boolean;
  /** For one that repeats: the count of progress when it was set; otherwise -1. */
  readonly repeatedAt: number;
}

/** Functions to be called at a set time, as soft clock interrupts: timeout and untimeout. */
export class Callouts {
  /**
   * Counts what brings the end nearer: operations completed, computing outside handlers, and callouts set that do
   * not repeat. A callout that comes round again without any has stopped helping.
   */
  progress = 0;
  private pending = 0;
  private oneOffs = 0;
  /** How many of the pending callouts repeat, and were set when `progress` was `fruitlessAt`. */
  private fruitless = 0;
  private fruitlessAt = -1;

  constructor(private readonly machine: Machine) {}

  /** Whether waiting could change anything: some callout is pending that has not had its chance. */
  get promising(): boolean {
    return this.pending > (this.fruitlessAt === this.progress ? this.fruitless : 0);
  }

  /** Whether some callout is pending that is not a periodic one's return. */
  get hasOneOff(): boolean {
    return this.oneOffs > 0;
  }

  /** Calls `action` at `atNs`, or as soon after as the machine's timer allows. `again` marks a periodic one's return. */
  timeout(atNs: number, action: () => void, again = false): Callout {
    const { clock, interrupts, profile } = this.machine;
    const dueNs = Math.ceil(atNs / profile.timerResolutionNs) * profile.timerResolutionNs;
    const softclock = (): void => {
      if (this.retire(callout)) action();
    };
    const event = clock.after(Math.max(0, dueNs - clock.nowNs), () => interrupts.post(Ipl.SoftClock, softclock));
    const callout = { event, pending: true, repeatedAt: again ? this.progress : -1 };
    this.pending++;
    if (again) {
      this.fruitless = this.fruitlessAt === this.progress ? this.fruitless + 1 : 1;
      this.fruitlessAt = this.progress;
    } else {
      this.oneOffs++;
      this.progress++;
    }
    return callout;
  }

  /** A device's interrupt, as a function that has it come once, after a delay. That is exact, whatever the timer's resolution. */
  interrupt(level: Ipl, handler: () => void): (delayNs: number) => void {
    const { clock, interrupts } = this.machine;
    const post = (): void => {
      this.pending--;
      this.oneOffs--;
      interrupts.post(level, handler);
    };
    return (delayNs) => {
      this.pending++;
      this.oneOffs++;
      this.progress++;
      clock.after(Math.max(0, delayNs), post);
    };
  }

  untimeout(callout: Callout | undefined): void {
    if (callout && this.retire(callout)) this.machine.clock.cancel(callout.event);
  }

  private retire(callout: Callout): boolean {
    if (!callout.pending) return false;
    callout.pending = false;
    this.pending--;
    if (callout.repeatedAt < 0) this.oneOffs--;
    else if (callout.repeatedAt === this.fruitlessAt) this.fruitless--;
    return true;
  }
}
