// Process 0, which brings swapped-out processes back in when they have work to do.
//
// Source: McKusick, Bostic, Karels and Quarterman (1996), section 5.12. A process that went out asleep needs only room
// for its user areas. One that went out runnable would bring the thrashing back, so it waits as in 4.3BSD's sched: until
// memory or a CPU is free, or it is its turn.

import { SECOND } from '../../base/units.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { VmCore } from './core.ts';
import type { Pages } from './pages.ts';
import { DESIRED_FREE, type PagingLoad } from './paging-load.ts';
import { MAX_SLEEP_NS, type Residents, type Swapout } from './swapout.ts';
import type { SwappableProcess, SwappableThread, SwappedOut, SwapperHost } from './swappable.ts';
import type { UserAreas } from './user-areas.ts';

const NICE_STEP_NS = 8 * SECOND;
/** A process whose priority is above this deserves a turn. */
const DESERVING_NS = MAX_SLEEP_NS / 2;
/** No process is expected to need more than this share of memory. 4.3BSD's lotsfree is this, up to 512 KiB. */
const MOST_NEEDED = 1 / 4;

interface SwapperParts extends VmCore {
  readonly host: SwapperHost;
  readonly pages: Pages;
  readonly pagingLoad: PagingLoad;
  readonly swapout: Swapout;
  readonly userAreas: UserAreas;
}

/** A swapped-out process that could run. */
interface Waiter {
  readonly process: SwappableProcess;
  readonly swappedOut: SwappedOut;
  /** Its priority is the time since this moment: its time out and its time asleep, less eight seconds a step of nice. */
  readonly rankNs: number;
  threads: number;
}

export class Swapper {
  /** It is swapping out while it waits for memory to be freed for a process. */
  state: 'idle' | 'swapping in' | 'swapping out' = 'idle';
  private readonly waiters = new Map<SwappableProcess, Waiter>();
  private readonly clock = this.vm.host.machine.clock;
  /** When a process that had gone out runnable last came in. */
  private lastReturnNs = 0;
  /** The last attempt at a swap-in found no room. */
  private lacksRoom = false;
  private daemonStarted = false;

  constructor(private readonly vm: SwapperParts) {}

  holdsBack({ process, isDying }: SwappableThread): boolean {
    return !isDying && process.swappedOut !== undefined;
  }

  /** Sleeps until the thread's process is in memory again, or the thread is dying. */
  *awaitSwapIn(thread: SwappableThread): Blocking<undefined> {
    const { process } = thread;
    while (this.holdsBack(thread)) {
      const sinceNs = this.clock.nowNs;
      const waiter = this.waiters.get(process) ?? this.addWaiter(process, process.swappedOut as SwappedOut);
      waiter.threads++;
      while (this.waiters.get(process) === waiter && !thread.isDying)
        yield uninterruptibly(waiter, 'the swapper', Priority.Swap);
      if (--waiter.threads === 0 && this.waiters.get(process) === waiter) {
        this.waiters.delete(process);
        this.wake();
      }
      const waitedNs = Math.max(0, thread.queuedAtNs - sinceNs);
      process.usage.swappedNs += waitedNs;
      this.vm.counts.swappedNs += waitedNs;
    }
  }

  /** Is told that no thread can run. Those in memory may be waiting for one that is out. */
  noticeIdle(): void {
    if (this.waiters.size > 0 && !this.lacksRoom && !this.vm.host.machine.disk.busy) this.wake();
  }

  private addWaiter(process: SwappableProcess, swappedOut: SwappedOut): Waiter {
    const { atNs, asleepSinceNs = this.clock.nowNs } = swappedOut;
    const rankNs = atNs - (this.clock.nowNs - asleepSinceNs) + NICE_STEP_NS * process.nice;
    // A fault that was under way at the swap-out has mapped its page since.
    this.vm.swapout.unmapPages(process);
    const waiter = { process, swappedOut, rankNs, threads: 0 };
    this.waiters.set(process, waiter);
    this.wake();
    return waiter;
  }

