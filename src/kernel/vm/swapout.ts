// Choosing processes to swap out, which the pageout daemon does: long sleepers first, then shorter ones, and last the
// runnable process that has been resident longest.
//
// Source: McKusick, Bostic, Karels and Quarterman (1996), section 5.12. What "desperately low" means comes from 4.3BSD.

import { SECOND } from '../../base/units.ts';
import type { VmCore } from './core.ts';
import type { Pages } from './pages.ts';
import type { PagingLoad } from './paging-load.ts';
import type { SwappableProcess, SwapperHost } from './swappable.ts';
import type { UserAreas } from './user-areas.ts';
import type { WiredMemory } from './wired-memory.ts';

/** 4.4BSD's maxslp: a sleep, or a stay in memory, that lasts longer than this is a long one. */
export const MAX_SLEEP_NS = 20 * SECOND;
/** When only swapping can free a frame, this share of the sleepers goes at once, so that the search is seldom made. */
const SLEEPERS_AT_ONCE = 1 / 16;

interface SwapoutParts extends VmCore {
  readonly host: SwapperHost;
  readonly pages: Pages;
  readonly pagingLoad: PagingLoad;
  readonly userAreas: UserAreas;
  readonly userAreaMemory: WiredMemory;
}

/** The processes in memory. The sleepers that have slept longest come first, as do the others that came in first. */
export interface Residents {
  readonly asleep: { readonly process: SwappableProcess; readonly sleptNs: number }[];
  /** These can run, or wait only for the disk or for memory. */
  readonly active: SwappableProcess[];
}

export class Swapout {
  private nextLookNs = 0;
  private tookShortSleepers = false;

  constructor(private readonly vm: SwapoutParts) {}

  residents(): Residents {
    const { host } = this.vm;
    const { nowNs } = host.machine.clock;
    const { asleep, active }: Residents = { asleep: [], active: [] };
    for (const process of host.processes()) {
      if (process.swappedOut || process.threads.size === 0) continue;
      const { asleepSinceNs } = process;
      if (asleepSinceNs === undefined) active.push(process);
      else asleep.push({ process, sleptNs: nowNs - asleepSinceNs });
    }
    asleep.sort((a, b) => b.sleptNs - a.sleptNs);
    return { asleep, active: active.sort((a, b) => a.residentSinceNs - b.residentSinceNs) };
  }

  /** This is swapout_threads. It is called while memory is short, and looks at most once a second. */
  relieveShortage(): void {
    const { host, pages, pagingLoad, userAreaMemory } = this.vm;
    const { nowNs } = host.machine.clock;
    if (nowNs < this.nextLookNs) return;
    this.nextLookNs = nowNs + SECOND;
    const { asleep, active } = this.residents();
    const sleepersOver = (ns: number): SwappableProcess[] =>
      asleep.filter(({ sleptNs }) => sleptNs > ns).map(({ process }) => process);
    const holdsFrames = (process: SwappableProcess): boolean => userAreaMemory.frames > 0 || this.mapsPages(process);

    if (this.swapOutAll(sleepersOver(MAX_SLEEP_NS).filter(holdsFrames))) return;
    if (pagingLoad.isThrashing && active.length > 1) {
      // Shorter sleepers get one look to themselves. If that has not helped, a runnable process goes too.
      const tookAny = this.swapOutAll(sleepersOver(SECOND).filter((process) => this.mapsPages(process)));
      this.tookShortSleepers = tookAny && !this.tookShortSleepers;
      if (!this.tookShortSleepers) active.some((process) => this.mapsPages(process) && this.swapOut(process));
    } else if (pages.free <= 0) sleepersOver(SECOND).some((process) => holdsFrames(process) && this.swapOut(process));
  }

  /** Frees user areas, when somebody needs a frame and no page can go. Returns false if there is nobody to swap out. */
  makeRoom(): boolean {
    if (this.vm.userAreaMemory.frames === 0) return false;
    const { asleep, active } = this.residents();
    const longest = asleep.slice(0, Math.ceil(asleep.length * SLEEPERS_AT_ONCE)).map(({ process }) => process);
    const hasArea = ({ threads }: SwappableProcess): boolean => [...threads].some(({ hasUserArea }) => hasUserArea);
    return (
      this.swapOutAll(longest) || (active.length > 1 && active.some((each) => hasArea(each) && this.swapOut(each)))
    );
  }

  /** Swaps out the process that has held frames longest, if it has had a long stay. Returns whether it did. */
  endTurn({ active }: Residents): boolean {
    const { host, userAreaMemory } = this.vm;
    const oldest = active.find((process) => this.mapsPages(process)) ?? (userAreaMemory.frames > 0 && active[0]);
    return !!oldest && host.machine.clock.nowNs - oldest.residentSinceNs > MAX_SLEEP_NS && this.swapOut(oldest);
  }

  /** Returns the number of pages that were mapped. After vfork, the other process may still be using them. */
  unmapPages({ space }: SwappableProcess): number {
    return space.users === 1 ? space.deactivate(0, Number.POSITIVE_INFINITY) : 0;
  }

  /**
   * The process's pages are only unmapped, which frees its page tables, and deactivated. They then leave in the ordinary
   * way. Returns false if swap has no room for its user areas.
   */
  private swapOut(process: SwappableProcess): boolean {
    const { host, counts, userAreas } = this.vm;
    const { asleepSinceNs } = process;
    const atNs = host.machine.clock.nowNs;
    if (!userAreas.writeOut(process)) return false;
    process.swappedOut = { atNs, asleepSinceNs, mappedPages: this.unmapPages(process) };
    for (const thread of process.threads) thread.ast = true;
    counts.swapouts++;
    process.usage.swaps++;
    if (asleepSinceNs === undefined) counts.runnableSwapouts++;
    return true;
  }

  /** Returns whether any went. */
  private swapOutAll(processes: readonly SwappableProcess[]): boolean {
    return processes.filter((process) => this.swapOut(process)).length > 0;
  }

  private mapsPages({ space }: SwappableProcess): boolean {
    return !this.vm.mmu.mapsNothing(space.pmap);
  }
}
