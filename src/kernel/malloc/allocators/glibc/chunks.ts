// The layout of glibc's chunks.
//
//   live:  | size, flags | the owner's bytes                                        |
//   free:  | size, flags | next | previous | smaller | larger | ...          | size |
//
// A chunk is named here by the address of its size. glibc names it by the word before, which is the closing size of
// the chunk below. Only large chunks have `smaller` and `larger`.

import { roundDown, roundUp } from '../../../../machine/counted-bits.ts';
import type { Arena } from '../../arena.ts';

/** The chunk below is live, or waits in the tcache or a fast bin. */
export const PREV_INUSE = 1;
export const IS_MMAPPED = 2;

export const chunkSize = (tag: number): number => roundDown(tag, 8);

export class Chunks {
  readonly word = this.arena.wordBytes;
  readonly alignment = 2 * this.word;
  readonly minSize = 4 * this.word;
  /** Below this size, each size has a bin of its own. */
  readonly minLargeSize = 64 * this.alignment;

  constructor(private readonly arena: Arena) {}

  /** The size of the chunk for a request (request2size). */
  sizeFor(request: number): number {
    return Math.max(this.minSize, roundUp(request + this.word, this.alignment));
  }

  sizeOf(chunk: number): number {
    return chunkSize(this.arena.load(chunk));
  }

  /** `chunk` is not the top chunk. */
  isFree(chunk: number, size: number): boolean {
    return (this.arena.load(chunk + size) & PREV_INUSE) === 0;
  }

  /** Tells the chunk above that this one is no longer free. */
  markInUse(chunk: number, size: number): void {
    this.arena.store(chunk + size, chunkSize(this.arena.load(chunk + size)) + PREV_INUSE);
  }

  /** Writes both tags of a free chunk. Free chunks never touch, so the one below is in use. */
  tagFree(chunk: number, size: number): void {
    this.arena.store(chunk, size + PREV_INUSE);
    this.arena.store(chunk + size - this.word, size);
  }
}

/** Last-in, first-out lists of chunks, one for each small size. Their chunks count as in use, and are not merged. */
export class ChunkStacks {
  private readonly heads = this.arena.table(this.count);

  constructor(
    private readonly arena: Arena,
    private readonly chunks: Chunks,
    readonly count: number,
  ) {}

  indexOf(size: number): number {
    return (size - this.chunks.minSize) / this.chunks.alignment;
  }

  push(index: number, chunk: number): void {
    this.arena.store(chunk + this.chunks.word, this.heads.get(index));
    this.heads.set(index, chunk);
  }

  /** Returns zero if the list is empty. */
  pop(index: number): number {
    const chunk = this.heads.get(index);
    if (chunk !== 0) this.heads.set(index, this.arena.load(chunk + this.chunks.word));
    return chunk;
  }

  forEach(visit: (chunk: number) => void): void {
    for (let index = 0; index < this.count; index++)
      for (let chunk = this.heads.get(index); chunk !== 0; chunk = this.arena.load(chunk + this.chunks.word))
        visit(chunk);
  }
}

export const TCACHE_BINS = 64;

/** The thread cache, which holds up to `limit` chunks of each size up to `maxSize`. */
export class Tcache {
  private readonly stacks = new ChunkStacks(this.arena, this.chunks, TCACHE_BINS);
  private readonly counts = this.arena.table(TCACHE_BINS, 16);

  constructor(
    private readonly arena: Arena,
    private readonly chunks: Chunks,
    private readonly limit: number,
    private readonly maxSize: number,
  ) {}

  hasRoomFor(size: number): boolean {
    return size <= this.maxSize && this.counts.get(this.stacks.indexOf(size)) < this.limit;
  }

  put(chunk: number, size: number): void {
    const index = this.stacks.indexOf(size);
    this.stacks.push(index, chunk);
    this.counts.set(index, this.counts.get(index) + 1);
  }

  /** Returns zero if there is no chunk of this size. */
  take(size: number): number {
    if (size > this.maxSize) return 0;
    const index = this.stacks.indexOf(size);
    const chunk = this.stacks.pop(index);
    if (chunk !== 0) this.counts.set(index, this.counts.get(index) - 1);
    return chunk;
  }

  forEach(visit: (chunk: number) => void): void {
    this.stacks.forEach(visit);
  }
}
