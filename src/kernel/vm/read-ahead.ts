// Reads pages before they are needed. It never sleeps, and reads only as many as it can get frames for at once.
// A page that is read ahead is neither mapped nor referenced, so its first use is a soft fault.

import { MODIFIED, REFERENCED } from '../../machine/mmu.ts';
import type { VmCore } from './core.ts';
import { loadPage } from './disk-io.ts';
import type { MapEntry } from './map.ts';
import { IN_BUFFERS, type VmObject } from './object.ts';
import type { Pageout } from './pageout.ts';
import { NO_FRAME, type Pages } from './pages.ts';
import { FileWindow, SwapWindow, type Window } from './read-ahead-windows.ts';

/** Three flags of the kernel's, kept beside the hardware's bits, which are all cleared when a frame gets a new page. */
const UNUSED = MODIFIED << 1;
const MARKER = MODIFIED << 2;
const REFAULT = MODIFIED << 3;
/** Where pages may be read from. */
const FROM_SOURCE = 1;
const FROM_SWAP = 2;
const NO_PAGE = 0;
/** So that a small memory is not flushed, a window has at most a quarter of it, and all transfers at most half. */
const WINDOW_SHARE = 1 / 4;
const BUSY_SHARE = 1 / 2;

export interface ReadAheadConfig {
  /** The size of a file's window. */
  readonly bytes: number;
  /** The window on swap has at most two to this power of pages. */
  readonly pageCluster: number;
}

/** One read of pages that are adjacent on the disk. `ahead` has their frames, but for that of a fault's own page. */
export interface ClusterRead {
  readonly offset: number;
  bytes: number;
  readonly ahead: number[];
}

const fileWindowOf = (entry: MapEntry): FileWindow => (entry.fileWindow ??= new FileWindow());
const swapWindowOf = (entry: MapEntry): SwapWindow => (entry.swapWindow ??= new SwapWindow());

export class ReadAhead {
  constructor(
    private readonly vm: VmCore & { readonly pages: Pages; readonly pageout: Pageout },
    private readonly config: ReadAheadConfig,
  ) {}

  /**
   * Starts to read the neighbours of the page that a fault is about to read into `frame`. Returns the transfer
   * that holds that page, which the caller must make and then `complete`, or undefined if no other page is read.
   */
  miss(entry: MapEntry, object: VmObject, index: number, frame: number): ClusterRead | undefined {
    // The frame is not yet the pager's, and must not be taken for another page meanwhile.
    this.vm.pages.markBusy(frame);
    const transfer = this.readAround(entry, object, index, frame);
    this.vm.pages.unbusy(frame);
    return transfer;
  }

  private readAround(entry: MapEntry, object: VmObject, index: number, frame: number): ClusterRead | undefined {
    const { pages } = this.vm;
    if (pages.slotOf(pages.pageOf(frame)) >= 0) {
      const { start, end } = swapWindowOf(entry).around(index, this.withinShare(2 ** this.config.pageCluster));
      const window = { start: Math.max(start, entry.start + entry.shift), end: Math.min(end, entry.end + entry.shift) };
      return this.read(entry, entry.object, window, FROM_SWAP, index, frame);
    }
    if (entry.advice === 'random') return undefined;
    const size = this.fileWindowPages();
    const file = fileWindowOf(entry);
    const window = entry.advice === 'sequential' ? file.after(index, size) : file.around(index, size);
    return window && this.read(entry, object, window, FROM_SOURCE, index, frame);
  }

  /** A fault has found its page in memory. Returns whether the page was read ahead, and this is its first use. */
  hit(entry: MapEntry, object: VmObject, index: number, frame: number): boolean {
    const { mmu, pages, pager, counts } = this.vm;
    const isFirstUse = (mmu.bits[frame] & UNUSED) !== 0;
    if (pages.slotOf(pages.pageOf(frame)) >= 0) {
      if (isFirstUse) swapWindowOf(entry).hit(index);
    } else if (object.source && entry.advice !== 'random') entry.fileWindow?.hit();
    if (!isFirstUse) return false;
    counts.readAheadUsed++;
    if (typeof pager.firstUsed === 'function' && pages.isPageable(frame)) pager.firstUsed(frame);
    mmu.bits[frame] = (mmu.bits[frame] & ~UNUSED) | REFERENCED;
    return true;
  }

  /** Whether the frame's page was read ahead, and had been in memory before that. */
  isRefault(frame: number): boolean {
    return (this.vm.mmu.bits[frame] & REFAULT) !== 0;
  }

  /** Starts the next window if the frame has a marker. That may evict any page that is not busy, even this one. */
  passMarker(entry: MapEntry, object: VmObject, index: number, frame: number): void {
    const { mmu, pages } = this.vm;
    if ((mmu.bits[frame] & MARKER) === 0 || entry.advice === 'random') return;
    mmu.bits[frame] &= ~MARKER;
    const isAbsent = (other: number): boolean => !pages.exists(pages.table.find(object.pages, other));
    const window = fileWindowOf(entry).next(index, this.fileWindowPages(), isAbsent);
    if (window) this.read(entry, object, window, FROM_SOURCE, window.start);
  }

