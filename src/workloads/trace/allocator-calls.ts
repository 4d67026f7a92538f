import { EventKind, MISUSE } from './events.ts';
import type { Trace } from './workload.ts';

export const CallKind = { Malloc: 0, Free: 1, Realloc: 2 } as const;

/** A trace's calls to the allocator, in the order of the input. Each array has one entry for each call. */
export interface AllocatorCalls {
  readonly kinds: Uint8Array;
  /** The slot of the block that the call returns or frees. All slots are below the trace's `blockSlots`. */
  readonly slots: Uint32Array;
  /** The slot of the block that a realloc replaces. It may be the same as the new block's. */
  readonly oldSlots: Uint32Array;
  /** The size that a malloc or a realloc asks for. It may be zero, and the call must still return a block. */
  readonly sizes: Float64Array;
}

/** Lists the calls, for replaying them on an allocator alone. A free that misuses its block is left out. */
export function allocatorCalls({ batches, eventCount }: Trace): AllocatorCalls {
  const kinds = new Uint8Array(eventCount);
  const slots = new Uint32Array(eventCount);
  const oldSlots = new Uint32Array(eventCount);
  const sizes = new Float64Array(eventCount);
  let count = 0;
  for (const { length, kind, block, offset, size, flags } of batches) {
    for (let row = 0; row < length; row++) {
      if (kind[row] === EventKind.Alloc) kinds[count] = CallKind.Malloc;
      else if (kind[row] === EventKind.Free && !(flags[row] & MISUSE)) kinds[count] = CallKind.Free;
      else if (kind[row] === EventKind.Realloc) {
        kinds[count] = CallKind.Realloc;
        oldSlots[count] = offset[row];
      } else continue;
      slots[count] = block[row];
      sizes[count++] = size[row];
    }
  }
  return {
    kinds: kinds.subarray(0, count),
    slots: slots.subarray(0, count),
    oldSlots: oldSlots.subarray(0, count),
    sizes: sizes.subarray(0, count),
  };
}
