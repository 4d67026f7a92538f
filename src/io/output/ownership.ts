// Decides whether a file that exists may be replaced. kreplay keeps no list of what it wrote: it knows its files by
// their content, so they are still recognised after a copy, or when an earlier release wrote them.

import { type BigIntStats, closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { KIB } from '../../base/units.ts';

/** A kind of file that kreplay writes. It replaces only a file of the same kind, or an empty one. */
export interface OutputKind {
  /** Completes "it is not ...", as in "a report that kreplay wrote". */
  readonly description: string;
  /** Is given the text at the file's start and at its end. Of a gzip file, it is given only the unpacked start. */
  recognises(head: string, tail: string): boolean;
}

const SAMPLE_BYTES = 64 * KIB;
/** This much gzip data holds enough lines to judge by, and cannot unpack to more than a few megabytes. */
const PACKED_SAMPLE_BYTES = 8 * KIB;

/** Makes the kind whose files start with text that matches `signature`. */
export const outputKind = (description: string, signature: RegExp): OutputKind => ({
  description,
  recognises: (head) => signature.test(head),
});

const inputs = new Set<string>();

/** This is the same under each of a file's names. The time tells it from a later file that reuses its inode. */
const identityOf = ({ dev, ino, mtimeNs }: BigIntStats): string => `${dev}:${ino}:${mtimeNs}`;

/** Keeps this process from replacing or removing a file that it reads. `-` is standard input. */
export function protectInput(path: string): void {
  try {
    inputs.add(identityOf(path === '-' ? fstatSync(0, { bigint: true }) : statSync(path, { bigint: true })));
  } catch {
    // Whoever reads the file reports that it cannot be opened.
  }
}

export const isInput = (path: string): boolean => inputs.has(identityOf(statSync(path, { bigint: true })));

function unpackStart(packed: Buffer): Buffer {
  try {
    return gunzipSync(packed.subarray(0, PACKED_SAMPLE_BYTES), { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return packed;
  }
}

/** Tells whether a regular file is of this kind. Line ends do not count, since git may have changed them. */
export function isOfKind(path: string, kind: OutputKind): boolean {
  const fd = openSync(path, 'r');
  try {
    const sampleAt = (position: number): Buffer => {
      const buffer = Buffer.allocUnsafe(SAMPLE_BYTES);
      return buffer.subarray(0, readSync(fd, buffer, 0, SAMPLE_BYTES, position));
    };
    const [head, tail] = [unpackStart(sampleAt(0)), sampleAt(Math.max(0, fstatSync(fd).size - SAMPLE_BYTES))].map(
      (bytes) => bytes.toString('utf8', 0, SAMPLE_BYTES).replaceAll('\r\n', '\n'),
    );
    return kind.recognises(head, tail);
  } finally {
    closeSync(fd);
  }
}
