// Keeps the pages of a file that has been mapped or run in agreement with its buffers. A resident page is never older
// than its block: a write changes both, a read takes the page, and a page comes from the buffers and goes back to them.

import { REFERENCED } from '../../machine/mmu.ts';
import type { Buffer } from '../buffer/buffer.ts';
import type { Blocking } from '../common/sleep.ts';
import { IN_BUFFERS, type PageSink, type PageSource, type VmObject } from '../vm/object.ts';
import { NO_FRAME } from '../vm/pages.ts';
import type { Inode } from './inode.ts';
import type { PageWriter } from './page-writer.ts';
import type { SpaceError, Store, StoreHost } from './store.ts';

export class MappedInode implements PageSource, PageSink {
  readonly words = new Map<number, number>();
  /** The words of the pages that the last read copied. Each write stores a negative word of its own, counting from -1. */
  readonly lastRead: number[] = [];
  private writes = 0;
  private error: SpaceError | undefined = undefined;
  private readonly pageSize = this.host.vm.pageSize;
  readonly object: VmObject = this.host.vm.objects.create(this);

  constructor(
    private readonly host: StoreHost,
    private readonly writer: PageWriter,
    private readonly store: Store,
    private readonly inode: Inode,
    readonly mappedShared: () => void,
  ) {}

  get pages(): number {
    return this.inode.sizeKnown ? Math.ceil(this.inode.size / this.pageSize) : Number.POSITIVE_INFINITY;
  }

  get sink(): PageSink {
    return this;
  }

  residentFrames(): Set<number> {
    const { pages } = this.host.vm;
    const frames = new Set<number>();
    pages.table.forEachSet(this.object.pages, 0, Number.POSITIVE_INFINITY, (page) => frames.add(pages.frameOf(page)));
    return frames;
  }

  /** Only the parts that are not in resident pages are read from the store. */
  *read(offset: number, bytes: number): Blocking<void> {
    const { mmu, pages } = this.host.vm;
    const { pageSize, store, inode } = this;
    const end = offset + bytes;
    const [firstPage, endPage] = [Math.floor(offset / pageSize), Math.ceil(end / pageSize)];
    let from = offset;
    for (let page = firstPage; page < endPage; page++) {
      const frame = this.frameOf(page);
      if (frame === NO_FRAME || pages.isBusy(frame)) continue;
      mmu.bits[frame] |= REFERENCED;
      if (page * pageSize > from) yield* store.read(inode, from, page * pageSize - from);
      from = (page + 1) * pageSize;
    }
    if (end > from) yield* store.read(inode, from, end - from);
    this.lastRead.length = 0;
    for (let page = firstPage; page < endPage; page++) {
      const frame = this.frameOf(page);
      this.lastRead.push(frame === NO_FRAME ? (this.words.get(page) ?? 0) : mmu.contents[frame]);
    }
  }

  /** Copies bytes that were written to the store into the pages that are resident. */
  written(offset: number, bytes: number): void {
    const { vm, cpu } = this.host;
    const { pageSize } = this;
    const [word, end] = [-++this.writes, Math.min(offset + bytes, this.inode.size)];
    for (let page = Math.floor(offset / pageSize); page * pageSize < end; page++) {
      this.words.set(page, word);
      const frame = this.frameOf(page);
      if (frame === NO_FRAME) continue;
      vm.mmu.contents[frame] = word;
      cpu.copy(Math.min(end, (page + 1) * pageSize) - Math.max(offset, page * pageSize));
    }
  }

  offsetOf(page: number): number {
    const { store, inode, pageSize, host } = this;
    const start = page * pageSize;
    const end = inode.sizeKnown ? Math.min(inode.size, start + pageSize) : start + pageSize;
    for (let at = start; at < end; at += store.blockBytes - (at % store.blockBytes)) {
      const buffer = inode.buffers.get(Math.floor(at / store.blockBytes));
      if (!buffer || buffer.filling) return store.addressOfByte(inode, at);
    }
    host.cpu.copy(pageSize);
    if (host.buffers.isMerged) for (const buffer of this.buffersOf(start, end)) this.dropIfInPages(buffer);
    return IN_BUFFERS;
  }

  pageOut(first: number, count: number, done: () => void): void {
    this.writer.add({ start: () => this.writePages(first, count), done });
  }

  *commit(): Blocking<0 | SpaceError> {
    const isHeldBack = this.buffersOf(0, this.inode.size).some(({ dirty }) => dirty);
    if (isHeldBack) yield* this.store.fsync(this.inode);
    return this.takeError();
  }

  /** Returns why a page could not go out, once. */
  takeError(): 0 | SpaceError {
    const { error } = this;
    this.error = undefined;
    return error ?? 0;
  }

  private *writePages(first: number, count: number): Blocking<Buffer[]> {
    const { store, inode, pageSize, host } = this;
    const start = first * pageSize;
    // The file may have been truncated or removed since the pages were queued.
    const end = Math.min(start + count * pageSize, inode.sizeKnown ? inode.size : Number.POSITIVE_INFINITY);
    if (inode.isFree || end <= start) return [];
    const { allocatedBytes } = inode;
    const written = yield* store.write(inode, start, end - start, true, 'delayed');
    if (written !== end - start) this.error = typeof written === 'string' ? written : 'ENOSPC';
    host.cpu.copy(end - start);
    inode.modifiedUs = inode.changedUs = host.timeOfDay.nowUs;
    const block = Math.floor(start / store.blockBytes);
    host.buffers.writeCluster(inode, block, Math.ceil(end / store.blockBytes) - block);
    const buffers = this.buffersOf(start, end);
    if (inode.allocatedBytes > allocatedBytes && !inode.isFree) yield* store.writeInode(inode, 'delayed');
    return buffers;
  }

  /** In a merged cache, a clean block that is all in resident pages gives up its own frames. */
  private dropIfInPages({ block, bytes, dirty, busy }: Buffer): void {
    const start = block * this.store.blockBytes;
    for (let page = Math.floor(start / this.pageSize); page * this.pageSize < start + bytes; page++)
      if (this.frameOf(page) === NO_FRAME) return;
    if (!dirty && !busy) this.host.buffers.invalidate(this.inode, block);
  }

  private buffersOf(start: number, end: number): Buffer[] {
    const { blockBytes } = this.store;
    const { buffers } = this.inode;
    const [first, count] = [
      Math.floor(start / blockBytes),
      Math.ceil(end / blockBytes) - Math.floor(start / blockBytes),
    ];
    if (count > buffers.size)
      return [...buffers.values()].filter(({ block }) => block >= first && block < first + count);
    return Array.from({ length: count }, (_, at) => buffers.get(first + at) ?? []).flat();
  }

  private frameOf(page: number): number {
    const { pages } = this.host.vm;
    return pages.frameOf(pages.table.find(this.object.pages, page));
  }
}
