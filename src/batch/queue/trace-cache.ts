import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Redis } from 'ioredis';
import { InputError } from '../../base/input-error.ts';
import { outputKind } from '../../io/output/ownership.ts';
import { type StagedOutput, stageOutput } from '../../io/output/write.ts';
import { packagePath } from '../../io/package-files.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { hashOf, hashOfFile, hashOfTrace } from '../run-spec.ts';
import { type SentTrace, WorkerError } from './messages.ts';
import type { ReadRequest, ReadTrace } from './reader.ts';
import { ConnectionLost, isLost } from './server.ts';
import { download } from './traces.ts';

/** A cached trace is known by its name, which is a hash, so one that is damaged is replaced too. */
const CACHED_TRACE = outputKind('a cached trace', /^/);

async function readOnThread(request: ReadRequest, signal: AbortSignal): Promise<ReadTrace> {
  const thread = new Worker(packagePath('dist/cli/reader.js'), { workerData: request, execArgv: [] });
  try {
    return (await once(thread, 'message', { signal }))[0];
  } finally {
    await thread.terminate();
  }
}

interface Entry {
  readonly hash: string;
  readonly read: Promise<ReadTrace>;
  readonly stop: AbortController;
}

/** The trace was evicted while it was being read. That is no fault of the runs which waited for it. */
export class TraceEvicted extends Error {}

/** Keeps a worker's traces on disk under their hashes, and parsed in memory for as long as a batch needs them. */
export class TraceCache {
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly folder: string) {}

  read(redis: Redis, trace: SentTrace, firstOptions: ReplayOptions): Promise<ReadTrace> {
    const key = hashOf(trace);
    const known = this.entries.get(key);
    if (known) return known.read;
    const stop = new AbortController();
    const read = this.fetchAndRead(redis, trace, firstOptions, stop.signal).catch((error) => {
      if (stop.signal.aborted) throw new TraceEvicted();
      this.entries.delete(key);
      throw error;
    });
    this.entries.set(key, { hash: trace.hash, read, stop });
    return read;
  }

  evictAllExcept(wanted: readonly string[]): void {
    for (const [key, { hash, stop }] of this.entries) {
      if (wanted.includes(hash)) continue;
      this.entries.delete(key);
      stop.abort();
    }
  }

  private async fetchAndRead(redis: Redis, trace: SentTrace, firstOptions: ReplayOptions, signal: AbortSignal) {
    const files: string[] = [];
    for (const file of trace.files) files.push(await this.fetch(redis, file));
    const source = { ...trace, given: trace.name, files };
    if ((await hashOfTrace(source)) !== trace.hash) throw new Error('the files that were sent are not the trace');
    return readOnThread({ source, traceHash: trace.hash, firstOptions }, signal);
  }

  private async fetch(redis: Redis, { hash, pid }: SentTrace['files'][number]): Promise<string> {
    const path = join(this.folder, pid === undefined ? hash : `${hash}.${pid}`);
    if ((await hashOfFile(path).catch(() => undefined)) === hash) return path;
    let staged: StagedOutput | undefined;
    try {
      staged = await stageOutput(path, CACHED_TRACE);
      await writeFile(staged.path, download(redis, hash));
      await staged.commit();
      return path;
    } catch (error) {
      await staged?.discard();
      const { path: file, code, message } = error as NodeJS.ErrnoException;
      const isDiskError = error instanceof InputError || file !== undefined || code === 'ENOSPC' || code === 'EDQUOT';
      if (isDiskError) throw new WorkerError(`cannot keep a trace in ${this.folder}: ${message}`);
      throw isLost(redis) ? new ConnectionLost(message) : error;
    }
  }
}
