// The GNU C library's malloc. It is a best fit over chunks with boundary tags, behind two caches of small chunks that
// put off merging: the tcache and the fast bins. The heap grows and shrinks at its top chunk. A large request that the
// heap has no room for is mapped on its own, and freeing such a chunk raises the threshold for the next.
//
// Source: malloc/malloc.c of glibc 2.36, by Doug Lea and Wolfram Gloger.
// Departs in having one arena and one tcache for all threads, and no checks for corruption. A page of the heap is held
// from when a chunk first reaches it, as a process's page is resident, so `topPad` costs nothing until it is used.

import type { Allocator, AllocatorPolicy } from '../../allocator.ts';
import type { Arena } from '../../arena.ts';
import { Chunks, chunkSize, IS_MMAPPED, PREV_INUSE, TCACHE_BINS, Tcache } from './chunks.ts';
import { BinnedHeap } from './heap.ts';
import { type GlibcSettings, glibcParameters } from './parameters.ts';
import { SystemMemory } from './system.ts';

class GlibcAllocator implements Allocator {
  readonly headerBytes = this.arena.wordBytes;
  readonly powersOfTwoUpTo = 0;
  private readonly word = this.arena.wordBytes;
  private readonly chunks = new Chunks(this.arena);
  private readonly tcache: Tcache;
  private readonly system: SystemMemory;
  private readonly heap: BinnedHeap;
  /** glibc's first chunk holds the tcache's heads. Here they are in tables, and the chunk only takes up its room. */
  private firstChunkBytes = 0;
  /** The chunk that `resizeBlock` found for a block that must move. It waits for the `allocate` that follows. */
  private destination = 0;
  private destinationFor = 0;

  constructor(
    private readonly arena: Arena,
    settings: GlibcSettings,
  ) {
    const { chunks, word } = this;
    const tcacheMax = Math.min(settings.tcacheMax ?? Infinity, (2 * TCACHE_BINS + 1) * word);
    const mxfast = Math.min(settings.mxfast ?? 16 * word, 20 * word);
    this.tcache = new Tcache(arena, chunks, settings.tcacheCount, chunks.sizeFor(tcacheMax));
    this.system = new SystemMemory(arena, chunks, settings);
    this.heap = new BinnedHeap(arena, chunks, this.tcache, this.system, mxfast);
  }

  /** The heap and each mapped chunk open with a spare word. */
  get structureBytes(): number {
    const { heldEnd, mappedChunks } = this.system;
    return this.firstChunkBytes + this.word * (mappedChunks + (heldEnd > this.arena.base ? 1 : 0));
  }

  allocate(request: number): number {
    if (this.firstChunkBytes === 0 && !this.allocateFirstChunk()) return 0;
    const size = this.chunks.sizeFor(request);
    const chunk =
      (this.destination && this.takeDestination(size)) || this.tcache.take(size) || this.heap.allocate(size);
    return chunk && chunk + this.word;
  }

  free(address: number): void {
    const chunk = address - this.word;
    const tag = this.arena.load(chunk);
    if (tag & IS_MMAPPED) this.system.unmap(chunk, chunkSize(tag));
    else this.heap.free(chunk, tag);
  }

  resizeBlock(address: number, request: number): number {
    const { arena, word } = this;
    if (this.destination !== 0) this.takeDestination(0);
    const chunk = address - word;
    const size = this.chunks.sizeFor(request);
    const tag = arena.load(chunk);
    const oldSize = chunkSize(tag);
    if (tag & IS_MMAPPED) {
      const remapped = this.system.remap(chunk, oldSize, size);
      return remapped && remapped + word;
    }
    const total = size <= oldSize ? oldSize : oldSize + this.takeAbove(chunk + oldSize, size - oldSize, size);
    if (total < size) return 0;
    const spare = total - size < this.chunks.minSize ? 0 : total - size;
    // The search may have merged the fast bins, and so have freed the chunk below.
    arena.store(chunk, total - spare + (arena.load(chunk) & PREV_INUSE));
    if (spare > 0) {
      arena.store(chunk + size, spare + PREV_INUSE);
      this.heap.free(chunk + size, spare + PREV_INUSE);
    }
    return address;
  }

  blockBytes(address: number): number {
    const tag = this.arena.load(address - this.word);
    return chunkSize(tag) - (tag & IS_MMAPPED ? this.word : 0);
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    const { heap, system } = this;
    const visitChunk = (chunk: number): void => visit(chunk, this.blockBytes(chunk + this.word));
    for (const list of [this.tcache, heap.fastBins, heap.bins]) list.forEach(visitChunk);
    if (this.destination !== 0) visitChunk(this.destination);
    if (system.heldEnd > system.top) visit(system.top, system.heldEnd - system.top);
  }

  private allocateFirstChunk(): boolean {
    const chunk = this.heap.allocate(this.chunks.sizeFor(TCACHE_BINS * (2 + this.word)));
    if (chunk !== 0) this.firstChunkBytes = this.blockBytes(chunk + this.word);
    return chunk !== 0;
  }

  /**
   * Takes at least `extra` bytes at `above`, for a chunk that grows to `size`. Returns how many, or zero. When they are
   * not free, glibc searches for a whole new chunk, without the tcache, and only then sees whether it lies just above.
   */
  private takeAbove(above: number, extra: number, size: number): number {
    const { chunks, heap, system } = this;
    if (above === system.top) {
      if (system.cutTop(extra) !== 0) return extra;
    } else {
      const aboveSize = chunks.sizeOf(above);
      if (aboveSize >= extra && chunks.isFree(above, aboveSize)) {
        heap.bins.remove(above, aboveSize);
        chunks.markInUse(above, aboveSize);
        return aboveSize;
      }
    }
    const found = heap.allocate(size);
    if (found === above) return chunks.sizeOf(found);
    this.destination = found;
    this.destinationFor = size;
    return 0;
  }

  /** Returns the waiting chunk if it was found for this size. Otherwise frees it, and returns zero. */
  private takeDestination(size: number): number {
    const { destination } = this;
    this.destination = 0;
    if (size === this.destinationFor) return destination;
    this.free(destination + this.word);
    return 0;
  }
}

export const glibc: AllocatorPolicy<GlibcSettings> = {
  name: 'glibc',
  summary: "a model of glibc's malloc: best fit from bins, behind the tcache and fast bins; maps large blocks",
  parameters: glibcParameters,
  create: (arena, settings) => new GlibcAllocator(arena, settings),
};
