import { InputError, quote } from '../../base/input-error.ts';
import { unreadableOutcome } from '../local.ts';
import type { RunOutcome } from '../outcome.ts';
import { Pool } from '../pool/pool.ts';
import { hashOf } from '../run-spec.ts';
import { type BatchInfo, type QueueInfo, runSchema, type SentRun } from './messages.ts';
import type { WorkerPlugins } from './plugins.ts';
import type { TraceCache } from './trace-cache.ts';

export function parseRun(data: unknown): SentRun {
  const parsed = runSchema.safeParse(data);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(`the worker was sent something that is not a run: at ${quote(path.join('.'))}, ${message}`);
}

/**
 * Makes a worker's runs on a thread pool. Limits and plugin labels belong to one batch, so batches must not overlap.
 */
export class Runner {
  private current: { readonly key: string; readonly pool: Pool } | undefined;
  private isClosed = false;

  constructor(
    private readonly slots: number,
    private readonly plugins: WorkerPlugins,
    private readonly traces: TraceCache,
  ) {}

  async run({ trace, options }: SentRun, queue: QueueInfo, limits: BatchInfo['limits']): Promise<RunOutcome> {
    await this.plugins.bind(options, queue);
    const workload = await this.traces.workloadOf(trace, options);
    if (workload instanceof InputError)
      return unreadableOutcome({ source: { ...trace, given: trace.name, files: [] }, options }, workload);
    if (this.isClosed) throw new Error('the worker has ended');
    return this.poolFor(limits).run({ workload, options });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.current?.pool.close();
  }

  private poolFor(limits: BatchInfo['limits']): Pool {
    const key = hashOf(limits);
    if (this.current?.key !== key) {
      this.current?.pool.close();
      this.current = { key, pool: new Pool({ ...limits, workers: this.slots }) };
    }
    return this.current.pool;
  }
}
