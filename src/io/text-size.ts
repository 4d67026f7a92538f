import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { KIB } from '../base/units.ts';
import { detectEncoding } from './encoding.ts';

/** Gzip data grows about 1,000 times at most, so this much of it is quick to unpack. */
const SAMPLE_BYTES = 32 * KIB;

/**
 * Tells from a file's size and first part how long its text is. The figure is only an estimate if the file is packed or
 * has a Unicode signature. Gives undefined for a pipe, and for a file that cannot be read.
 */
export function textSizeOf(path: string): { bytes: number; isExact: boolean } | undefined {
  let fd: number | undefined;
  try {
    const stats = path === '-' ? undefined : statSync(path);
    if (!stats?.isFile()) return undefined;
    fd = openSync(path, 'r');
    const buffer = Buffer.alloc(SAMPLE_BYTES);
    const sample = buffer.subarray(0, readSync(fd, buffer, { position: 0 }));
    if (sample.toString('hex', 0, 2) !== '1f8b') return { bytes: stats.size, isExact: !detectEncoding(sample) };
    const unpacked = gunzipSync(sample, { finishFlush: constants.Z_SYNC_FLUSH });
    return { bytes: (stats.size * unpacked.length) / sample.length, isExact: false };
  } catch {
    return undefined; // reading the text will report the error
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
