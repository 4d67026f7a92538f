// Carries traces from a batch to its workers through the Redis server. A file is a Redis hash whose key is the SHA-256
// of its content. Its fields are the numbered chunks and a count, which is written last and so marks it as complete.

import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import { InputError } from '../../base/input-error.ts';
import { MIB } from '../../base/units.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { pidOfFile } from '../../workloads/read/file-set.ts';
import { pickInputOptions } from '../../workloads/read/options.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { hashOf, hashOfFile, hashOfTrace, type RunSpec, readSource, type WorkloadSource } from '../run-spec.ts';
import { type SentTrace, WorkerError } from './messages.ts';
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
async function* download(redis: Redis, hash: string): AsyncGenerator<Buffer> {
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
  private readonly sent = new Map<WorkloadSource, SentTrace>();

  constructor(private readonly redis: Redis) {}

  async refreshExpiry(): Promise<void> {
    const keys = [...this.sent.values()].flatMap(({ files }) => files.map(({ hash }) => keyOfFile(hash)));
    await refreshExpiry(this.redis, keys);
  }

  async uploadTrace({ source, traceHash: hash }: RunSpec): Promise<SentTrace> {
    const known = this.sent.get(source);
    if (known) return known;
    const { name, files: paths } = source;
    if ((await hashOfTrace(source)) !== hash) throw new InputError(`${name} has changed since the command began`);
    const files: SentTrace['files'] = [];
    for (const path of paths) {
      const file = paths.length > 1 ? { hash: await hashOfFile(path), pid: pidOfFile(path) } : { hash };
      await upload(this.redis, path, file.hash);
      files.push(file);
    }
    const trace = { hash, files, name, ...pickInputOptions(source) };
    this.sent.set(source, trace);
    return trace;
  }
}

type ParsedTrace = Promise<Workload | InputError>;

/** Keeps a worker's traces on disk under their hashes, and parsed in memory for as long as a batch needs them. */
export class TraceCache {
  private readonly parsed = new Map<string, { readonly hash: string; readonly workload: ParsedTrace }>();

  constructor(
    private readonly redis: Redis,
    private readonly folder: string,
  ) {}

  workloadOf(trace: SentTrace, firstOptions: ReplayOptions): ParsedTrace {
    const key = hashOf(trace);
    const known = this.parsed.get(key);
    if (known) return known.workload;
    const workload = this.read(trace, firstOptions);
    this.parsed.set(key, { hash: trace.hash, workload });
    workload.catch(() => this.parsed.delete(key));
    return workload;
  }

  evictAllExcept(wanted: readonly string[]): void {
    for (const [key, { hash }] of this.parsed) if (!wanted.includes(hash)) this.parsed.delete(key);
  }

  private async read(trace: SentTrace, firstOptions: ReplayOptions): ParsedTrace {
    const files: string[] = [];
    for (const file of trace.files) files.push(await this.fetch(file));
    const source = { ...trace, given: trace.name, files };
    if ((await hashOfTrace(source)) !== trace.hash) throw new Error('the files that were sent are not the trace');
    return readSource(source, trace.hash, firstOptions);
  }

  private async fetch({ hash, pid }: SentTrace['files'][number]): Promise<string> {
    const path = join(this.folder, pid === undefined ? hash : `${hash}.${pid}`);
    if ((await hashOfFile(path).catch(() => undefined)) === hash) return path;
    const partial = `${path}.${randomUUID()}.partial`;
    try {
      await writeFile(partial, download(this.redis, hash));
      await rename(partial, path);
      return path;
    } catch (error) {
      await rm(partial, { force: true });
      const { path: file, code, message } = error as NodeJS.ErrnoException;
      const isDiskError = file !== undefined || code === 'ENOSPC' || code === 'EDQUOT';
      throw isDiskError ? new WorkerError(`cannot keep a trace in ${this.folder}: ${message}`) : error;
    }
  }
}
