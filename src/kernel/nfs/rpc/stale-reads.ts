// Judges reads from outside the clients, by the stamps of the writes that their data came from.

import { getOrCreate } from '../../common/get-or-create.ts';
import type { FileHandle, StampedRange } from '../protocol.ts';
import { endOf, slice } from '../ranges.ts';

/** What a file held at one moment, in the order of its offsets. It is never changed, so a read can keep it. */
export type Contents = readonly StampedRange[];

const keyOf = ({ inode, generation }: FileHandle): string => `${inode}.${generation}`;
const bytesOf = (contents: Contents): number => contents.reduce((sum, { bytes }) => sum + bytes, 0);

/**
 * One judge serves all the clients of a run. Each tells it of its read and write calls, and it tells them nothing. Calls
 * that overlap in time may take effect in either order.
 */
export class StaleReadJudge {
  reads = 0;
  staleReads = 0;
  private lastStamp = 0;
  /** For each write that has returned, by its stamp, the stamp of the last write that had begun by then. */
  private readonly lastBegun: number[] = [];
  /** The same for the truncations of each file. It is infinite for one that is in progress. */
  private readonly truncations = new Map<string, { readonly size: number; lastBegun: number }[]>();
  private readonly files = new Map<string, Contents>();

  /** Numbers a write call. */
  nextStamp(): number {
    return ++this.lastStamp;
  }

  /** A write call is returning, having written this range. */
  wrote(file: FileHandle, range: StampedRange): void {
    const contents = this.beginRead(file);
    const truncations = this.truncations.get(keyOf(file)) ?? [];
    let end = endOf(range);
    for (let at = truncations.length - 1; truncations[at]?.lastBegun >= range.stamp; at--)
      end = Math.min(end, truncations[at].size);
    const after = slice(contents, endOf(range), Infinity);
    this.files.set(keyOf(file), [...slice(contents, 0, range.offset), ...slice([range], 0, end), ...after]);
    this.lastBegun[range.stamp] = this.lastStamp;
  }

  /** A call is about to set the file's size. It calls the result when it has. */
  truncating(file: FileHandle, size: number): () => void {
    const truncations = getOrCreate(this.truncations, keyOf(file), () => []);
    const truncation = { size, lastBegun: Infinity };
    truncations.push(truncation);
    this.files.set(keyOf(file), slice(this.beginRead(file), 0, size));
    return () => {
      truncation.lastBegun = this.lastStamp;
      // `wrote` looks only at the end of the list, so those in progress go there.
      const from = truncations.lastIndexOf(truncation);
      let first = from;
      while (truncations[first - 1]?.lastBegun === Infinity) first--;
      truncations.splice(first, 0, ...truncations.splice(from, 1));
    };
  }

  /** A read call begins. It gives the result to `endRead`. */
  beginRead(file: FileHandle): Contents {
    return this.files.get(keyOf(file)) ?? [];
  }

  /** A read call that asked for `wanted` bytes is returning `data`. Holes and data from before boot may be left out. */
  endRead(file: FileHandle, began: Contents, offset: number, wanted: number, data: Contents): void {
    this.reads++;
    const now = this.beginRead(file);
    const isMissed = (written: StampedRange): boolean => {
      const within = (contents: Contents) => slice(contents, written.offset, endOf(written));
      if (within(data).some(({ stamp }) => (this.lastBegun[stamp] ?? Infinity) < written.stamp)) return true;
      // Bytes that are absent count only if they have not changed since, for a truncation may have taken them.
      const unchanged = within(now).filter(({ stamp }) => stamp === written.stamp);
      return unchanged.some((range) => bytesOf(slice(data, range.offset, endOf(range))) < range.bytes);
    };
    if (slice(began, offset, offset + wanted).some(isMissed)) this.staleReads++;
  }
}
