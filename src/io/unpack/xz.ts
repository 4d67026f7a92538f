import { createRequire } from 'node:module';
import type * as Library from 'xz-decompress';
import type { Chunks } from '../chunks.ts';
import { ByteReader, IS_DAMAGED, type Progress, STOPS_EARLY, UnpackError } from './packing.ts';

/** The input is handed over in small pieces, so that the progress is close to what has really been unpacked. */
const PIECE_BYTES = 16_384;
/** The library's codes for an unknown option and for input that ran out. Every other code means damage. */
const PROBLEMS: Readonly<Record<string, string>> = {
  6: 'has a filter or a check that kreplay cannot read',
  8: STOPS_EARLY,
};

/**
 * The library lets only one stream be open at a time, and makes the next wait for it. Several files can be open here,
 * and one that was refused may never be read to its end. So each gets a copy of the library to itself.
 */
function loadOwnCopy(): typeof Library {
  const require = createRequire(import.meta.url);
  delete require.cache[require.resolve('xz-decompress')];
  return require('xz-decompress');
}

export async function* decompressXz(packed: Chunks, progress: Progress): Chunks {
  const input = new ByteReader(packed, progress);
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const { length } = await input.peek();
    if (length > 0) controller.enqueue(await input.take(Math.min(length, PIECE_BYTES)));
    else controller.close();
  }
  try {
    const { XzReadableStream } = loadOwnCopy();
    const unpacked = new XzReadableStream(new ReadableStream({ pull }, { highWaterMark: 0 }));
    // The library throws an error if a stream that it has read to the end is cancelled.
    for await (const chunk of unpacked.values({ preventCancel: true }))
      if (chunk.length > 0) yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
  } catch (error) {
    const code = /failed with error code (\d+)/.exec((error as Error).message)?.[1];
    throw code ? new UnpackError(PROBLEMS[code] ?? IS_DAMAGED) : error;
  } finally {
    await input.close();
  }
}
