// Finding frames: at once by evicting a page, or ahead of need by the pageout daemon.

import { KernelPanic } from '../common/panic.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { VmCore } from './core.ts';
import type { Laundry } from './laundry.ts';
import type { DemandPager } from './pager.ts';
import type { Pages } from './pages.ts';
import { NO_FRAME } from './pages.ts';
import type { Swapper } from './swapper.ts';

/** The daemon starts below the first share of memory, and stops at the second. */
const FREE_MIN = 0.05;
const FREE_TARGET = 0.07;
/** It takes three passes to deactivate a page, clean it and free it, and three rounds of that to see all of memory. */
const FRUITLESS_PASSES = 9;

interface PageoutParts extends VmCore {
  readonly pages: Pages;
  readonly laundry: Laundry;
  readonly swapper: Swapper;
  takeScanNs(): number;
}

export class Pageout {
  /** A victim that `frameNow` could not use, because it has to be written first. */
  private victim = NO_FRAME;
  /** Where the search for a clean page has got to, when swap is full. */
  private hand = 0;
  private frameWaiters = 0;
  /** The frames that sleepers in malloc need. */
  private kernelWants = 0;
  /** The daemon has found nothing to free. The next process that needs a frame is the one to go. */
  private exhausted = false;
  private readonly demand: DemandPager | undefined;
  private readonly work = {};
  private started = false;
  private idle = true;

  constructor(private readonly vm: PageoutParts) {
    if ('evict' in vm.pager) this.demand = vm.pager;
  }

  capacity(): number {
    const { pages } = this.vm;
    return pages.pageable + pages.busy + Math.max(0, pages.free);
  }

  /** How many frames the daemon has yet to free. */
  shortage(): number {
    const target = this.demand ? 0 : Math.max(Math.ceil(this.capacity() * FREE_TARGET), Math.min(1, this.frameWaiters));
    return target + this.kernelWants - this.vm.pages.free;
  }

  /** A frame for `page` if one can be had without sleeping. If not, the caller goes on to `awaitFrame`. */
  frameNow(page: number): number {
    const { pages, laundry } = this.vm;
    if (pages.free > 0) {
      const frame = pages.pool.take();
      if (!this.demand) this.wakeIfShort();
      return frame;
    }
    if (this.demand === undefined || pages.pageable === 0) return NO_FRAME;
    const frame = this.chooseVictim(this.demand, page);
    if (frame === NO_FRAME) return NO_FRAME;
    if (laundry.isCleaning(frame)) {
      this.victim = frame;
      return NO_FRAME;
    }
    pages.detach(frame);
    return frame;
  }

  /** Sleeps for a frame, after `frameNow` has failed. Gives none if memory and swap have both run out. */
  *awaitFrame(page: number): Blocking<number> {
    const { pages } = this.vm;
    while (this.victim !== NO_FRAME || (this.demand ? pages.busy > 0 : !this.exhausted)) {
      if (this.victim !== NO_FRAME) return yield* this.finishEviction(this.victim);
      this.frameWaiters++;
      this.wakeIfShort();
      yield* this.vm.waiters.wait('a free frame');
      this.frameWaiters--;
      const frame = this.frameNow(page);
      if (frame !== NO_FRAME) return frame;
    }
    this.exhausted = false;
    return NO_FRAME;
  }

  /** Wakes the daemon if free memory is below its minimum, or if malloc needs `frames` more. */
  wakeIfShort(frames = 0): void {
    const { pages, host } = this.vm;
    if (pages.pool === host.machine.frames && pages.resident > 0) this.kernelWants = Math.max(this.kernelWants, frames);
    if (!this.idle || (pages.resident === 0 && this.frameWaiters === 0)) return;
    const least = this.demand ? 0 : Math.max(Math.floor(this.capacity() * FREE_MIN), Math.min(1, this.frameWaiters));
    if (pages.free >= least + this.kernelWants) {
      this.kernelWants = 0;
      return;
    }
    this.idle = false;
    if (this.started) host.cpu.wakeup(this.work);
    else host.startDaemon('pagedaemon', this.daemon());
    this.started = true;
  }

  /** Whether a page is clean, or else can be written. That write is then begun. */
  private canLeave(frame: number): boolean {
    const { laundry } = this.vm;
    return !laundry.isDirty(frame) || laundry.clean(frame) > 0;
  }

  /** Takes a frame from the pager: its own choice, unless swap has no room for that page. */
  private chooseVictim(pager: DemandPager, page: number): number {
    const { pages } = this.vm;
    const frame = pager.evict(page);
    // A user's pager may give anything at all.
    if (!(pages.pageOf(frame) > 0)) throw new KernelPanic(`the pager evicted frame ${frame}, which holds no page`);
    if (!this.canLeave(frame)) return this.otherVictim(pager, frame);
    pages.pageable--;
    return frame;
  }

  private otherVictim(pager: DemandPager, spared: number): number {
    const { pages } = this.vm;
    if (pager.restore) pager.restore(spared);
    else pager.admit(spared, pages.pageOf(spared));
    for (let left = pages.pool.total; left > 0; left--) {
      this.hand = (this.hand + 1) % pages.pool.total;
      if (!pages.isPageable(this.hand) || !this.canLeave(this.hand)) continue;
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

  /** vm_pageout. Under a demand pager it only makes room for the kernel. */
  private *daemon(): Blocking<undefined> {
    const { vm } = this;
    const { pages, laundry, host } = vm;
    for (;;) {
      if (!this.demand) vm.swapper.swapOutSleepers();
      for (let fruitless = 0; this.shortage() > 0 && fruitless < FRUITLESS_PASSES; ) {
        const before = pages.pool.free;
        yield* this.pass();
        host.cpu.work(vm.takeScanNs());
        if (pages.pool.free > before) {
          fruitless = 0;
          host.malloc.wakeMemoryWaiters();
        } else if (laundry.writing > 0 || (pages.busy > 0 && this.frameWaiters > 0))
          yield* this.vm.waiters.wait('the disk');
        else fruitless++;
      }
      this.kernelWants = 0;
      this.exhausted = this.frameWaiters > 0 && pages.free <= 0;
      this.idle = true;
      vm.waiters.wakeAll();
      yield uninterruptibly(this.work, 'a shortage of memory', Priority.Vm);
    }
  }

  private *pass(): Blocking<void> {
    const { pager, pages } = this.vm;
    if ('sweep' in pager) pager.sweep();
    else if (pages.pageable > 0 && pages.pool === this.vm.host.machine.frames) {
      const frame = this.chooseVictim(pager, 0);
      if (frame !== NO_FRAME) pages.giveBack(yield* this.finishEviction(frame));
    }
  }
}
