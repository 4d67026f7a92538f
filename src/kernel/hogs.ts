// Hogs: endless CPU-bound processes that compete with the workload. They make no calls, and take no memory.

import { MAX_VIRTUAL_NS } from '../base/limits.ts';
import { SECOND } from '../base/units.ts';
import type { Clock } from '../machine/clock.ts';
import type { Thread } from './proc/process.ts';
import type { Dispatcher } from './sched/dispatcher.ts';

/** Threads starve if they can run, and none does while the hogs use this much CPU time, in all and on each CPU. */
const STARVATION_NS = 3600 * SECOND;
const STARVATION_NS_PER_CPU = 120 * SECOND;
/** Hogs that have each had this long to themselves are in a steady state, which need not be played tick by tick. */
const SETTLED_NS = 10 * SECOND;

export class Hogs {
  /** It is set when the workload is over. Each hog then exits at its next turn. */
  ending = false;

  constructor(
    private readonly cpu: Dispatcher<Thread>,
    private readonly clock: Clock,
  ) {}

  get usedNs(): number {
    return this.cpu.hogs.usedNs;
  }

  /** Whether there are hogs, and nothing else can run. */
  get areAlone(): boolean {
    return this.cpu.hogs.count > 0 && this.cpu.awake === 0;
  }

  get starvationNs(): number {
    return Math.max(STARVATION_NS, STARVATION_NS_PER_CPU * this.cpu.count);
  }

  get starveOthers(): boolean {
    const { awake, running } = this.cpu;
    return this.aloneNs > this.starvationNs && awake > 0 && running === 0 && !this.ending;
  }

  private get aloneNs(): number {
    return this.usedNs - this.cpu.hogs.aloneSinceNs;
  }

  /** Takes one step of the hog that has the CPU. Returns false if the next event is past the end of virtual time. */
  step(hog: Thread): boolean {
    const { cpu, clock } = this;
    if (this.ending) cpu.block(hog, true);
    else if (clock.nextNs <= clock.nowNs) clock.advance(0);
    else if (clock.nowNs >= cpu.active.turnEndsNs) cpu.preempt(hog);
    else if (this.areAlone && this.aloneNs > SETTLED_NS * cpu.count) return this.skipToNextEvent();
    else {
      hog.computeNs = SECOND;
      cpu.compute(hog);
    }
    return true;
  }

  /** Skips whole seconds, so that the ticks keep their phase. */
  private skipToNextEvent(): boolean {
    const { clock } = this;
    let nextNs = 0;
    this.cpu.skipAhead(() => {
      ({ nextNs } = clock);
      return nextNs > MAX_VIRTUAL_NS ? 0 : Math.floor((nextNs - clock.nowNs) / SECOND) * SECOND;
    });
    return nextNs <= MAX_VIRTUAL_NS;
  }
}
