// Finding free frames: on demand by evicting a page, or ahead of need by the pageout daemon.

import { KernelPanic } from '../common/panic.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { VmCore } from './core.ts';
import type { Laundry } from './disk-io.ts';
import { type DemandPager, hasBsdDaemon, isKswapd } from './pager.ts';
import { NO_FRAME, type Pages } from './pages.ts';
import type { PagingLoad } from './paging-load.ts';
import type { Swapout } from './swapout.ts';
import type { SwapperHost } from './swappable.ts';
import type { WiredMemory } from './wired-memory.ts';

/** The daemon wakes when less than FREE_MIN of memory is free, and stops when FREE_TARGET is. */
const FREE_MIN = 0.05;
const FREE_TARGET = 0.07;
/**
 * The daemon gives up after this many passes that free nothing. It takes three passes to deactivate, clean and free a
 * page, and three rounds of that to see all of memory.
 */
const MAX_EMPTY_PASSES = 9;

interface PageoutParts extends VmCore {
  readonly pages: Pages;
  readonly laundry: Laundry;
  readonly host: SwapperHost;
  readonly pagingLoad: PagingLoad;
  readonly swapout: Swapout;
  readonly userAreaMemory: WiredMemory;
  takeScanNs(): number;
}

export class Pageout {
  /** A victim that `tryAllocateFrame` could not use, because it has to be written first. */
  private victim = NO_FRAME;
  /** The frame that the search for an evictable page has reached. That search is only needed when swap is full. */
  private hand = 0;
  /** The faults that sleep for a frame, and those of them that only the daemon can help. */
  private frameWaiters = 0;
  private daemonWaiters = 0;
  /** The channel on which threads wait for their turn to claim frames, and how often the daemon has failed a claim. */
  private readonly claimQueue = {};
  private failedClaims = 0;
  /** The number of frames that threads asleep in malloc need. */
  private mallocNeeds = 0;
  private readAheadNeeds = 0;
  /** The daemon found nothing to free, so the next process that needs a frame will be killed. */
  private exhausted = false;
  /** The pager, if it evicts on demand and not from the daemon. */
  private readonly demandPager = 'evict' in this.vm.pager ? this.vm.pager : undefined;
  /** The pager, if its daemon works as Linux's kswapd does. */
  private readonly kswapd = 'sweep' in this.vm.pager && isKswapd(this.vm.pager) ? this.vm.pager : undefined;
  private daemonStarted = false;
  private daemonIdle = true;

  constructor(private readonly vm: PageoutParts) {}

  /** The number of frames that pageable memory holds, or could take. */
  capacity(): number {
    return this.vm.pages.capacity;
  }

  /** How many frames the daemon has yet to free. */
  shortage(): number {
    const target = Math.ceil(this.capacity() * FREE_TARGET);
    return this.shortageBelow(this.kswapd ? Math.min(target, 2 * this.kswapd.lowWatermark()) : target);
  }

  /** Returns a frame for `page`, or NO_FRAME if that needs a sleep. The caller then goes on to `awaitFrame`. */
  tryAllocateFrame(page: number): number {
    const { pages, laundry, pagingLoad, host } = this.vm;
    if (host.machine.clock.nowNs >= pagingLoad.nextSampleNs) this.wakeIfThrashing();
    if (pages.free > 0) {
      const frame = pages.pool.take();
      if (!this.demandPager) this.wakeIfShort();
      return frame;
    }
    if (this.demandPager === undefined || pages.pageable === 0) return NO_FRAME;
    const frame = this.chooseVictim(this.demandPager, page);
    if (frame === NO_FRAME) return NO_FRAME;
    if (laundry.isCleaning(frame)) {
      this.victim = frame;
      return NO_FRAME;
    }
    pages.detach(frame);
    return frame;
  }

