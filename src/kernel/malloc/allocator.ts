import type { Policy } from '../common/policy.ts';
import type { Arena } from './arena.ts';

/**
 * An allocator cuts an arena's pages into blocks. Any state that grows with the workload must live in the arena's pages
 * or tables, where it is measured; the allocator's own fields are for constants and a few counters. Only `allocate`,
 * `free`, `resizeBlock` and `idle` are charged for their work, and `blockBytes` when a CPU's cache calls it.
 */
export interface Allocator {
  /** Returns a block of at least `size` bytes, aligned to a word, or zero if there is no memory. `size` may be zero. */
  allocate(size: number): number;
  /** `address` came from `allocate` and is live. */
  free(address: number): void;
  /**
   * Tries to make a live block hold `size` bytes, for realloc, without holding a second block. Returns the block's
   * address afterwards; if that is another one, the contents must have moved there. Returns zero if the block is
   * unchanged, and the kernel then moves it by `allocate`, a copy and `free`.
   */
  resizeBlock?(address: number, size: number): number;
  /** Housekeeping for when the machine has nothing else to do. */
  idle?(): void;

  /** The length of a live block, with its header. */
  blockBytes(address: number): number;
  /** Calls `visit` with the start of each free block, and its length including the header. */
  forEachFreeBlock(visit: (start: number, bytes: number) => void): void;
  /** The part of every block that its owner cannot use. */
  readonly headerBytes: number;
  /** The bytes in held pages that belong to no block: slab descriptors, the fences around a heap. */
  readonly structureBytes: number;
  /** Every block up to this length is a power of two. */
  readonly powersOfTwoUpTo: number;
}

export type AllocatorPolicy<Settings = Record<string, unknown>> = Policy<Arena, Allocator, Settings>;
