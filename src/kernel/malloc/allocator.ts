import type { Policy } from '../common/policy.ts';
import type { Arena } from './arena.ts';

/**
 * One way to cut an arena's pages into blocks. Whatever grows with the workload lives in the arena's
 * pages or tables, where it is measured; an allocator's own fields are for constants and a few counters.
 * Only `allocate`, `free` and `idle` are charged for their work.
 */
export interface Allocator {
  /** A block of at least `size` bytes, aligned to a word; zero if there is no memory. `size` may be zero. */
  allocate(size: number): number;
  /** `address` came from `allocate` and is live. */
  free(address: number): void;
  /** Housekeeping for when the machine has nothing else to do. */
  idle?(): void;

  /** The length of a live block, with its header. */
  blockBytes(address: number): number;
  /** Tells where each free block starts, and its length with its header. */
  forEachFreeBlock(visit: (start: number, bytes: number) => void): void;
  /** The part of every block that its owner cannot use. */
  readonly headerBytes: number;
  /** The bytes in held pages that belong to no block: slab descriptors, the fences around a heap. */
  readonly structureBytes: number;
  /** Every block up to this length is a power of two. */
  readonly powersOfTwoUpTo: number;
}

export type AllocatorPolicy<Settings = Record<string, unknown>> = Policy<Arena, Allocator, Settings>;
