import { SECOND } from '../../base/units.ts';
import type { ClockEvent } from '../../machine/clock.ts';
import { Ipl } from '../../machine/interrupts.ts';
import type { Machine } from '../../machine/machine.ts';

export const HZ = 100;
export const TICK_NS = SECOND / HZ;

/**
 * The clock interrupt. A tick that finds the CPU idle would change nothing, so the clock stops then, and later starts
 * again in step with its old ticks. That lets the kernel skip an idle stretch in one step.
 */
export class Hardclock {
  private next: ClockEvent | undefined = undefined;

  /** `tick` is called with the tick's number, counted from boot. `busy` returns whether a thread has the CPU. */
  constructor(
    private readonly machine: Machine,
    private readonly busy: () => boolean,
    private readonly tick: (count: number) => void,
  ) {}

  start(): void {
    const { clock } = this.machine;
    this.next ??= clock.after((this.ticks + 1) * TICK_NS - clock.nowNs, this.expire);
  }

  private get ticks(): number {
    return Math.floor(this.machine.clock.nowNs / TICK_NS);
  }

  private readonly expire = (): void => {
    this.next = undefined;
    if (!this.busy()) return;
    this.start();
    this.machine.interrupts.post(Ipl.Clock, this.hardclock);
  };

  private readonly hardclock = (): void => {
    const { clock, profile } = this.machine;
    this.tick(this.ticks);
    clock.spend(profile.prices.tickNs);
  };
}
