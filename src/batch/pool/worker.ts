// The entry point of the pool's worker threads.

import { InputError } from '../../base/input-error.ts';
import { loadPlugin, type PluginFile } from '../../replay/plugins/loader.ts';
import type { ReplayOptions } from '../../results/config.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { makeRun, type RunOutcome } from '../outcome.ts';
import { restoreWorkload, type SharedWorkload } from './shared-workload.ts';

export interface WorkerTask {
  readonly workload: SharedWorkload;
  readonly options: ReplayOptions;
  readonly plugins: readonly PluginFile[];
  /** The file for a timeline, if one is wanted. */
  readonly timeline?: string;
}

/** The tasks of one workload arrive together, so a thread keeps only the latest workload. */
let latest: { readonly id: number; readonly workload: Workload } | undefined;

export default async function runTask({ workload, options, plugins, timeline }: WorkerTask): Promise<RunOutcome> {
  for (const { label, path, hash } of plugins) {
    if ((await loadPlugin(label, path)).hash !== hash)
      throw new InputError(`${label} has changed since the command began`);
  }
  if (latest?.id !== workload.id) latest = { id: workload.id, workload: await restoreWorkload(workload, options) };
  return makeRun(latest.workload, options, timeline);
}
