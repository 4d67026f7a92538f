import type { Redis } from 'ioredis';
import { InputError } from '../../base/input-error.ts';
import { pidOfFile } from '../../workloads/read/file-set.ts';
import { pickInputOptions } from '../../workloads/read/options.ts';
import { hashOfFile, hashOfTrace, type RunSpec, type WorkloadSource } from '../run-spec.ts';
import { keyOfFile, upload } from './files.ts';
import type { SentTrace } from './messages.ts';
import { refreshExpiry } from './server.ts';

/** Uploads each of a batch's traces once, and keeps them from expiring. */
export class Uploads {
  private readonly sent = new Map<WorkloadSource, SentTrace>();

  constructor(private readonly redis: Redis) {}

  async uploadTrace({ source, traceHash }: RunSpec): Promise<SentTrace> {
    const trace = this.sent.get(source) ?? (await this.send(source, traceHash));
    this.sent.set(source, trace);
    return trace;
  }

  async refreshExpiry(): Promise<void> {
    const keys = [...this.sent.values()].flatMap(({ files }) => files.map(({ hash }) => keyOfFile(hash)));
    await refreshExpiry(this.redis, keys);
  }

  private async send(source: WorkloadSource, hash: string): Promise<SentTrace> {
    const { name, files: paths } = source;
    if ((await hashOfTrace(source)) !== hash) throw new InputError(`${name} has changed since the command began`);
    const files: SentTrace['files'] = [];
    for (const path of paths) {
      const file = paths.length > 1 ? { hash: await hashOfFile(path), pid: pidOfFile(path) } : { hash };
      await upload(this.redis, path, file.hash);
      files.push(file);
    }
    return { hash, files, name, ...pickInputOptions(source) };
  }
}
