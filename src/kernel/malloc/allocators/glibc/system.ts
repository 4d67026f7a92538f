// What glibc's malloc has from the system: the top chunk, which ends at the break, and chunks that are mapped alone.

import { KIB, MIB } from '../../../../base/units.ts';
import { roundDown, roundUp } from '../../../../machine/counted-bits.ts';
import type { Arena } from '../../arena.ts';
import { type Chunks, IS_MMAPPED, PREV_INUSE } from './chunks.ts';
import { DEFAULT_MMAP_MAX, DEFAULT_THRESHOLD, DEFAULT_TOP_PAD, type GlibcSettings } from './parameters.ts';

export class SystemMemory {
  /** The top chunk. The heap opens with a spare word, which aligns the owners' bytes to two words. */
  top = this.arena.base + this.chunks.word;
  /** The end of the held pages. Those from here to the break have not been touched. */
  heldEnd = this.arena.base;
  mappedChunks = 0;
  private breakAddress = this.arena.base;
  private mmapThreshold: number;
  private trimThreshold: number;
  /** The mmap threshold rises no further than this. */
  private readonly maxThreshold: number;
  private readonly topPad: number;
  private readonly mmapMax: number;

  constructor(
    private readonly arena: Arena,
    private readonly chunks: Chunks,
    { mmapThreshold, trimThreshold, topPad, mmapMax }: GlibcSettings,
  ) {
    this.mmapThreshold = mmapThreshold ?? DEFAULT_THRESHOLD;
    this.trimThreshold = trimThreshold ?? DEFAULT_THRESHOLD;
    this.topPad = topPad ?? DEFAULT_TOP_PAD;
    this.mmapMax = mmapMax ?? DEFAULT_MMAP_MAX;
    const fixed = (mmapThreshold ?? trimThreshold ?? topPad ?? mmapMax) !== undefined;
    this.maxThreshold = fixed ? 0 : chunks.word === 8 ? 32 * MIB : 512 * KIB;
  }

  get topSize(): number {
    return this.breakAddress - this.top + this.chunks.word;
  }

  /** Takes `size` bytes off the top chunk, and returns their address, or zero if it is too small or memory is short. */
  cutTop(size: number): number {
    const { arena, top, chunks } = this;
    if (this.topSize < size + chunks.minSize) return 0;
    const absent = top + size + chunks.word - this.heldEnd;
    if (absent > 0) {
      // The heap is alone in the arena's lower half, so the lowest free pages are the ones just above it.
      const pages = arena.pagesFor(absent);
      if (arena.allocatePages(pages) === 0) return 0;
      this.heldEnd += pages * arena.pageSize;
    }
    this.setTop(top + size);
    return top;
  }

  setTop(chunk: number): void {
    this.top = chunk;
    this.arena.store(chunk, this.topSize + PREV_INUSE);
  }

  /** Makes a chunk of the top one. Returns zero if it is too small or memory is short. */
  allocateFromTop(size: number): number {
    const chunk = this.cutTop(size);
    if (chunk !== 0) this.arena.store(chunk, size + PREV_INUSE);
    return chunk;
  }

  /** Maps a chunk, or moves the break to make room for it (sysmalloc). Returns zero if memory is short. */
  allocate(size: number): number {
    const { arena, chunks, breakAddress } = this;
    if (size >= this.mmapThreshold && this.mappedChunks < this.mmapMax) {
      const pages = arena.pagesFor(size + chunks.word);
      const start = arena.allocateUpperPages(pages);
      if (start !== 0) {
        this.mappedChunks++;
        return this.tagMapped(start, pages);
      }
    }
    const needed = this.top - chunks.word + size + chunks.minSize;
    this.breakAddress = Math.max(breakAddress, roundUp(needed + this.topPad, arena.pageSize));
    const chunk = this.allocateFromTop(size);
    if (chunk === 0) this.breakAddress = breakAddress;
    return chunk;
  }

  /** Lowers the break if the top chunk has reached the threshold (systrim). */
  trim(): void {
    const { arena, topSize } = this;
    const spare = topSize - this.chunks.minSize - 1 - this.topPad;
    if (topSize < this.trimThreshold || spare < arena.pageSize) return;
    this.breakAddress -= roundDown(spare, arena.pageSize);
    this.setTop(this.top);
    if (this.heldEnd <= this.breakAddress) return;
    arena.freePages(this.breakAddress, (this.heldEnd - this.breakAddress) / arena.pageSize);
    this.heldEnd = this.breakAddress;
  }

  /** Frees a mapped chunk. The threshold rises to its size, so that the heap serves the next one like it. */
  unmap(chunk: number, size: number): void {
    if (size > this.mmapThreshold && size <= this.maxThreshold) {
      this.mmapThreshold = size;
      this.trimThreshold = 2 * size;
    }
    this.mappedChunks--;
    this.arena.freePages(chunk - this.chunks.word, size / this.arena.pageSize);
  }

  /** Resizes a mapped chunk, as mremap does. Returns the chunk, or zero if memory is short. */
  remap(chunk: number, oldSize: number, size: number): number {
    const { arena, chunks } = this;
    const oldPages = oldSize / arena.pageSize;
    const pages = arena.pagesFor(size + chunks.word);
    let start = chunk - chunks.word;
    if (pages < oldPages) arena.freePages(start + pages * arena.pageSize, oldPages - pages);
    else if (pages > oldPages) start = arena.growUpperPages(start, oldPages, pages);
    return start && this.tagMapped(start, pages);
  }

  /** The size of a mapped chunk is that of its pages, with the spare word that opens them. */
  private tagMapped(start: number, pages: number): number {
    const chunk = start + this.chunks.word;
    this.arena.store(chunk, pages * this.arena.pageSize + IS_MMAPPED);
    return chunk;
  }
}
