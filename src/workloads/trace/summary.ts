// Summarises a trace without replaying it, for `kreplay inspect` and `kreplay record`.

import { ceilLog2, pow2 } from '../../machine/bits.ts';
import { EventKind, forEachEvent, MISUSE } from './events.ts';
import { programsOf } from './programs.ts';
import { parentsFirst, totalCpuNs } from './threads.ts';
import type { Trace, Workload } from './workload.ts';

/** Counts the values that are above half of `upTo`, and not above `upTo`. */
export interface Log2Bucket {
  readonly upTo: number;
  count: number;
}

export type TraceSummary = ReturnType<typeof summarise>;

function addToBucket(buckets: Log2Bucket[], value: number): void {
  const index = ceilLog2(value);
  buckets[index] ??= { upTo: pow2(index), count: 0 };
  buckets[index].count++;
}

/** Counts a trace's threads, its CPU time, and its calls by name. */
function processesOf({ batches, threads, steps }: Trace) {
  const counts = new Float64Array(steps.length);
  forEachEvent(batches, EventKind.Call, ({ operand }, row) => counts[operand[row]]++);
  const calls = new Map<string, { call: string; modelled: boolean; count: number }>();
  for (let index = 0; index < steps.length; index++) {
    const { op, args, assumed } = steps.at(index);
    const key = op === 'other' ? `other ${args.what}` : op;
    const count = counts[index] + (calls.get(key)?.count ?? 0);
    if (!assumed) calls.set(key, { call: op === 'other' ? args.what : op, modelled: op !== 'other', count });
  }
  const sorted = [...calls.values()].sort((a, b) => b.count - a.count);
  const total = sorted.reduce((sum, { count }) => sum + count, 0);
  return {
    threads: parentsFirst(threads).length,
    cpuUs: totalCpuNs(threads) / 1000,
    /** The part of that which is estimated to be a tracer's overhead. */
    overheadUs: threads.list.reduce((sum, { overheadNs }) => sum + overheadNs, 0) / 1000,
    calls: sorted,
    /** The calls that the kernel has no counterpart for, each with its share of all the calls. */
    unmodelled: sorted.flatMap(({ call, modelled, count }) => (modelled ? [] : { call, count, share: count / total })),
  };
}

/** The references are `partial` if the input shows only some of them. */
function referencesOf({ references: { count, chunks, partial } }: Trace) {
  const writes = chunks.reduce((sum, chunk) => chunk.writes.reduce((more, write) => more + write, sum), 0);
  return { count, writes, partial };
}

export function summarise({ trace }: Workload) {
  const { lines, unmatchedFrees, impliedFrees, skipped } = trace;
  const totals = { requests: 0, frees: 0, requestedBytes: 0, peakRequestedBytes: 0 };
  const sizes: Log2Bucket[] = [];
  const lifetimes: Log2Bucket[] = [];
  const types = trace.typeNames.map((type) => ({ type, requests: 0, requestedBytes: 0, liveAtEnd: 0 }));
  const [sizeOf, typeOf, allocatedAt] = Array.from({ length: 3 }, () => new Float64Array(trace.blockSlots));
  let liveBytes = 0;
  let call = 0;

  for (const { length, kind, block, offset, size, type, flags } of trace.batches) {
    for (let row = 0; row < length; row++) {
      const slot = block[row];
      const isRealloc = kind[row] === EventKind.Realloc;
      const requests = isRealloc || kind[row] === EventKind.Alloc;
      const frees = isRealloc || (kind[row] === EventKind.Free && !(flags[row] & MISUSE));
      if (frees) {
        const freed = isRealloc ? offset[row] : slot;
        liveBytes -= sizeOf[freed];
        totals.frees++;
        types[typeOf[freed]].liveAtEnd--;
        addToBucket(lifetimes, call - allocatedAt[freed]);
      }
      if (requests) {
        sizeOf[slot] = size[row];
        typeOf[slot] = type[row];
        allocatedAt[slot] = call;
        liveBytes += size[row];
        totals.requests++;
        totals.requestedBytes += size[row];
        totals.peakRequestedBytes = Math.max(totals.peakRequestedBytes, liveBytes);
        types[type[row]].requests++;
        types[type[row]].requestedBytes += size[row];
        types[type[row]].liveAtEnd++;
        addToBucket(sizes, size[row]);
      }
      if (requests || frees) call++;
    }
  }
  return {
    lines,
    ...totals,
    unmatchedFrees,
    impliedFrees,
    /** A histogram of the sizes of requests, in bytes. */
    sizes: sizes.filter(Boolean),
    /** A histogram of the lifetimes of freed blocks, measured in calls to the allocator. */
    lifetimes: lifetimes.filter(Boolean),
    types: types.filter(({ requests }) => requests > 0).sort((a, b) => b.requests - a.requests),
    skipped,
    ...(trace.references.count > 0 && { references: referencesOf(trace) }),
    ...(trace.programs && { programs: programsOf([trace]).map(({ file }) => file) }),
    ...(trace.hasProcesses && { processes: processesOf(trace) }),
  };
}
