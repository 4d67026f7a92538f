import { randomUUID } from 'node:crypto';
import { rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import type { InputError } from '../../base/input-error.ts';
import type { ReplayOptions } from '../../results/config.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { readSource } from '../local.ts';
import { hashOf, hashOfFile, hashOfTrace } from '../run-spec.ts';
import { DamagedFileError, download } from './files.ts';
import type { SentTrace } from './messages.ts';
import { WorkerError } from './worker-error.ts';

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
    if ((await hashOfTrace(source)) !== trace.hash)
      throw new DamagedFileError('the files that were sent are not the trace');
    return readSource(source, firstOptions);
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
