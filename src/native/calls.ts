// Writes a trace's calls in the form that calls.h reads.

import { endianness } from 'node:os';
import { allocatorCalls, CallKind } from '../workloads/trace/allocator-calls.ts';
import type { Trace } from '../workloads/trace/workload.ts';

/** `struct call` is two 32-bit numbers, the slot and the source, and then a 64-bit size. */
const WORDS_PER_CALL = 4;
const [LOW_WORD, HIGH_WORD] = endianness() === 'LE' ? [2, 3] : [3, 2];
const MALLOC = 0xffffffff;
const FREE = 0xfffffffe;

export interface DriverCalls {
  readonly words: Uint32Array;
  readonly count: number;
  readonly slots: number;
  /** The most that is live at once in blocks that are written to. */
  readonly peakWrittenBytes: number;
  /** The number of blocks that are too large to be written to. */
  readonly unwritten: number;
}

export function encodeCalls(trace: Trace, largestWritten: number): DriverCalls {
  const { kinds, slots, oldSlots, sizes } = allocatorCalls(trace);
  const words = new Uint32Array(kinds.length * WORDS_PER_CALL);
  const written = new Float64Array(trace.blockSlots);
  let [liveBytes, peakWrittenBytes, unwritten] = [0, 0, 0];
  for (let call = 0; call < kinds.length; call++) {
    const kind = kinds[call];
    const size = kind === CallKind.Free ? 0 : sizes[call];
    const at = call * WORDS_PER_CALL;
    words[at] = slots[call];
    words[at + 1] = kind === CallKind.Realloc ? oldSlots[call] : kind === CallKind.Free ? FREE : MALLOC;
    words[at + LOW_WORD] = size % 2 ** 32;
    words[at + HIGH_WORD] = Math.min(size / 2 ** 32, 2 ** 32 - 1);

    if (kind !== CallKind.Malloc) liveBytes -= written[kind === CallKind.Free ? slots[call] : oldSlots[call]];
    if (size > largestWritten) unwritten++;
    written[slots[call]] = size > largestWritten ? 0 : size;
    liveBytes += written[slots[call]];
    peakWrittenBytes = Math.max(peakWrittenBytes, liveBytes);
  }
  return { words, count: kinds.length, slots: trace.blockSlots, peakWrittenBytes, unwritten };
}