  /** Starts to read those pages of a mapping that are on the disk, from as much of its start as could be read at once. */
  willNeed(entry: MapEntry, firstPage: number, endPage: number): void {
    const start = firstPage + entry.shift;
    const end = start + Math.min(endPage - firstPage, this.vm.pageout.capacity());
    this.read(entry, entry.object, { start, end }, FROM_SOURCE | FROM_SWAP, start);
  }

  /** Gives the pages of a finished transfer to the pager. Some may have been discarded meanwhile. */
  complete({ ahead }: ClusterRead): void {
    const { pages } = this.vm;
    for (const frame of ahead) {
      if (pages.unbusy(frame)) pages.admit(frame);
      else pages.releaseFrame(frame);
    }
  }

  private withinShare(pages: number): number {
    return Math.max(1, Math.floor(Math.min(pages, this.vm.pageout.capacity() * WINDOW_SHARE)));
  }

  private fileWindowPages(): number {
    return this.withinShare(this.config.bytes / this.vm.pageSize);
  }

  /** Reads a window's absent pages. If frames are short, those from `index` on come first, and then the nearest before. */
  private read(
    entry: MapEntry,
    top: VmObject | undefined,
    { start, end, marker }: Window,
    from: number,
    index: number,
    ownFrame = NO_FRAME,
  ): ClusterRead | undefined {
    const { pages, pageout, mmu, counts } = this.vm;
    const most = Math.floor(pageout.capacity() * BUSY_SHARE) - pages.busy;
    const wanted: number[] = [];
    const want = (other: number): void => {
      const page = wanted.length < most ? this.absentPage(entry, top, other, from) : NO_PAGE;
      if (page !== NO_PAGE) wanted.push(page);
    };
    for (let other = index; other < end; other++) want(other);
    for (let other = index - 1; other >= start; other--) want(other);
    const frames = pageout.takeFramesAtOnce(wanted.length);
    if (frames.length === 0) return undefined;
    for (const [at, frame] of frames.entries()) {
      const flags = pages.recordRead(wanted[at]) ? UNUSED | REFAULT : UNUSED;
      pages.install(wanted[at], frame);
      pages.markBusy(frame);
      mmu.bits[frame] = pages.table.pageOf(wanted[at]) === marker ? flags | MARKER : flags;
    }
    counts.readAhead += frames.length;
    counts.pageins += frames.length;
    return this.startTransfers(frames, ownFrame);
  }

  /** Returns the page that a fault at an index would read, if it would read it `from` one of those places. */
  private absentPage(entry: MapEntry, top: VmObject | undefined, index: number, from: number): number {
    const { pages } = this.vm;
    for (let object = top; object !== undefined; object = object.backing) {
      const page = pages.table.find(object.pages, index);
      if (pages.frameOf(page) !== NO_FRAME) break;
      if (pages.slotOf(page) >= 0) return from & FROM_SWAP ? page : NO_PAGE;
      if (object.source === undefined) continue;
      if (object.source.remote?.isFetched(index) === false) break;
      // Where the size of the file is not known, the mapping's end stands for it.
      const end = Number.isFinite(object.source.pages) ? object.source.pages : entry.end + entry.shift;
      return from & FROM_SOURCE && index < end ? pages.table.ensure(object.pages, index) : NO_PAGE;
    }
    return NO_PAGE;
  }

  private load(frame: number): number {
    const { pages } = this.vm;
    const page = pages.pageOf(frame);
    const { source } = pages.table.ownerOf(page).object;
    return loadPage(this.vm, frame, pages.slotOf(page), source, pages.table.pageOf(page));
  }

  /** Makes one transfer of each run of adjacent pages, but returns the one that has `ownFrame` in place of making it. */
  private startTransfers(frames: readonly number[], ownFrame: number): ClusterRead | undefined {
    const { pageSize, host } = this.vm;
    const reads = (ownFrame === NO_FRAME ? frames : [ownFrame, ...frames])
      .map((frame) => ({ frame, offset: this.load(frame) }))
      .sort((a, b) => a.offset - b.offset);
    const transfers: ClusterRead[] = [];
    let own: ClusterRead | undefined;
    for (const { frame, offset } of reads) {
      let last = transfers.at(-1);
      if (last === undefined || last.offset + last.bytes !== offset) {
        last = { offset, bytes: 0, ahead: [] };
        transfers.push(last);
      }
      last.bytes += pageSize;
      if (frame === ownFrame) own = last;
      else last.ahead.push(frame);
    }
    for (const transfer of transfers) {
      if (transfer === own) continue;
      if (transfer.offset === IN_BUFFERS) {
        this.complete(transfer);
        continue;
      }
      host.machine.clock.spend(host.machine.profile.prices.diskRequestNs);
      host.machine.disk.request(transfer.offset, transfer.bytes, () => this.complete(transfer));
    }
    return own;
  }
}
