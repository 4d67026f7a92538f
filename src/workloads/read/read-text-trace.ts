// Runs a text format's reader, and checks that the file really had that format.

import type { Chunks } from '../../io/chunks.ts';
import { rejectIfKnownWrongFile } from '../../io/wrong-files.ts';
import { BadLineError } from '../trace/diagnostics.ts';
import type { TraceBuilder } from '../trace/trace-builder.ts';
import { otherSureFormat, rejectIfMostLinesAreForeign } from './detect/detect.ts';
import { fitSoFar, tryReading } from './detect/fit.ts';
import { countTitleLines, topLines } from './detect/signatures.ts';
import { rejectIfTooManyLines } from './early-limit.ts';
import type { Format } from './formats/format.ts';
import { formatNamedBy, type InputOptions } from './options.ts';

interface TextFile {
  readonly path: string;
  readonly name: string;
  readonly head: Buffer;
  readonly text: Chunks;
}

async function readAsDetected(format: Format, file: TextFile, trace: TraceBuilder, options: InputOptions) {
  const { name, head, text } = file;
  try {
    await format.read(text, trace, options);
  } catch (error) {
    // A complaint about one line would mislead if the file has another format altogether.
    const fit = error instanceof BadLineError && (await tryReading(format, topLines(head), options));
    if (fit) rejectIfMostLinesAreForeign(fit, format, head, name);
    throw error;
  }
  rejectIfMostLinesAreForeign(fitSoFar(trace.diagnostics), format, head, name);
}

async function readAsNamed(format: Format, { head, text }: TextFile, trace: TraceBuilder, options: InputOptions) {
  // A table of any format can be read by its columns.
  const other = format.name === 'columns' ? undefined : await otherSureFormat(format, head);
  if (other) trace.diagnostics.warn(`this seems to be ${other.name}, but --format says ${format.name}`, '', 1);
  await format.read(text, trace, options);
}

export async function readTextTrace(format: Format, file: TextFile, trace: TraceBuilder, options: InputOptions) {
  if (format.countedLines) await rejectIfTooManyLines({ ...file, encoding: options.encoding }, format.countedLines);
  trace.diagnostics.titleLines = countTitleLines(file.head, format);
  await (formatNamedBy(options) === undefined ? readAsDetected : readAsNamed)(format, file, trace, options);
  if (trace.eventCount === 0) rejectIfKnownWrongFile(file.head.toString('latin1'), file.name);
}
