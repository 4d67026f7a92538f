import { createReadStream, statSync } from 'node:fs';
import { KIB, MIB } from '../base/units.ts';
import { peek } from './chunks.ts';
import { detectEncoding } from './encoding.ts';
import type { Progress } from './unpack/packing.ts';
import { unpack } from './unpack/unpack.ts';

const READ_BYTES = 32 * KIB;
/** This much text is quick to unpack, and shows by how much the data grows. */
const SAMPLE_BYTES = 4 * MIB;

/**
 * Tells from a file's size and first part how long its text is. The figure is only an estimate if the file is packed or
 * has a Unicode signature. Gives undefined for a pipe, and for a file that cannot be read.
 */
export async function textSizeOf(path: string): Promise<{ bytes: number; isExact: boolean } | undefined> {
  try {
    const stats = path === '-' ? undefined : statSync(path);
    if (!stats?.isFile()) return undefined;
    const layers: Progress[] = [];
    const unpacked = await unpack(createReadStream(path, { highWaterMark: READ_BYTES }), path, layers);
    const [sample, all] = await peek(unpacked, layers.length > 0 ? SAMPLE_BYTES : READ_BYTES);
    for await (const _ of all) break; // closes the file
    if (layers.length === 0) return { bytes: stats.size, isExact: !detectEncoding(sample) };
    const isWhole = sample.length < SAMPLE_BYTES;
    return { bytes: isWhole ? sample.length : (stats.size * sample.length) / layers[0].bytes, isExact: false };
  } catch {
    return undefined; // reading the text will report the error
  }
}
