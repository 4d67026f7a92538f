// The memory references of a trace. They far outnumber its other events, so they are stored apart, in chunks, and one
// `References` event stands for a run of them.

import type { Addresses } from '../../machine/mmu.ts';
import { type EventBatch, EventKind, PAGE_NUMBERS } from './events.ts';

const CHUNK_SHIFT = 16;
export const CHUNK_REFERENCES = 1 << CHUNK_SHIFT;

/** The arrays are in shared memory, so worker threads need no copy. */
export interface ReferenceChunk {
  readonly addresses: Addresses;
  /** Holds one for a write, and zero for a read. */
  readonly writes: Uint8Array;
}

export interface ReferenceLog {
  readonly chunks: readonly ReferenceChunk[];
  readonly count: number;
  /** The input shows only some of the program's references, so the paging figures are a lower bound. */
  readonly partial: boolean;
  /** The references come process by process, not in order of time, so their locality as a whole means nothing. */
  readonly unordered: boolean;
}

/** Consecutive references of one thread: those of a chunk from index `from` up to `to`. */
export interface ReferenceRun extends ReferenceChunk {
  readonly thread: number;
  readonly from: number;
  readonly to: number;
  /** An address times this, rounded down, is a page number. */
  readonly pagesPerUnit: number;
}

/** Returns the run that the `References` event at `row` stands for. */
export function referenceRun({ chunks }: ReferenceLog, batch: EventBatch, row: number, pageSize: number): ReferenceRun {
  const first = batch.operand[row];
  const { addresses, writes } = chunks[first >> CHUNK_SHIFT];
  const from = first & (CHUNK_REFERENCES - 1);
  const pagesPerUnit = batch.flags[row] & PAGE_NUMBERS ? 1 : 1 / pageSize;
  return { addresses, writes, thread: batch.thread[row], from, to: from + batch.size[row], pagesPerUnit };
}

/** Yields every run of a trace, in the order of its input. A list would be large where each reference has its own time. */
export function* referenceRuns(
  { batches, references }: { batches: readonly EventBatch[]; references: ReferenceLog },
  pageSize: number,
): Generator<ReferenceRun> {
  for (const batch of batches)
    for (let row = 0; row < batch.length; row++)
      if (batch.kind[row] === EventKind.References) yield referenceRun(references, batch, row, pageSize);
}

/** No process has an address beyond this, while nearly every hash lies there. */
const ADDRESS_LIMIT = 2 ** 48;

/** Whether a trace's references can be addresses of a process. Bare page numbers and hashes name blocks or keys. */
export function holdsAddresses(trace: { batches: readonly EventBatch[]; references: ReferenceLog }): boolean {
  if (trace.references.count === 0) return true;
  const [{ addresses, pagesPerUnit }] = referenceRuns(trace, ADDRESS_LIMIT);
  const first = addresses.subarray(0, trace.references.count);
  return pagesPerUnit < 1 && 2 * first.filter((address) => address >= ADDRESS_LIMIT).length <= first.length;
}
