// Judges reads from outside the clients, by the stamps of the writes that their data came from.

import type { FileHandle, StampedRange } from '../protocol.ts';
import { endOf, slice } from '../ranges.ts';

/** What a file held at one moment, in the order of its offsets. It is never changed, so a read can keep it. */
export type Contents = readonly StampedRange[];

const keyOf = ({ inode, generation }: FileHandle): string => `${inode}.${generation}`;

/** One judge serves all the clients of a run. Each tells it of its read and write calls, and it tells them nothing. */
export class StaleReadJudge {
  reads = 0;
  staleReads = 0;
  private lastStamp = 0;
  private readonly files = new Map<string, Contents>();

  /** Numbers a write call. */
  nextStamp(): number {
    return ++this.lastStamp;
  }

  /** A write call is returning, having written this range. */
  wrote(file: FileHandle, range: StampedRange): void {
    const contents = this.beginRead(file);
    const after = slice(contents, endOf(range), Infinity);
    this.files.set(keyOf(file), [...slice(contents, 0, range.offset), range, ...after]);
  }

  /** A call is about to set the file's size. */
  truncating(file: FileHandle, size: number): void {
    this.files.set(keyOf(file), slice(this.beginRead(file), 0, size));
  }

  /** A read call begins. It gives the result to `endRead`. */
  beginRead(file: FileHandle): Contents {
    return this.files.get(keyOf(file)) ?? [];
  }

  /** A read call that asked for `wanted` bytes is returning `data`. Holes and data from before boot may be left out. */
  endRead(file: FileHandle, began: Contents, offset: number, wanted: number, data: Contents): void {
    this.reads++;
    const now = this.beginRead(file);
    const isMissed = (written: StampedRange): boolean =>
      slice(data, written.offset, endOf(written))
        .filter(({ stamp }) => stamp >= written.stamp)
        .reduce((sum, { bytes }) => sum + bytes, 0) < written.bytes;
    const due = slice(began, offset, offset + wanted);
    if (due.some(isMissed) && slice(now, offset, offset + wanted).some(isMissed)) this.staleReads++;
  }
}
