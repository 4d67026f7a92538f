import type { Callout } from '../time/callouts.ts';
import type { EventHost } from './queue.ts';

/**
 * Counts the expirations of a timer. Only the first since the count was zero takes an interrupt, and the others are
 * worked out from the clock, so a fast timer that nobody reads costs nothing.
 */
export class ExpirationTimer {
  intervalNs = 0;
  /** The time of the next expiration that has not been counted. */
  private dueNs: number | undefined = undefined;
  private counted = 0;
  private callout: Callout | undefined = undefined;

  /** `expired` is called when the count rises from zero. */
  constructor(
    private readonly host: EventHost,
    private readonly expired: () => void,
  ) {}

  /** The expirations that have not been taken. */
  get count(): number {
    const { dueNs, intervalNs } = this;
    const { nowNs } = this.host.machine.clock;
    if (dueNs === undefined || dueNs > nowNs) return this.counted;
    const passed = intervalNs === 0 ? 1 : Math.floor((nowNs - dueNs) / intervalNs) + 1;
    this.dueNs = intervalNs === 0 ? undefined : dueNs + passed * intervalNs;
    this.counted += passed;
    return this.counted;
  }

  /** The time at which the count will be `count`, which it is not yet. It is undefined if that will not happen. */
  timeOf(count: number): number | undefined {
    const later = count - this.count - 1;
    if (this.dueNs === undefined || (later > 0 && this.intervalNs === 0)) return undefined;
    return this.dueNs + later * this.intervalNs;
  }

  /** Forgets the expirations so far. Without `dueNs` the timer stops. */
  set(dueNs: number | undefined, intervalNs: number): void {
    this.dueNs = dueNs;
    this.intervalNs = intervalNs;
    this.counted = 0;
    this.schedule(false);
  }

  take(count: number): void {
    this.counted = this.count - count;
    if (this.counted === 0) this.schedule(true);
  }

  private schedule(isRepeat: boolean): void {
    const { callouts } = this.host;
    callouts.untimeout(this.callout);
    this.callout = this.dueNs === undefined ? undefined : callouts.timeout(this.dueNs, this.expired, isRepeat);
  }
}
