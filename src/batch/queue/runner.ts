import { InputError, quote } from '../../base/input-error.ts';
import { loadPlugin, pluginFilesOf, pluginLabelsOf } from '../../replay/plugins/loader.ts';
import type { ReplayOptions } from '../../results/config.ts';
import type { RunOutcome } from '../outcome.ts';
import { packWorkload } from '../pool/packed-workload.ts';
import { outcomeOfFailure, Pool, withDefaultLimits } from '../pool/pool.ts';
import { failedOutcome, hashOfFile } from '../run-spec.ts';
import { type BatchInfo, type QueueInfo, runSchema, type SentRun, WorkerError } from './messages.ts';
import type { TraceCache } from './traces.ts';

export function parseRun(data: unknown): SentRun {
  const parsed = runSchema.safeParse(data);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(`the worker was sent something that is not a run: at ${quote(path.join('.'))}, ${message}`);
}

/** The policy modules that were named on a worker's command line, by hash. The worker never loads any other. */
export type WorkerPlugins = ReadonlyMap<string, { readonly path: string; readonly fileHash: string }>;

export async function loadWorkerPlugins(paths: readonly string[]): Promise<WorkerPlugins> {
  const plugins = new Map<string, { path: string; fileHash: string }>();
  for (const given of paths) {
    const { path, hash } = await loadPlugin(given);
    plugins.set(hash, { path, fileHash: await hashOfFile(path) });
  }
  return plugins;
}

/** Makes a worker's runs on a pool. Limits and plugin labels belong to one batch, so batches must not overlap. */
export class Runner {
  private readonly pool = new Pool();
  private readonly stop = new AbortController();

  constructor(
    private readonly plugins: WorkerPlugins,
    private readonly traces: TraceCache,
  ) {}

  async run({ trace, options }: SentRun, queue: QueueInfo, limits: BatchInfo['limits']): Promise<RunOutcome> {
    await this.bindPlugins(options, queue);
    const workload = await this.traces.workloadOf(trace, options);
    if (workload instanceof InputError)
      return failedOutcome({ source: { ...trace, given: trace.name, files: [] }, options }, workload.message);
    const request = { options, plugins: pluginFilesOf(options), limits: withDefaultLimits(limits) };
    const answer = await this.pool.run(packWorkload(workload), request, this.stop.signal);
    return 'failure' in answer ? outcomeOfFailure(workload, options, answer) : answer;
  }

  async close(): Promise<void> {
    this.stop.abort();
    await this.pool.close();
  }

  /**
   * Binds each plugin label in the options to the worker's own plugin that has the hash which the batch gave for it.
   * A label comes from another machine, so it is never used as a path.
   */
  private async bindPlugins(options: ReplayOptions, { modules }: QueueInfo): Promise<void> {
    for (const label of pluginLabelsOf(options)) {
      const hash = modules.find((module) => module.label === label)?.hash ?? '';
      const plugin = this.plugins.get(hash);
      if (!plugin) throw new InputError(`${label} is none of the worker's policies`);
      const isEdited = (await hashOfFile(plugin.path).catch(() => undefined)) !== plugin.fileHash;
      if (isEdited || (await loadPlugin(label, plugin.path)).hash !== hash)
        throw new WorkerError(`${plugin.path} has changed since the worker began; start it again`);
    }
  }
}
