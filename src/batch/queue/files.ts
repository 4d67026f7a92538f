// Stores files on the Redis server. A file is a Redis hash whose key is the SHA-256 of its content. Its fields are the
// numbered chunks and a count, which is written last and so marks the file as complete.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Redis } from 'ioredis';
import { InputError } from '../../base/input-error.ts';
import { MIB } from '../../base/units.ts';
import { PREFIX, refreshExpiry } from './server.ts';

const CHUNK_BYTES = MIB;
const COUNT_FIELD = 'count';

/** The server's copy of a file is gone, or does not match its hash. */
export class DamagedFileError extends Error {}

export const keyOfFile = (hash: string): string => `${PREFIX}:file:${hash}`;

/** Sends nothing if the server has the file already. */
export async function upload(redis: Redis, path: string, hash: string): Promise<void> {
  const key = keyOfFile(hash);
  await refreshExpiry(redis, [key]);
  if (await redis.hexists(key, COUNT_FIELD)) return;
  const sent = createHash('sha256');
  let count = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
    sent.update(chunk);
    await Promise.all([redis.hset(key, count++, chunk), refreshExpiry(redis, [key])]);
  }
  if (sent.digest('hex') !== hash) throw new InputError(`${path} has changed since the command began`);
  await Promise.all([redis.hset(key, COUNT_FIELD, count), refreshExpiry(redis, [key])]);
}

/** On a wrong hash, this deletes the copy, so that the next batch sends it again, and throws after the last chunk. */
export async function* download(redis: Redis, hash: string): AsyncGenerator<Buffer> {
  const key = keyOfFile(hash);
  const count = Number(await redis.hget(key, COUNT_FIELD));
  const received = createHash('sha256');
  for (let index = 0; index < count; index++) {
    const chunk = await redis.hgetBuffer(key, String(index));
    if (!chunk) break;
    received.update(chunk);
    yield chunk;
  }
  if (received.digest('hex') === hash) return;
  await redis.del(key);
  throw new DamagedFileError("the queue's copy of the trace is damaged or gone; run the same command again");
}
