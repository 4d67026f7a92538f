// The form in which a workload that has been read goes to another process or thread, so that none reads the file again.

import { createHash } from 'node:crypto';
import { readSync } from 'node:fs';
import { DefaultDeserializer, DefaultSerializer } from 'node:v8';
import { description } from '../../workloads/read/formats/description.ts';
import { efl } from '../../workloads/read/formats/efl.ts';
import { LinkedFiles } from '../../workloads/read/linked-files.ts';
import { Steps } from '../../workloads/trace/step.ts';
import type { Variant, Workload } from '../../workloads/trace/workload.ts';

const ARRAY_TYPES = [
  Uint8Array,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
];

/**
 * Nearly all of a long trace is in typed arrays. They are kept apart, as views of the workload's own memory, because
 * one message would copy them several times and could hold only 2 GiB.
 */
export interface PackedWorkload {
  /** The workload, serialised with a number in the place of each typed array. */
  readonly structure: Uint8Array;
  readonly arrays: readonly Uint8Array[];
}

/** A description or a program keeps only its sources, from which whoever unpacks it makes it again. */
function withoutFunctions({ trace, parts, generate: _, ...workload }: Workload): object {
  if (parts || workload.sources) return { ...workload, parts: parts?.map(withoutFunctions) };
  return { ...workload, trace: { ...trace, steps: trace.steps.pack() } };
}

export function packWorkload(workload: Workload): PackedWorkload {
  const arrays: Uint8Array[] = [];
  const serializer = Object.assign(new DefaultSerializer(), {
    _writeHostObject(array: ArrayBufferView): void {
      const type = ARRAY_TYPES.findIndex((Type) => array instanceof Type);
      if (type < 0) throw new Error(`a ${array.constructor.name} cannot be packed`);
      serializer.writeUint32(type);
      serializer.writeUint32(arrays.push(new Uint8Array(array.buffer, array.byteOffset, array.byteLength)) - 1);
    },
  });
  serializer.writeHeader();
  serializer.writeValue(withoutFunctions(workload));
  return { structure: serializer.releaseBuffer(), arrays };
}

/**
 * Hashes all that a run is given of a workload. The packed form will not do: it differs with how the engine happens to
 * hold each number.
 */
export function hashOfWorkload(workload: Workload): string {
  const hash = createHash('sha256');
  const structure = JSON.stringify(withoutFunctions(workload), function (this: Record<string, unknown>, key, value) {
    // A Buffer has turned itself into a list by now, so the member is read again.
    const member = this[key];
    if (ArrayBuffer.isView(member)) {
      hash.update(new Uint8Array(member.buffer, member.byteOffset, member.byteLength));
      return `${member.constructor.name} ${member.byteLength}`;
    }
    if (value instanceof Map || value instanceof Set) return [...value];
    return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? `${value}` : value;
  });
  return hash.update(structure).digest('hex');
}

/** Reads arrays of these lengths from a pipe. They go into shared memory, where the thread that profiles sees them. */
export function readArrays(fd: number, lengths: readonly number[]): Uint8Array[] {
  return lengths.map((length) => {
    const array = new Uint8Array(new SharedArrayBuffer(length));
    for (let at = 0; at < length; ) {
      const count = readSync(fd, array, at, length - at, null);
      if (count === 0) throw new Error('the trace was cut short on its way to the run');
      at += count;
    }
    return array;
  });
}

type Deserialized = ReturnType<DefaultDeserializer['readValue']>;

async function withFunctions(workload: Deserialized, first: Partial<Variant>): Promise<Workload> {
  if (workload.parts) {
    const parts = await Promise.all(workload.parts.map((part: Deserialized) => withFunctions(part, first)));
    return { ...workload, parts, trace: parts[0].trace };
  }
  const { name, format, sources, warnings } = workload;
  if (sources) {
    const { load } = format === efl.name ? efl : description;
    return {
      ...workload,
      ...(await load(name, sources, new LinkedFiles(name, sources.linked ?? {}), first)),
      warnings,
    };
  }
  return { ...workload, trace: { ...workload.trace, steps: new Steps().restore(workload.trace.steps) } };
}

/** For a description, `first` has the seed and scale of the first run, whose events are generated now. */
export function unpackWorkload({ structure, arrays }: PackedWorkload, first: Partial<Variant>): Promise<Workload> {
  const deserializer = Object.assign(new DefaultDeserializer(structure), {
    _readHostObject(): ArrayBufferView {
      const Type = ARRAY_TYPES[deserializer.readUint32()];
      const { buffer, byteOffset, byteLength } = arrays[deserializer.readUint32()];
      return new Type(buffer as never, byteOffset, byteLength / Type.BYTES_PER_ELEMENT);
    },
  });
  deserializer.readHeader();
  return withFunctions(deserializer.readValue(), first);
}
