// The search and the merging of glibc's main arena: _int_malloc, _int_free and malloc_consolidate.

import { KIB } from '../../../../base/units.ts';
import { roundDown } from '../../../../machine/counted-bits.ts';
import type { Arena } from '../../arena.ts';
import { Bins, UNSORTED } from './bins.ts';
import { ChunkStacks, type Chunks, chunkSize, PREV_INUSE, type Tcache } from './chunks.ts';
import type { SystemMemory } from './system.ts';

const FAST_BINS = 10;
/** A free that leaves a chunk this large empties the fast bins, and may trim the heap. */
const CONSOLIDATION_THRESHOLD = 64 * KIB;
/** One pass sorts no more chunks than this. */
const MAX_SORTED = 10_000;

export class BinnedHeap {
  readonly bins = new Bins(this.arena, this.chunks);
  readonly fastBins = new ChunkStacks(this.arena, this.chunks, FAST_BINS);
  private readonly maxFast: number;
  private hasFastChunks = false;
  /** What was left of the chunk that was last split for a small request. */
  private lastRemainder = 0;

  constructor(
    private readonly arena: Arena,
    private readonly chunks: Chunks,
    private readonly tcache: Tcache,
    private readonly system: SystemMemory,
    mxfast: number,
  ) {
    this.maxFast = roundDown(mxfast + chunks.word, chunks.alignment);
  }

  /** Returns a chunk of at least `size` bytes, or zero if memory is short. */
  allocate(size: number): number {
    if (size < this.chunks.minLargeSize) {
      const chunk = (size <= this.maxFast && this.takeExact(size, true)) || this.takeExact(size, false);
      if (chunk !== 0) return chunk;
    } else this.consolidate();
    do {
      const chunk = this.sortUnsorted(size) || this.takeBestFit(size) || this.system.allocateFromTop(size);
      if (chunk !== 0) return chunk;
    } while (this.consolidate());
    return this.system.allocate(size);
  }

  free(chunk: number, tag: number): void {
    const size = chunkSize(tag);
    if (this.tcache.hasRoomFor(size)) this.tcache.put(chunk, size);
    else if (size <= this.maxFast) {
      this.fastBins.push(this.fastBins.indexOf(size), chunk);
      this.hasFastChunks = true;
    } else if (this.merge(chunk, tag) >= CONSOLIDATION_THRESHOLD) {
      this.consolidate();
      this.system.trim();
    }
  }

  /** Takes a chunk from the fast or the small bin for `size`, and fills the tcache from the rest of that bin. */
  private takeExact(size: number, fast: boolean): number {
    const chunk = this.pop(size, fast);
    while (chunk !== 0 && this.tcache.hasRoomFor(size)) {
      const spare = this.pop(size, fast);
      if (spare === 0) break;
      this.tcache.put(spare, size);
    }
    return chunk;
  }

  private pop(size: number, fast: boolean): number {
    const { bins, fastBins } = this;
    if (fast) return fastBins.pop(fastBins.indexOf(size));
    const chunk = bins.last(bins.binOf(size));
    if (chunk === 0) return 0;
    bins.remove(chunk, size);
    this.chunks.markInUse(chunk, size);
    return chunk;
  }

  /** Moves unsorted chunks to their bins, oldest first. Returns an exact fit or part of the last remainder, or zero. */
  private sortUnsorted(size: number): number {
    const { bins, chunks, tcache } = this;
    let cached = false;
    for (let sorted = 0; sorted < MAX_SORTED; ) {
      const chunk = bins.last(UNSORTED);
      if (chunk === 0) break;
      const found = chunks.sizeOf(chunk);
      const splits = chunk === this.lastRemainder && size < chunks.minLargeSize && found > size + chunks.minSize;
      if (splits && bins.isOnlyUnsorted(chunk)) return this.split(chunk, found, size);
      bins.remove(chunk, found);
      if (found === size) {
        chunks.markInUse(chunk, size);
        if (!tcache.hasRoomFor(size)) return chunk;
        tcache.put(chunk, size);
        cached = true;
      } else {
        bins.add(chunk, found);
        sorted++;
      }
    }
    return cached ? tcache.take(size) : 0;
  }

  private takeBestFit(size: number): number {
    const chunk = this.bins.bestFit(size);
    return chunk && this.split(chunk, this.chunks.sizeOf(chunk), size);
  }

  /** Takes a free chunk out of its bin, and puts what it has beyond `size` in the unsorted bin. */
  private split(chunk: number, found: number, size: number): number {
    const { bins, chunks } = this;
    bins.remove(chunk, found);
    if (found - size < chunks.minSize) {
      chunks.markInUse(chunk, found);
      return chunk;
    }
    this.arena.store(chunk, size + PREV_INUSE);
    chunks.tagFree(chunk + size, found - size);
    bins.addUnsorted(chunk + size, found - size);
    if (size < chunks.minLargeSize) this.lastRemainder = chunk + size;
    return chunk;
  }

  /** Merges a chunk with its free neighbours, into the top chunk or the unsorted bin. Returns the merged size. */
  private merge(chunk: number, tag: number): number {
    const { arena, bins, chunks, system } = this;
    const above = chunk + chunkSize(tag);
    const belowSize = tag & PREV_INUSE ? 0 : arena.load(chunk - chunks.word);
    const start = chunk - belowSize;
    if (belowSize > 0) bins.remove(start, belowSize);
    if (above === system.top) {
      system.setTop(start);
      return system.topSize;
    }
    const aboveSize = chunks.sizeOf(above);
    let size = above - start;
    if (chunks.isFree(above, aboveSize)) {
      bins.remove(above, aboveSize);
      size += aboveSize;
    } else arena.store(above, aboveSize);
    chunks.tagFree(start, size);
    bins.addUnsorted(start, size);
    return size;
  }

  /** Merges every chunk of the fast bins. Returns false if none has been put there since the last time. */
  private consolidate(): boolean {
    if (!this.hasFastChunks) return false;
    this.hasFastChunks = false;
    for (let index = 0; index < FAST_BINS; index++)
      for (let chunk = this.fastBins.pop(index); chunk !== 0; chunk = this.fastBins.pop(index))
        this.merge(chunk, this.arena.load(chunk));
    return true;
  }
}
