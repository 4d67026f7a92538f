import { InputError } from '../../base/input-error.ts';
import { loadPlugin, pluginLabelsOf } from '../../replay/plugins/loader.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { hashOfFile } from '../run-spec.ts';
import type { QueueInfo } from './messages.ts';
import { WorkerError } from './worker-error.ts';

/** The policy modules that were named on a worker's command line. The worker never loads any other. */
export class WorkerPlugins {
  private constructor(private readonly byHash: ReadonlyMap<string, { path: string; fileHash: string }>) {}

  static async load(paths: readonly string[]): Promise<WorkerPlugins> {
    const byHash = new Map<string, { path: string; fileHash: string }>();
    for (const given of paths) {
      const { path, hash } = await loadPlugin(given);
      byHash.set(hash, { path, fileHash: await hashOfFile(path) });
    }
    return new WorkerPlugins(byHash);
  }

  get hashes(): string[] {
    return [...this.byHash.keys()];
  }

  /**
   * Binds each plugin label in the options to the worker's own plugin that has the hash which the batch gave for it.
   * A label comes from another machine, so it is never used as a path.
   */
  async bind(options: ReplayOptions, { modules }: QueueInfo): Promise<void> {
    for (const label of pluginLabelsOf(options)) {
      const hash = modules.find((module) => module.label === label)?.hash ?? '';
      const plugin = this.byHash.get(hash);
      if (!plugin) throw new InputError(`${label} is none of the worker's policies`);
      const isEdited = (await hashOfFile(plugin.path).catch(() => undefined)) !== plugin.fileHash;
      if (isEdited || (await loadPlugin(label, plugin.path)).hash !== hash)
        throw new WorkerError(`${plugin.path} has changed since the worker began; start it again`);
    }
  }
}
