// Unpacks gzip, zstd and xz, which it knows by their first bytes and not by a file's name.

import { InputError } from '../../base/input-error.ts';
import { MAX_COMPRESSION_RATIO, MAX_PACKED_LAYERS, UNCHECKED_RATIO_BYTES } from '../../base/limits.ts';
import { type Chunks, peek } from '../chunks.ts';
import { decompressGzip } from './gzip.ts';
import { type Decompressor, IS_DAMAGED, type Progress, STOPS_EARLY, UnpackError } from './packing.ts';

interface Packing {
  readonly name: string;
  /** Matches the first bytes, in hex. */
  readonly magic: RegExp;
  /** The host's command that unpacks it. */
  readonly command: string;
  load(): Promise<Decompressor>;
}

const MAGIC_BYTES = 6;
const PACKINGS: readonly Packing[] = [
  { name: 'gzip', magic: /^1f8b/, command: 'zcat', load: async () => decompressGzip },
  {
    name: 'zstd',
    magic: /^(?:28b52ffd|5.2a4d18)/,
    command: 'zstdcat',
    load: async () => (await import('./zstd.ts')).decompressZstd,
  },
  { name: 'xz', magic: /^fd377a585a00/, command: 'xzcat', load: async () => (await import('./xz.ts')).decompressXz },
];

export const packingOf = (head: Buffer): Packing | undefined =>
  PACKINGS.find(({ magic }) => magic.test(head.toString('hex', 0, MAGIC_BYTES)));

/**
 * Guards against a decompression bomb. While the output is too large for the input so far, it is held back, so that no
 * reader spends time on it.
 */
async function* limitRatio(chunks: Chunks, file: Progress): Chunks {
  const held: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of chunks) {
    held.push(chunk);
    bytes += chunk.length;
    if (bytes <= MAX_COMPRESSION_RATIO * file.bytes) yield* held.splice(0);
    else if (bytes > UNCHECKED_RATIO_BYTES)
      throw new UnpackError(`grows by more than the limit of ${MAX_COMPRESSION_RATIO} times`);
  }
  yield* held;
}

async function* explainErrors(chunks: Chunks, packing: Packing, name: string): Chunks {
  try {
    yield* chunks;
  } catch (error) {
    if (!(error instanceof UnpackError)) throw error;
    const isBroken = error.message === STOPS_EARLY || error.message === IS_DAMAGED;
    const advice = isBroken ? 'copy the file again, or unpack what there is' : 'if it is meant to be so, unpack it';
    throw new InputError(`${name}: the ${packing.name} data ${error.message}; ${advice} with ${packing.command}`);
  }
}

/**
 * Unpacks data, also when it has been packed twice. Any other data passes through unchanged. `layers` has the progress of
 * each layer, of which the first is the one that reads the file itself.
 */
export async function unpack(raw: Chunks, name: string, layers: Progress[] = []): Promise<Chunks> {
  const [head, chunks] = await peek(raw, MAGIC_BYTES);
  const packing = packingOf(head);
  if (!packing) return chunks;
  if (layers.length === MAX_PACKED_LAYERS)
    throw new InputError(
      `${name}: this has been packed more than ${MAX_PACKED_LAYERS} times over; unpack it before kreplay reads it`,
    );
  const progress = { bytes: 0 };
  layers.push(progress);
  const decompress = await packing.load();
  return unpack(explainErrors(limitRatio(decompress(chunks, progress), layers[0]), packing, name), name, layers);
}
