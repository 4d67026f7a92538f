import type { FramePool } from '../../machine/physical-memory.ts';
import { SparseTable } from '../../machine/sparse-table.ts';
import type { VmCore } from './core.ts';
import type { PageSet } from './object.ts';

export const NO_FRAME = -1;
/** A page's cell holds its frame plus one, and this column holds its swap slot plus one. Zero means none. */
const SLOT = 0;

/** A buffer cache that keeps its blocks in pageable frames. The pager treats those like any others. */
export interface PageCache {
  /** Starts to write the block in a dirty frame, and returns its number of pages. Returns zero for any other frame. */
  clean(frame: number): number;
  /** A frame, which may not be the cache's, is losing its page. */
  detached(frame: number): void;
  /** A write to swap has ended, and may have freed frames. */
  swapWritten(): void;
}

/** Records which frame and which swap slot each page of each object is in. A page's number is its cell in `table`. */
export class Pages {
  readonly table = new SparseTable<PageSet>();
  /** The frames that hold pages. Of those, pageable ones belong to the pager; busy ones are being read or evicted. */
  resident = 0;
  pageable = 0;
  busy = 0;
  wired = 0;
  peakResident = 0;
  /** The free frames that are set aside for a thread which sleeps for page tables or user areas. */
  claimed = 0;
  cache: PageCache | undefined = undefined;
  /** The page in each frame, or zero if it has none. */
  private readonly pageByFrame = new Int32Array(this.pool.total);
  private readonly busyByFrame = new Uint8Array(this.pool.total);
  private readonly wireCounts = new Uint16Array(this.pool.total);

  /** The last `reserve` free frames of the pool are left to the kernel. */
  constructor(
    private readonly vm: VmCore,
    readonly pool: FramePool,
    public reserve: number,
  ) {}

  /** The number of frames that pages could take now. It is negative if the reserve or a claim is not covered. */
  get free(): number {
    return this.pool.free - this.reserve - this.claimed;
  }

  /** The number of frames that pageable memory holds, or could take. */
  get capacity(): number {
    return this.pageable + this.busy + Math.max(0, this.free);
  }

  frameOf(page: number): number {
    return this.table.get(page) - 1;
  }

  slotOf(page: number): number {
    return this.vm.swap.used === 0 ? -1 : this.table.column(SLOT)[page] - 1;
  }

  /** Whether a page is in memory or in swap. */
  exists(page: number): boolean {
    return this.frameOf(page) !== NO_FRAME || this.slotOf(page) >= 0;
  }

  /** Records that a page is being read in. Returns whether it has been in memory before. */
  recordRead(page: number): boolean {
    return this.table.mark(page) || this.slotOf(page) >= 0;
  }

  pageOf(frame: number): number {
    return this.pageByFrame[frame];
  }

  isBusy(frame: number): boolean {
    return this.busyByFrame[frame] !== 0;
  }

  isWired(frame: number): boolean {
    return this.wireCounts[frame] !== 0;
  }

  isPageable(frame: number): boolean {
    return this.pageByFrame[frame] !== 0 && !this.isBusy(frame) && !this.isWired(frame);
  }

  /** Gives a page a new slot in swap, or none if `slot` is -1, and frees its old one. */
  setSlot(page: number, slot: number): void {
    const old = this.slotOf(page);
    if (old >= 0) this.vm.swap.free(old);
    this.table.column(SLOT)[page] = slot + 1;
  }

  /** Puts a page in a frame. The caller then admits it, or marks it busy. */
  install(page: number, frame: number): void {
    this.table.set(page, frame + 1);
    this.pageByFrame[frame] = page;
    this.vm.mmu.bits[frame] = 0;
    if (++this.resident > this.peakResident) this.peakResident = this.resident;
  }

  /** Gives a frame to the pager. */
  admit(frame: number): void {
    this.pageable++;
    this.vm.pager.admit(frame, this.pageByFrame[frame]);
  }

  /** Takes a frame from the pager. */
  withdraw(frame: number): void {
    this.pageable--;
    this.vm.pager.remove(frame);
  }

  /** Empties a frame that the pager no longer has. The caller may then reuse it or free it. */
  detach(frame: number): void {
    this.cache?.detached(frame);
    this.vm.mmu.unmapFrame(frame);
    this.table.clear(this.pageByFrame[frame]);
    this.pageByFrame[frame] = 0;
    this.resident--;
  }

  /** A thread that faults on the page of a busy frame sleeps. The frame belongs to the caller until `unbusy`. */
  markBusy(frame: number): void {
    this.busyByFrame[frame] = 1;
    this.busy++;
  }

  /** Returns whether the frame still has its page. If it does not, the caller must reuse the frame or free it. */
  unbusy(frame: number): boolean {
    this.busyByFrame[frame] = 0;
    this.busy--;
    this.vm.waiters.wakeAll();
    return this.pageByFrame[frame] !== 0;
  }

  /** Returns an empty frame to the pool. */
  releaseFrame(frame: number): void {
    this.pool.give(frame);
    this.vm.waiters.wakeAll();
  }

  /** Frees a frame without saving its page. A busy frame is only emptied, and left for its owner to free. */
  freeFrame(frame: number): void {
    if (this.isBusy(frame)) {
      this.detach(frame);
      return;
    }
    if (this.isWired(frame)) this.wired--;
    else this.withdraw(frame);
    this.wireCounts[frame] = 0;
    this.detach(frame);
    this.releaseFrame(frame);
  }

  /** Takes a frame from the pager. It is also unmapped, so that its next mapping is marked as wired. */
  wire(frame: number): void {
    if (this.wireCounts[frame]++ > 0) return;
    this.wired++;
    this.withdraw(frame);
    this.vm.mmu.unmapFrame(frame);
  }

  unwire(frame: number): void {
    if (this.wireCounts[frame] === 0 || --this.wireCounts[frame] > 0) return;
    this.wired--;
    this.vm.mmu.unmapFrame(frame);
    this.admit(frame);
  }

  /** Throws away an object's pages from `first` up to `end`, in memory and in swap. */
  discard(set: PageSet, first: number, end: number): void {
    const drop = (page: number): void => this.drop(page);
    if (this.vm.swap.used === 0) this.table.forEachSet(set, first, end, drop);
    else this.table.forEach(set, first, end, drop);
  }

  /** Moves the pages of one object to another. Where both have a page, `fromWins` says which is kept. */
  merge(from: PageSet, to: PageSet, fromWins: boolean): void {
    const { table } = this;
    table.forEach(from, 0, Number.POSITIVE_INFINITY, (page) => {
      if (!this.exists(page)) return;
      const target = table.ensure(to, table.pageOf(page));
      if (this.exists(target) && !fromWins) {
        this.drop(page);
        return;
      }
      this.drop(target);
      const slots = table.column(SLOT);
      [slots[target], slots[page]] = [slots[page], 0];
      const frame = this.frameOf(page);
      if (frame === NO_FRAME) return;
      table.clear(page);
      table.set(target, frame + 1);
      this.pageByFrame[frame] = target;
    });
  }

  /** Frees the table cells of an object that has no pages left. */
  release(set: PageSet): void {
    const { pager } = this.vm;
    if (pager.forget) this.table.forEach(set, 0, Number.POSITIVE_INFINITY, (page) => pager.forget?.(page));
    this.table.release(set);
  }

  private drop(page: number): void {
    if (this.frameOf(page) !== NO_FRAME) this.freeFrame(this.frameOf(page));
    if (this.slotOf(page) >= 0) this.setSlot(page, -1);
  }
}
