// Puts a workload in shared memory, so that worker threads need not read its file again.

import { deserialize, serialize } from 'node:v8';
import { description } from '../../workloads/read/formats/description.ts';
import type { EventBatch } from '../../workloads/trace/events.ts';
import type { ReferenceLog } from '../../workloads/trace/references.ts';
import { Steps } from '../../workloads/trace/step.ts';
import type { Variant, Workload } from '../../workloads/trace/workload.ts';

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
export async function restoreWorkload(
  { rest, batches, references, parts }: SharedWorkload,
  first: Partial<Variant>,
): Promise<Workload> {
  const workload = deserialize(rest);
  if (parts) {
    const all = await Promise.all(parts.map((part) => restoreWorkload(part, first)));
    return { ...workload, parts: all, trace: all[0].trace };
  }
  if (!workload.description)
    return {
      ...workload,
      trace: { ...workload.trace, batches, references, steps: new Steps().restore(workload.trace.steps) },
    };
  return { ...workload, ...(await description.generate(workload.name, workload.description, first)) };
}