  /** Takes up to `count` frames for read-ahead, without sleeping. It takes none while anyone waits for memory. */
  takeFramesAtOnce(count: number): number[] {
    const { pages, pager, laundry } = this.vm;
    if (count === 0 || this.frameWaiters > 0 || this.mallocNeeds > 0 || pages.free < 0) return [];
    if ('sweep' in pager) {
      this.readAheadNeeds = count;
      if (pages.free < count) pager.sweep();
      this.readAheadNeeds = 0;
    } else {
      while (pages.free + laundry.leaving.size < count && pages.pageable > 0) {
        const frame = this.chooseVictim(pager, 0);
        if (frame === NO_FRAME) break;
        laundry.freeWhenClean(frame);
      }
    }
    const frames = Array.from({ length: Math.min(count, pages.free) }, () => pages.pool.take());
    if (!this.demandPager) this.wakeIfShort();
    return frames;
  }

  /** Sleeps for a frame, after `tryAllocateFrame` has failed. Returns NO_FRAME if memory and swap have both run out. */
  *awaitFrame(page: number): Blocking<number> {
    const { pages } = this.vm;
    while (this.victim !== NO_FRAME || this.mayGetFrame()) {
      if (this.victim !== NO_FRAME) return yield* this.finishEviction(this.victim);
      const needsDaemon = Number(!this.demandPager || pages.busy === 0);
      this.frameWaiters++;
      this.daemonWaiters += needsDaemon;
      if (!this.exhausted) this.wakeIfShort();
      yield* this.vm.waiters.wait('a free frame');
      this.frameWaiters--;
      this.daemonWaiters -= needsDaemon;
      const frame = this.tryAllocateFrame(page);
      if (frame === NO_FRAME) continue;
      this.exhausted = false;
      return frame;
    }
    this.exhausted = false;
    return NO_FRAME;
  }

  /**
   * Sleeps until this many frames are free for page tables or user areas, which the caller must then take at once.
   * Returns false if the daemon cannot free them. Threads claim frames one at a time, and faults leave those alone.
   */
  *awaitRoom(frames: number): Blocking<boolean> {
    const { pages, waiters, host } = this.vm;
    if (frames <= Math.max(0, pages.free)) return true;
    while (pages.claimed > 0) yield uninterruptibly(this.claimQueue, 'its turn for free frames', Priority.Vm);
    pages.claimed = frames;
    for (const { failedClaims } = this; pages.free < 0 && this.failedClaims === failedClaims; ) {
      this.wakeIfShort();
      yield* waiters.wait('free frames');
    }
    const hasRoom = pages.free >= 0;
    pages.claimed = 0;
    this.exhausted = false;
    host.cpu.wakeupOne(this.claimQueue);
    waiters.wakeAll();
    return hasRoom;
  }

  /** Wakes the daemon if free memory is below its minimum, or if malloc needs `frames` more. */
  wakeIfShort(frames = 0): void {
    const { pages, host, userAreaMemory } = this.vm;
    const canFree = pages.resident > 0 || (frames > 0 && userAreaMemory.frames > 0);
    if (pages.pool === host.machine.frames && canFree) this.mallocNeeds = Math.max(this.mallocNeeds, frames);
    if (!this.daemonIdle || (!canFree && this.frameWaiters + pages.claimed === 0)) return;
    const least = Math.floor(this.capacity() * FREE_MIN);
    if (this.shortageBelow(this.kswapd ? Math.min(least, this.kswapd.lowWatermark()) : least) > 0) this.wakeDaemon();
    else this.mallocNeeds = 0;
  }

  private wakeIfThrashing(): void {
    const { pagingLoad, host } = this.vm;
    pagingLoad.update();
    if (pagingLoad.isThrashing && host.threadCount > 1 && this.daemonIdle) this.wakeDaemon();
  }

  /** Whether a fault that has found no frame has anything to wait for. */
  private mayGetFrame(): boolean {
    const { pages, userAreaMemory } = this.vm;
    if (pages.claimed > 0 || (this.demandPager && pages.busy > 0)) return true;
    return !this.exhausted && (!this.demandPager || userAreaMemory.frames > 0);
  }

  private wakeDaemon(): void {
    const { host } = this.vm;
    this.daemonIdle = false;
    if (this.daemonStarted) host.cpu.wakeup(this);
    else host.startDaemon('pagedaemon', this.daemon());
    this.daemonStarted = true;
  }

  /** How many frames are missing, if a daemon pager is to keep `threshold` free. A demand pager keeps none free. */
  private shortageBelow(threshold: number): number {
    const keptFree = Math.max(this.demandPager ? 0 : threshold, Math.min(1, this.daemonWaiters));
    return Math.max(keptFree, this.readAheadNeeds) + this.mallocNeeds - this.vm.pages.free;
  }

