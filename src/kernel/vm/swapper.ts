// Swapping whole processes out when memory is short, and in again when they have work to do.

import { SECOND } from '../../base/units.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { Process } from '../proc/process.ts';
import type { Vm } from './vm.ts';

/** A process that has slept for longer than this is swapped out at any shortage: maxslp. */
const MAX_SLEEP_NS = 20 * SECOND;
/** The user structure and kernel stack, which go to the disk and back: UPAGES. */
const USER_AREA_BYTES = 8192;

export class Swapper {
  /** The swapped-out processes that could run. */
  private readonly ready = new Set<Process>();
  private nextLookNs = 0;
  private started = false;

  constructor(private readonly vm: Vm) {}

  /** Looks at the sleepers at most once a second. If none has slept long enough and no frame is free, the longest goes. */
  swapOutSleepers(): void {
    const { kernel, pages, mmu } = this.vm;
    const { nowNs } = kernel.machine.clock;
    if (nowNs < this.nextLookNs) return;
    this.nextLookNs = nowNs + SECOND;
    let longest: { process: Process; sleptNs: number } | undefined;
    for (const process of kernel.processes()) {
      if (process.swappedNs !== undefined || mmu.mapsNothing(process.space.pmap)) continue;
      const sleptNs = process.sleptNs(nowNs);
      if (sleptNs > MAX_SLEEP_NS) this.swapOut(process);
      if (sleptNs > (longest?.sleptNs ?? SECOND)) longest = { process, sleptNs };
    }
    if (longest && longest.sleptNs <= MAX_SLEEP_NS && pages.free <= 0) this.swapOut(longest.process);
  }

  /** Holds a thread until its process is in memory again. */
  *awaitSwapIn(process: Process): Blocking<void> {
    const { kernel } = this.vm;
    this.ready.add(process);
    if (this.started) kernel.cpu.wakeup(this);
    else kernel.startDaemon('swapper', this.daemon());
    this.started = true;
    while (process.swappedNs !== undefined) yield uninterruptibly(process.usage, 'the swapper', Priority.Swap);
  }

  /** Its pages lose their mappings and go to the daemon's inactive list, to leave in the ordinary way. */
  private swapOut(process: Process): void {
    const { kernel, counts } = this.vm;
    process.swappedNs = kernel.machine.clock.nowNs;
    for (const thread of process.threads) thread.ast = true;
    process.space.deactivate(0, Number.POSITIVE_INFINITY);
    kernel.machine.disk.request(0, USER_AREA_BYTES, () => {});
    counts.swapouts++;
  }

  /** Process 0. The process that has been out longest comes in first; each step of nice counts as eight seconds. */
  private *daemon(): Blocking<undefined> {
    const { kernel, counts } = this.vm;
    const claim = ({ swappedNs = 0, nice }: Process): number => -swappedNs - 8 * SECOND * nice;
    for (;;) {
      while (this.ready.size === 0) yield uninterruptibly(this, 'a process to swap in', Priority.Swap);
      const process = [...this.ready].reduce((best, other) => (claim(other) > claim(best) ? other : best));
      yield* kernel.transfer(0, USER_AREA_BYTES, 'a user area to be read');
      this.ready.delete(process);
      process.swappedNs = undefined;
      kernel.cpu.wakeup(process.usage);
      counts.swapins++;
    }
  }
}
