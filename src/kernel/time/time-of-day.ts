import { US } from '../../base/units.ts';

/** adjtime changes the clock's rate by one part in this many, which is 4.4BSD's 30 ms in a minute. */
const SLEW_DIVISOR = 2000;
/** A correction of more than this many microseconds is made ten times as fast. */
const BIG_ADJUSTMENT_US = 1_000_000;

/**
 * The time of day, which stamps files and records: virtual time, plus what settimeofday and adjtime have added. It is
 * zero at boot. It is kept in microseconds, since a real date in nanoseconds is too large for an exact number.
 */
export class TimeOfDay {
  /** The time zone, which the kernel only keeps for programs: minutes west of Greenwich, and the kind of summer time. */
  zone: readonly number[] = [0, 0];
  private offsetUs = 0;
  /** The correction that adjtime last asked for, and the uptime at which it asked. */
  private correctionUs = 0;
  private correctingSinceUs = 0;

  constructor(private readonly clock: { readonly nowNs: number }) {}

  /** The microseconds since the epoch. */
  get nowUs(): number {
    return this.uptimeUs + this.bootUs;
  }

  /** The time of day at which the machine started, by the clock as it is set now. */
  get bootUs(): number {
    return this.offsetUs + this.correctedUs;
  }

  /** The part of adjtime's correction that is still to be made. */
  get remainingUs(): number {
    return this.correctionUs - this.correctedUs;
  }

  /** Steps the clock. A correction that is under way goes on. */
  set(nowUs: number): void {
    this.offsetUs += nowUs - this.nowUs;
  }

  /** Begins to slew the clock by `correctionUs`, in place of what remains of the last correction. */
  adjust(correctionUs: number): void {
    this.offsetUs = this.bootUs;
    this.correctionUs = correctionUs;
    this.correctingSinceUs = this.uptimeUs;
  }

  private get uptimeUs(): number {
    return Math.floor(this.clock.nowNs / US);
  }

  private get correctedUs(): number {
    const { correctionUs } = this;
    if (correctionUs === 0) return 0;
    const speed = Math.abs(correctionUs) > BIG_ADJUSTMENT_US ? 10 : 1;
    const mostUs = Math.floor(((this.uptimeUs - this.correctingSinceUs) * speed) / SLEW_DIVISOR);
    return Math.sign(correctionUs) * Math.min(Math.abs(correctionUs), mostUs);
  }
}
