// fzstd decodes the blocks, but checks no checksum, so it would pass on damaged data as if it were sound. This file
// walks through the frames (RFC 8878) in order to check them, and to hand over only one block at a time.

import { Decompress } from 'fzstd';
import xxhash from 'xxhash-wasm';
import { MAX_ZSTD_WINDOW_BYTES } from '../../base/limits.ts';
import { formatBytes, KIB } from '../../base/units.ts';
import type { Chunks } from '../chunks.ts';
import { ByteReader, IS_DAMAGED, type Progress, UnpackError } from './packing.ts';

const FRAME_MAGIC = 0xfd2f_b528;
/** The magic number of a frame that holds no data has any value in its lowest four bits. */
const SKIPPABLE_MAGIC = 0x184d_2a50;
const MAX_BLOCK_BYTES = 128 * KIB;
const RUN_LENGTH_BLOCK = 1;

async function readFrameHeader(input: ByteReader) {
  const start = await input.take(5);
  if (start.readUInt32LE() !== FRAME_MAGIC) throw new UnpackError(IS_DAMAGED);
  const flags = start[4];
  const isSingleSegment = (flags & 0x20) !== 0;
  const window = await input.take(isSingleSegment ? 0 : 1);
  const dictionary = await input.take([0, 1, 2, 4][flags & 3]);
  const size = await input.take([isSingleSegment ? 1 : 0, 2, 4, 8][flags >> 6]);
  if (dictionary.some(Boolean)) throw new UnpackError('needs a dictionary');
  const windowBytes = isSingleSegment
    ? size.reduceRight((sum, byte) => sum * 256 + byte, 0)
    : 2 ** (10 + (window[0] >> 3)) * (1 + (window[0] & 7) / 8);
  if (windowBytes > MAX_ZSTD_WINDOW_BYTES)
    throw new UnpackError(`has a window of more than the limit of ${formatBytes(MAX_ZSTD_WINDOW_BYTES)}`);
  return { bytes: Buffer.concat([start, window, dictionary, size]), hasChecksum: (flags & 4) !== 0 };
}

async function* decompressFrame(input: ByteReader, hash: { update(data: Uint8Array): unknown; digest(): bigint }) {
  const header = await readFrameHeader(input);
  const blocks: Buffer[] = [];
  const decoder = new Decompress((block) => {
    hash.update(block);
    if (block.length > 0) blocks.push(Buffer.from(block));
  });
  const decode = (bytes: Buffer, isLast = false): void => {
    try {
      decoder.push(bytes, isLast);
    } catch {
      throw new UnpackError(IS_DAMAGED);
    }
  };

  decode(header.bytes);
  for (let isLast = false; !isLast; ) {
    const blockHeader = await input.take(3);
    const fields = blockHeader.readUIntLE(0, 3);
    isLast = (fields & 1) !== 0;
    if (fields >> 3 > MAX_BLOCK_BYTES) throw new UnpackError(IS_DAMAGED);
    const body = await input.take(((fields >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : fields >> 3);
    const checksum = await input.take(isLast && header.hasChecksum ? 4 : 0);
    decode(Buffer.concat([blockHeader, body, checksum]), isLast);
    if (checksum.length > 0 && checksum.readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest())))
      throw new UnpackError(IS_DAMAGED);
    yield* blocks.splice(0);
  }
}

export async function* decompressZstd(packed: Chunks, progress: Progress): Chunks {
  const input = new ByteReader(packed, progress);
  const { create64 } = await xxhash();
  try {
    for (let start = await input.peek(4); start.length > 0; start = await input.peek(4)) {
      const isSkippable = start.length >= 4 && (start.readUInt32LE() & ~0xf) === SKIPPABLE_MAGIC;
      if (isSkippable) await input.skip((await input.take(8)).readUInt32LE(4));
      else yield* decompressFrame(input, create64());
    }
  } finally {
    await input.close();
  }
}
