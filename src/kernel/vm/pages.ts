import type { FramePool } from '../../machine/frames.ts';
import type { Mmu } from '../../machine/mmu.ts';
import { SparseTable } from '../../machine/sparse-table.ts';
import type { VmCore } from './core.ts';
import type { PageSet } from './object.ts';

export const NO_FRAME = -1;
/** A cell holds one more than the page's frame, and in this column one more than its swap slot; zero is none. */
const SLOT = 0;

/** The pages of all objects: which are in which frames, and which are in swap. A page is named by its cell. */
export class Pages {
  readonly table = new SparseTable<PageSet>();
  /** Frames that hold pages; of those, the ones that the pager has, and the ones that are being read or evicted. */
  resident = 0;
  pageable = 0;
  busy = 0;
  peakResident = 0;
  /** By frame: its page, zero if that has been thrown away; whether it is busy; and how many have wired it. */
  private readonly pageIn: Int32Array;
  private readonly isBusyFrame: Uint8Array;
  private readonly wirings: Uint16Array;
  private readonly mmu: Mmu;

  /** The last `reserve` free frames of the pool are left to the kernel. */
  constructor(
    private readonly vm: VmCore,
    readonly pool: FramePool,
    readonly reserve: number,
  ) {
    this.mmu = vm.mmu;
    this.pageIn = new Int32Array(pool.total);
    this.isBusyFrame = new Uint8Array(pool.total);
    this.wirings = new Uint16Array(pool.total);
  }

  /** Frames that a page could have now; negative if the kernel is into its reserve. */
  get free(): number {
    return this.pool.free - this.reserve;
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

  pageOf(frame: number): number {
    return this.pageIn[frame];
  }

  isBusy(frame: number): boolean {
    return this.isBusyFrame[frame] !== 0;
  }

  isWired(frame: number): boolean {
    return this.wirings[frame] !== 0;
  }

  isPageable(frame: number): boolean {
    return this.pageIn[frame] !== 0 && !this.isBusy(frame) && !this.isWired(frame);
  }

  /** Gives a page a new place in swap, or none. */
  setSlot(page: number, slot: number): void {
    const old = this.slotOf(page);
    if (old >= 0) this.vm.swap.give(old);
    this.table.column(SLOT)[page] = slot + 1;
  }

  /** Puts a page in a frame. The caller then admits it, or marks it busy. */
  install(page: number, frame: number): void {
    this.table.set(page, frame + 1);
    this.pageIn[frame] = page;
    this.mmu.bits[frame] = 0;
    if (++this.resident > this.peakResident) this.peakResident = this.resident;
  }

  admit(frame: number): void {
    this.pageable++;
    this.vm.pager.admit(frame, this.pageIn[frame]);
  }

  /** Takes a frame from the pager. */
  withdraw(frame: number): void {
    this.pageable--;
    this.vm.pager.remove(frame);
  }

  /** Empties a frame that the pager no longer has, and leaves it to the caller. */
  detach(frame: number): void {
    this.mmu.unmapFrame(frame);
    this.table.clear(this.pageIn[frame]);
    this.pageIn[frame] = 0;
    this.resident--;
  }

  /** Whoever faults on a busy frame's page sleeps, and the frame stays with the one who marked it. */
  markBusy(frame: number): void {
    this.isBusyFrame[frame] = 1;
    this.busy++;
  }

  /** Returns whether the frame still has its page. If not, it is empty, and the caller's to use or give back. */
  unbusy(frame: number): boolean {
    this.isBusyFrame[frame] = 0;
    this.busy--;
    this.vm.waiters.wakeAll();
    return this.pageIn[frame] !== 0;
  }

  giveBack(frame: number): void {
    this.pool.give(frame);
    this.vm.waiters.wakeAll();
  }

  /** Frees a frame, whatever its page holds. */
  freeFrame(frame: number): void {
    if (this.isBusy(frame)) {
      this.detach(frame);
      return;
    }
    if (!this.isWired(frame)) this.withdraw(frame);
    this.wirings[frame] = 0;
    this.detach(frame);
    this.giveBack(frame);
  }

  /** Its mappings go, since those of a wired page are marked as such. */
  wire(frame: number): void {
    if (this.wirings[frame]++ > 0) return;
    this.withdraw(frame);
    this.mmu.unmapFrame(frame);
  }

  unwire(frame: number): void {
    if (this.wirings[frame] === 0 || --this.wirings[frame] > 0) return;
    this.mmu.unmapFrame(frame);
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
      this.pageIn[frame] = target;
    });
  }

  /** Takes back the cells of an object that has no pages left. */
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
