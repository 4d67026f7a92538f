// One run, as a worker thread makes it.

import { InputError } from '../../base/input-error.ts';
import { loadPlugin, type PluginFile } from '../../replay/plugins/loader.ts';
import { replay, whyLeftOut } from '../../replay/replay.ts';
import type { ReplayOptions } from '../../results/config.ts';
import type { RunResult } from '../../results/result.ts';
import { hasProcesses, tracesOf } from '../../workloads/trace/together.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { replayWithTimeline } from '../timeline.ts';
import { type Portable, unpack } from './portable.ts';

/** What comes of a run: its result, or why it cannot be made. Either is the same every time. */
export type Verdict = { readonly result: RunResult } | { readonly leftOut: string };

export interface Task {
  readonly workload: Portable;
  readonly options: ReplayOptions;
  readonly modules: readonly PluginFile[];
  /** The file for a timeline, if one is wanted. */
  readonly timeline?: string;
}

export function verdictOf(workload: Workload, options: ReplayOptions, timeline?: string): Verdict {
  const leftOut = whyLeftOut(workload, options);
  if (leftOut) return { leftOut };
  const drawn = timeline !== undefined && hasProcesses(tracesOf(workload, options));
  return { result: drawn ? replayWithTimeline(workload, options, timeline) : replay(workload, options) };
}

/** Tasks come workload by workload, so it is enough to keep the latest. */
let latest: { readonly id: number; readonly workload: Workload } | undefined;

export async function perform({ workload, options, modules, timeline }: Task): Promise<Verdict> {
  for (const { label, path, hash } of modules) {
    if ((await loadPlugin(label, path)).hash !== hash)
      throw new InputError(`${label} has changed since the command began`);
  }
  if (latest?.id !== workload.id) latest = { id: workload.id, workload: await unpack(workload, options) };
  return verdictOf(latest.workload, options, timeline);
}
