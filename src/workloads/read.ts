import { findByName, InputError } from '../input-error.ts';
import type { Origin } from '../results/result.ts';
import { MIB } from '../units.ts';
import { detectFormat, refuseNonText } from './detect.ts';
import { FORMATS } from './formats/index.ts';
import { peek, readText } from './input/source.ts';
import { Notes } from './notes.ts';
import { SHIPPED, shippedPath } from './shipped.ts';
import { TraceBuilder } from './trace-builder.ts';
import type { Workload } from './workload.ts';

/** How much of a file is searched for the sign of a format. */
const HEAD_BYTES = MIB;

export interface ReadOptions {
  /** The name of a trace format, where detection by content is not wanted. */
  readonly format?: string;
  /** Whether the trace was recorded, where the file cannot tell. */
  readonly origin?: Origin;
}

/** Reads a trace file, a shipped workload by its name, or standard input for `-`. Bad input throws an InputError. */
export async function readWorkload(source: string, options: ReadOptions = {}): Promise<Workload> {
  const shipped = SHIPPED.find((workload) => workload.name === source);
  const name = source === '-' ? 'stdin' : source;
  const chosen = options.format === undefined ? undefined : findByName(FORMATS, options.format, 'format');
  const [head, text] = await peek(readText(shipped ? shippedPath(shipped) : source, name), HEAD_BYTES);
  refuseNonText(head, name);
  const format = chosen ?? detectFormat(head, name);

  const notes = new Notes(name);
  const builder = new TraceBuilder(notes, format.complete);
  await format.read(text, builder);
  const trace = builder.finish();
  if (trace.batches.length === 0) {
    const skipped = trace.skipped.map(({ reason, count }) => `${reason}: ${count}`).join(', ');
    const hint = [skipped && `skipped ${skipped}`, ...notes.warnings].filter(Boolean).join('; ');
    throw new InputError(`${name}: no allocations found, reading it as ${format.name}${hint && ` (${hint})`}`);
  }
  const origin = options.origin ?? shipped?.origin ?? builder.origin ?? format.origin;
  return { name, format: format.name, origin, warnings: notes.warnings, trace };
}
