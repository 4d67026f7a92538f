/** The processor's priority levels, lowest first. An interrupt waits while the level is at or above its own. */
export const Ipl = { None: 0, SoftClock: 1, Net: 2, Terminal: 3, Disk: 4, Clock: 5, High: 6 } as const;
export type Ipl = (typeof Ipl)[keyof typeof Ipl];

export class Interrupts {
  level: Ipl = Ipl.None;
  private readonly waiting: (() => void)[][] = Object.values(Ipl).map(() => []);
  private waitingCount = 0;

  /** Runs `handler` at `level`: at once if the processor's level is lower, or else as soon as it drops. */
  post(level: Ipl, handler: () => void): void {
    if (level <= this.level) {
      this.waiting[level].push(handler);
      this.waitingCount++;
      return;
    }
    const previous = this.raise(level);
    handler();
    this.splx(previous);
  }

  /** Blocks interrupts up to `level`, as 4.4BSD's splclock does. Returns the previous level, for `splx`. */
  raise(level: Ipl): Ipl {
    const previous = this.level;
    if (level > previous) this.level = level;
    return previous;
  }

  /** Lowers the level, and first runs the handlers that were blocked above it, highest level first. */
  splx(level: Ipl): void {
    for (let held: number = Ipl.High; this.waitingCount > 0 && held > level; held--) {
      const handler = this.waiting[held].shift();
      if (!handler) continue;
      this.waitingCount--;
      this.level = held as Ipl;
      handler();
      held = Ipl.High + 1; // the handler may have posted more, so start again from the top
    }
    this.level = level;
  }
}
