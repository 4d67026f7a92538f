import { pipeline, Readable } from 'node:stream';
import { createGunzip, type Gunzip } from 'node:zlib';
import { InputError } from '../base/input-error.ts';
import { MAX_COMPRESSION_RATIO, MAX_GZIP_LAYERS, UNCHECKED_RATIO_BYTES } from '../base/limits.ts';
import { CHUNK_BYTES, type Chunks, copyChunks, peek } from './chunks.ts';

/**
 * Guards against a decompression bomb. While the output is too large for the input so far, it is held back, so that no
 * reader spends time on it. `outermost` is the layer that reads the file itself.
 */
async function* limitRatio(chunks: Chunks, outermost: Gunzip, name: string): Chunks {
  const held: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of chunks) {
    held.push(chunk); // zlib never reuses a buffer, so no copy is needed
    bytes += chunk.length;
    if (bytes <= MAX_COMPRESSION_RATIO * outermost.bytesWritten) yield* held.splice(0);
    else if (bytes > UNCHECKED_RATIO_BYTES)
      throw new InputError(
        `${name}: the gzip data grows by more than the limit of ${MAX_COMPRESSION_RATIO} times; if it is meant to, unpack it with zcat`,
      );
  }
  yield* held;
}

/** Decompresses gzip data, also when it is nested. Any other data passes through unchanged. */
export async function gunzipIfCompressed(
  raw: Chunks,
  name: string,
  outerLayers: readonly Gunzip[] = [],
): Promise<Chunks> {
  const [head, chunks] = await peek(raw, 2);
  if (head.toString('hex', 0, 2) !== '1f8b') return chunks;
  if (outerLayers.length === MAX_GZIP_LAYERS)
    throw new InputError(`${name}: gzip has packed this more than ${MAX_GZIP_LAYERS} times over; unpack it with zcat`);
  // An error at either end of the pipeline destroys the gunzip stream, and so reaches whoever reads from it.
  const gunzip = pipeline(Readable.from(copyChunks(chunks)), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  const layers = [...outerLayers, gunzip];
  return gunzipIfCompressed(limitRatio(gunzip, layers[0], name), name, layers);
}
