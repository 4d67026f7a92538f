// What the decompressors have in common.

import type { Chunks } from '../chunks.ts';

/** The count of packed bytes that a decompressor has used so far. */
export interface Progress {
  bytes: number;
}

/** Decompresses a stream. It never reuses a buffer that it has yielded, and throws an UnpackError for bad data. */
export type Decompressor = (packed: Chunks, progress: Progress) => Chunks;

/** The message completes "the gzip data ...". */
export class UnpackError extends Error {}

export const STOPS_EARLY = 'stops early';
export const IS_DAMAGED = 'is damaged';

/** Reads a stream in pieces of any length. */
export class ByteReader {
  private readonly chunks: AsyncIterator<Buffer>;
  private held: Buffer = Buffer.alloc(0);

  constructor(
    chunks: Chunks,
    private readonly progress: Progress,
  ) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /** Returns the unread bytes that are at hand. There are fewer than `least` only at the end of the stream. */
  async peek(least = 1): Promise<Buffer> {
    while (this.held.length < least) {
      const next = await this.chunks.next();
      if (next.done) break;
      this.held = Buffer.concat([this.held, next.value]);
    }
    return this.held;
  }

  async take(count: number): Promise<Buffer> {
    const held = await this.peek(count);
    if (held.length < count) throw new UnpackError(STOPS_EARLY);
    this.held = held.subarray(count);
    this.progress.bytes += count;
    return held.subarray(0, count);
  }

  async skip(count: number): Promise<void> {
    for (let left = count; left > 0; )
      left -= (await this.take(Math.min(left, (await this.peek()).length || 1))).length;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
