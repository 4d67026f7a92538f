import type { ClockEvent } from '../../machine/clock.ts';
import type { Core } from '../../machine/core.ts';

/** What the dispatcher keeps for each CPU. */
export class CpuState<Thread> {
  readonly index = this.core.index;
  current: Thread | undefined = undefined;
  /** When the running thread must give up the CPU. Zero means at the next chance, like 4.4BSD's want_resched. */
  turnEndsNs = 0;
  turnBeganNs = 0;
  /** The running thread has just finished a burst. It gets to make its next call, even if its turn ended with that. */
  justComputed = false;
  previous: Thread | undefined = undefined;
  previousWasPreempted = false;
  /** The CPU's next clock interrupt. There is none while the clock is stopped. */
  tick: ClockEvent | undefined = undefined;

  userNs = 0;
  idleNs = 0;
  /** The time up to which the running thread has been charged, and the value of `userNs` at that time. */
  chargedNs = 0;
  chargedUserNs = 0;

  // Only a multiprocessor uses the rest.

  /** The time that this CPU has reached. While it takes a step, the machine's clock has its time instead. */
  nowNs = 0;
  /** It has found nothing to run, and takes no step until it is woken. */
  isIdle = true;
  /** The time from here to `nowNs` is computing that can still be taken back. It is infinite if there is none. */
  burstFromNs = Number.POSITIVE_INFINITY;
  /** The queued thread that this CPU is expected to pick next. If it picks another, an idle CPU is woken for this one. */
  expected: Thread | undefined = undefined;

  constructor(readonly core: Core) {}
}
