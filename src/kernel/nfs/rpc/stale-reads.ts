// Judges reads from outside the clients, by the stamps of the writes that their data came from.

import { getOrCreate } from '../../common/get-or-create.ts';
import { StampedContents } from '../file-contents.ts';
import type { NfsHandle, StampedRange } from '../protocol.ts';
import { endOf, slice } from '../ranges.ts';

/** What a part of a file held at one moment, in the order of its offsets. */
export type Contents = readonly StampedRange[];

const keyOf = ({ inode, generation }: NfsHandle): string => `${inode}.${generation}`;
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
  private readonly files = new Map<string, StampedContents>();

  /** Numbers a write call. */
  nextStamp(): number {
    return ++this.lastStamp;
  }

  /** A write call is returning, having written this range. */
  wrote(file: NfsHandle, range: StampedRange): void {
    const truncations = this.truncations.get(keyOf(file)) ?? [];
    let end = endOf(range);
    for (let at = truncations.length - 1; truncations[at]?.lastBegun >= range.stamp; at--)
      end = Math.min(end, truncations[at].size);
    const contents = this.contentsOf(file);
    contents.erase(range.offset, endOf(range));
    contents.write({ ...range, bytes: end - range.offset });
    this.lastBegun[range.stamp] = this.lastStamp;
  }

  /** A call is about to set the file's size. It calls the result when it has. */
  truncating(file: NfsHandle, size: number): () => void {
    const truncations = getOrCreate(this.truncations, keyOf(file), () => []);
    const truncation = { size, lastBegun: Infinity };
    truncations.push(truncation);
    this.contentsOf(file).erase(size);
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
  beginRead(file: NfsHandle, offset: number, wanted: number): Contents {
    return this.files.get(keyOf(file))?.read(offset, offset + wanted) ?? [];
  }

  /** A read call that asked for `wanted` bytes is returning `data`. Holes and data from before boot may be left out. */
  endRead(file: NfsHandle, began: Contents, offset: number, wanted: number, data: Contents): void {
    this.reads++;
    if (began.length === 0) return;
    const [now, got] = [this.contentsOf(file), new StampedContents()];
    for (const range of data) got.write(range);
    const isMissed = (written: StampedRange): boolean => {
      const within = (contents: StampedContents) => contents.read(written.offset, endOf(written));
      if (within(got).some(({ stamp }) => (this.lastBegun[stamp] ?? Infinity) < written.stamp)) return true;
      // Bytes that are absent count only if they have not changed since, for a truncation may have taken them.
      const unchanged = within(now).filter(({ stamp }) => stamp === written.stamp);
      return unchanged.some((range) => bytesOf(got.read(range.offset, endOf(range))) < range.bytes);
    };
    if (slice(began, offset, offset + wanted).some(isMissed)) this.staleReads++;
  }

  private contentsOf(file: NfsHandle): StampedContents {
    return getOrCreate(this.files, keyOf(file), () => new StampedContents());
  }
}
