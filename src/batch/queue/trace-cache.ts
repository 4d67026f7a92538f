import { randomUUID } from 'node:crypto';
import { rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import type { InputError } from '../../base/input-error.ts';
import type { ReplayOptions } from '../../results/config.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { readSource } from '../local.ts';
import { hashOf, hashOfFile, hashOfTrace } from '../run-spec.ts';
import { Damaged, download } from './files.ts';
import type { SentTrace } from './messages.ts';
import { WorkerError } from './worker-error.ts';

type Parsed = Promise<Workload | InputError>;

/** A worker's traces: on its disk under their hashes, and parsed for as long as a batch wants them. */
export class TraceCache {
  private readonly parsed = new Map<string, { readonly hash: string; readonly workload: Parsed }>();

  constructor(
    private readonly redis: Redis,
    private readonly folder: string,
  ) {}

  workloadOf(trace: SentTrace, first: ReplayOptions): Parsed {
    const key = hashOf(trace);
    const known = this.parsed.get(key);
    if (known) return known.workload;
    const workload = this.read(trace, first);
    this.parsed.set(key, { hash: trace.hash, workload });
    workload.catch(() => this.parsed.delete(key));
    return workload;
  }

  keepOnly(wanted: readonly string[]): void {
    for (const [key, { hash }] of this.parsed) if (!wanted.includes(hash)) this.parsed.delete(key);
  }

  private async read(trace: SentTrace, first: ReplayOptions): Parsed {
    const files: string[] = [];
    for (const file of trace.files) files.push(await this.fetch(file));
    const source = { ...trace, given: trace.name, files };
    if ((await hashOfTrace(source)) !== trace.hash) throw new Damaged('the files that were sent are not the trace');
    return readSource(source, first);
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
      const isOfDisk = file !== undefined || code === 'ENOSPC' || code === 'EDQUOT';
      throw isOfDisk ? new WorkerError(`cannot keep a trace in ${this.folder}: ${message}`) : error;
    }
  }
}
