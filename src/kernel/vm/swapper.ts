// Swapping whole processes out when memory is short, and in again when they have work to do.

import { SECOND } from '../../base/units.ts';
import type { Usage } from '../common/resources.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { VmCore, VmHost } from './core.ts';
import { readFromDisk } from './disk-io.ts';
import type { Pages } from './pages.ts';
import type { VmSpace } from './space.ts';

/** A process that has slept for longer than this is swapped out at any shortage. It is 4.4BSD's maxslp. */
const MAX_SLEEP_NS = 20 * SECOND;
/** The size of the user structure and the kernel stack (UPAGES), which are written to the disk and read back. */
const USER_AREA_BYTES = 8192;

/** What the swapper needs to know about a process. */
interface SwappableProcess {
  readonly space: VmSpace;
  readonly nice: number;
  readonly usage: Usage;
  readonly threads: Iterable<{ ast: boolean }>;
  swappedOutNs: number | undefined;
  sleptNs(nowNs: number): number;
}

export interface SwapperHost extends VmHost {
  processes(): Iterable<SwappableProcess>;
}

export class Swapper {
  /** The swapped-out processes that could run. */
  private readonly runnable = new Set<SwappableProcess>();
  private nextScanNs = 0;
  private daemonStarted = false;

  constructor(private readonly vm: VmCore & { readonly host: SwapperHost; readonly pages: Pages }) {}

  /**
   * Swaps out every process that has slept long enough. If there is none, and no frame is free, it swaps out the one
   * that has slept longest. It looks at most once a second.
   */
  swapOutSleepers(): void {
    const { host, pages, mmu } = this.vm;
    const { nowNs } = host.machine.clock;
    if (nowNs < this.nextScanNs) return;
    this.nextScanNs = nowNs + SECOND;
    let longest: { process: SwappableProcess; sleptNs: number } | undefined;
    for (const process of host.processes()) {
      if (process.swappedOutNs !== undefined || mmu.mapsNothing(process.space.pmap)) continue;
      const sleptNs = process.sleptNs(nowNs);
      if (sleptNs > MAX_SLEEP_NS) this.swapOut(process);
      if (sleptNs > (longest?.sleptNs ?? SECOND)) longest = { process, sleptNs };
    }
    if (longest && longest.sleptNs <= MAX_SLEEP_NS && pages.free <= 0) this.swapOut(longest.process);
  }

  /** Sleeps until the process is in memory again. */
  *awaitSwapIn(process: SwappableProcess): Blocking<undefined> {
    const { host } = this.vm;
    this.runnable.add(process);
    if (this.daemonStarted) host.cpu.wakeup(this);
    else host.startDaemon('swapper', this.daemon());
    this.daemonStarted = true;
    while (process.swappedOutNs !== undefined) yield uninterruptibly(process.usage, 'the swapper', Priority.Swap);
  }

  /** The process's pages are only unmapped and deactivated. The pageout daemon then frees them in the ordinary way. */
  private swapOut(process: SwappableProcess): void {
    const { host, counts } = this.vm;
    process.swappedOutNs = host.machine.clock.nowNs;
    for (const thread of process.threads) thread.ast = true;
    process.space.deactivate(0, Number.POSITIVE_INFINITY);
    host.machine.disk.request(0, USER_AREA_BYTES, () => {});
    counts.swapouts++;
  }

  /** This is process 0. It brings in the process that has been out longest, less eight seconds per step of nice. */
  private *daemon(): Blocking<undefined> {
    const { host, counts } = this.vm;
    const priority = ({ swappedOutNs = 0, nice }: SwappableProcess): number => -swappedOutNs - 8 * SECOND * nice;
    for (;;) {
      while (this.runnable.size === 0) yield uninterruptibly(this, 'a process to swap in', Priority.Swap);
      const process = [...this.runnable].reduce((best, other) => (priority(other) > priority(best) ? other : best));
      yield* readFromDisk(host, 0, USER_AREA_BYTES, 'a user area to be read');
      this.runnable.delete(process);
      process.swappedOutNs = undefined;
      host.cpu.wakeup(process.usage);
      counts.swapins++;
    }
  }
}
