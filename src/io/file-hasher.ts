import { createHash, type Hash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Chunks } from './chunks.ts';

interface Reading {
  readonly hash: Hash;
  bytes: number;
  hasEnded: boolean;
}

/** Hashes files as they are read, so that a hash is that of the very bytes which the reader was given. */
export class FileHasher {
  private readonly readings = new Map<string, Reading>();

  /** Passes on a file's chunks unchanged. If a file is read again, only the later reading counts. */
  async *watch(path: string, chunks: Chunks): Chunks {
    const reading = { hash: createHash('sha256'), bytes: 0, hasEnded: false };
    this.readings.set(path, reading);
    for await (const chunk of chunks) {
      reading.hash.update(chunk);
      reading.bytes += chunk.length;
      yield chunk;
    }
    reading.hasEnded = true;
  }

  /** Gives the SHA-256 of a file. Whatever a reader has not taken of it is read now. */
  async hashOf(path: string): Promise<string> {
    const reading = this.readings.get(path);
    const hash = reading?.hash.copy() ?? createHash('sha256');
    if (!reading?.hasEnded)
      for await (const chunk of createReadStream(path, { start: reading?.bytes })) hash.update(chunk);
    return hash.digest('hex');
  }
}
