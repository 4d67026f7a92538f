import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { CHUNK_BYTES, type Chunks } from '../chunks.ts';
import { IS_DAMAGED, type Progress, STOPS_EARLY, UnpackError } from './packing.ts';

const PROBLEMS: Readonly<Record<string, string>> = { Z_BUF_ERROR: STOPS_EARLY, Z_DATA_ERROR: IS_DAMAGED };

/** Copies each chunk, for a consumer that reads ahead and so holds several at once. */
async function* copyChunks(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

export async function* decompressGzip(packed: Chunks, progress: Progress): Chunks {
  // An error at either end of the pipeline destroys the gunzip stream, and so reaches whoever reads from it.
  const gunzip = pipeline(Readable.from(copyChunks(packed)), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  try {
    for await (const chunk of gunzip) {
      progress.bytes = gunzip.bytesWritten;
      yield chunk;
    }
  } catch (error) {
    const problem = PROBLEMS[(error as NodeJS.ErrnoException).code ?? ''];
    throw problem ? new UnpackError(problem) : error;
  }
}
