import { InputError } from '../../base/input-error.ts';
import { loadPlugin, pluginLabelsOf } from '../../replay/plugins/loader.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { hashOfFile } from '../run-spec.ts';
import type { Demand } from './messages.ts';
import { WorkerError } from './worker-error.ts';

/** The modules on a worker's command line, which are the only ones that it ever loads. */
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

  /** Makes each label in the options stand for our module of the hash that the batch gave. It is never read as a path. */
  async bind(options: ReplayOptions, { modules }: Demand): Promise<void> {
    for (const label of pluginLabelsOf(options)) {
      const hash = modules.find((module) => module.label === label)?.hash ?? '';
      const own = this.byHash.get(hash);
      if (!own) throw new InputError(`${label} is none of the worker's policies`);
      const isEdited = (await hashOfFile(own.path).catch(() => undefined)) !== own.fileHash;
      if (isEdited || (await loadPlugin(label, own.path)).hash !== hash)
        throw new WorkerError(`${own.path} has changed since the worker began; start it again`);
    }
  }
}
