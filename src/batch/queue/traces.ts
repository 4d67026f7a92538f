// Carries traces from a batch to its workers through the Redis server. A file is a Redis hash whose key is the SHA-256
// of its content. Its fields are the numbered chunks and a count, which is written last and so marks it as complete.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Redis } from 'ioredis';
import { InputError, orInputError } from '../../base/input-error.ts';
import { MIB } from '../../base/units.ts';
import { pidOfFile } from '../../workloads/read/file-set.ts';
import { pickInputOptions } from '../../workloads/read/options.ts';
import { hashOfFile, hashOfTrace, type RunSpec, type WorkloadSource } from '../run-spec.ts';
import type { SentTrace } from './messages.ts';
import { PREFIX, refreshExpiry } from './server.ts';

const CHUNK_BYTES = MIB;
const COUNT_FIELD = 'count';

const keyOfFile = (hash: string): string => `${PREFIX}:file:${hash}`;

/** Sends nothing if the server has the file already. */
async function upload(redis: Redis, path: string, hash: string): Promise<void> {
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
  throw new Error("the queue's copy of the trace is damaged or gone; run the same command again");
}

/** Uploads each of a batch's traces once, and keeps them from expiring. */
export class Uploads {
  private readonly sent = new Map<WorkloadSource, SentTrace | InputError>();

  constructor(private readonly redis: Redis) {}

  async refreshExpiry(): Promise<void> {
    const files = [...this.sent.values()].flatMap((trace) => (trace instanceof InputError ? [] : trace.files));
    await refreshExpiry(
      this.redis,
      files.map(({ hash }) => keyOfFile(hash)),
    );
  }

  /** The error of a trace that has changed or gone is returned and not thrown, because it fails only that trace's runs. */
  async uploadTrace(spec: RunSpec): Promise<SentTrace | InputError> {
    const trace = this.sent.get(spec.source) ?? (await orInputError(this.uploadFiles(spec)));
    this.sent.set(spec.source, trace);
    return trace;
  }

  private async uploadFiles({ source, traceHash: hash }: RunSpec): Promise<SentTrace> {
    const { name, files: paths, links, header } = source;
    if ((await hashOfTrace(source)) !== hash) throw new InputError(`${name} has changed since the command began`);
    const files: SentTrace['files'] = [];
    for (const path of paths) {
      const file =
        paths.length > 1
          ? { hash: await hashOfFile(path), pid: pidOfFile(path) }
          : { hash: links ? await hashOfFile(path) : hash };
      await upload(this.redis, path, file.hash);
      files.push(file);
    }
    // A worker's copy has another name, which would not show that it is a program.
    return { hash, files, name, ...pickInputOptions(source), ...(links && { links, format: header?.format }) };
  }
}
