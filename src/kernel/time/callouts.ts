import type { ClockEvent } from '../../machine/clock.ts';
import { Ipl } from '../../machine/interrupts.ts';
import type { Machine } from '../../machine/machine.ts';

export interface Callout {
  readonly event: ClockEvent;
  pending: boolean;
  /** For a periodic callout, the value of `progress` when it was set again. For any other, -1. */
  readonly rearmedAt: number;
}

/**
 * Calls functions at set times, as soft clock interrupts: 4.4BSD's timeout and untimeout. It also tells the idle loop
 * whether waiting is of any use, so that a periodic timer does not keep a deadlocked machine running for ever.
 */
export class Callouts {
  /**
   * Counts the things that bring a run nearer its end: completed operations, computing outside signal handlers, and
   * the setting of one-shot callouts.
   */
  progress = 0;
  private pending = 0;
  private pendingOneShots = 0;
  /** How many pending callouts are periodic, and were set again while `progress` had the value `lastRearmAt`. */
  private rearmed = 0;
  private lastRearmAt = -1;

  constructor(private readonly machine: Machine) {}

  /** Whether a pending callout could change anything. A periodic one that has fired since the last progress cannot. */
  get worthWaitingFor(): boolean {
    return this.pending > (this.lastRearmAt === this.progress ? this.rearmed : 0);
  }

  get hasOneShot(): boolean {
    return this.pendingOneShots > 0;
  }

  /** Calls `action` at `atNs`, rounded up to the timer's resolution. A periodic callout is reset with `isRepeat`. */
  timeout(atNs: number, action: () => void, isRepeat = false): Callout {
    const { clock, interrupts, profile } = this.machine;
    const dueNs = Math.ceil(atNs / profile.timerResolutionNs) * profile.timerResolutionNs;
    const softclock = (): void => {
      if (this.remove(callout)) action();
    };
    const event = clock.after(Math.max(0, dueNs - clock.nowNs), () => interrupts.post(Ipl.SoftClock, softclock));
    const callout = { event, pending: true, rearmedAt: isRepeat ? this.progress : -1 };
    this.pending++;
    if (isRepeat) {
      this.rearmed = this.lastRearmAt === this.progress ? this.rearmed + 1 : 1;
      this.lastRearmAt = this.progress;
    } else {
      this.pendingOneShots++;
      this.progress++;
    }
    return callout;
  }

  untimeout(callout: Callout | undefined): void {
    if (callout && this.remove(callout)) this.machine.clock.cancel(callout.event);
  }

  /** Returns a function that raises a device's interrupt once, after a delay. The delay is not rounded. */
  deviceInterrupt(level: Ipl, handler: () => void): (delayNs: number) => void {
    const { clock, interrupts } = this.machine;
    const post = (): void => {
      this.pending--;
      this.pendingOneShots--;
      interrupts.post(level, handler);
    };
    return (delayNs) => {
      this.pending++;
      this.pendingOneShots++;
      this.progress++;
      clock.after(Math.max(0, delayNs), post);
    };
  }

  /** A device has begun or ended work whose length is not known. The machine waits for it as for a callout. */
  awaitDevice(hasBegun: boolean): void {
    this.pending += hasBegun ? 1 : -1;
    this.pendingOneShots += hasBegun ? 1 : -1;
  }

  /** Returns whether the callout was still pending. */
  private remove(callout: Callout): boolean {
    if (!callout.pending) return false;
    callout.pending = false;
    this.pending--;
    if (callout.rearmedAt < 0) this.pendingOneShots--;
    else if (callout.rearmedAt === this.lastRearmAt) this.rearmed--;
    return true;
  }
}
