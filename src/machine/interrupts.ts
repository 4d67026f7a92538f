/** The processor's priority levels, lowest first. An interrupt waits while the level is at or above its own. */
export const Ipl = { None: 0, SoftClock: 1, Net: 2, Terminal: 3, Disk: 4, Clock: 5, High: 6 } as const;
export type Ipl = (typeof Ipl)[keyof typeof Ipl];

export class Interrupts {
  level: Ipl = Ipl.None;
  private readonly waiting: (() => void)[][] = Object.values(Ipl).map(() => []);
  private waitingCount = 0;

  /** Asks for `handler` to be run at `level`: now if the processor is below it, or else when it drops. */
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

  /** Blocks interrupts up to `level`, as splclock and its kin do. Gives the level to return to. */
  raise(level: Ipl): Ipl {
    const previous = this.level;
    if (level > previous) this.level = level;
    return previous;
  }

  /** Returns to a level, taking on the way the interrupts that were held back, highest first. */
  splx(level: Ipl): void {
    for (let held: number = Ipl.High; this.waitingCount > 0 && held > level; held--) {
      const handler = this.waiting[held].shift();
      if (!handler) continue;
      this.waitingCount--;
      this.level = held as Ipl;
      handler();
      held = Ipl.High + 1;
    }
    this.level = level;
  }
}