  /** Starts to write a page if it is dirty. Returns false if it cannot be written, because swap is full. */
  private tryClean(frame: number): boolean {
    const { laundry } = this.vm;
    return !laundry.isDirty(frame) || laundry.clean(frame) > 0;
  }

  /** Takes a frame from the pager. That is the pager's own choice, unless swap has no room for the page. */
  private chooseVictim(pager: DemandPager, page: number): number {
    const { pages } = this.vm;
    const frame = pager.evict(page);
    // A user's pager may return anything at all.
    if (!(pages.pageOf(frame) > 0)) throw new KernelPanic(`the pager evicted frame ${frame}, which holds no page`);
    if (!this.tryClean(frame)) return this.findOtherVictim(pager, frame);
    pages.pageable--;
    return frame;
  }

  /** Gives `spared` back to the pager, and searches all frames for a page that is clean or can be written. */
  private findOtherVictim(pager: DemandPager, spared: number): number {
    const { pages } = this.vm;
    if (pager.restore) pager.restore(spared);
    else pager.admit(spared, pages.pageOf(spared));
    for (let left = pages.pool.total; left > 0; left--) {
      this.hand = (this.hand + 1) % pages.pool.total;
      if (!pages.isPageable(this.hand) || !this.tryClean(this.hand)) continue;
      pages.withdraw(this.hand);
      return this.hand;
    }
    return NO_FRAME;
  }

  /** Waits for a victim's write, and takes its frame. */
  private *finishEviction(frame: number): Blocking<number> {
    const { pages, laundry, mmu } = this.vm;
    this.victim = NO_FRAME;
    mmu.unmapFrame(frame);
    pages.markBusy(frame);
    while (laundry.isCleaning(frame)) yield* this.vm.waiters.wait('a page to be written');
    if (pages.unbusy(frame)) pages.detach(frame);
    return frame;
  }

  /** This is vm_pageout. Under a demand pager it only frees frames for the kernel, and swaps. */
  private *daemon(): Blocking<undefined> {
    const { pages, swapout, waiters, host } = this.vm;
    const isNeeded = (): boolean =>
      this.mallocNeeds + this.daemonWaiters + pages.claimed > 0 && this.shortageBelow(0) > 0;
    for (;;) {
      if (pages.pool === host.machine.frames) host.malloc.drainCaches();
      do yield* this.freeFrames();
      while (isNeeded() && swapout.makeRoom());
      this.mallocNeeds = 0;
      this.exhausted = this.daemonWaiters > 0 && pages.free <= 0;
      if (pages.free < 0) this.failedClaims++;
      this.daemonIdle = true;
      waiters.wakeAll();
      yield uninterruptibly(this, 'a shortage of memory', Priority.Vm);
    }
  }

  /** Makes passes until there is no shortage, or no page can go. */
  private *freeFrames(): Blocking<void> {
    const { vm } = this;
    const { pages, laundry, host, pagingLoad } = vm;
    for (let emptyPasses = 0; emptyPasses < MAX_EMPTY_PASSES; ) {
      if (hasBsdDaemon(vm.pager) || pagingLoad.isEnabled) vm.swapout.relieveShortage();
      if (this.shortage() <= 0) return;
      const before = pages.pool.free;
      yield* this.runPass();
      host.cpu.work(vm.takeScanNs());
      if (pages.pool.free > before) {
        emptyPasses = 0;
        host.malloc.wakeMemoryWaiters();
      } else if (laundry.writing > 0 || (pages.busy > 0 && this.frameWaiters + pages.claimed > 0))
        yield* vm.waiters.wait('the disk');
      else emptyPasses++;
    }
  }

  private *runPass(): Blocking<void> {
    const { pager, pages } = this.vm;
    if ('sweep' in pager) pager.sweep();
    else if (pages.pageable > 0 && pages.pool === this.vm.host.machine.frames) {
      const frame = this.chooseVictim(pager, 0);
      if (frame !== NO_FRAME) pages.releaseFrame(yield* this.finishEviction(frame));
    }
  }
}
