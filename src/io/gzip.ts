import { pipeline, Readable } from 'node:stream';
import { createGunzip, type Gunzip } from 'node:zlib';
import { InputError } from '../base/input-error.ts';
import { MAX_COMPRESSION_RATIO, MAX_GZIP_LAYERS, UNCHECKED_RATIO_BYTES } from '../base/limits.ts';
import { CHUNK_BYTES, type Chunks, copyChunks, peek } from './chunks.ts';

/** Holds back what is packed too tightly, so that no reader spends time on a bomb. `outermost` reads the file itself. */
async function* withinRatio(chunks: Chunks, outermost: Gunzip, name: string): Chunks {
  const held: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of chunks) {
    held.push(chunk); // zlib uses no buffer twice
    bytes += chunk.length;
    if (bytes <= MAX_COMPRESSION_RATIO * outermost.bytesWritten) yield* held.splice(0);
    else if (bytes > UNCHECKED_RATIO_BYTES)
      throw new InputError(
        `${name}: the gzip data grows by more than the limit of ${MAX_COMPRESSION_RATIO} times; if it is meant to, unpack it with zcat`,
      );
  }
  yield* held;
}

/** What gzip data holds, and any other data as it is. */
export async function gunzipIfCompressed(raw: Chunks, name: string, around: readonly Gunzip[] = []): Promise<Chunks> {
  const [head, chunks] = await peek(raw, 2);
  if (head.toString('hex', 0, 2) !== '1f8b') return chunks;
  if (around.length === MAX_GZIP_LAYERS)
    throw new InputError(`${name}: gzip has packed this more than ${MAX_GZIP_LAYERS} times over; unpack it with zcat`);
  // A fault at either end destroys the gunzip stream, and so reaches its reader.
  const gunzip = pipeline(Readable.from(copyChunks(chunks)), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  const layers = [...around, gunzip];
  return gunzipIfCompressed(withinRatio(gunzip, layers[0], name), name, layers);
}
