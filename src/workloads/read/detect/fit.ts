// Measures how well a text fits a format. The format's own reader is the judge, so that no grammar is written twice.

import { InputError } from '../../../base/input-error.ts';
import { NEWLINE } from '../../../io/chunks.ts';
import { Diagnostics } from '../../trace/diagnostics.ts';
import { TraceBuilder } from '../../trace/trace-builder.ts';
import type { Format } from '../formats/format.ts';
import { NOT_RECOGNISED } from '../lines/warnings.ts';
import type { InputOptions } from '../options.ts';

/** Counts of lines. Blank lines and comments are in neither, since any text may have them. */
export interface Fit {
  readonly known: number;
  readonly foreign: number;
  readonly firstForeignLine: number;
}

/** A title and prompts take up to this many lines. The warning about them quotes as many, so none goes unseen. */
export const STRAY_LINES = 3;

export const fitsMostLines = ({ known, foreign }: Fit): boolean => foreign <= Math.max(known, STRAY_LINES);

/** Tells how the lines that a reader has been through fitted it. */
export function fitSoFar({ skipped, line, blankLines }: Diagnostics): Fit {
  const [foreign, comments] = [NOT_RECOGNISED, 'comment'].map((name) => skipped.find(({ reason }) => reason === name));
  return {
    known: line - blankLines - (foreign?.count ?? 0) - (comments?.count ?? 0),
    foreign: foreign?.count ?? 0,
    firstForeignLine: foreign?.firstLine ?? 0,
  };
}

/** Reads some whole lines for a trial. Returns undefined if the reader refuses them altogether. */
export async function tryReading(format: Format, lines: Buffer, options: InputOptions): Promise<Fit | undefined> {
  const diagnostics = new Diagnostics();
  diagnostics.isTrial = true;
  diagnostics.beginFile('');
  async function* text() {
    yield lines.at(-1) === NEWLINE ? lines : Buffer.concat([lines, Buffer.of(NEWLINE)]);
  }
  try {
    await format.read(text(), new TraceBuilder(diagnostics, format.showsAllAllocations), options);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
  return fitSoFar(diagnostics);
}
