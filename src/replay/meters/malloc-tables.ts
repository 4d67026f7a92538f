import type { Malloc } from '../../kernel/malloc/malloc.ts';
import { ceilLog2, pow2 } from '../../machine/bits.ts';
import type { BucketRow, TypeRow, WasteRow } from '../../results/result.ts';

/** The first table of McKusick and Karels's Figure 1: every bucket from the smallest used to the largest. */
export function bucketTable({ allocator, statistics }: Malloc): BucketRow[] {
  const free = new Float64Array(statistics.bucketInUse.length);
  allocator.forEachFreeBlock((_start, bytes) => free[ceilLog2(bytes)]++);
  const rows = Array.from(free, (_, index): BucketRow => {
    const size = pow2(index);
    const minSize = size <= allocator.powersOfTwoUpTo ? size : Math.floor(size / 2) + 1;
    return {
      size,
      minSize,
      inUse: statistics.bucketInUse[index],
      free: free[index],
      requests: statistics.bucketRequests[index],
    };
  });
  const used = (row: BucketRow): boolean => row.requests + row.free > 0;
  return rows.slice(rows.findIndex(used), rows.findLastIndex(used) + 1);
}

/** The second table of that figure: every type that was requested, in order of appearance. */
export function typeTable({ types, statistics }: Malloc): TypeRow[] {
  return [...types.values()]
    .filter(({ requests, failures }) => requests + failures > 0)
    .map(({ name, inUse, memUseBytes, highUseBytes, requests, failures, limitBytes, excess }) => ({
      type: name,
      inUse,
      memUseBytes,
      highUseBytes,
      requests,
      failures,
      excessBytes: excess.valueAt(statistics.peaks),
      ...(Number.isFinite(limitBytes) && { limitBytes }),
    }));
}

/**
 * For each size of block, the bytes beyond those requested at the peak of requested bytes, and the given free bytes.
 */
export function wasteTable({ statistics }: Malloc, freeBytes: readonly number[]): WasteRow[] {
  return statistics.bucketExcess
    .map((excess, index) => ({
      size: pow2(index),
      excessBytes: excess.valueAt(statistics.peaks),
      freeBytes: freeBytes[index] ?? 0,
    }))
    .filter((row) => row.excessBytes + row.freeBytes > 0);
}
