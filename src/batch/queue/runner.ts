import { InputError, quote } from '../../base/input-error.ts';
import { bundle } from '../../replay/plugins/bundle.ts';
import { loadPlugin, type PluginFile, pluginLabelsOf } from '../../replay/plugins/loader.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { Pool, withDefaultLimits } from '../pool/pool.ts';
import type { Inbox } from './inbox.ts';
import { type Answer, type QueueInfo, runSchema, type SentRun, WorkerError } from './messages.ts';
import { TraceCache } from './trace-cache.ts';

export function parseRun(data: unknown): SentRun {
  const parsed = runSchema.safeParse(data);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(`the worker was sent something that is not a run: at ${quote(path.join('.'))}, ${message}`);
}

/** The paths of the policy modules that were named on a worker's command line, by hash. It never loads any other. */
export type WorkerPlugins = ReadonlyMap<string, string>;

export async function loadWorkerPlugins(paths: readonly string[]): Promise<WorkerPlugins> {
  const plugins = new Map<string, string>();
  for (const given of paths) {
    const { path, hash } = await loadPlugin(given, undefined, { tryFirst: true });
    plugins.set(hash, path);
  }
  return plugins;
}

/** Makes a worker's runs. It reads no trace and runs no policy's code on this thread, which must renew the leases. */
export class Runner {
  private readonly pool = new Pool();
  private readonly traces: TraceCache;

  constructor(
    private readonly plugins: WorkerPlugins,
    cacheFolder: string,
  ) {
    this.traces = new TraceCache(cacheFolder);
  }

  async run({ trace, options }: SentRun, { server, batch, queue }: Inbox, signal: AbortSignal): Promise<Answer> {
    const plugins = await this.pluginsFor(options, queue);
    const read = await this.traces.read(server.redis, trace, options);
    if ('unreadable' in read) return read;
    return this.pool.run(read, { options, plugins, limits: withDefaultLimits(batch.limits) }, signal);
  }

  /** Frees the memory of the traces that these queues do not need. If there is no queue, it ends the idle processes. */
  async keepOnly(queues: readonly QueueInfo[]): Promise<void> {
    this.traces.evictAllExcept(queues.flatMap(({ traces }) => traces));
    if (queues.length === 0) await this.pool.releaseIdle();
  }

  /** The caller must first abort the runs that are under way. */
  async close(): Promise<void> {
    this.traces.evictAllExcept([]);
    await this.pool.close();
  }

  /**
   * Binds each plugin label in the options to the worker's own plugin that has the hash which the batch gave for it.
   * A label comes from another machine, so it is never used as a path.
   */
  private pluginsFor(options: ReplayOptions, { modules }: QueueInfo): Promise<PluginFile[]> {
    const bind = async (label: string): Promise<PluginFile> => {
      const hash = modules.find((module) => module.label === label)?.hash ?? '';
      const path = this.plugins.get(hash);
      if (!path) throw new InputError(`${label} is none of the worker's policies`);
      if ((await bundle(label, path).catch(() => undefined))?.hash !== hash)
        throw new WorkerError(`${path} has changed since the worker began; start it again`);
      return { label, path, hash };
    };
    return Promise.all(pluginLabelsOf(options).map(bind));
  }
}