  private wake(): void {
    if (this.daemonStarted) this.vm.host.cpu.wakeup(this);
    else this.vm.host.startDaemon('swapper', this.daemon());
    this.daemonStarted = true;
  }

  /** This is the book's scheduler. While a process waits, it looks again each second. */
  private *daemon(): Blocking<undefined> {
    for (;;) {
      this.state = 'swapping in';
      const waiter = this.choose();
      if (waiter && (yield* this.swapIn(waiter))) continue;
      const sleep = uninterruptibly(this, 'a process to swap in', Priority.Swap);
      this.state = this.waiters.size === 0 ? 'idle' : 'swapping out';
      yield this.state === 'idle' ? sleep : { ...sleep, untilNs: this.clock.nowNs + SECOND };
    }
  }

  /** Returns the waiter of the highest priority that may come in now. */
  private choose(): Waiter | undefined {
    let first: Waiter | undefined;
    let firstSleeper: Waiter | undefined;
    for (const waiter of this.waiters.values()) {
      if (!first || waiter.rankNs < first.rankNs) first = waiter;
      const wasAsleep = waiter.swappedOut.asleepSinceNs !== undefined;
      if (wasAsleep && (!firstSleeper || waiter.rankNs < firstSleeper.rankNs)) firstSleeper = waiter;
    }
    if (!first || first === firstSleeper) return first;
    const residents = this.vm.swapout.residents();
    if (!this.isStuck(residents) && !this.hasSpareCapacity(first, residents) && !this.giveTurn(first, residents))
      return firstSleeper;
    this.lastReturnNs = this.clock.nowNs;
    return first;
  }

  /** Whether no process in memory can run, or will when the disk is done. */
  private isStuck({ active }: Residents): boolean {
    const canRun = ({ threads }: SwappableProcess): boolean => [...threads].some(({ sleep }) => !sleep);
    return !this.vm.host.machine.disk.busy && !active.some(canRun);
  }

  /** A process takes its memory only as it faults, so this lets in one a second at most. */
  private hasSpareCapacity({ swappedOut }: Waiter, { active }: Residents): boolean {
    const { host, pages, pagingLoad } = this.vm;
    pagingLoad.update();
    if (!pagingLoad.isCalm || this.clock.nowNs - this.lastReturnNs < SECOND) return false;
    const needs = Math.min(swappedOut.mappedPages, MOST_NEEDED * pages.capacity);
    return active.length < host.machine.cores.length || pages.free > needs + DESIRED_FREE * pages.capacity;
  }

  /**
   * A deserving process changes places with one that has been resident for long. Short-lived processes may keep memory
   * full without any staying that long, so it also comes in if no other has for that time.
   */
  private giveTurn({ rankNs, swappedOut }: Waiter, residents: Residents): boolean {
    const { nowNs } = this.clock;
    if (nowNs - rankNs <= DESERVING_NS) return false;
    if (this.vm.swapout.endTurn(residents)) return true;
    return nowNs - Math.max(this.lastReturnNs, swappedOut.atNs) > MAX_SLEEP_NS;
  }

  /** Returns false if the process has to go on waiting for room. If none can ever be made, the process is killed. */
  private *swapIn({ process }: Waiter): Blocking<boolean> {
    const { host, counts, userAreas, swapout } = this.vm;
    this.lacksRoom = !(yield* userAreas.readIn(process));
    if (this.lacksRoom && !this.isStuck(swapout.residents())) return false;
    const waiting = this.waiters.get(process);
    this.waiters.delete(process);
    if (!this.lacksRoom) {
      counts.swapins++;
      process.swappedOut = undefined;
      process.residentSinceNs = this.clock.nowNs;
    } else if (waiting) {
      counts.outOfMemory++;
      host.killProcess(process);
    }
    this.lacksRoom = false;
    if (waiting) host.cpu.wakeup(waiting);
    return true;
  }
}
