// Reading pages from the disk, and writing them to it. A file's pages go out through the file.

import { KIB } from '../../base/units.ts';
import { MODIFIED } from '../../machine/mmu.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { VmCore, VmHost } from './core.ts';
import { IN_BUFFERS, type PageSink, type PageSource } from './object.ts';
import { NO_FRAME, type Pages } from './pages.ts';

/**
 * Reads without putting the thread to sleep, if that has the same outcome. Returns the time that the read took, or -1
 * if the caller must go on to `readFromDisk`. The price of a request is paid either way.
 */
export function tryReadInPlace({ machine, cpu }: VmHost, offset: number, bytes: number): number {
  if (offset === IN_BUFFERS) return 0;
  const { disk, clock, profile } = machine;
  clock.spend(profile.prices.diskRequestNs);
  const ns = disk.instant ? 0 : disk.transferNs(offset, bytes);
  if (!disk.instant && (disk.busy || !cpu.idleInPlace(ns))) return -1;
  disk.recordTransfer(offset, bytes, ns);
  return ns;
}

export function* readFromDisk({ machine, cpu }: VmHost, offset: number, bytes: number, reason: string): Blocking<void> {
  const request = { done: false };
  machine.disk.request(offset, bytes, () => {
    request.done = true;
    cpu.wakeup(request);
  });
  while (!request.done) yield uninterruptibly(request, reason, Priority.Disk);
}

/** Gives a frame the contents of a slot in swap, or if that is -1 of a source's page. Returns their offset, or IN_BUFFERS. */
export function loadPage(
  vm: VmCore,
  frame: number,
  slot: number,
  source: PageSource | undefined,
  index: number,
): number {
  const fromSwap = slot >= 0 || source === undefined;
  vm.mmu.contents[frame] = fromSwap ? vm.swap.contents[slot] : (source.sink?.words.get(index) ?? 0);
  return fromSwap ? vm.swap.offsetOf(slot) : source.offsetOf(index);
}

/** The most bytes that one transfer can carry (MAXPHYS). */
export const CLUSTER_BYTES = 64 * KIB;

/** Writes dirty pages to swap, or back to their files. */
export class Laundry {
  /** The number of writes that the disk has not finished, and how many of them go to swap. */
  writing = 0;
  writingToSwap = 0;
  private readonly writesByFrame = new Uint16Array(this.vm.pages.pool.total);
  /** The busy frames that are to be freed when their writes end. */
  readonly leaving = new Set<number>();

  constructor(private readonly vm: VmCore & { readonly pages: Pages }) {}

  isDirty(frame: number): boolean {
    return (this.vm.mmu.bits[frame] & MODIFIED) !== 0;
  }

  isCleaning(frame: number): boolean {
    return this.writesByFrame[frame] !== 0;
  }

  /**
   * Starts to write a page, in one transfer with those dirty neighbours that `mayJoin` accepts. The pages stay mapped
   * meanwhile. Returns the number of pages, which is zero if swap has no room even for one.
   */
  clean(frame: number, mayJoin?: (frame: number) => boolean): number {
    const { vm } = this;
    const cached = vm.pages.cache?.clean(frame);
    if (cached) return cached;
    const frames = mayJoin ? this.cluster(frame, mayJoin) : [frame];
    const sink = vm.pages.table.ownerOf(vm.pages.pageOf(frame)).object.source?.sink;
    const count = sink
      ? this.writeToFile(frames, sink)
      : this.writeToSwap(frames) || (frames.length > 1 ? this.writeToSwap([frame]) : 0);
    vm.counts.pageouts += count;
    return count;
  }

  /** Starts to write those of the frames that are dirty, in clusters. */
  cleanAll(frames: ReadonlySet<number>): void {
    for (const frame of frames)
      if (this.isDirty(frame) && !this.vm.pages.isBusy(frame)) this.clean(frame, (other) => frames.has(other));
  }

  *awaitClean(frames: Iterable<number>): Blocking<void> {
    for (const frame of frames) while (this.isCleaning(frame)) yield* this.vm.waiters.wait('its pages to be written');
  }

  /** The frames count as clean from now on, but cannot be reused until `endTransfer`. */
  beginTransfer(frames: readonly number[]): void {
    for (const frame of frames) {
      this.vm.mmu.bits[frame] &= ~MODIFIED;
      this.writesByFrame[frame]++;
    }
    this.writing++;
  }

  endTransfer(frames: readonly number[]): void {
    for (const frame of frames) if (--this.writesByFrame[frame] === 0 && this.leaving.delete(frame)) this.free(frame);
    this.writing--;
    this.vm.waiters.wakeAll();
  }

  /** Frees a frame that the pager has given up, now or else when its write ends. Nobody waits for it. */
  freeWhenClean(frame: number): void {
    this.vm.mmu.unmapFrame(frame);
    this.vm.pages.markBusy(frame);
    if (this.isCleaning(frame)) this.leaving.add(frame);
    else this.free(frame);
  }

  private free(frame: number): void {
    const { pages, host } = this.vm;
    if (pages.unbusy(frame)) pages.detach(frame);
    pages.releaseFrame(frame);
    host.malloc.wakeMemoryWaiters();
  }

  /** Returns the frames of the adjacent pages that can be written together with this one, in the order of the pages. */
  private cluster(frame: number, mayJoin: (frame: number) => boolean): number[] {
    const { pages, pageSize } = this.vm;
    const page = pages.pageOf(frame);
    const [set, index] = [pages.table.ownerOf(page), pages.table.pageOf(page)];
    const frames = [frame];
    for (const step of [1, -1]) {
      for (let next = index + step; next >= 0 && (frames.length + 1) * pageSize <= CLUSTER_BYTES; next += step) {
        const other = pages.frameOf(pages.table.find(set, next));
        if (other === NO_FRAME || !this.isDirty(other) || this.isCleaning(other) || !mayJoin(other)) break;
        if (step > 0) frames.push(other);
        else frames.unshift(other);
      }
    }
    return frames;
  }

  private writeToFile(frames: readonly number[], sink: PageSink): number {
    const { pages, mmu } = this.vm;
    const first = pages.table.pageOf(pages.pageOf(frames[0]));
    for (const [at, frame] of frames.entries()) sink.words.set(first + at, mmu.contents[frame]);
    this.beginTransfer(frames);
    sink.pageOut(first, frames.length, () => this.endTransfer(frames));
    return frames.length;
  }

  /** Writes adjacent pages to adjacent slots. Returns their number, or zero if swap has no such run. */
  private writeToSwap(frames: readonly number[]): number {
    const { pages, swap, mmu, pageSize, host } = this.vm;
    const first = pages.pageOf(frames[0]);
    const inPlace =
      pages.slotOf(first) >= 0 &&
      frames.every((frame, at) => pages.slotOf(pages.pageOf(frame)) === pages.slotOf(first) + at);
    const slot = inPlace ? pages.slotOf(first) : swap.allocate(frames.length);
    if (slot === undefined) return 0;
    for (const [at, frame] of frames.entries()) {
      if (!inPlace) pages.setSlot(pages.pageOf(frame), slot + at);
      swap.contents[slot + at] = mmu.contents[frame];
    }
    this.beginTransfer(frames);
    this.writingToSwap++;
    host.machine.clock.spend(host.machine.profile.prices.diskRequestNs);
    host.machine.disk.request(swap.offsetOf(slot), frames.length * pageSize, () => {
      this.writingToSwap--;
      this.endTransfer(frames);
      pages.cache?.swapWritten();
    });
    return frames.length;
  }
}
