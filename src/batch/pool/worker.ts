// The entry point of the pool's worker threads, and the form in which a workload reaches them. That form is in shared
// memory, so that no thread need read the file again.

import { deserialize, serialize } from 'node:v8';
import { InputError } from '../../base/input-error.ts';
import { loadPlugin, type PluginFile } from '../../replay/plugins/loader.ts';
import { description } from '../../workloads/read/formats/description.ts';
import type { EventBatch } from '../../workloads/trace/events.ts';
import type { ReferenceLog } from '../../workloads/trace/references.ts';
import { Steps } from '../../workloads/trace/step.ts';
import type { Variant, Workload } from '../../workloads/trace/workload.ts';
import { makeRun, type RunJob, type RunOutcome } from '../outcome.ts';

/** All the data is in shared memory, so it costs little to send this with each task. */
export interface SharedWorkload {
  readonly id: number;
  /** The rest of the workload, serialised. A description has only its text, and each thread generates the events. */
  readonly rest: Uint8Array;
  readonly batches?: readonly EventBatch[];
  readonly references?: ReferenceLog;
  readonly parts?: readonly SharedWorkload[];
}

let lastId = 0;

function serializeShared(value: unknown): Uint8Array {
  const bytes = serialize(value);
  const copy = new Uint8Array(new SharedArrayBuffer(bytes.length));
  copy.set(bytes);
  return copy;
}

export function shareWorkload({ trace, parts, generate: _, ...workload }: Workload): SharedWorkload {
  const id = ++lastId;
  if (parts || workload.description) return { id, rest: serializeShared(workload), parts: parts?.map(shareWorkload) };
  const { batches, references, steps, ...others } = trace;
  return { id, rest: serializeShared({ ...workload, trace: { ...others, steps: steps.pack() } }), batches, references };
}

/** For a description, `first` has the seed and scale of the first run, whose events are generated now. */
async function restoreWorkload(
  { rest, batches, references, parts }: SharedWorkload,
  first: Partial<Variant>,
): Promise<Workload> {
  const workload = deserialize(rest);
  if (parts) {
    const all = await Promise.all(parts.map((part) => restoreWorkload(part, first)));
    return { ...workload, parts: all, trace: all[0].trace };
  }
  if (workload.description)
    return { ...workload, ...(await description.generate(workload.name, workload.description, first)) };
  const steps = new Steps().restore(workload.trace.steps);
  return { ...workload, trace: { ...workload.trace, batches, references, steps } };
}

export interface WorkerTask extends Omit<RunJob, 'workload'> {
  readonly workload: SharedWorkload;
  readonly plugins: readonly PluginFile[];
}

/** The tasks of one workload arrive together, so a thread keeps only the latest workload. */
let latest: { readonly id: number; readonly workload: Workload } | undefined;

export default async function runTask({ workload, options, plugins, timeline }: WorkerTask): Promise<RunOutcome> {
  for (const { label, path, hash } of plugins) {
    if ((await loadPlugin(label, path)).hash !== hash)
      throw new InputError(`${label} has changed since the command began`);
  }
  if (latest?.id !== workload.id) latest = { id: workload.id, workload: await restoreWorkload(workload, options) };
  return makeRun({ workload: latest.workload, options, timeline });
}
