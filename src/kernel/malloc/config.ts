// What malloc is given when the kernel boots, and whom it tells of its calls.

import type { Allocator } from './allocator.ts';
import type { Arena } from './arena.ts';
import type { DebugSelection } from './debug.ts';

export interface MallocConfig {
  readonly createAllocator: (arena: Arena) => Allocator;
  /** The most memory that each type may hold, by its name; `*` stands for all the others. */
  readonly typeLimits?: ReadonlyMap<string, number>;
  /** The most blocks of each size in each CPU's cache. Without it there are no caches. */
  readonly cpuCache?: number;
  readonly diagnostic?: boolean;
  readonly debug?: DebugSelection;
}

export interface MallocHost {
  /** The line of the workload that is running, for the checks' reports. */
  currentLine(): number;
  wakeup(channel: object): void;
  /** Called after the allocator has asked for frames. `bytes` is the size of a request that failed, or else zero. */
  usedFrames(bytes: number): void;
}

export interface MallocObserver {
  /**
   * Called after every malloc, realloc and free, while the work counters and `costs.lastNs` still describe that call.
   * `requiredBytes` is what is held now, or what a realloc held while it had both blocks.
   */
  onCall(requiredBytes: number): void;
  /** Called before `onCall` when the allocator has returned a block. */
  onBlockAllocated(address: number, blockBytes: number): void;
  onIdleWork(costNs: number): void;
}
