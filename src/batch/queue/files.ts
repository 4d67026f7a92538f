// A file on the server is a Redis hash, named by its content: the chunks by number and, once all are there, their count.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Redis } from 'ioredis';
import { InputError } from '../../base/input-error.ts';
import { MIB } from '../../base/units.ts';
import { keep, PREFIX } from './server.ts';

const CHUNK_BYTES = MIB;
const COUNT = 'count';

/** The server's copy of a file is gone, or is not what its name says. */
export class Damaged extends Error {}

export const keyOfFile = (hash: string): string => `${PREFIX}:file:${hash}`;

/** Sends nothing if the server has the file already. */
export async function upload(redis: Redis, path: string, hash: string): Promise<void> {
  const key = keyOfFile(hash);
  await keep(redis, [key]);
  if (await redis.hexists(key, COUNT)) return;
  const sent = createHash('sha256');
  let count = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
    sent.update(chunk);
    await Promise.all([redis.hset(key, count++, chunk), keep(redis, [key])]);
  }
  if (sent.digest('hex') !== hash) throw new InputError(`${path} has changed since the command began`);
  await Promise.all([redis.hset(key, COUNT, count), keep(redis, [key])]);
}

/** Throws after the last chunk if the hash is wrong, and then removes the copy, so that the next batch sends another. */
export async function* download(redis: Redis, hash: string): AsyncGenerator<Buffer> {
  const key = keyOfFile(hash);
  const count = Number(await redis.hget(key, COUNT));
  const received = createHash('sha256');
  for (let index = 0; index < count; index++) {
    const chunk = await redis.hgetBuffer(key, String(index));
    if (!chunk) break;
    received.update(chunk);
    yield chunk;
  }
  if (received.digest('hex') === hash) return;
  await redis.del(key);
  throw new Damaged("the queue's copy of the trace is damaged or gone; run the same command again");
}
