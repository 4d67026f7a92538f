// A workload in a form that other threads can take up without reading its file again.

import { description } from '../../workloads/read/formats/description.ts';
import type { EventBatch } from '../../workloads/trace/events.ts';
import type { ReferenceLog } from '../../workloads/trace/references.ts';
import { Steps } from '../../workloads/trace/step.ts';
import type { Variant, Workload } from '../../workloads/trace/workload.ts';

/** All of it is in shared memory, so it costs next to nothing to send with each task. */
export interface Portable {
  readonly id: number;
  /** The workload but for the two below, serialised. A description has only its text, as each thread generates its own. */
  readonly rest: Uint8Array;
  readonly batches?: readonly EventBatch[];
  readonly references?: ReferenceLog;
  readonly parts?: readonly Portable[];
}

/** An import would cost every command some milliseconds, and a single run needs none of this. */
const v8 = () => process.getBuiltinModule('node:v8');

let lastId = 0;

function shared(value: unknown): Uint8Array {
  const bytes = v8().serialize(value);
  const copy = new Uint8Array(new SharedArrayBuffer(bytes.length));
  copy.set(bytes);
  return copy;
}

export function pack({ trace, parts, generate: _, ...workload }: Workload): Portable {
  const id = ++lastId;
  if (parts || workload.description) return { id, rest: shared(workload), parts: parts?.map(pack) };
  const { batches, references, steps, ...others } = trace;
  return { id, rest: shared({ ...workload, trace: { ...others, steps: steps.pack() } }), batches, references };
}

/** `first` is the variant of a description that is wanted first. */
export async function unpack(
  { rest, batches, references, parts }: Portable,
  first: Partial<Variant>,
): Promise<Workload> {
  const workload = v8().deserialize(rest);
  if (parts) {
    const all = await Promise.all(parts.map((part) => unpack(part, first)));
    return { ...workload, parts: all, trace: all[0].trace };
  }
  if (!workload.description)
    return {
      ...workload,
      trace: { ...workload.trace, batches, references, steps: new Steps().restore(workload.trace.steps) },
    };
  return { ...workload, ...(await description.generate(workload.name, workload.description, first)) };
}
